/** From a file to a picture, stage by stage, as in decoder.py. The stages themselves run in workers. */

import { exactAlphaOf } from "./alpha.ts";
import type { DecodeOptions } from "./api.d.ts";
import { loadAlphaWeights, loadKernel, loadModel } from "./assets.ts";
import type { Bytes } from "./bytes.ts";
import { MottleError } from "./errors.ts";
import { type MottleFile, openFile } from "./file.ts";
import { type Box, extent, type Shape, SUPERBLOCK, spans, stripOf } from "./geometry.ts";
import { boundsOf, regionsOf } from "./region-chunk.ts";
import type { Picture } from "./samples.ts";
import { weightsIdOf } from "./texture.ts";
import { inWorker, WORKERS } from "./workers.ts";

const MAX_TEXTURE = 4;
const MAX_PIXELS = 100_000_000;
// A strip also computes a margin, so thin ones waste work; thick ones take memory. Set by judgement.
const [FEWEST_STRIP_ROWS, MOST_STRIP_ROWS] = [128, 1536];

export async function decode(bytes: Uint8Array | ArrayBuffer, options: DecodeOptions = {}): Promise<ImageData> {
  const [picture] = await decodePicture(bytes, options);
  const rgba = await inWorker("toRgba", (give) => {
    give(picture.colour, picture.alpha);
    return [picture];
  });
  return new ImageData(new Uint8ClampedArray(rgba.buffer), picture.shape.width, picture.shape.height);
}

export async function toPng(
  bytes: Uint8Array | ArrayBuffer,
  { compress = true, ...options }: DecodeOptions & { compress?: boolean } = {},
): Promise<Blob> {
  const [picture, { chunks }] = await decodePicture(bytes, options);
  return inWorker("writePng", (give) => {
    give(picture.colour, picture.alpha);
    return [picture, { i: chunks.i, c: chunks.c }, compress];
  });
}

async function decodePicture(
  bytes: Uint8Array | ArrayBuffer,
  { texture = 1, maxPixels = MAX_PIXELS }: DecodeOptions,
): Promise<[Picture, MottleFile]> {
  if (!(texture >= 0 && texture <= MAX_TEXTURE)) throw new MottleError(`texture must be from 0 to ${MAX_TEXTURE}`);
  if (!(maxPixels >= 1)) throw new MottleError("maxPixels must be at least 1");
  // A copy: the caller may use its array again while the workers are busy.
  const file = openFile(new Uint8Array(bytes).slice(), maxPixels);
  const [coded, alpha] = await Promise.all([colourOf(file, texture), alphaOf(file)]);
  const sampleMap = file.chunks.S;
  const colour = !sampleMap
    ? coded
    : await inWorker("restoreSamples", (give) => {
        give(coded);
        return [sampleMap, coded];
      });
  return [{ shape: file.shape, colour, alpha }, file];
}

/** The structure, and the texture on it. */
async function colourOf({ shape, chunks: { V, T, R } }: MottleFile, texture: number): Promise<Bytes> {
  const decodeStructure = () => inWorker("decodeAv1", () => [V, shape]);
  if (!T || !texture) return decodeStructure();
  const regions = R?.length ? regionsOf(R, shape) : undefined;
  const [model, module, structure, stored] = await Promise.all([
    loadModel(weightsIdOf(T)),
    loadKernel(),
    decodeStructure(),
    loadKernel().then((kernel) => inWorker("readParameters", () => [kernel, T, shape])),
  ]);
  const parameters = { ...stored, strength: stored.strength * texture };
  if (!parameters.strength) return structure;

  const draw = (area: Box, noisy: boolean) =>
    inStrips(new Uint8Array(structure.length), shape, area, (box) =>
      inWorker("drawTexture", (give) => {
        const strip = stripOf(structure, shape, box, Math.max(model.reach, SUPERBLOCK));
        give(strip.pixels);
        return [module, model, parameters, strip, box, noisy];
      }),
    );
  if (!regions) return draw(extent(shape), true);

  // A region replaces the difference between the picture with noise and without, and looks at its neighbours'.
  const [drawn, mean] = await Promise.all([
    draw(extent(shape), true),
    draw(boundsOf(regions, shape, SUPERBLOCK), false),
  ]);
  return inStrips(drawn.slice(), shape, boundsOf(regions, shape, 0), (box) =>
    inWorker("redrawRegions", (give) => {
      const [noisy, quiet] = [drawn, mean].map((pixels) => stripOf(pixels, shape, box, SUPERBLOCK));
      give(noisy.pixels, quiet.pixels);
      return [module, regions, { strength: parameters.strength, fade: parameters.fade }, noisy, quiet, box];
    }),
  );
}

/** Shares `area` out among the workers, and puts the rows that they return into `pixels`. */
async function inStrips(pixels: Bytes, shape: Shape, area: Box, work: (box: Box) => Promise<Bytes>): Promise<Bytes> {
  const rows = area.bottom - area.top;
  const rounds = Math.ceil(rows / (WORKERS * MOST_STRIP_ROWS));
  const count = Math.min(WORKERS * rounds, Math.ceil(rows / FEWEST_STRIP_ROWS));
  await Promise.all(
    spans(area.top, area.bottom, count).map(async ([top, bottom]) => {
      pixels.set(await work({ ...area, top, bottom }), top * shape.width * shape.channels);
    }),
  );
  return pixels;
}

async function alphaOf({ shape, chunks: { A, B } }: MottleFile): Promise<Bytes | undefined> {
  if (B) return inWorker("decodeSoftAlpha", () => [B, shape]);
  if (!A) return undefined;
  const alpha = exactAlphaOf(A);
  if (alpha.weightsId === undefined) return inWorker("decodeExactAlpha", () => [alpha, shape]);
  const [weights, module] = await Promise.all([loadAlphaWeights(alpha.weightsId), loadKernel()]);
  return inWorker("decodeExactAlpha", () => [alpha, shape, { module, weights }]);
}
