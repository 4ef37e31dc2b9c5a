/** Chunks A and B: docs/format/lossless.md and alpha.md, for one channel of 8 bits. */

import { decodeAv1 } from "./av1.ts";
import { type Bytes, inflate, Reader } from "./bytes.ts";
import { damaged, notForBrowsers, tooNew } from "./errors.ts";
import type { Shape } from "./geometry.ts";
import { Kernel } from "./kernel.ts";
import { expandLzma2 } from "./lzma2.ts";

const LAST_MODE = 5;
const MAX_ENTRIES = 1 << 16;
const [STORED, DEFLATE, LZMA] = [0, 1, 2]; // a block's methods
const [LEFT, UP, PACKED_BITS] = [2, 4, 8]; // its filters
const [TRANSPARENT, OPAQUE, MARK_BITS] = [1, 2, 2];

/** Chunk A, taken apart. */
export interface ExactAlpha {
  table?: { entries: number; block: Bytes };
  /** The id of the weights, if the body is a wavelet pyramid and not a block. */
  weightsId?: number;
  body: Bytes;
}

export function exactAlphaOf(payload: Bytes): ExactAlpha {
  const reader = new Reader(payload);
  const mode = reader.byte();
  if (mode > LAST_MODE) throw damaged("unknown lossless mode");
  const table = mode >= 2 ? { entries: reader.varint(), block: reader.sized() } : undefined;
  if (table && (table.entries < 1 || table.entries > MAX_ENTRIES)) throw damaged("the palette's size is out of range");
  if (table && table.entries > 256) throw notForBrowsers("unusual: its alpha has a table of over 256 levels");
  const weightsId = mode % 2 && table?.entries !== 1 ? reader.byte() : undefined;
  return { table, weightsId, body: reader.rest() };
}

/** `wavelet` is needed if `alpha` names weights. */
export async function decodeExactAlpha(
  { table, body }: ExactAlpha,
  { width, height }: Shape,
  wavelet?: { module: WebAssembly.Module; weights: Int32Array },
): Promise<Bytes> {
  const levels = table && (await decodeBlock(table.block, table.entries, 1, 8));
  if (levels?.length === 1) return new Uint8Array(width * height).fill(levels[0]);
  const bits = [1, 2, 4].find((count) => levels && levels.length <= 1 << count) ?? 8;
  const samples = wavelet
    ? decodePyramid(await Kernel.emptied(wavelet.module), wavelet.weights, body, width, height)
    : await decodeBlock(body, width, height, bits);
  return levels ? samples.map((index) => levels[Math.min(index, levels.length - 1)]) : samples;
}

export async function decodeSoftAlpha(payload: Bytes, { width, height }: Shape): Promise<Bytes> {
  const reader = new Reader(payload);
  const [coder, block] = [String.fromCharCode(reader.byte()), reader.sized()];
  if (coder !== "V") throw coder === "W" ? notForBrowsers("wavelet-coded") : tooNew("another coder of alpha");
  const alpha = await decodeAv1(reader.rest(), { width, height, channels: 1 });
  const marks = block.length ? await decodeBlock(block, width, height, MARK_BITS) : [];
  for (let index = 0; index < marks.length; index++) {
    if (marks[index] === TRANSPARENT) alpha[index] = 0;
    else if (marks[index] === OPAQUE) alpha[index] = 255;
  }
  return alpha;
}

function decodePyramid(kernel: Kernel, weights: Int32Array, stream: Bytes, width: number, height: number): Bytes {
  if (stream.length % 4) throw damaged("the wavelet stream is not whole words");
  const samples = kernel.calls.malloc(width * height);
  if (!kernel.calls.read_pyramid(samples, height, width, kernel.put(weights), kernel.put(stream), stream.length)) {
    throw damaged("the alpha does not decode");
  }
  return new Uint8Array(kernel.get(samples, width * height));
}

async function decodeBlock(block: Bytes, width: number, height: number, bits: number): Promise<Bytes> {
  const reader = new Reader(block);
  const head = reader.byte();
  const [method, filters] = [head >> 4, head & 15];
  if (method > LZMA || filters & ~(LEFT | UP | (bits < 8 ? PACKED_BITS : 0))) throw damaged("unknown lossless packing");
  const storedBits = filters & PACKED_BITS ? bits : 8;
  const rowBytes = Math.ceil((width * storedBits) / 8);
  const data = await expand(reader.rest(), method, height * rowBytes);

  const samples = new Uint8Array(width * height);
  const mask = (1 << bits) - 1;
  for (let y = 0, index = 0; y < height; y++) {
    // The two filters are running sums along different axes, so their order does not matter.
    for (let x = 0, value = 0; x < width; x++, index++) {
      const place = x * storedBits;
      const stored = data[y * rowBytes + (place >> 3)] >> (8 - storedBits - (place & 7));
      value = ((filters & LEFT ? value : 0) + stored) & mask;
      samples[index] = (value + (filters & UP && y ? samples[index - width] : 0)) & mask;
    }
  }
  return samples;
}

async function expand(data: Bytes, method: number, size: number): Promise<Bytes> {
  const what = "the lossless data";
  const result =
    method === STORED ? data : method === DEFLATE ? await inflate(data, what, size) : expandLzma2(data, size);
  if (result.length !== size) throw damaged(`${what} has the wrong length`);
  return result;
}
