/** From a component's spectrum to the taps of its kernel: "Kernels" in docs/format/regions.md. */

import { Reader } from "./bytes.ts";
import { damaged } from "./errors.ts";
import type { Kernel } from "./kernel.ts";
import { type Component, GMRF } from "./region-chunk.ts";

const GMRF_SIDE = 64;
const GMRF_UNIT = 64;
const LEAST_ERROR_GAIN = 0.01;
const TEXTON_SIDES = [16, 32, 64];
const TEXTON_ALPHABET = 32;

/** `side` x `side` values, at offsets from -side / 2 on. */
export interface Taps {
  side: number;
  values: Float32Array;
}

/** On the half grid of a real DFT: `side` rows of `side` / 2 + 1. */
interface Spectrum {
  side: number;
  amplitude(v: number, u: number): number;
}

export function tapsOf(kernel: Kernel, { model, gain, spectrum }: Component): Taps {
  const reader = new Reader(spectrum);
  const { side, amplitude } = model === GMRF ? gmrf(reader) : texton(kernel, reader);
  const half = side / 2;
  const cosines = Float64Array.from({ length: side }, (_, step) => Math.cos((2 * Math.PI * step) / side));
  const cosine = (step: number) => cosines[step & (side - 1)];
  const sine = (step: number) => cosine(step - side / 4);

  // The inverse real DFT, one column of frequencies at a time. The inner columns also stand for their mirror images.
  const sums = new Float64Array(side * side);
  for (let u = 0; u <= half; u++) {
    const column = Array.from({ length: side }, (_, v) => (v || u ? amplitude(v, u) * (u % half ? 2 : 1) : 0));
    for (let y = -half, index = 0; y < half; y++) {
      let [real, imaginary] = [0, 0];
      for (let v = 0; v < side; v++) {
        real += column[v] * cosine(v * y);
        imaginary += column[v] * sine(v * y);
      }
      for (let x = -half; x < half; x++) sums[index++] += real * cosine(u * x) - imaginary * sine(u * x);
    }
  }
  const scale = 2 ** ((gain - 128) / 16) / Math.hypot(...sums);
  return { side, values: Float32Array.from(sums, (sum) => sum * scale) };
}

function gmrf(reader: Reader): Spectrum {
  const radius = reader.byte();
  if (radius < 1 || radius > 3) throw damaged("a region's GMRF is out of range");
  const terms: { dy: number; dx: number; coefficient: number }[] = [];
  for (let dy = 0; dy <= radius; dy++) {
    for (let dx = dy ? -radius : 1; dx <= radius; dx++) {
      if (Math.hypot(dy, dx) <= radius + 0.5) terms.push({ dy, dx, coefficient: reader.signedByte() / GMRF_UNIT });
    }
  }
  const amplitude = (v: number, u: number) => {
    let [real, imaginary] = [1, 0];
    for (const { dy, dx, coefficient } of terms) {
      const angle = (2 * Math.PI * (v * dy + u * dx)) / GMRF_SIDE;
      real -= coefficient * Math.cos(angle);
      imaginary += coefficient * Math.sin(angle);
    }
    return 1 / Math.max(Math.hypot(real, imaginary), LEAST_ERROR_GAIN);
  };
  return { side: GMRF_SIDE, amplitude };
}

function texton(kernel: Kernel, reader: Reader): Spectrum {
  const side = reader.byte();
  if (!TEXTON_SIDES.includes(side)) throw damaged("a region's texton is out of range");
  const grid = { channels: 1, rows: side, columns: side / 2 + 1, alphabet: TEXTON_ALPHABET, smooth: true };
  const [values] = kernel.readGrids(reader.rest(), [grid]);
  return { side, amplitude: (v, u) => Math.exp(values[v * grid.columns + u] / 2) };
}
