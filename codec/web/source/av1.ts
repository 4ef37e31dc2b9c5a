/** Chunk V (docs/format/av1.md). Each tile is wrapped in a minimal AVIF file, which the browser decodes. */

import { ascii, type Bytes, join, Reader, uint16, uint32, varint } from "./bytes.ts";
import { damaged, MottleError } from "./errors.ts";
import type { Shape } from "./geometry.ts";

const MAX_TILE_SIDE = 32768;
const MAX_TILE_AREA = 35_651_584;
const MIN_TILE_SIDE = 64;
const MAX_TILES_PER_SIDE = 256;
const CANVAS_SIDE = 2048; // a tile is read in pieces, since browsers limit a canvas more than a picture

// The chunk's flags, by bit.
const TILED = 0;
const RESERVED = 1;
const TOOLS_IN_HEADER_ORDER = [2, 3, 4, 7, 5, 6];
const SEPARATE_UV_DELTA_Q = 8;
const FILM_GRAIN = 9;
const FLAG_BITS = 10;

// AV1 and AVIF. The samples are called sRGB whatever they are, so that no browser converts them.
const SRGB_WITH_BT601_MATRIX = [1, 13, 6];
const FULL_RANGE = 0x80;
const UNLIMITED_LEVEL = 31;
const SEQUENCE_HEADER_OBU = 0x0a;
const FRAME_OBU = 0x32;
const ESSENTIAL = 0x80;

interface Tiles {
  tile: Shape;
  columns: number;
  flags: number;
  frames: Bytes[];
}

export async function decodeAv1(payload: Bytes, shape: Shape): Promise<Bytes> {
  const { tile, columns, flags, frames } = tilesOf(payload, shape);
  const pixels = new Uint8Array(shape.width * shape.height * shape.channels);
  const canvas = faithfulCanvas(Math.min(tile.width, CANVAS_SIDE), Math.min(tile.height, CANVAS_SIDE));
  for (const [index, frame] of frames.entries()) {
    const [top, left] = [Math.floor(index / columns) * tile.height, (index % columns) * tile.width];
    const [height, width] = [Math.min(tile.height, shape.height - top), Math.min(tile.width, shape.width - left)];
    const bitmap = await bitmapOf(avifOf(frame, tile, flags));
    if (bitmap.width !== tile.width || bitmap.height !== tile.height) throw damaged("an AV1 tile has the wrong size");
    for (let y = 0; y < height; y += CANVAS_SIDE) {
      for (let x = 0; x < width; x += CANVAS_SIDE) {
        canvas.drawImage(bitmap, -x, -y);
        const piece = canvas.getImageData(0, 0, Math.min(width - x, CANVAS_SIDE), Math.min(height - y, CANVAS_SIDE));
        paste(piece, pixels, shape, top + y, left + x);
      }
    }
    bitmap.close();
  }
  return pixels;
}

function tilesOf(payload: Bytes, { width, height, channels }: Shape): Tiles {
  const reader = new Reader(payload);
  const flags = reader.varint();
  if (flags >= 2 ** FLAG_BITS || bit(flags, RESERVED) || (channels === 1 && bit(flags, SEPARATE_UV_DELTA_Q))) {
    throw damaged("the AV1 flags do not fit the picture");
  }
  const tiled = bit(flags, TILED);
  const tile = { width: tiled ? reader.varint() : width, height: tiled ? reader.varint() : height, channels };
  const [rows, columns] = [Math.ceil(height / tile.height), Math.ceil(width / tile.width)];
  const suits = (side: number, whole: number) => side >= MIN_TILE_SIDE && side <= Math.max(whole, MIN_TILE_SIDE);
  const isGrid = suits(tile.width, width) && suits(tile.height, height) && rows * columns > 1;
  if (
    (tiled && (!isGrid || Math.max(rows, columns) > MAX_TILES_PER_SIDE)) ||
    Math.max(tile.width, tile.height) > MAX_TILE_SIDE ||
    tile.width * tile.height > MAX_TILE_AREA
  ) {
    throw damaged("the AV1 tiles do not fit the picture");
  }
  const frames = [...Array.from({ length: rows * columns - 1 }, () => reader.sized()), reader.rest()];
  if (frames.some((frame) => !frame.length)) throw damaged("an AV1 tile is empty");
  return { tile, columns, flags, frames };
}

function bit(flags: number, index: number): number {
  return (flags >> index) & 1;
}

/** The fields and their names are those of the AV1 specification, section 5.5. */
function sequenceHeader({ width, height, channels }: Shape, flags: number): number[] {
  const grey = Number(channels === 1);
  const fields = [
    // [value, bits]; a field of no bits is absent
    [1 - grey, 3], // seq_profile
    [0b11, 2], // still_picture, reduced_still_picture_header
    [UNLIMITED_LEVEL, 5],
    [0xff, 8], // each side has 16 bits
    [width - 1, 16],
    [height - 1, 16],
    ...TOOLS_IN_HEADER_ORDER.map((tool) => [bit(flags, tool), 1]),
    [0, 1], // high_bitdepth
    [1, grey], // mono_chrome
    [1, 1], // color_description_present_flag
    ...SRGB_WITH_BT601_MATRIX.map((code) => [code, 8]),
    [1, 1], // color_range
    [bit(flags, SEPARATE_UV_DELTA_Q), 1 - grey],
    [bit(flags, FILM_GRAIN), 1],
    [1, 1], // trailing_one_bit
  ];
  const bits = fields.map(([value, count]) => (count ? value.toString(2).padStart(count, "0") : "")).join("");
  return Array.from(bits.matchAll(/.{1,8}/g), ([byte]) => Number.parseInt(byte.padEnd(8, "0"), 2));
}

function box(kind: string, ...parts: ArrayLike<number>[]): Bytes {
  const body = join(parts);
  return join([uint32(8 + body.length), ascii(kind), body]);
}

/** A file with one item, number 1. Each `uint32(0)` that opens a box is its version and flags. */
function avifOf(frame: Bytes, tile: Shape, flags: number): Blob {
  const header = sequenceHeader(tile, flags);
  const stream = join([[SEQUENCE_HEADER_OBU, header.length], header, [FRAME_OBU], varint(frame.length), frame]);
  const grey = tile.channels === 1;
  const properties = [
    box("av1C", [0x81, (grey ? 0 : 1 << 5) | UNLIMITED_LEVEL, grey ? 0b11100 : 0, 0]), // profile; 4:0:0 or 4:4:4
    box("ispe", uint32(0, tile.width, tile.height)),
    box("pixi", uint32(0), grey ? [1, 8] : [3, 8, 8, 8]),
    box("colr", ascii("nclx"), uint16(...SRGB_WITH_BT601_MATRIX), [FULL_RANGE]),
  ];
  const associations = box("ipma", uint32(0, 1), uint16(1), [properties.length, ESSENTIAL | 1, 2, 3, 4]);
  const head = (offset: number) =>
    join([
      box("ftyp", ascii("avif"), uint32(0), ascii("avifmif1miaf")),
      box(
        "meta",
        uint32(0),
        box("hdlr", uint32(0, 0), ascii("pict"), uint32(0, 0, 0), [0]),
        box("pitm", uint32(0), uint16(1)),
        box("iloc", uint32(0), [0x44, 0], uint16(1, 1, 0, 1), uint32(offset, stream.length)), // one extent
        box("iinf", uint32(0), uint16(1), box("infe", [2, 0, 0, 0], uint16(1, 0), ascii("av01"), [0])),
        box("iprp", box("ipco", ...properties), associations),
      ),
      uint32(8 + stream.length),
      ascii("mdat"),
    ]);
  return new Blob([head(head(0).length), stream], { type: "image/avif" });
}

async function bitmapOf(avif: Blob): Promise<ImageBitmap> {
  try {
    return await createImageBitmap(avif, { colorSpaceConversion: "none" });
  } catch {
    throw new MottleError("the AV1 data cannot be decoded: the file is damaged, or this browser lacks AVIF");
  }
}

/** Against fingerprinting, some browsers answer every read of a canvas with other pixels than it holds. */
function faithfulCanvas(width: number, height: number): OffscreenCanvasRenderingContext2D {
  const canvas = new OffscreenCanvas(width, height).getContext("2d", { willReadFrequently: true });
  if (!canvas) throw new MottleError("out of memory");
  const [probe, harmlessNoise] = [[40, 130, 220], 3];
  canvas.fillStyle = `rgb(${probe.join()})`;
  canvas.fillRect(0, 0, 1, 1);
  const { data } = canvas.getImageData(0, 0, 1, 1);
  if (probe.some((value, channel) => Math.abs(data[channel] - value) > harmlessNoise)) {
    throw new MottleError("this browser's privacy settings do not let a page read a picture's pixels");
  }
  return canvas;
}

function paste(piece: ImageData, pixels: Bytes, { width, channels }: Shape, top: number, left: number): void {
  const { data, height: rows, width: columns } = piece;
  for (let y = 0, from = 0; y < rows; y++) {
    let to = ((top + y) * width + left) * channels;
    for (let x = 0; x < columns; x++, from += 4) {
      pixels[to++] = data[from];
      if (channels === 1) continue;
      pixels[to++] = data[from + 1];
      pixels[to++] = data[from + 2];
    }
  }
}
