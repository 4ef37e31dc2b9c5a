// Part of mottle (MIT licence). Made by `make web`: do not edit.

// source/gallery.ts
import { toPng } from "./mottle.js";
function find(selector, within = document) {
  const found = within.querySelector(selector);
  if (!found) throw new Error(`the page lacks ${selector}`);
  return found;
}
var structureSwitch = find("#structure");
var chooser = find("#chooser");
function showChosenLayers() {
  const structureOnly = structureSwitch.checked;
  for (const image of document.querySelectorAll("figure img")) {
    const { full, structure } = image.dataset;
    if (!full) image.dataset.mottleTexture = structureOnly ? "0" : "1";
    else if (structure) image.src = structureOnly ? structure : full;
  }
}
async function open(file) {
  const figure = find("figure", find("template").content).cloneNode(true);
  const [image, details] = [find("img", figure), find(".details", figure)];
  const save = find("a", figure);
  find(".name", figure).textContent = image.alt = file.name;
  find("#dropped").prepend(figure);
  try {
    const bytes = await file.arrayBuffer();
    image.dataset.full = save.href = URL.createObjectURL(await toPng(bytes));
    image.dataset.structure = URL.createObjectURL(await toPng(bytes, { texture: 0, compress: false }));
    image.onload = () => {
      const { naturalWidth: width, naturalHeight: height } = image;
      const rate = (8 * file.size / (width * height)).toFixed(3);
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
async function openAll(files) {
  find("#drop").scrollIntoView({ block: "nearest" });
  for (const file of files) await open(file);
}
find("#layers").addEventListener("change", showChosenLayers);
chooser.addEventListener("change", () => {
  void openAll([...chooser.files ?? []]);
  chooser.value = "";
});
document.addEventListener("dragover", (event) => event.preventDefault());
document.addEventListener("drop", (event) => {
  event.preventDefault();
  void openAll([...event.dataTransfer?.files ?? []]);
});
document.body.classList.add("running");
showChosenLayers();
