/** The files beside mottle.js, which build.py makes. Each is fetched once, when a picture first needs it. */

import { inflate } from "./bytes.ts";
import { MottleError, tooNew } from "./errors.ts";
import type { Model } from "./texture.ts";

// Bundlers find these only if each is spelled out.
const KERNEL = new URL("./mottle.wasm", import.meta.url);
const RELAXED_KERNEL = new URL("./mottle-relaxed.wasm", import.meta.url);
const TEXTURE_MODELS: Record<number, URL | undefined> = {
  1: new URL("./mottle-texture-1.bin", import.meta.url),
  2: new URL("./mottle-texture-2.bin", import.meta.url),
};
const ALPHA_WEIGHTS: Record<number, URL | undefined> = { 1: new URL("./mottle-alpha-1.bin", import.meta.url) };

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
export function loadKernel(): Promise<WebAssembly.Module> {
  return once(WebAssembly.validate(RELAXED_SIMD_PROBE) ? RELAXED_KERNEL : KERNEL, (bytes) =>
    WebAssembly.compile(bytes),
  );
}

export async function loadModel(id: number): Promise<Model> {
  const url = TEXTURE_MODELS[id];
  if (!url) throw tooNew(`texture model ${id}`);
  const words = await once(url, wordsOf);
  const [reach, length] = words;
  const numbers = new Float32Array(words.buffer).subarray(2 + length);
  return { reach, program: words.subarray(2, 2 + length), numbers };
}

export async function loadAlphaWeights(id: number): Promise<Int32Array> {
  const url = ALPHA_WEIGHTS[id];
  if (!url) throw tooNew(`wavelet weights ${id}`);
  return once(url, wordsOf);
}

/** Undoes `packed` of build.py. */
async function wordsOf(file: ArrayBuffer): Promise<Int32Array> {
  const planes = await inflate(new Uint8Array(file), "it", MAX_WEIGHTS_BYTES);
  const words = new Int32Array(planes.length / 4);
  for (let byte = 0; byte < 4; byte++) {
    for (let index = 0; index < words.length; index++)
      words[index] |= planes[byte * words.length + index] << (8 * byte);
  }
  return words;
}
