/** The WebAssembly module, as a worker sees it. The C files in ../kernel say what each function does. */

import type { Bytes } from "./bytes.ts";
import { damaged, MottleError } from "./errors.ts";

export type Address = number;

interface Calls {
  memory: WebAssembly.Memory;
  malloc(bytes: number): Address;
  free_all(): void;
  set_cells(port: number, cells: Address, channels: number, rows: number, columns: number): void;
  set_pixels(port: number, strip: Address, channels: number, rows: number, columns: number, firstRow: number): void;
  draw_tile(
    program: Address,
    numbers: Address,
    height: number,
    width: number,
    top: number,
    left: number,
    bottom: number,
    right: number,
    noiseGain: number,
  ): void;
  start_grids(stream: Address, bytes: number): void;
  read_grid(values: Address, channels: number, rows: number, columns: number, alphabet: number, smooth: number): number;
  transfer_of(taps: Address, side: number): Address;
  spot_noise(patch: Address, transfer: Address, quantiles: Address, seed: number, top: number, left: number): void;
  read_pyramid(samples: Address, height: number, width: number, model: Address, stream: Address, bytes: number): number;
}

/** A grid of docs/format/entropy.md. */
export interface Grid {
  channels: number;
  rows: number;
  columns: number;
  alphabet: number;
  smooth: boolean;
}

function outOfMemory(): never {
  throw new MottleError("out of memory");
}

let instance: WebAssembly.Instance | undefined;

export class Kernel {
  private constructor(readonly calls: Calls) {}

  /** This worker's instance, without what an earlier task left in its memory. */
  static async emptied(module: WebAssembly.Module): Promise<Kernel> {
    instance ??= await WebAssembly.instantiate(module, { host: { outOfMemory } });
    const kernel = new Kernel(instance.exports as unknown as Calls);
    kernel.calls.free_all();
    return kernel;
  }

  /** Copies an array into the module's memory. */
  put({ buffer, byteOffset, byteLength }: ArrayBufferView): Address {
    const address = this.calls.malloc(byteLength);
    new Uint8Array(this.calls.memory.buffer).set(new Uint8Array(buffer, byteOffset, byteLength), address);
    return address;
  }

  /** Copies bytes out of it. A view would not outlast the memory's next growth. */
  get(address: Address, bytes: number): ArrayBuffer {
    return this.calls.memory.buffer.slice(address, address + bytes);
  }

  /** The grids that follow each other in one stream. */
  readGrids(stream: Bytes, grids: Grid[]): Int8Array[] {
    this.calls.start_grids(this.put(stream), stream.length);
    return grids.map(({ channels, rows, columns, alphabet, smooth }) => {
      const values = this.calls.malloc(channels * rows * columns);
      if (!this.calls.read_grid(values, channels, rows, columns, alphabet, Number(smooth))) {
        throw damaged("the texture parameters do not decode");
      }
      return new Int8Array(this.get(values, channels * rows * columns));
    });
  }
}
