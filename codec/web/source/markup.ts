/** The addresses from which an `<img>` chooses: its `src` and `srcset`, and those of its `<picture>`'s sources. */

/** One candidate of a srcset: its address, and what follows up to the next. */
const CANDIDATE = /([^\s,](?:\S*[^\s,])?)(,+|\s[^,]*|$)/g;

/** The absolute address of what the element shows, or failed to show. */
export function shownBy(image: HTMLImageElement): string {
  return image.currentSrc || image.src;
}

export function addressesOf(image: HTMLImageElement): string[] {
  const candidates = withSrcset(image).flatMap(({ srcset }) =>
    Array.from(srcset.matchAll(CANDIDATE), ([, url]) => url),
  );
  return [image.src, ...candidates.map((url) => absolute(url, image))];
}

/** Changes nothing else, so the browser chooses the same candidate as before and gives it the same size. */
export function replaceAddress(image: HTMLImageElement, before: string, after: string): void {
  loadAtOnce(image);
  for (const element of withSrcset(image)) {
    const srcset = element.srcset.replace(CANDIDATE, (whole, url, rest) =>
      absolute(url, image) === before ? after + rest : whole,
    );
    if (srcset !== element.srcset) element.srcset = srcset;
  }
  if (image.src === before) image.src = after;
}

/** A lazy element that is far away would put off the change, and meanwhile keep its old picture or lose its size. */
function loadAtOnce(image: HTMLImageElement): void {
  if (image.loading !== "lazy") return;
  image.loading = "eager";
  const ended = new AbortController();
  const restore = () => {
    ended.abort();
    image.loading = "lazy";
  };
  for (const type of ["load", "error"]) image.addEventListener(type, restore, { signal: ended.signal });
}

function withSrcset(image: HTMLImageElement): (HTMLImageElement | HTMLSourceElement)[] {
  const parent = image.parentElement;
  return [...(parent instanceof HTMLPictureElement ? parent.querySelectorAll("source") : []), image];
}

function absolute(url: string, image: HTMLImageElement): string {
  try {
    return new URL(url, image.baseURI).href;
  } catch {
    return url;
  }
}
