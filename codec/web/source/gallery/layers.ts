/**
 * The `<img>` elements in the open picture's frame. A new one stays hidden until it has loaded, and then takes the
 * place of the others, so that the picture neither blinks nor moves when it sharpens or loses its texture.
 */

import { find } from "./elements.ts";
import type { Exhibit } from "./exhibits.ts";
import { decoderIsMissing } from "./texture.ts";

/** "soft" is a picture whose texture could not be drawn, and "missing" one that could not be shown at all. */
export type State = "loading" | "drawing" | "shown" | "soft" | "missing";

export class Layers {
  private wanted?: { exhibit: Exhibit; address: string; withTexture: boolean; image: HTMLImageElement };

  constructor(
    private frame: HTMLElement,
    private onChange: () => void,
  ) {
    for (const type of ["load", "error"]) frame.addEventListener(type, () => this.settle(), true);
    new MutationObserver(() => this.settle()).observe(frame, { subtree: true, attributeFilter: ["data-mottle"] });
  }

  get state(): State {
    if (!this.wanted) return "loading";
    const { exhibit, image, withTexture } = this.wanted;
    const hasFailed = !exhibit.coded || decoderIsMissing || image.dataset.mottle === "failed";
    if (!image.complete || (image.naturalWidth && image.classList.contains("waiting"))) return "loading";
    // Until mottle.js has drawn it, a .mottle file is a broken picture.
    if (!image.naturalWidth) return hasFailed || image.src.endsWith(".avif") ? "missing" : "loading";
    if (!exhibit.coded || !exhibit.textured || !withTexture || image.dataset.mottle === "drawn") return "shown";
    return hasFailed ? "soft" : "drawing";
  }

  /** `copy` is the address of the copy that suits the zoom. */
  show(exhibit: Exhibit, copy: string, withTexture: boolean): void {
    const address = withTexture ? copy : (exhibit.structure ?? copy);
    const before = this.wanted;
    if (before?.exhibit === exhibit && before.address === address && before.withTexture === withTexture) return;
    if (before?.exhibit !== exhibit) this.frame.replaceChildren(...thumbnailOf(exhibit));
    else if (before.image.classList.contains("waiting")) before.image.remove();
    const image = Object.assign(new Image(), { alt: exhibit.name, className: "waiting", draggable: false });
    image.dataset.mottleTexture = exhibit.coded && withTexture ? "1" : "0";
    image.src = address;
    this.frame.append(image);
    this.wanted = { exhibit, address, withTexture, image };
  }

  clear(): void {
    this.wanted = undefined;
    this.frame.replaceChildren();
  }

  private settle(): void {
    const image = this.wanted?.image;
    if (image?.complete && image.naturalWidth && image.classList.contains("waiting")) {
      const replaceOthers = () => {
        if (image !== this.wanted?.image) return;
        image.classList.remove("waiting");
        while (image.previousSibling) image.previousSibling.remove();
        this.onChange();
      };
      image.decode().then(replaceOthers, replaceOthers);
    }
    this.onChange();
  }
}

/** To show at once, if the grid has loaded it. */
function thumbnailOf({ link }: Exhibit): HTMLImageElement[] {
  const { naturalWidth, currentSrc: src } = find<HTMLImageElement>("img", link);
  return naturalWidth ? [Object.assign(new Image(), { src, alt: "", draggable: false })] : [];
}
