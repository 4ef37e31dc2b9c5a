/** A picture as a PNG file, with its colour description. A canvas would lose that, and round colours under alpha. */

import { ascii, type Bytes, crc32, join, uint32 } from "./bytes.ts";
import { type Picture, samplesOf } from "./samples.ts";

const SIGNATURE = Uint8Array.of(0x89, 0x50, 0x4e, 0x47, 0x0d, 0x0a, 0x1a, 0x0a);
const [HAS_COLOUR, HAS_ALPHA] = [2, 4];
const AVERAGE_FILTER = 3;
const [NARROW_BLACK, NARROW_WHITE] = [16, 235];
const ZLIB_HEADER = [0x78, 0x01];
const MAX_STORED_BYTES = 0xffff;
const ADLER_MODULUS = 65521;
const ADLER_RUN = 2048; // bytes whose sums stay within 31 bits

/** The numbers are in PNG's own units. An empty profile is none. */
export interface ColourDescription {
  profile: Bytes;
  cicp?: number[];
  intent?: number[];
  gamma?: number[];
  chromaticities?: number[];
}

/** Changes the picture's colour. Without `compress`, the file is large but quick to make and to show. */
export async function writePng(picture: Picture, description: ColourDescription, compress: boolean): Promise<Blob> {
  const { width, height, channels, sampleBytes, alpha } = picture;
  const type = (channels === 3 ? HAS_COLOUR : 0) | (alpha ? HAS_ALPHA : 0);
  const parts = [SIGNATURE, chunk("IHDR", uint32(width, height), [8 * sampleBytes, type, 0, 0, 0])];

  const { profile, cicp, intent, gamma, chromaticities } = description;
  if (cicp) {
    const [primaries, transfer, , fullRange] = cicp;
    if (!fullRange) stretch(picture); // browsers ignore a description that has the narrow range
    parts.push(chunk("cICP", [primaries, transfer, 0, 1]));
  }
  if (profile.length) parts.push(chunk("iCCP", ascii("ICC profile"), [0, 0], stored(profile)));
  else if (intent) parts.push(chunk("sRGB", intent));
  if (gamma) parts.push(chunk("gAMA", uint32(...gamma)));
  if (chromaticities) parts.push(chunk("cHRM", uint32(...chromaticities)));

  const lines = scanlines(picture);
  if (compress) filter(lines, lines.length / height, (channels + (alpha ? 1 : 0)) * sampleBytes);
  parts.push(chunk("IDAT", compress ? await deflated(lines) : stored(lines)), chunk("IEND"));
  return new Blob(parts, { type: "image/png" });
}

function chunk(kind: string, ...parts: ArrayLike<number>[]): Bytes {
  const whole = join([uint32(0), ascii(kind), ...parts, uint32(0)]); // the length and the checksum follow
  whole.set(uint32(whole.length - 12));
  whole.set(uint32(crc32(whole.subarray(4, -4))), whole.length - 4);
  return whole;
}

function stretch(picture: Picture): void {
  const samples = samplesOf(picture, picture.colour);
  const [unit, top] = [256 ** (picture.sampleBytes - 1), 256 ** picture.sampleBytes - 1];
  for (let index = 0; index < samples.length; index++) {
    const share = (samples[index] / unit - NARROW_BLACK) / (NARROW_WHITE - NARROW_BLACK);
    samples[index] = Math.round(Math.min(Math.max(share, 0), 1) * top);
  }
}

/** Each row behind the byte that names its filter, which is none. */
function scanlines({ width, height, channels, sampleBytes, colour, alpha }: Picture): Bytes {
  const colourBytes = channels * sampleBytes;
  const lineBytes = 1 + width * (colourBytes + (alpha ? sampleBytes : 0));
  const lines = new Uint8Array(height * lineBytes);
  const swap = sampleBytes - 1; // turns a byte's index into its neighbour's, since PNG has the high byte first
  for (let y = 0; y < height; y++) {
    let to = y * lineBytes + 1;
    if (!alpha && !swap) {
      lines.set(colour.subarray(y * width * channels, (y + 1) * width * channels), to);
      continue;
    }
    for (let pixel = y * width; pixel < (y + 1) * width; pixel++) {
      for (let byte = 0; byte < colourBytes; byte++) lines[to++] = colour[pixel * colourBytes + (byte ^ swap)];
      for (let byte = 0; alpha && byte < sampleBytes; byte++) lines[to++] = alpha[pixel * sampleBytes + (byte ^ swap)];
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
