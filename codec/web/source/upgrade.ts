/** Gives each `<img>` that shows a mottle file the full picture, as a PNG in memory. docs/web.md has the rules. */

import type { Bytes } from "./bytes.ts";
import { toPng } from "./decode.ts";
import { isAvif, isMottle } from "./file.ts";
import { addressesOf, replaceAddress, shownBy } from "./markup.ts";

const NEAR = "50%"; // of the viewport's size, around it
const SWEEP_MILLISECONDS = 2000; // an element that is only moved keeps its picture
const OWN_NAME = /\.(avif|mottle)$/i;
const OTHER_NAME = /\.(a?png|jpe?g|gif|webp|svg|ico|bmp|jxl)$/i;

/** What an element is to show: a file, with this strength of texture. */
interface Wish {
  source: string;
  texture: number;
}

/** The address of the picture; "plain" for a file that is not mottle's. */
type Outcome = { address: string } | "plain" | "failed";

const watched = new Set<HTMLImageElement>();
const near = new WeakSet<Element>();
const outcomes = new Map<string, Map<number, Outcome>>(); // by source, then by texture
const sources = new Map<string, string>(); // of every address that was made here, revoked ones too
let queue = Promise.resolve();
let viewport: IntersectionObserver | undefined;
let sweepIsDue = false;

export function upgrade(root: Document | ShadowRoot): void {
  const attributeFilter = ["data-mottle-texture"];
  new MutationObserver((changes) => {
    for (const { type, target, addedNodes, removedNodes } of changes) {
      if (type === "attributes") consider(target);
      for (const node of addedNodes) if (node instanceof Element) watchWithin(node);
      if (removedNodes.length) sweepSoon();
    }
  }).observe(root, { childList: true, subtree: true, attributeFilter });
  // A new `src`, or another candidate of a `srcset`, ends in one of these. They do not bubble.
  for (const type of ["load", "error"]) root.addEventListener(type, ({ target }) => consider(target), true);
  watchWithin(root);
}

function watchWithin(root: ParentNode): void {
  viewport ??= new IntersectionObserver(noteNearness, { rootMargin: NEAR, scrollMargin: NEAR });
  for (const image of root instanceof HTMLImageElement ? [root] : root.querySelectorAll("img")) {
    watched.add(image);
    viewport.observe(image);
  }
}

function noteNearness(entries: IntersectionObserverEntry[]): void {
  for (const { target, isIntersecting } of entries) {
    if (isIntersecting) near.add(target);
    else near.delete(target);
    consider(target);
  }
}

/** One picture at a time, since each uses every worker. What is wanted is looked at again when its turn comes. */
function consider(target: EventTarget | null): void {
  if (!(target instanceof HTMLImageElement) || !wishOf(target)) return;
  queue = queue.then(() => refresh(target)).catch(console.warn);
}

/** Nothing until the browser's own download is over, so that its cache has the file. */
function wishOf(image: HTMLImageElement): Wish | undefined {
  const shown = shownBy(image);
  if (!near.has(image) || !image.complete || !shown) return undefined;
  return { source: sources.get(shown) ?? shown, texture: Number(image.dataset.mottleTexture ?? 1) };
}

async function refresh(image: HTMLImageElement): Promise<void> {
  const wish = wishOf(image);
  if (!wish) return;
  const outcome = outcomes.get(wish.source)?.get(wish.texture) ?? (await draw(wish, image));
  outcomes.set(wish.source, (outcomes.get(wish.source) ?? new Map()).set(wish.texture, outcome));
  sweepSoon();

  const now = wishOf(image);
  if (now?.source !== wish.source || now.texture !== wish.texture) return; // the page has moved on meanwhile
  const address = typeof outcome === "string" ? wish.source : outcome.address;
  if (address !== shownBy(image)) replaceAddress(image, shownBy(image), address);
  else if (outcome === "plain") delete image.dataset.mottle;
  else image.dataset.mottle = outcome === "failed" ? "failed" : "drawn";
}

async function draw({ source, texture }: Wish, image: HTMLImageElement): Promise<Outcome> {
  const bytes = await fileAt(new URL(source), image).catch(() => undefined);
  if (!bytes || !isMottle(bytes)) return "plain";
  if (texture === 0 && isAvif(bytes)) return { address: source };
  let address = "";
  try {
    address = URL.createObjectURL(await toPng(bytes, { texture, compress: false }));
    // Only what is known to load takes the plain picture's place: a page's security policy may forbid it.
    await new Promise((onload, reject) => {
      const onerror = () => reject(new Error("the page cannot show a blob: picture"));
      Object.assign(new Image(), { onload, onerror, src: address });
    });
    sources.set(address, source);
    return { address };
  } catch (error) {
    URL.revokeObjectURL(address);
    console.warn(`mottle.js: ${source.slice(0, 200)}: ${error instanceof Error ? error.message : error}`);
    return "failed";
  }
}

/** From the browser's cache. Only a name that promises a mottle file is worth a download, if the cache lacks it. */
async function fileAt(url: URL, image: HTMLImageElement): Promise<Bytes | undefined> {
  let request: RequestInit;
  if (url.protocol === "blob:" || url.protocol === "data:") request = {};
  else if (OWN_NAME.test(url.pathname)) request = { cache: "force-cache" };
  else if (OTHER_NAME.test(url.pathname) || url.origin !== location.origin) return undefined;
  else request = { cache: "only-if-cached", mode: "same-origin" };
  const credentials = image.crossOrigin === "use-credentials" ? "include" : "same-origin";
  const response = await fetch(url, {
    ...request,
    credentials,
    referrerPolicy: image.referrerPolicy as ReferrerPolicy,
  });
  return response.ok ? new Uint8Array(await response.arrayBuffer()) : undefined;
}

function sweepSoon(): void {
  if (sweepIsDue) return;
  sweepIsDue = true;
  setTimeout(() => {
    sweepIsDue = false;
    queue = queue.then(sweep);
  }, SWEEP_MILLISECONDS);
}

/** Frees the pictures that no element in the page names. One that comes back later is drawn again. */
function sweep(): void {
  const wanted = new Set<string>();
  for (const image of watched) {
    if (image.isConnected) {
      for (const address of addressesOf(image)) wanted.add(sources.get(address) ?? address);
    } else {
      watched.delete(image);
      near.delete(image);
      viewport?.unobserve(image);
    }
  }
  for (const [source, byTexture] of outcomes) {
    if (wanted.has(source)) continue;
    outcomes.delete(source);
    for (const outcome of byTexture.values()) {
      if (typeof outcome !== "string" && outcome.address !== source) URL.revokeObjectURL(outcome.address);
    }
  }
}
