/** The pictures that mottle.js has drawn for `<img>` elements. Each is a PNG in memory until `freeAllBut` frees it. */

import type { Bytes } from "./bytes.ts";
import { toPng } from "./decode.ts";
import { isAvif, isMottle } from "./file.ts";

const OWN_NAME = /\.(avif|mottle)$/i;
const OTHER_NAME = /\.(a?png|jpe?g|gif|webp|svg|ico|bmp|jxl)$/i;
const KEPT_STRENGTHS = 2; // of one file, so that a page can switch between two at once

/** What an element is to show: a file, with this strength of texture. */
export interface Wish {
  source: string;
  texture: number;
}

/** The address of the picture; "plain" for a file that is not mottle's. */
export type Outcome = { address: string } | "plain" | "failed";

const outcomes = new Map<string, Map<number, Outcome>>(); // by source, then by texture, the latest last
const blanks = new Map<string, string>(); // by source, for the files that a browser cannot show itself
const sources = new Map<string, string>(); // of every address made here; a copied element may name a freed one

/** The file from which an address was drawn, or else the address itself. */
export function sourceOf(address: string): string {
  return sources.get(address) ?? address;
}

/** What takes a drawn picture's place when that is freed: the plain AVIF, or else a blank of the same size. */
export function standInFor(address: string): string {
  return blanks.get(sourceOf(address)) ?? sourceOf(address);
}

/** Nothing, if `signal` has ended the work. */
export async function outcomeOf(
  wish: Wish,
  image: HTMLImageElement,
  signal: AbortSignal,
): Promise<Outcome | undefined> {
  const outcome = outcomes.get(wish.source)?.get(wish.texture) ?? (await draw(wish, image, signal));
  if (!outcome) return undefined;
  const byTexture = outcomes.get(wish.source) ?? new Map();
  byTexture.delete(wish.texture);
  outcomes.set(wish.source, byTexture.set(wish.texture, outcome));
  return outcome;
}

/** `near` are the addresses that elements near the viewport name, and `all` those that any element names. */
export function freeAllBut(near: Set<string>, all: Set<string>): void {
  const nearSources = new Set([...near].map(sourceOf));
  for (const [source, byTexture] of outcomes) {
    for (const [texture, outcome] of [...byTexture].slice(0, nearSources.has(source) ? -KEPT_STRENGTHS : undefined)) {
      const address = typeof outcome === "string" ? source : outcome.address;
      if (address !== source && near.has(address)) continue;
      byTexture.delete(texture);
      if (address !== source) URL.revokeObjectURL(address);
    }
    if (!byTexture.size) outcomes.delete(source);
  }
  const allSources = new Set([...all].map(sourceOf));
  for (const [source, blank] of blanks) {
    if (allSources.has(source)) continue;
    blanks.delete(source);
    URL.revokeObjectURL(blank);
  }
}

async function draw(
  { source, texture }: Wish,
  image: HTMLImageElement,
  signal: AbortSignal,
): Promise<Outcome | undefined> {
  let address = "";
  try {
    const bytes = await fileAt(new URL(source), image);
    if (!bytes || !isMottle(bytes)) return "plain";
    if (texture === 0 && isAvif(bytes)) return { address: source };
    const options = { texture, compress: false, signal };
    address = URL.createObjectURL(await toPng(bytes, options));
    const { naturalWidth: width, naturalHeight: height } = await loaded(address);
    sources.set(address, source);
    if (!isAvif(bytes) && !blanks.has(source)) {
      const svg = `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}"/>`;
      const blank = URL.createObjectURL(new Blob([svg], { type: "image/svg+xml" }));
      blanks.set(source, blank);
      sources.set(blank, source);
    }
    return { address };
  } catch (error) {
    URL.revokeObjectURL(address);
    if (signal.aborted) return undefined;
    console.warn(`mottle.js: ${source.slice(0, 200)}: ${error instanceof Error ? error.message : error}`);
    return "failed";
  }
}

/** Only what is known to load takes the plain picture's place: a page's security policy may forbid it. */
function loaded(address: string): Promise<HTMLImageElement> {
  return new Promise((resolve, reject) => {
    const image = new Image();
    image.onload = () => resolve(image);
    image.onerror = () => reject(new Error("the page cannot show a blob: picture"));
    image.src = address;
  });
}

/** From the browser's cache. Only a name that promises a mottle file is worth a download, if the cache lacks it. */
async function fileAt(url: URL, image: HTMLImageElement): Promise<Bytes | undefined> {
  const [isOwn, isLocal] = [OWN_NAME.test(url.pathname), url.origin === location.origin];
  let request: RequestInit;
  if (url.protocol === "blob:" || url.protocol === "data:") request = {};
  else if (isOwn) request = { cache: "force-cache" };
  else if (OTHER_NAME.test(url.pathname) || !isLocal) return undefined;
  else request = { cache: "only-if-cached", mode: "same-origin" };
  request.credentials = image.crossOrigin === "use-credentials" ? "include" : "same-origin";
  request.referrerPolicy = image.referrerPolicy as ReferrerPolicy;
  const file = await fetch(url, request)
    .then((response) => (response.ok ? response.arrayBuffer() : undefined))
    .catch(() => undefined);
  // An .avif that is missing, or that another site keeps to itself, may be anyone's, and is left alone.
  const isExpected = /\.mottle$/i.test(url.pathname) || (isOwn && isLocal && image.naturalWidth > 0);
  if (!file && isExpected) throw new Error("the file cannot be downloaded");
  return file && new Uint8Array(file);
}
