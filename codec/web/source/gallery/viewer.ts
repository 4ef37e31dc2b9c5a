/** One picture, open in front of the grid, and its controls. */

import { dialog, find } from "./elements.ts";
import { copyFor, type Exhibit, exhibits } from "./exhibits.ts";
import { followGestures } from "./gestures.ts";
import { Layers, type State } from "./layers.ts";
import { keepMessagesInSight } from "./messages.ts";
import { save } from "./saving.ts";
import { ADVICE, decoder } from "./texture.ts";
import { Zoom } from "./zoom.ts";

const KEY_PIXELS = 100; // that an arrow key pans
const KEY_ZOOM = Math.SQRT2;
const STATUS: Record<State, string> = {
  loading: "Loading…",
  drawing: "Drawing the texture…",
  shown: "",
  soft: `The texture could not be drawn, so this is the softer structure alone. ${ADVICE}`,
  missing: "This picture could not be loaded. Reload the page to try again.",
};

const [stage, frame, status] = [find("#stage"), find("#frame"), find("#status")];
const zoom = new Zoom(stage, frame, update);
const layers = new Layers(frame, describe);
let current: Exhibit | undefined;
let largestScale = 0; // so far: zooming out again keeps the sharper copy
let withTexture = true;

/** Tells of each picture that is opened, by the event "change". */
export const viewer = new EventTarget();

export function openExhibit(): Exhibit | undefined {
  return current;
}

export function startViewer(): void {
  followGestures(stage, zoom, step);
  new ResizeObserver(() => zoom.measure()).observe(stage);
  decoder.catch(describe);
  document.addEventListener("keydown", press);
  find("#previous").onclick = () => step(-1);
  find("#next").onclick = () => step(1);
  find("#zoom").onclick = () => zoom.toggle();
  find("#structure").onclick = () => setTexture(false);
  find("#full").onclick = () => setTexture(true);
  find("#save").onclick = () => current && save(current, find("#save"));
}

export function show(exhibit: Exhibit): void {
  const index = exhibits.indexOf(exhibit);
  current = exhibit;
  largestScale = 0;
  find("#name").textContent = exhibit.name;
  find("#place").textContent = `${index + 1} of ${exhibits.length}`;
  find("#details").textContent = exhibit.details;
  // Not `disabled`, which would take the keyboard's focus away.
  find("#previous").ariaDisabled = String(index === 0);
  find("#next").ariaDisabled = String(index === exhibits.length - 1);
  dialog.classList.toggle("textured", exhibit.textured);
  if (!dialog.open) {
    dialog.showModal();
    keepMessagesInSight();
  }
  zoom.show(exhibit);
  prepare([exhibits[index + 1], exhibits[index - 1]].filter((each) => each?.coded));
  viewer.dispatchEvent(new Event("change"));
}

export function hide(): void {
  const last = current;
  current = undefined;
  withTexture = true;
  layers.clear();
  prepare([]);
  dialog.close();
  keepMessagesInSight();
  last?.link.focus({ preventScroll: true });
  last?.link.scrollIntoView({ block: "nearest" });
}

function step(by: number): void {
  const next = current && exhibits[Math.max(0, Math.min(exhibits.indexOf(current) + by, exhibits.length - 1))];
  if (next && next !== current) show(next);
}

/** Has the neighbours fetched and drawn out of sight, so that they come at once. */
function prepare(neighbours: Exhibit[]): void {
  const addresses = neighbours.map((each) => copyFor(each, zoom.fittedScaleOf(each)).address);
  find("#neighbours").replaceChildren(...addresses.map((src) => Object.assign(new Image(), { src, alt: "" })));
}

function setTexture(wanted: boolean): void {
  withTexture = wanted;
  update();
}

function update(): void {
  if (!current) return;
  largestScale = Math.max(largestScale, zoom.scale);
  layers.show(current, copyFor(current, largestScale).address, withTexture);
  dialog.classList.toggle("zoomed", !zoom.isFitted);
  dialog.classList.toggle("zoomable", zoom.actual !== undefined);
  find("#zoom").ariaPressed = String(!zoom.isFitted);
  find("#zoom").ariaDisabled = String(zoom.isFitted && !zoom.actual);
  describe();
}

function describe(): void {
  const { state } = layers;
  dialog.dataset.state = state;
  if (status.textContent !== STATUS[state]) status.textContent = STATUS[state]; // or it would be read out again
  const isFull = withTexture && state !== "soft";
  find("#full").ariaPressed = String(isFull);
  find("#structure").ariaPressed = String(!isFull);
}

function press(event: KeyboardEvent): void {
  if (!current || event.altKey || event.ctrlKey || event.metaKey) return;
  const arrow = (x: number, y: number) =>
    zoom.isFitted ? step(x) : zoom.moveBy({ x: -x * KEY_PIXELS, y: -y * KEY_PIXELS });
  const actions: Record<string, (() => void) | undefined> = {
    arrowleft: () => arrow(-1, 0),
    arrowright: () => arrow(1, 0),
    arrowup: () => arrow(0, -1),
    arrowdown: () => arrow(0, 1),
    pageup: () => step(-1),
    pagedown: () => step(1),
    home: () => step(-exhibits.length),
    end: () => step(exhibits.length),
    z: () => zoom.toggle(),
    "+": () => zoom.scaleTo(zoom.scale * KEY_ZOOM),
    "-": () => zoom.scaleTo(zoom.scale / KEY_ZOOM),
    s: () => current?.textured && setTexture(!withTexture),
  };
  const action = actions[event.key.toLowerCase()];
  if (!action) return;
  event.preventDefault();
  action();
}
