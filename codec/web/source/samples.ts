/** A decoded picture, and its form for a canvas. */

import type { Bytes } from "./bytes.ts";

export interface Picture {
  width: number;
  height: number;
  /** Of the colour: 1 or 3. */
  channels: number;
  /** 1, or 2 in the machine's byte order. */
  sampleBytes: number;
  colour: Bytes;
  alpha?: Bytes;
}

/** The same memory, as numbers of the picture's depth. */
export function samplesOf({ sampleBytes }: Picture, bytes: Bytes): Bytes | Uint16Array {
  return sampleBytes === 1 ? bytes : new Uint16Array(bytes.buffer);
}

/** 16-bit samples are rounded to 8. */
export function toRgba(picture: Picture): Bytes {
  const narrowed = (bytes: Bytes) =>
    picture.sampleBytes === 1 ? bytes : samplesOf(picture, bytes).map((sample) => Math.round(sample / 257));
  const { width, height, channels } = picture;
  const [colour, alpha] = [narrowed(picture.colour), picture.alpha && narrowed(picture.alpha)];
  const rgba = new Uint8Array(4 * width * height);
  const step = channels === 1 ? 0 : 1;
  for (let pixel = 0, from = 0, to = 0; to < rgba.length; pixel++, from += channels) {
    rgba[to++] = colour[from];
    rgba[to++] = colour[from + step];
    rgba[to++] = colour[from + 2 * step];
    rgba[to++] = alpha ? alpha[pixel] : 255;
  }
  return rgba;
}
