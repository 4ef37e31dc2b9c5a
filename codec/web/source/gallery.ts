/** The script of the page that `mottle web` and `mottle view` show: its switches, and the place to drop files. */

import { toPng } from "./mottle.js";

function find<Found extends Element>(selector: string, within: ParentNode = document): Found {
  const found = within.querySelector<Found>(selector);
  if (!found) throw new Error(`the page lacks ${selector}`);
  return found;
}

const structureSwitch = find<HTMLInputElement>("#structure");
const chooser = find<HTMLInputElement>("#chooser");

/** mottle.js draws a picture in mottle's format. One that was decoded already names both of its forms. */
function showChosenLayers(): void {
  const structureOnly = structureSwitch.checked;
  for (const image of document.querySelectorAll<HTMLImageElement>("figure img")) {
    const { full, structure } = image.dataset;
    if (!full) image.dataset.mottleTexture = structureOnly ? "0" : "1";
    else if (structure) image.src = structureOnly ? structure : full;
  }
}

async function open(file: File): Promise<void> {
  const figure = find<HTMLElement>("figure", find<HTMLTemplateElement>("template").content).cloneNode(true) as Element;
  const [image, details] = [find<HTMLImageElement>("img", figure), find(".details", figure)];
  const save = find<HTMLAnchorElement>("a", figure);
  find(".name", figure).textContent = image.alt = file.name;
  find("#dropped").prepend(figure);
  try {
    const bytes = await file.arrayBuffer();
    image.dataset.full = save.href = URL.createObjectURL(await toPng(bytes));
    image.dataset.structure = URL.createObjectURL(await toPng(bytes, { texture: 0, compress: false }));
    image.onload = () => {
      const { naturalWidth: width, naturalHeight: height } = image;
      const rate = ((8 * file.size) / (width * height)).toFixed(3);
      details.textContent = `${width}x${height}, ${file.size.toLocaleString("en")} bytes, ${rate} bit/pixel`;
    };
    save.download = `${file.name.replace(/\.[^.]*$/, "")}.png`;
    image.hidden = save.hidden = false;
    showChosenLayers();
  } catch (error) {
    details.textContent = error instanceof Error ? error.message : String(error);
    figure.classList.add("failed");
  }
}

async function openAll(files: Iterable<File>): Promise<void> {
  find("#drop").scrollIntoView({ block: "nearest" });
  for (const file of files) await open(file);
}

find("#layers").addEventListener("change", showChosenLayers);
chooser.addEventListener("change", () => {
  void openAll([...(chooser.files ?? [])]);
  chooser.value = ""; // so that the same file can be chosen again
});
document.addEventListener("dragover", (event) => event.preventDefault());
document.addEventListener("drop", (event) => {
  event.preventDefault(); // or the browser would leave the page for the file
  void openAll([...(event.dataTransfer?.files ?? [])]);
});
document.body.classList.add("running");
showChosenLayers(); // a reload may keep the switch as it was
