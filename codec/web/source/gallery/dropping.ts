/** Shows the visitor's own files, dropped on the page or chosen. They are decoded here, and sent nowhere. */

import { isMottle } from "../file.ts";
import { copyOf, find } from "./elements.ts";
import { exhibits, readExhibits } from "./exhibits.ts";
import { explained, tell } from "./messages.ts";
import { open } from "./navigation.ts";
import { decoder } from "./texture.ts";

const UNKNOWN =
  "it is neither a mottle file nor a picture that this browser can show. If it should be one, copy it again, or " +
  "open it with `mottle view`, which reads more formats";

export function acceptFiles(): void {
  const chooser = find<HTMLInputElement>("#chooser");
  chooser.onchange = () => {
    void openAll([...(chooser.files ?? [])]);
    chooser.value = ""; // so that the same file can be chosen again
  };
  // Browsers offer a picture that is dragged within the page as a file too.
  let isOwn = false;
  for (const type of ["dragstart", "dragend"]) {
    document.addEventListener(type, () => {
      isOwn = type === "dragstart";
    });
  }
  document.addEventListener("dragover", (event) => event.preventDefault());
  document.addEventListener("drop", (event) => {
    event.preventDefault(); // or the browser would leave the page for the file
    if (!isOwn) void openAll([...(event.dataTransfer?.files ?? [])]);
  });
}

/** Opens the first that can be shown. */
async function openAll(files: File[]): Promise<void> {
  let isFirst = true;
  for (const file of files) {
    const dismiss = tell(`Opening ${file.name}…`);
    try {
      await add(file);
      if (isFirst) open(exhibits[exhibits.length - 1]);
      isFirst = false;
    } catch (error) {
      tell(`${file.name} cannot be shown: ${explained(error)}`);
    }
    dismiss();
  }
}

async function add(file: File): Promise<void> {
  const { full, structure } = await picturesIn(file);
  const item = copyOf("#thumbnail");
  const [link, image] = [find<HTMLAnchorElement>("a", item), find<HTMLImageElement>("img", item)];
  await new Promise((onload, reject) => {
    const onerror = () => {
      URL.revokeObjectURL(link.href);
      reject(new Error(UNKNOWN));
    };
    link.href = URL.createObjectURL(full);
    Object.assign(image, { onload, onerror, alt: file.name, src: link.href });
  });
  const { naturalWidth: width, naturalHeight: height } = image;
  link.id = `file=${exhibits.length}`;
  Object.assign(link.dataset, {
    width,
    height,
    details: `${width} × ${height}, ${file.size.toLocaleString("en")} bytes`,
  });
  if (structure) Object.assign(link.dataset, { textured: "", structure: URL.createObjectURL(structure) });
  find("span", item).textContent = file.name;
  item.style.setProperty("--aspect", String(width / height));
  find("#dropped .grid").append(item);
  find("#dropped").hidden = false;
  readExhibits();
}

/** A structure only where it differs from the full picture. */
async function picturesIn(file: File): Promise<{ full: Blob; structure?: Blob }> {
  const bytes = new Uint8Array(await file.arrayBuffer());
  // With no type, the browser goes by the contents, and never runs the scripts of an SVG file.
  if (!isMottle(bytes)) return { full: new Blob([bytes]) };
  const { toPng } = await decoder;
  const [full, structure] = [await toPng(bytes), await toPng(bytes, { texture: 0 })];
  return (await areEqual(full, structure)) ? { full } : { full, structure };
}

async function areEqual(first: Blob, second: Blob): Promise<boolean> {
  if (first.size !== second.size) return false;
  const [these, those] = [new Uint8Array(await first.arrayBuffer()), new Uint8Array(await second.arrayBuffer())];
  return these.every((byte, index) => byte === those[index]);
}
