/** Reading and writing bytes. */

import { damaged } from "./errors.ts";

export type Bytes = Uint8Array<ArrayBuffer>;

const CRC_POLYNOMIAL = 0xedb88320;

/** A cursor that throws instead of running off the end. */
export class Reader {
  private position = 0;

  constructor(private readonly data: Bytes) {}

  get remaining(): number {
    return this.data.length - this.position;
  }

  take(count: number): Bytes {
    this.skip(count);
    return this.data.subarray(this.position - count, this.position);
  }

  byte(): number {
    this.skip(1);
    return this.data[this.position - 1];
  }

  bigEndian(count: number): number {
    return this.take(count).reduce((value, byte) => value * 256 + byte, 0);
  }

  private skip(count: number): void {
    if (count < 0 || count > this.remaining) throw damaged("a field runs past the end of its chunk");
    this.position += count;
  }
}

export function join(parts: ArrayLike<number>[]): Bytes {
  const whole = new Uint8Array(parts.reduce((sum, part) => sum + part.length, 0));
  let position = 0;
  for (const part of parts) {
    whole.set(part, position);
    position += part.length;
  }
  return whole;
}

export function ascii(text: string): Bytes {
  return new TextEncoder().encode(text);
}

export function startsWith(data: Bytes, start: ArrayLike<number>): boolean {
  return Array.from(start).every((byte, index) => data[index] === byte);
}

/** Big-endian. */
export function uint32(...values: number[]): number[] {
  return values.flatMap((value) => [24, 16, 8, 0].map((shift) => (value >>> shift) & 0xff));
}

const CRC_TABLE = Int32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte;
  for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? CRC_POLYNOMIAL : 0);
  return crc;
});

/** As in zlib and PNG. */
export function crc32(data: Bytes): number {
  let crc = -1;
  for (let index = 0; index < data.length; index++) crc = CRC_TABLE[(crc ^ data[index]) & 0xff] ^ (crc >>> 8);
  return ~crc >>> 0;
}

/** Raw Deflate data. It stops soon after `limit` bytes, whatever the data claims, so a longer result is cut short. */
export async function inflate(data: Bytes, limit: number): Promise<Bytes> {
  const reader = new Blob([data]).stream().pipeThrough(new DecompressionStream("deflate-raw")).getReader();
  const parts: Bytes[] = [];
  for (let length = 0; length <= limit; ) {
    const { value } = await reader.read();
    if (!value) break;
    parts.push(value);
    length += value.length;
  }
  await reader.cancel().catch(() => undefined);
  return join(parts);
}
