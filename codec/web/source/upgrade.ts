/** Gives each `<img>` that shows a mottle file the full picture while it is near the viewport. See docs/web.md. */

import { freeAllBut, outcomeOf, sourceOf, standInFor, type Wish } from "./drawn.ts";
import { addressesOf, replaceAddress, shownBy } from "./markup.ts";

// Of the viewport's size, around it. The gap between the two spares a reader who scrolls to and fro a second drawing.
const [DRAWN_WITHIN, KEPT_WITHIN] = ["50%", "150%"];
const SWEEP_MILLISECONDS = 1000; // an element that is only moved keeps its picture

const watched = new Set<HTMLImageElement>();
const [near, kept] = [new WeakSet<Element>(), new WeakSet<Element>()];
const waiting = new Set<HTMLImageElement>();
let drawing: { image: HTMLImageElement; source: string; stop: AbortController } | undefined;
let observers: IntersectionObserver[] | undefined;
let sweepIsDue = false;

export function upgrade(root: Document | ShadowRoot): void {
  const attributeFilter = ["data-mottle-texture"];
  new MutationObserver((changes) => {
    for (const { type, target, addedNodes, removedNodes } of changes) {
      if (type === "attributes") consider(target);
      for (const node of addedNodes) if (node instanceof Element) watchWithin(node);
      if (removedNodes.length) sweepSoon();
    }
    stopIfUnwanted();
  }).observe(root, { childList: true, subtree: true, attributeFilter });
  // A new `src`, or another candidate of a `srcset`, ends in one of these. They do not bubble.
  for (const type of ["load", "error"]) root.addEventListener(type, ({ target }) => consider(target), true);
  watchWithin(root);
}

function watchWithin(root: ParentNode): void {
  observers ??= [observer(near, DRAWN_WITHIN), observer(kept, KEPT_WITHIN)];
  for (const image of root instanceof HTMLImageElement ? [root] : root.querySelectorAll("img")) {
    watched.add(image);
    for (const each of observers) each.observe(image);
  }
}

/** Keeps `inside` to the elements within `margin` of the viewport. */
function observer(inside: WeakSet<Element>, margin: string): IntersectionObserver {
  const note = (entries: IntersectionObserverEntry[]) => {
    for (const { target, isIntersecting } of entries) {
      if (isIntersecting) inside.add(target);
      else if (inside.delete(target)) sweepSoon();
      consider(target);
    }
    stopIfUnwanted();
  };
  // The newer option reaches into boxes that scroll, too. Given together, the two would multiply.
  const option = "scrollMargin" in IntersectionObserver.prototype ? "scrollMargin" : "rootMargin";
  return new IntersectionObserver(note, { [option]: margin });
}

function consider(target: EventTarget | null): void {
  if (!(target instanceof HTMLImageElement) || !wishOf(target)) return;
  waiting.add(target);
  queueMicrotask(drawNext); // once the others that have come near with it are waiting too
}

/** Nothing until the browser's own download is over, so that its cache has the file. */
function wishOf(image: HTMLImageElement): Wish | undefined {
  const shown = shownBy(image);
  if (!near.has(image) || !image.isConnected || !image.complete || !shown) return undefined;
  return { source: sourceOf(shown), texture: Number(image.dataset.mottleTexture ?? 1) };
}

/** One picture at a time, since each uses every worker. The one that fills most of the window comes first. */
function drawNext(): void {
  if (drawing) return;
  for (const image of [...waiting].sort((first, second) => areaInView(second) - areaInView(first))) {
    waiting.delete(image);
    const wish = wishOf(image);
    if (!wish) continue;
    drawing = { image, source: wish.source, stop: new AbortController() };
    void refresh(image, wish, drawing.stop.signal)
      .catch(console.warn)
      .finally(() => {
        drawing = undefined;
        drawNext();
      });
    return;
  }
}

function areaInView(image: Element): number {
  const { left, top, right, bottom } = image.getBoundingClientRect();
  const within = (start: number, end: number, size: number) => Math.max(Math.min(end, size) - Math.max(start, 0), 0);
  return within(left, right, innerWidth) * within(top, bottom, innerHeight);
}

/** Someone who has moved on from a large picture should not wait for it. */
function stopIfUnwanted(): void {
  if (!drawing) return;
  const { image, source, stop } = drawing;
  if (!isKept(image) && ![...waiting].some((other) => wishOf(other)?.source === source)) stop.abort();
}

function isKept(image: Element): boolean {
  return image.isConnected && (near.has(image) || kept.has(image));
}

async function refresh(image: HTMLImageElement, wish: Wish, signal: AbortSignal): Promise<void> {
  const outcome = await outcomeOf(wish, image, signal);
  sweepSoon();
  if (!outcome) return consider(image); // it may have come back
  const now = wishOf(image);
  if (now?.source !== wish.source || now.texture !== wish.texture) return; // the page has moved on meanwhile
  const address = typeof outcome === "string" ? wish.source : outcome.address;
  if (address !== shownBy(image)) replaceAddress(image, shownBy(image), address);
  else if (outcome === "plain") delete image.dataset.mottle;
  else image.dataset.mottle = outcome === "failed" ? "failed" : "drawn";
}

function sweepSoon(): void {
  if (sweepIsDue) return;
  sweepIsDue = true;
  setTimeout(sweep, SWEEP_MILLISECONDS);
}

/** Frees the pictures of elements that are far away or have left the page. They are drawn again on their return. */
function sweep(): void {
  sweepIsDue = false;
  for (const image of watched) {
    if (image.isConnected) continue;
    for (const each of [watched, near, kept]) each.delete(image);
    for (const each of observers ?? []) each.unobserve(image);
    release(image);
  }
  for (const image of watched) if (!isKept(image)) release(image);
  const named = (images: HTMLImageElement[]) => new Set(images.flatMap(addressesOf));
  freeAllBut(named([...watched].filter(isKept)), named([...watched]));
}

/** An element holds its own copy of a picture, which goes only when it shows another. */
function release(image: HTMLImageElement): void {
  for (const address of addressesOf(image)) {
    if (standInFor(address) === address || sourceOf(address) === address) continue;
    replaceAddress(image, address, standInFor(address));
    delete image.dataset.mottle;
    rebuildBox(image);
  }
}

/** Firefox keeps the last picture that it painted in a box until it paints the box again. Nothing moves meanwhile. */
function rebuildBox(image: HTMLImageElement): void {
  const { style } = image;
  const [display, priority] = [style.display, style.getPropertyPriority("display")];
  style.setProperty("display", "none", "important");
  getComputedStyle(image).getPropertyValue("display"); // has the browser apply it
  style.setProperty("display", display, priority);
  if (!image.getAttribute("style")) image.removeAttribute("style");
}
