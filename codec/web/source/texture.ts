/**
 * Chunk T (docs/format/texture.md). The model is not here: it is a program that build.py compiles from the Python
 * formulas, and that the kernel runs.
 */

import { type Bytes, Reader } from "./bytes.ts";
import { damaged } from "./errors.ts";
import { BLOCK, type Box, blocks, clamp, extent, type Shape, type Strip, SUPERBLOCK, spans } from "./geometry.ts";
import { Kernel } from "./kernel.ts";

const STRENGTH_UNIT = 32;
const PLAIN = 4; // the damping of a block that gets no texture
const [COARSE, FINE] = [10, 4]; // parameters of a superblock and of a block
const TILE_WIDTH = 768; // pixels: the rows that the kernel holds should fit the processor's cache

export interface Model {
  /** Pixels: no result depends on anything further outside its tile. */
  reach: number;
  program: Int32Array;
  numbers: Float32Array;
}

export interface Parameters {
  /** 1 draws the texture as fitted. */
  strength: number;
  settings: Float32Array;
  coarse: Int8Array;
  fine: Int8Array;
  /** The share of the detail that each block gets. */
  fade: Float32Array;
}

export function weightsIdOf(payload: Bytes): number {
  return new Reader(payload).byte();
}

export async function readParameters(module: WebAssembly.Module, payload: Bytes, shape: Shape): Promise<Parameters> {
  if (Math.min(shape.width, shape.height) < BLOCK) throw damaged("a picture this thin has no texture layer");
  const reader = new Reader(payload.subarray(1));
  const [rateIndex, fidelity, strength] = [reader.signedByte(), reader.byte(), reader.byte()];
  const [rows, columns] = blocks(shape, BLOCK);
  const [coarseRows, coarseColumns] = blocks(shape, SUPERBLOCK);
  const [damping, coarse, fine] = (await Kernel.emptied(module)).readGrids(reader.rest(), [
    { channels: 1, rows, columns, alphabet: 2 * PLAIN, smooth: true },
    { channels: COARSE, rows: coarseRows, columns: coarseColumns, alphabet: 64, smooth: true },
    { channels: FINE, rows, columns, alphabet: 16, smooth: false },
  ]);
  const settings = Float32Array.of(rateIndex / 25 - 2, fidelity / 25 - 2);
  const fade = Float32Array.from(damping, (value) => clamp(1 + value / PLAIN, 0, 1));
  return { strength: strength / STRENGTH_UNIT, settings, coarse, fine, fade };
}

/**
 * The rows of `box`, with texture between its left and right. `structure` reaches as far beyond as the model does.
 * Without `noisy`, the noise is left out.
 */
export async function drawTexture(
  module: WebAssembly.Module,
  model: Model,
  { strength, settings, coarse, fine, fade }: Parameters,
  structure: Strip,
  box: Box,
  noisy: boolean,
): Promise<Bytes> {
  const kernel = await Kernel.emptied(module);
  const { set_cells, set_pixels, draw_tile, malloc } = kernel.calls;
  const { shape } = structure;
  const { width, height, channels } = shape;

  // A strength under 1 fades the whole layer; over 1 it raises the noise alone.
  const noiseGain = noisy ? Math.max(strength, 1) : 0;
  const fadeGrid = new Float32Array(2 * fade.length);
  fadeGrid.set(fade.map((share) => share * Math.min(strength, 1)));
  fadeGrid.set(fade.map(Math.sign), fade.length);

  // The ports are in the order of `inputs_of` in synthesis.py. Noise needs none set, and the last is the result.
  set_pixels(0, kernel.put(structure.pixels), channels, height, width, structure.firstRow);
  set_cells(1, kernel.put(settings), settings.length, 1, 1);
  set_cells(2, kernel.put(new Float32Array(coarse)), COARSE, ...blocks(shape, SUPERBLOCK));
  set_cells(3, kernel.put(new Float32Array(fine)), FINE, ...blocks(shape, BLOCK));
  set_cells(4, kernel.put(fadeGrid), 2, ...blocks(shape, BLOCK));
  const [ports] = model.program;
  const bytes = (Math.min(box.bottom, height) - box.top) * width * channels;
  const result = malloc(bytes);
  set_pixels(ports - 1, result, channels, height, width, box.top);

  const [program, numbers, whole] = [kernel.put(model.program), kernel.put(model.numbers), extent(shape)];
  for (const [left, right] of spans(box.left, box.right, Math.ceil((box.right - box.left) / TILE_WIDTH))) {
    draw_tile(program, numbers, whole.bottom, whole.right, box.top, left, box.bottom, right, noiseGain);
  }
  return new Uint8Array(kernel.get(result, bytes));
}
