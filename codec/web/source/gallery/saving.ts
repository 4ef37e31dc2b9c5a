/** Saves the open picture at its full size, with its texture, in a form that every program opens. */

import type { Exhibit } from "./exhibits.ts";
import { explained, tell } from "./messages.ts";
import { decoder } from "./texture.ts";

const DOWNLOAD_MILLISECONDS = 60_000; // a browser does not say when it has finished with an address

export async function save({ name, copies, coded }: Exhibit, button: HTMLElement): Promise<void> {
  if (button.ariaBusy === "true") return;
  button.ariaBusy = "true";
  try {
    const response = await fetch(copies[copies.length - 1].address);
    if (!response.ok) throw new Error("the file cannot be downloaded");
    const file = coded ? await (await decoder).toPng(await response.arrayBuffer()) : await response.blob();
    // A dropped picture of another format is handed back as it is.
    const download = file.type === "image/png" ? `${name.replace(/\.(mottle|avif|png)$/i, "")}.png` : name;
    const href = URL.createObjectURL(file);
    Object.assign(document.createElement("a"), { href, download }).click();
    setTimeout(() => URL.revokeObjectURL(href), DOWNLOAD_MILLISECONDS);
  } catch (error) {
    tell(`${name} could not be saved: ${explained(error)}`);
  } finally {
    button.ariaBusy = "false";
  }
}
