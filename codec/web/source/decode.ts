/** From a file to a picture. libmottle does the decoding, in workers that share the picture in strips. */

import { Answerer } from "./answers.ts";
import type { DecodeOptions } from "./api.d.ts";
import { loadLibrary } from "./assets.ts";
import type { Bytes } from "./bytes.ts";
import { MottleError } from "./errors.ts";
import type { Info } from "./library.ts";
import type { Picture } from "./samples.ts";
import { inWorker, WORKERS } from "./workers.ts";

const MAX_TEXTURE = 4;
const MAX_PIXELS = 100_000_000;
const SUPERBLOCK = 64; // rows: the library draws whole ones, so strips begin on them
// A strip also computes a margin, so thin ones waste work; thick ones take memory. Set by judgement.
const [FEWEST_STRIP_ROWS, MOST_STRIP_ROWS] = [128, 1536];

export async function decode(bytes: Uint8Array | ArrayBuffer, options: DecodeOptions = {}): Promise<ImageData> {
  const picture = await decodePicture(await answererFor(bytes, options), options);
  const rgba = await inWorker("toRgba", (give) => {
    give(picture.colour, picture.alpha);
    return [picture];
  });
  return new ImageData(new Uint8ClampedArray(rgba.buffer), picture.width, picture.height);
}

export async function toPng(
  bytes: Uint8Array | ArrayBuffer,
  { compress = true, ...options }: DecodeOptions & { compress?: boolean } = {},
): Promise<Blob> {
  const answerer = await answererFor(bytes, options);
  const description = await answerer.complete((request) => inWorker("readColourDescription", () => [request()]));
  const picture = await decodePicture(answerer, options);
  return inWorker("writePng", (give) => {
    give(picture.colour, picture.alpha);
    return [picture, description, compress];
  });
}

async function answererFor(bytes: Uint8Array | ArrayBuffer, { signal }: DecodeOptions): Promise<Answerer> {
  const file = new Uint8Array(bytes).slice(); // the caller may use its array again while the workers are busy
  return new Answerer(await loadLibrary(), file, signal);
}

async function decodePicture(answerer: Answerer, options: DecodeOptions): Promise<Picture> {
  const { texture = 1, maxPixels = MAX_PIXELS } = options;
  if (!(texture >= 0 && texture <= MAX_TEXTURE)) throw new MottleError(`texture must be from 0 to ${MAX_TEXTURE}`);
  if (!(maxPixels >= 1)) throw new MottleError("maxPixels must be at least 1");
  const info = await answerer.complete((request) => inWorker("readInfo", () => [request()]));
  const { width, height, channels, sampleBytes } = info;
  if (width * height > maxPixels) {
    throw new MottleError(`the picture is too large: ${width}x${height}, over the limit of ${maxPixels} pixels`);
  }

  const rowBytes = width * channels * sampleBytes;
  const colour: Bytes = new Uint8Array(height * rowBytes);
  const [alpha] = await Promise.all([
    info.hasAlpha ? answerer.complete((request) => inWorker("decodeAlpha", () => [request()])) : undefined,
    ...stripsOf(info, texture).map(async ([top, bottom]) => {
      const strip = await answerer.complete((request) =>
        inWorker("decodeColour", () => [request(), top, bottom - top, texture]),
      );
      colour.set(strip, top * rowBytes);
    }),
  ]);
  return { width, height, channels, sampleBytes, colour, alpha };
}

/** The first and last rows of each. Only texture on AV1 is shared: the other structure coders decode every row anyway. */
function stripsOf({ height, structure, textureModel }: Info, texture: number): [number, number][] {
  if (structure !== "V" || !textureModel || !texture) return [[0, height]];
  const rounds = Math.ceil(height / (WORKERS * MOST_STRIP_ROWS));
  const count = Math.min(WORKERS * rounds, Math.ceil(height / FEWEST_STRIP_ROWS));
  const superblocks = Math.ceil(height / SUPERBLOCK);
  const edge = (index: number) => Math.min(Math.floor((superblocks * index) / count) * SUPERBLOCK, height);
  return Array.from({ length: count }, (_, index) => [edge(index), edge(index + 1)]);
}
