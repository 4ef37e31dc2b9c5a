/** Decodes mottle pictures in a browser. Importing the module also upgrades the document's `<img>` elements. */

export interface DecodeOptions {
  /** How strongly the texture is drawn, from 0 (the structure alone) to 4. Default 1. */
  texture?: number;
  /** A picture with more pixels is refused before anything is allocated. Default 100 million. */
  maxPixels?: number;
  /** Once it is aborted, no more work is begun, and the promise rejects with its reason. */
  signal?: AbortSignal;
}

/** The samples of a .mottle file, or of an .avif file that mottle wrote. They are rounded to 8 bits, and no colour profile is applied. */
export function decode(bytes: Uint8Array | ArrayBuffer, options?: DecodeOptions): Promise<ImageData>;

/** The same picture as a PNG file, with all its bits and its colour profile. `compress: false` is quicker, and enough for showing it. */
export function toPng(bytes: Uint8Array | ArrayBuffer, options?: DecodeOptions & { compress?: boolean }): Promise<Blob>;

/** Upgrades the `<img>` elements in a shadow root too, now and later. */
export function upgrade(root: Document | ShadowRoot): void;

/** A file that cannot be shown here. The message says why, in one line. */
export class MottleError extends Error {}
