/** A picture as a PNG file, with its colour description. A canvas would lose that, and round colours under alpha. */

import { ascii, type Bytes, crc32, inflate, join, Reader, uint32 } from "./bytes.ts";
import { damaged } from "./errors.ts";
import type { Chunks } from "./file.ts";
import type { Picture } from "./samples.ts";

const SIGNATURE = Uint8Array.of(0x89, 0x50, 0x4e, 0x47, 0x0d, 0x0a, 0x1a, 0x0a);
const [HAS_COLOUR, HAS_ALPHA] = [2, 4];
const AVERAGE_FILTER = 3;
const MAX_PROFILE_BYTES = 32 << 20;
const COLOUR_FIELD_LENGTHS = [4, 1, 1, 8]; // of chunk c: cICP, sRGB intent, gamma, chromaticities
const [NARROW_BLACK, NARROW_WHITE] = [16, 235];
const ZLIB_HEADER = [0x78, 0x01];
const MAX_STORED_BYTES = 0xffff;
const ADLER_MODULUS = 65521;
const ADLER_RUN = 2048; // bytes whose sums stay within 31 bits

/** Changes the picture's colour. Without `compress`, the file is large but quick to make and to show. */
export async function writePng(picture: Picture, { i, c }: Pick<Chunks, "i" | "c">, compress: boolean): Promise<Blob> {
  const { shape, colour, alpha } = picture;
  const type = (shape.channels === 3 ? HAS_COLOUR : 0) | (alpha ? HAS_ALPHA : 0);
  const parts = [SIGNATURE, chunk("IHDR", uint32(shape.width, shape.height), [8, type, 0, 0, 0])];

  const profile = i && (await blockOf(i));
  const [cicp, intent, gamma, chromaticities] = colourFields(c);
  if (cicp) {
    const [primaries, transfer, , fullRange] = cicp;
    if (!fullRange) stretch(colour); // browsers ignore a description that has the narrow range
    parts.push(chunk("cICP", [primaries, transfer, 0, 1]));
  }
  if (profile?.length) parts.push(chunk("iCCP", ascii("ICC profile"), [0, 0], stored(profile)));
  else if (intent) parts.push(chunk("sRGB", intent));
  if (gamma) parts.push(chunk("gAMA", uint32(...gamma)));
  if (chromaticities) parts.push(chunk("cHRM", uint32(...chromaticities)));

  const lines = scanlines(picture);
  if (compress) filter(lines, lines.length / shape.height, shape.channels + (alpha ? 1 : 0));
  parts.push(chunk("IDAT", compress ? await deflated(lines) : stored(lines)), chunk("IEND"));
  return new Blob(parts, { type: "image/png" });
}

function chunk(kind: string, ...parts: ArrayLike<number>[]): Bytes {
  const whole = join([uint32(0), ascii(kind), ...parts, uint32(0)]); // the length and the checksum follow
  whole.set(uint32(whole.length - 12));
  whole.set(uint32(crc32(whole.subarray(4, -4))), whole.length - 4);
  return whole;
}

/** docs/format/metadata.md */
async function blockOf(payload: Bytes): Promise<Bytes> {
  const [method = 0] = payload;
  if (method > 1) throw damaged("the ICC profile has an unknown compression");
  return method ? inflate(payload.subarray(1), "the ICC profile", MAX_PROFILE_BYTES) : payload.subarray(1);
}

function colourFields(payload?: Bytes): (number[] | undefined)[] {
  if (!payload) return [];
  const reader = new Reader(payload);
  const flags = reader.byte();
  return COLOUR_FIELD_LENGTHS.map((length, bit) =>
    flags & (1 << bit) ? Array.from({ length }, () => reader.varint()) : undefined,
  );
}

function stretch(colour: Bytes): void {
  const samples = new Uint8ClampedArray(colour.buffer, colour.byteOffset, colour.length);
  for (let index = 0; index < samples.length; index++) {
    samples[index] = ((samples[index] - NARROW_BLACK) * 255) / (NARROW_WHITE - NARROW_BLACK);
  }
}

/** Each row behind the byte that names its filter, which is none. */
function scanlines({ shape: { width, height, channels }, colour, alpha }: Picture): Bytes {
  const lineBytes = 1 + width * (channels + (alpha ? 1 : 0));
  const lines = new Uint8Array(height * lineBytes);
  for (let y = 0; y < height; y++) {
    let to = y * lineBytes + 1;
    if (!alpha) {
      lines.set(colour.subarray(y * width * channels, (y + 1) * width * channels), to);
      continue;
    }
    for (let pixel = y * width; pixel < (y + 1) * width; pixel++) {
      for (let channel = 0; channel < channels; channel++) lines[to++] = colour[pixel * channels + channel];
      lines[to++] = alpha[pixel];
    }
  }
  return lines;
}

/** From the end backwards, so that each sample's neighbours are still as they were. */
function filter(lines: Bytes, lineBytes: number, pixelBytes: number): void {
  for (let start = lines.length - lineBytes; start >= 0; start -= lineBytes) {
    for (let at = start + lineBytes - 1; at > start; at--) {
      const left = at - pixelBytes > start ? lines[at - pixelBytes] : 0;
      lines[at] -= (left + (start ? lines[at - lineBytes] : 0)) >> 1;
    }
    lines[start] = AVERAGE_FILTER;
  }
}

async function deflated(data: Bytes): Promise<Bytes> {
  const stream = new Blob([data]).stream().pipeThrough(new CompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

/** A zlib stream that compresses nothing. */
function stored(data: Bytes): Bytes {
  const parts: ArrayLike<number>[] = [ZLIB_HEADER];
  for (let start = 0; start < data.length; start += MAX_STORED_BYTES) {
    const block = data.subarray(start, start + MAX_STORED_BYTES);
    const [isLast, low, high] = [Number(start + block.length === data.length), block.length & 0xff, block.length >> 8];
    parts.push([isLast, low, high, low ^ 0xff, high ^ 0xff], block);
  }
  return join([...parts, uint32(adler32(data))]);
}

function adler32(data: Bytes): number {
  let sum = 1;
  let sumOfSums = 0;
  for (let start = 0; start < data.length; start += ADLER_RUN) {
    const end = Math.min(start + ADLER_RUN, data.length);
    for (let index = start; index < end; index++) {
      sum += data[index];
      sumOfSums += sum;
    }
    sum %= ADLER_MODULUS;
    sumOfSums %= ADLER_MODULUS;
  }
  return sumOfSums * 0x10000 + sum;
}
