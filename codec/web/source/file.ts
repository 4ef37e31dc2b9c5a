/** From a file's bytes to its header and chunks: docs/format/container.md and avif.md. */

import { ascii, type Bytes, crc32, join, Reader, startsWith, varint } from "./bytes.ts";
import { damaged, MottleError, notForBrowsers, tooNew } from "./errors.ts";
import type { Shape } from "./geometry.ts";

const SIGNATURE = [0x8d, 0x4d, 0x4f, 0x54];
const VERSION = 1;
const CHECKSUM_BYTES = 4;
const TAGS = ["H", "V", "W", "L", "A", "B", "S", "T", "R", "M", "i", "c", "e", "x", "p", "t", "d"] as const;
const USER_TYPE = [0x7f, 0x3c, 0x1a, 0x52, 0x9b, 0xe4, 0x4d, 0x68, 0xa1, 0xc7, 0x6d, 0x6f, 0x74, 0x74, 0x6c, 0x65];
const METADATA_SPANS = 3; // the ICC profile, EXIF and XMP
const SIZE_TO_END = 0;
const SIZE_IS_LONG = 1;

type Tag = (typeof TAGS)[number];
export type Chunks = Partial<Record<Tag, Bytes>>;

export interface MottleFile {
  /** Of the colour, without alpha. */
  shape: Shape;
  chunks: Chunks & { V: Bytes };
}

/** Refuses a file that is damaged, too large, or has no AV1 structure. */
export function openFile(data: Bytes, maxPixels: number): MottleFile {
  const chunks = isAvif(data) ? chunksInAvif(data) : chunksOf(data);
  if (!chunks.H) throw chunks.M ? notForBrowsers("a texture model") : damaged("no header");
  const header = new Reader(chunks.H);
  const [width, height, channels, depth] = [header.varint(), header.varint(), header.varint(), header.varint()];
  if (!width || !height || channels < 1 || channels > 4 || ![8, 16].includes(depth)) {
    throw damaged("the header describes no picture");
  }
  const structures = [chunks.V, chunks.W, chunks.L].filter(Boolean).length;
  if (structures !== 1) throw damaged(`it has ${structures} structure chunks`);
  if (!chunks.V) throw notForBrowsers(chunks.L ? "lossless" : "wavelet-coded");
  const alphas = [chunks.A, chunks.B].filter(Boolean).length;
  if (alphas > 1 - (channels % 2) || depth !== 8 || (chunks.R && !chunks.T) || chunks.M) {
    throw damaged("its chunks do not fit its header");
  }
  if (width * height > maxPixels) {
    throw new MottleError(`the picture is too large: ${width}x${height}, over the limit of ${maxPixels} pixels`);
  }
  return { shape: { width, height, channels: channels < 3 ? 1 : 3 }, chunks: { ...chunks, V: chunks.V } };
}

/** Whether the file starts as a .mottle file does, or is an AVIF with the mottle box. */
export function isMottle(data: Bytes): boolean {
  try {
    return isAvif(data) ? mottleBox(data) !== undefined : startsWith(data, SIGNATURE);
  } catch {
    return false;
  }
}

export function isAvif(data: Bytes): boolean {
  if (!startsWith(data.subarray(4), ascii("ftyp"))) return false;
  return /avi[fs]/.test(new TextDecoder("latin1").decode(data.subarray(0, new Reader(data).bigEndian(4))));
}

function chunksOf(data: Bytes): Chunks {
  if (!startsWith(data, SIGNATURE)) throw new MottleError("not a mottle file");
  if (data.length <= SIGNATURE.length + CHECKSUM_BYTES || !checksumMatches(data)) {
    throw new MottleError("truncated or damaged file: the checksum does not match");
  }
  const reader = new Reader(data.subarray(SIGNATURE.length, -CHECKSUM_BYTES));
  const version = reader.byte();
  if (version !== VERSION) throw tooNew(`format version ${version}`);
  const chunks: Chunks = {};
  while (reader.remaining) {
    const [code, payload] = [reader.byte(), reader.sized()];
    const letter = String.fromCharCode(code);
    const tag = TAGS.find((known) => known === letter);
    if (tag && chunks[tag]) throw damaged(`two chunks ${tag}`);
    if (tag) chunks[tag] = payload;
    else if (!/[a-z]/.test(letter)) throw tooNew(`chunk 0x${code.toString(16)}`);
  }
  return chunks;
}

function chunksInAvif(data: Bytes): Chunks {
  const box = mottleBox(data);
  if (!box) throw new MottleError("not a mottle file: this is a plain AVIF");
  if (!checksumMatches(data)) {
    throw new MottleError("damaged file, or one that another program has edited: the checksum does not match");
  }
  const reader = new Reader(box.subarray(USER_TYPE.length, -CHECKSUM_BYTES));
  const start = box.byteOffset - data.byteOffset;
  const spans: Bytes[] = [];
  let unclaimed = start; // so that pointing many times to the same bytes cannot fill the memory
  for (let count = reader.varint(); count > 0; count--) {
    const [offset, length] = [reader.varint(), reader.varint()];
    unclaimed -= length;
    if (offset + length > start || unclaimed < 0) throw damaged("the mottle box points outside the AVIF data");
    spans.push(data.subarray(offset, offset + length));
  }
  const chunks = chunksOf(reader.rest());
  const frames = spans.slice(METADATA_SPANS);
  if (!frames.length || !chunks.V) throw damaged("the mottle box names no AV1 data");
  if (chunks.B) {
    if (frames.length % 2) throw damaged("the mottle box names too few frames");
    chunks.B = withFrames(chunks.B, frames.splice(frames.length / 2));
  }
  chunks.V = withFrames(chunks.V, frames);
  const [profile] = spans;
  if (profile.length) chunks.i = join([[0], profile]); // method 0: stored
  return chunks;
}

/** Each frame goes behind its length, except the last. */
function withFrames(head: Bytes, frames: Bytes[]): Bytes {
  return join([head, ...frames.slice(0, -1).flatMap((frame) => [varint(frame.length), frame]), ...frames.slice(-1)]);
}

/** The body of the top-level box that holds the chunks. */
function mottleBox(data: Bytes): Bytes | undefined {
  const reader = new Reader(data);
  while (reader.remaining) {
    const before = reader.remaining;
    let size = reader.bigEndian(4);
    const kind = reader.take(4);
    if (size === SIZE_IS_LONG) size = reader.bigEndian(8);
    else if (size === SIZE_TO_END) size = before;
    const length = size - (before - reader.remaining);
    if (length < 0 || size > before) throw new MottleError("truncated or damaged file: a box runs past the end");
    const body = reader.take(length);
    if (startsWith(kind, ascii("uuid")) && startsWith(body, USER_TYPE)) return body;
  }
  return undefined;
}

function checksumMatches(data: Bytes): boolean {
  const stored = new DataView(data.slice(-CHECKSUM_BYTES).buffer).getUint32(0, true);
  return crc32(data.subarray(0, -CHECKSUM_BYTES)) === stored;
}
