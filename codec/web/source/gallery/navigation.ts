/** Ties the open picture to the page's address: each has a link of its own, and Back closes it. */

import { dialog, find } from "./elements.ts";
import { type Exhibit, exhibits } from "./exhibits.ts";
import { hide, openExhibit, show, viewer } from "./viewer.ts";

const FROM_GRID = "from the grid"; // the history's state where the entry before it is the grid's

export function startNavigation(): void {
  find("main").addEventListener("click", (event) => {
    const exhibit = exhibits.find(({ link }) => link.contains(event.target as Node));
    if (!exhibit || event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return;
    event.preventDefault();
    open(exhibit);
  });
  find("#close").onclick = () => dialog.close();
  dialog.addEventListener("close", leave); // Escape closes it too
  viewer.addEventListener("change", noteAddress);
  addEventListener("popstate", followAddress);
  addEventListener("pagehide", () => {
    history.scrollRestoration = "auto"; // a reload is to come back where the reader was
  });
  followAddress();
}

export function open(exhibit: Exhibit): void {
  if (!openExhibit()) {
    history.scrollRestoration = "manual"; // the grid is to come back at the last picture seen, not at the first
    history.pushState(FROM_GRID, "", exhibit.hash);
  }
  show(exhibit);
}

/** Going from picture to picture adds nothing to the history, so one step back is always the grid. */
function noteAddress(): void {
  try {
    history.replaceState(history.state, "", openExhibit()?.hash);
  } catch {
    // Safari allows only so many changes in a row, and a key that is held down makes more.
  }
}

function leave(): void {
  if (!openExhibit() || dialog.open) return;
  if (history.state === FROM_GRID) history.back();
  else history.replaceState(null, "", location.pathname + location.search);
  hide();
}

function followAddress(): void {
  const exhibit = exhibits.find(({ hash }) => decoded(hash) === decoded(location.hash));
  if (exhibit) show(exhibit);
  else if (openExhibit()) hide();
}

/** Programs that pass a link on differ in which characters they escape. */
function decoded(hash: string): string {
  try {
    return decodeURIComponent(hash);
  } catch {
    return hash; // a name that is not UTF-8
  }
}
