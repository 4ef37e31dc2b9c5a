/** Gives the regions their own noise in place of the windows': "Drawing" in docs/format/regions.md. */

import type { Bytes } from "./bytes.ts";
import { BLOCK, type Box, blocks, clamp, extent, type Strip, SUPERBLOCK } from "./geometry.ts";
import { type Address, Kernel } from "./kernel.ts";
import { KNOWN, Kriging, REACH } from "./kriging.ts";
import { quantilesOf } from "./quantiles.ts";
import type { Region, Regions } from "./region-chunk.ts";
import { type Taps, tapsOf } from "./region-taps.ts";
import type { Parameters } from "./texture.ts";

const LEAST_VARIANCE = 0.25;
const [PATCH_ROWS, PATCH_COLUMNS] = [192, 384]; // what the kernel's `spot_noise` draws at a time
const ROOT_6 = Math.sqrt(6);
const ROOT_18 = Math.sqrt(18);
const AREA = SUPERBLOCK * SUPERBLOCK;

/** A superblock's sides: the step that leads inwards, and the step along the side. Each is [down, across]. */
const SIDES = [
  { inwards: [1, 0], along: [0, 1] },
  { inwards: [-1, 0], along: [0, -1] },
  { inwards: [0, 1], along: [1, 0] },
  { inwards: [0, -1], along: [-1, 0] },
];

/** Three planes of one superblock each. */
type Planes = Float32Array[];

/**
 * The rows of `box` from `drawn`, with the regions redrawn. `drawn` and `mean`, which was drawn without noise, reach
 * one superblock beyond the box.
 */
export async function redrawRegions(
  module: WebAssembly.Module,
  { labels, regions }: Regions,
  { strength, fade }: Pick<Parameters, "strength" | "fade">,
  drawn: Strip,
  mean: Strip,
  box: Box,
): Promise<Bytes> {
  const kernel = await Kernel.emptied(module);
  const { width, height, channels } = drawn.shape;
  const [rows, columns] = blocks(drawn.shape, SUPERBLOCK);
  const [, blockColumns] = blocks(drawn.shape, BLOCK);
  const old = new WindowNoise(drawn, mean, strength);
  const fields = regions.map((region, index) => new Field(kernel, region, index + 1, box));
  const start = (box.top - drawn.firstRow) * width * channels;
  const result = drawn.pixels.slice(start, start + (box.bottom - box.top) * width * channels);
  const pixels = new Uint8ClampedArray(result.buffer); // which rounds and clips

  /** The free brightness of the superblock at `top` and `left`, corrected towards each neighbour of a lower label. */
  function join(brightness: Float32Array, label: number, top: number, left: number): void {
    for (const { inwards, along } of SIDES) {
      const [row, column] = [top / SUPERBLOCK - inwards[0], left / SUPERBLOCK - inwards[1]];
      const other = labels[row * columns + column];
      if (row < 0 || row >= rows || column < 0 || column >= columns || other >= label) continue;
      const corner = inwards[0] + inwards[1] > 0 ? 0 : SUPERBLOCK - 1;
      const place = (axis: number, point: number, firstLine: number) =>
        corner + inwards[axis] * (firstLine + Math.floor(point / SUPERBLOCK)) + along[axis] * (point % SUPERBLOCK);
      const field = fields[label - 1];
      const misfit = new Float64Array(KNOWN * SUPERBLOCK).map((_, point) => {
        const [y, x] = [top + place(0, point, -KNOWN), left + place(1, point, -KNOWN)];
        return (other ? fields[other - 1].brightness(y, x) : old.relativeBrightness(y, x)) - field.brightness(y, x);
      });
      const correction = field.kriging(inwards[0] === 0).correction(misfit);
      for (let point = 0; point < REACH * SUPERBLOCK; point++) {
        brightness[place(0, point, 0) * SUPERBLOCK + place(1, point, 0)] += correction[point];
      }
    }
  }

  function replace(free: Planes, [r0, r1, r2]: number[], top: number, left: number): void {
    const [noise, envelope] = [old.planes(top, left), old.envelope(top, left)];
    for (let y = top; y < Math.min(top + SUPERBLOCK, height); y++) {
      for (let x = left; x < Math.min(left + SUPERBLOCK, width); x++) {
        if (!fade[Math.floor(y / BLOCK) * blockColumns + Math.floor(x / BLOCK)]) continue;
        const index = (y - top) * SUPERBLOCK + x - left;
        const at = ((y - box.top) * width + x) * channels;
        const f0 = free[0][index] * envelope[0][index];
        const brightness = f0 - noise[0][index];
        if (channels === 1) {
          pixels[at] += brightness;
          continue;
        }
        const f1 = free[1][index] * envelope[1][index];
        const f2 = free[2][index] * envelope[2][index];
        const red = (f1 + r0 * f0 - noise[1][index]) * (3 / ROOT_6);
        const green = (f2 + r1 * f0 + r2 * f1 - noise[2][index]) * (3 / ROOT_18);
        pixels[at] += brightness + red - green;
        pixels[at + 1] += brightness + 2 * green;
        pixels[at + 2] += brightness - red - green;
      }
    }
  }

  for (let top = box.top; top < box.bottom; top += SUPERBLOCK) {
    for (let left = box.left; left < box.right; left += SUPERBLOCK) {
      const label = labels[(top / SUPERBLOCK) * columns + left / SUPERBLOCK];
      if (!label) continue;
      const free = fields[label - 1].planes(top, left);
      join(free[0], label, top, left);
      replace(free, regions[label - 1].shares, top, left);
    }
  }
  return result;
}

function emptyPlanes(): Planes {
  return [0, 1, 2].map(() => new Float32Array(AREA));
}

/** The entry of `key`, which is made when it is first asked for. */
function cached<Key, Value>(cache: Map<Key, Value>, key: Key, make: () => Value): Value {
  const value = cache.get(key) ?? make();
  cache.set(key, value);
  return value;
}

/** A region's free field, drawn patch by patch as it is needed. */
class Field {
  private readonly taps: Taps[];
  private readonly filters = new Map<number, { transfer: Address; quantiles: Address; patch: Address }>();
  private readonly patches = new Map<string, Float32Array>();
  private readonly krigings = new Map<boolean, Kriging>();

  /** Patches are laid from the top left of `origin`. */
  constructor(
    private readonly kernel: Kernel,
    private readonly region: Region,
    private readonly label: number,
    private readonly origin: Box,
  ) {
    this.taps = region.components.map((component) => tapsOf(kernel, component));
  }

  kriging(upright: boolean): Kriging {
    return cached(this.krigings, upright, () => new Kriging(this.taps[0], upright));
  }

  brightness(y: number, x: number): number {
    return this.from(0, y, x)[0];
  }

  planes(top: number, left: number): Planes {
    const planes = emptyPlanes();
    for (const component of this.taps.keys()) {
      const patch = this.from(component, top, left);
      for (let y = 0; y < SUPERBLOCK; y++) {
        planes[component].set(patch.subarray(y * PATCH_COLUMNS, y * PATCH_COLUMNS + SUPERBLOCK), y * SUPERBLOCK);
      }
    }
    return planes;
  }

  /** The patch that holds a pixel, from that pixel on. */
  private from(component: number, y: number, x: number): Float32Array {
    const top = this.origin.top + Math.floor((y - this.origin.top) / PATCH_ROWS) * PATCH_ROWS;
    const left = this.origin.left + Math.floor((x - this.origin.left) / PATCH_COLUMNS) * PATCH_COLUMNS;
    const patch = cached(this.patches, `${component} ${top} ${left}`, () => this.draw(component, top, left));
    return patch.subarray((y - top) * PATCH_COLUMNS + x - left);
  }

  private draw(component: number, top: number, left: number): Float32Array {
    const { kernel, region } = this;
    const bytes = PATCH_ROWS * PATCH_COLUMNS * Float32Array.BYTES_PER_ELEMENT;
    const { transfer, quantiles, patch } = cached(this.filters, component, () => ({
      transfer: kernel.calls.transfer_of(kernel.put(this.taps[component].values), this.taps[component].side),
      quantiles: kernel.put(quantilesOf(component ? Infinity : region.density, region.balance)),
      patch: kernel.calls.malloc(bytes),
    }));
    kernel.calls.spot_noise(patch, transfer, quantiles, 3 * this.label + component, top, left);
    return new Float32Array(kernel.get(patch, bytes));
  }
}

/** What the windows' model drew about its mean, and the local deviation of that, which a region's noise follows. */
class WindowNoise {
  private readonly whole: Box;
  private readonly deviations = new Map<number, number[]>();
  private readonly pixel = new Float32Array(3);

  constructor(
    private readonly drawn: Strip,
    private readonly mean: Strip,
    private readonly strength: number,
  ) {
    this.whole = extent(drawn.shape);
  }

  planes(top: number, left: number): Planes {
    const planes = emptyPlanes();
    for (let y = 0, index = 0; y < SUPERBLOCK; y++) {
      for (let x = 0; x < SUPERBLOCK; x++, index++) {
        const noise = this.at(top + y, left + x);
        for (let plane = 0; plane < 3; plane++) planes[plane][index] = noise[plane];
      }
    }
    return planes;
  }

  envelope(top: number, left: number): Planes {
    const planes = emptyPlanes();
    const run = BLOCK / 2; // between a block's edge and its middle, the envelope is linear
    for (let y = 0; y < SUPERBLOCK; y++) {
      for (let x = 0; x < SUPERBLOCK; x += run) {
        const [first, last] = [this.envelopeAt(top + y, left + x), this.envelopeAt(top + y, left + x + run - 1)];
        for (let plane = 0; plane < 3; plane++) {
          const slope = (last[plane] - first[plane]) / (run - 1);
          for (let step = 0; step < run; step++) planes[plane][y * SUPERBLOCK + x + step] = first[plane] + step * slope;
        }
      }
    }
    return planes;
  }

  relativeBrightness(y: number, x: number): number {
    const [envelope] = this.envelopeAt(y, x);
    return this.at(y, x)[0] / envelope;
  }

  /** The three planes at one pixel, in an array that the next call overwrites. */
  private at(y: number, x: number): Float32Array {
    const { drawn, mean, pixel } = this;
    const { width, height, channels } = drawn.shape;
    const index = ((mirrored(y, height) - drawn.firstRow) * width + mirrored(x, width)) * channels;
    const step = channels === 1 ? 0 : 1;
    const red = drawn.pixels[index] - mean.pixels[index];
    const green = drawn.pixels[index + step] - mean.pixels[index + step];
    const blue = drawn.pixels[index + 2 * step] - mean.pixels[index + 2 * step];
    pixel[0] = (red + green + blue) / 3;
    pixel[1] = (red - blue) / ROOT_6;
    pixel[2] = (2 * green - red - blue) / ROOT_18;
    return pixel;
  }

  /** Bilinear between the middles of the four nearest blocks. */
  private envelopeAt(y: number, x: number): number[] {
    const [row, column] = [(y + 0.5) / BLOCK - 0.5, (x + 0.5) / BLOCK - 0.5];
    const [top, left] = [Math.floor(row), Math.floor(column)];
    const upper = blend(this.deviation(top, left), this.deviation(top, left + 1), column - left);
    const lower = blend(this.deviation(top + 1, left), this.deviation(top + 1, left + 1), column - left);
    return blend(upper, lower, row - top);
  }

  private deviation(row: number, column: number): number[] {
    const { bottom, right } = this.whole;
    const [top, left] = [clamp(row * BLOCK, 0, bottom - BLOCK), clamp(column * BLOCK, 0, right - BLOCK)];
    return cached(this.deviations, (top * right + left) / BLOCK, () => {
      const sums = [0, 0, 0];
      for (let y = top; y < top + BLOCK; y++) {
        for (let x = left; x < left + BLOCK; x++) {
          const noise = this.at(y, x);
          for (let plane = 0; plane < 3; plane++) sums[plane] += noise[plane] * noise[plane];
        }
      }
      return sums.map((sum) => Math.sqrt(sum / BLOCK ** 2 + LEAST_VARIANCE * this.strength ** 2));
    });
  }
}

function blend(first: number[], second: number[], share: number): number[] {
  return first.map((value, plane) => value + share * (second[plane] - value));
}

/** An index into `length` samples that are mirrored beyond their end, as often as it takes. */
function mirrored(index: number, length: number): number {
  if (index < length) return index;
  const place = index % (2 * length);
  return place < length ? place : 2 * length - 1 - place;
}
