/** Sizes, and the grids that the texture layer lays over a picture. */

import type { Bytes } from "./bytes.ts";

export const BLOCK = 16;
export const SUPERBLOCK = 64;

/** Pixels are stored row by row, with their channels side by side. */
export interface Shape {
  width: number;
  height: number;
  channels: number;
}

/** In pixels, on whole superblocks. So it may overhang the picture. */
export interface Box {
  top: number;
  left: number;
  bottom: number;
  right: number;
}

/** Some whole rows of a picture. */
export interface Strip {
  shape: Shape;
  firstRow: number;
  pixels: Bytes;
}

/** Rows and columns of the grid of `size` pixels that covers a picture. */
export function blocks(shape: Shape, size: number): [number, number] {
  return [Math.ceil(shape.height / size), Math.ceil(shape.width / size)];
}

/** The picture, extended to whole superblocks. */
export function extent(shape: Shape): Box {
  const [rows, columns] = blocks(shape, SUPERBLOCK);
  return { top: 0, left: 0, bottom: rows * SUPERBLOCK, right: columns * SUPERBLOCK };
}

/** Cuts `start` to `stop` into `count` nearly equal spans of whole superblocks, or fewer if there is no room. */
export function spans(start: number, stop: number, count: number): [number, number][] {
  const units = (stop - start) / SUPERBLOCK;
  const length = Math.min(count, units);
  const edge = (index: number) => start + Math.floor((units * index) / length) * SUPERBLOCK;
  return Array.from({ length }, (_, index) => [edge(index), edge(index + 1)]);
}

/** A copy of the rows of `box`, and of `halo` more on either side. */
export function stripOf(pixels: Bytes, shape: Shape, box: Box, halo: number): Strip {
  const rowBytes = shape.width * shape.channels;
  const firstRow = Math.max(box.top - halo, 0);
  return { shape, firstRow, pixels: pixels.slice(firstRow * rowBytes, (box.bottom + halo) * rowBytes) };
}

export function clamp(value: number, low: number, high: number): number {
  return Math.min(Math.max(value, low), high);
}
