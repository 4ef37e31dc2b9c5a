/** The files beside mottle.js, which build.py makes. Each is fetched once, when a picture first needs it. */

import { type Bytes, inflate } from "./bytes.ts";
import { MottleError } from "./errors.ts";

// Bundlers find these only if each is spelled out.
const LIBRARY = new URL("./mottle.wasm", import.meta.url);
const RELAXED_LIBRARY = new URL("./mottle-relaxed.wasm", import.meta.url);
const WEIGHTS: Record<string, URL | undefined> = {
  "texture-1": new URL("./mottle-texture-1.bin", import.meta.url),
  "texture-2": new URL("./mottle-texture-2.bin", import.meta.url),
  "texture-3": new URL("./mottle-texture-3.bin", import.meta.url),
  "wavelet-1": new URL("./mottle-wavelet-1.bin", import.meta.url),
};

const MAX_WEIGHTS_BYTES = 16 << 20;

/** A module of one function, which takes a vector and returns `f32x4.relaxed_madd` of it. */
const RELAXED_SIMD_PROBE = Uint8Array.from(
  "00 61 73 6d 01 00 00 00 01 06 01 60 01 7b 01 7b 03 02 01 00 0a 0d 01 0b 00 20 00 20 00 20 00 fd 85 02 0b".split(" "),
  (byte) => Number.parseInt(byte, 16),
);

const loaded = new Map<URL, Promise<unknown>>();

function once<Value>(url: URL, read: (bytes: ArrayBuffer) => Promise<Value>): Promise<Value> {
  async function load(): Promise<Value> {
    try {
      const response = await fetch(url);
      if (!response.ok) throw new Error(`status ${response.status}`);
      return await read(await response.arrayBuffer());
    } catch (cause) {
      loaded.delete(url); // the next picture may try again
      throw new MottleError(`cannot load ${url}: ${cause instanceof Error ? cause.message : cause}`);
    }
  }
  if (!loaded.has(url)) loaded.set(url, load());
  return loaded.get(url) as Promise<Value>;
}

/** Relaxed SIMD fuses multiplying and adding. Compiling from bytes needs no special content type. */
export function loadLibrary(): Promise<WebAssembly.Module> {
  return once(WebAssembly.validate(RELAXED_SIMD_PROBE) ? RELAXED_LIBRARY : LIBRARY, (bytes) =>
    WebAssembly.compile(bytes),
  );
}

/** Nothing for a name that a later mottle has added. */
export async function loadWeights(name: string): Promise<Bytes | undefined> {
  const url = WEIGHTS[name];
  return url && once(url, unpacked);
}

/** Undoes `packed` of packing.py. */
async function unpacked(file: ArrayBuffer): Promise<Bytes> {
  const parts = await inflate(new Uint8Array(file), MAX_WEIGHTS_BYTES);
  const source = new DataView(parts.buffer, parts.byteOffset);
  const exponents = parts.subarray(4, 4 + source.getUint32(0, true));
  const plain = exponents.filter((exponent) => !exponent).length;
  const words = new DataView(new ArrayBuffer(4 * exponents.length));
  let [factor, planes] = [4 + exponents.length, parts.length - 4 * plain];
  for (const [word, exponent] of exponents.entries()) {
    if (exponent) {
      words.setFloat32(4 * word, source.getInt8(factor++) * 2 ** (exponent - 128), true);
    } else {
      for (let byte = 0; byte < 4; byte++) words.setUint8(4 * word + byte, parts[planes + byte * plain]);
      planes++;
    }
  }
  return new Uint8Array(words.buffer);
}
