/** The last steps of decoding: chunk S (docs/format/samples.md), and joining colour and alpha. */

import { type Bytes, Reader } from "./bytes.ts";
import { damaged } from "./errors.ts";
import type { Shape } from "./geometry.ts";

const TOP = 255;
const KNOT_TOP = 0xffff;

export interface Picture {
  shape: Shape;
  colour: Bytes;
  alpha?: Bytes;
}

/** Changes `colour`, and returns it. */
export function restoreSamples(payload: Bytes, colour: Bytes): Bytes {
  const reader = new Reader(payload);
  const segments = reader.byte();
  if (!segments) throw damaged("the sample curve is empty");
  const knots = Array.from({ length: segments + 1 }, () => reader.byte() + 256 * reader.byte());
  const table = Uint8Array.from({ length: TOP + 1 }, (_, coded) => {
    const segment = Math.min(Math.floor((coded * segments) / TOP), segments - 1);
    const along = coded * segments - segment * TOP;
    return Math.floor((knots[segment] * (TOP - along) + knots[segment + 1] * along + (KNOT_TOP >> 1)) / KNOT_TOP);
  });
  for (let index = 0; index < colour.length; index++) colour[index] = table[colour[index]];
  for (let place = -1; reader.remaining; ) {
    place += 1 + reader.varint();
    const value = reader.varint();
    if (place >= colour.length || value > TOP) throw damaged("a listed sample does not fit the picture");
    colour[place] = value;
  }
  return colour;
}

export function toRgba({ shape, colour, alpha }: Picture): Bytes {
  const { width, height, channels } = shape;
  const rgba = new Uint8Array(4 * width * height);
  const step = channels === 1 ? 0 : 1;
  for (let pixel = 0, from = 0, to = 0; to < rgba.length; pixel++, from += channels) {
    rgba[to++] = colour[from];
    rgba[to++] = colour[from + step];
    rgba[to++] = colour[from + 2 * step];
    rgba[to++] = alpha ? alpha[pixel] : TOP;
  }
  return rgba;
}
