/**
 * libmottle, as a worker runs it. native/hosts/wasm/host.c is the other side.
 *
 * The library calls its host and waits, but a browser decodes AV1, inflates and fetches only in its own time. So a call
 * that lacks an answer stops early and says what it needs, and is made again with the answers.
 */

import type { Bytes } from "./bytes.ts";
import { MottleError } from "./errors.ts";
import { expandLzma2 } from "./lzma2.ts";
import type { ColourDescription } from "./png.ts";

// Of `mottle_status`.
const [OK, DAMAGED, TOO_LARGE, NO_MEMORY, HOST_FAILED] = [0, 2, 4, 5, 7];
const LARGEST_ALLOCATION = 2 ** 31;

/** The part at `left` and `top`, of `columns` x `rows` pixels, of an AVIF file's picture. */
export interface FramePart {
  avif: Bytes;
  width: number;
  height: number;
  channels: number;
  left: number;
  top: number;
  columns: number;
  rows: number;
}

export type Need = { frame: FramePart } | { deflated: Bytes; limit: number } | { weights: string };

/** The bytes that were asked for; for deflated data, more than its limit if it is too long. Or a `mottle_status`. */
export type Answer = Bytes | number;

export interface Request {
  module: WebAssembly.Module;
  file: Bytes;
  /** In the order in which the library asks, which is the same every time. */
  answers: Answer[];
}

export type Attempt<Result> = { done: Result } | { needs: Need[] };

export interface Info {
  width: number;
  height: number;
  /** Of the colour: 1 or 3. */
  channels: number;
  hasAlpha: boolean;
  sampleBytes: number;
  structure: string;
  /** 0 without a texture layer. */
  textureModel: number;
}

export function readInfo(request: Request): Promise<Attempt<Info>> {
  return attempt(request, (_, info) => info);
}

export function readColourDescription(request: Request): Promise<Attempt<ColourDescription>> {
  return attempt(request, (call) => {
    const [address, size] = call.words(call.checked(call.exports.get_profile()), 2);
    const profile = call.bytes(address, size).slice();
    const [present, ...numbers] = call.words(call.checked(call.exports.get_colour()), 15);
    const [cicp, intent, gamma, chromaticities] = [4, 1, 1, 8]
      .map((length) => numbers.splice(0, length))
      .map((field, bit) => (present & (1 << bit) ? field : undefined));
    return { profile, cicp, intent, gamma, chromaticities };
  });
}

export function decodeColour(request: Request, top: number, rows: number, texture: number): Promise<Attempt<Bytes>> {
  return attempt(request, (call, { width, channels, sampleBytes }) =>
    call.filled(rows * width * channels * sampleBytes, (to) => call.exports.decode_colour(to, top, rows, texture)),
  );
}

export function decodeAlpha(request: Request): Promise<Attempt<Bytes>> {
  return attempt(request, (call, { width, height, sampleBytes }) =>
    call.filled(width * height * sampleBytes, call.exports.decode_alpha),
  );
}

type Address = number;

interface Exports {
  memory: WebAssembly.Memory;
  allocate(size: number): Address;
  release(block: Address): void;
  last_error(): Address;
  open_file(data: Address, size: number): Address;
  close_file(): void;
  get_profile(): Address;
  get_colour(): Address;
  decode_colour(pixels: Address, top: number, rows: number, texture: number): Address;
  decode_alpha(pixels: Address): Address;
}

const CALLBACKS = ["decode_av1", "inflate", "expand_lzma2", "get_weights", "must_stop"] as const;
let instance: WebAssembly.Instance | undefined;
let current: Call;

async function attempt<Result>(request: Request, work: (call: Call, info: Info) => Result): Promise<Attempt<Result>> {
  // Each callback's first argument is the host's context, which is not used.
  const forward =
    (name: (typeof CALLBACKS)[number]) =>
    (_context: Address, ...inputs: number[]) =>
      Reflect.apply(current[name], current, inputs);
  const host = Object.fromEntries(CALLBACKS.map((name) => [name, forward(name)]));
  instance ??= await WebAssembly.instantiate(request.module, { host });
  const call = new Call(instance.exports as unknown as Exports, request.answers);
  current = call;
  try {
    const done = work(call, call.open(request.file));
    if (!call.needs.length) return { done };
  } catch (error) {
    if (!(error instanceof MottleError)) instance = undefined; // the module may have stopped halfway
    if (!call.needs.length) throw error;
  } finally {
    if (instance) call.close();
  }
  return { needs: call.needs };
}

/** One use of the module, from opening a file to closing it. */
class Call {
  readonly needs: Need[] = [];
  private readonly blocks: Address[] = [];
  private hasJustAsked = false;

  constructor(
    readonly exports: Exports,
    private readonly answers: Answer[],
  ) {}

  open(file: Bytes): Info {
    const info = this.checked(this.exports.open_file(this.put(file), file.length));
    const [width, height, channels, depth, structure, textureModel] = this.words(info, 6);
    const [hasAlpha, sampleBytes] = [channels % 2 === 0, depth / 8];
    const layout = { width, height, channels: channels < 3 ? 1 : 3, hasAlpha, sampleBytes };
    return { ...layout, structure: String.fromCharCode(structure), textureModel };
  }

  close(): void {
    this.exports.close_file();
    for (const block of this.blocks) this.exports.release(block);
  }

  // Views do not outlast the memory's next growth. Addresses come as signed numbers.
  bytes(address: Address, size: number): Bytes {
    return new Uint8Array(this.exports.memory.buffer, address >>> 0, size);
  }

  words(address: Address, count: number): Uint32Array {
    return new Uint32Array(this.exports.memory.buffer, address >>> 0, count);
  }

  /** The result of a call, or else its error. */
  checked(result: Address): Address {
    if (result) return result;
    throw new MottleError(this.text(this.exports.last_error() + 4)); // the message follows the status
  }

  /** The bytes that `fill` writes. */
  filled(size: number, fill: (to: Address) => Address): Bytes {
    return this.bytes(this.checked(fill(this.allocate(size))), size).slice();
  }

  decode_av1(frame: Address): number {
    const [, , address, size, width, height, channels, , left, top, columns, rows, to, stride] = this.words(frame, 14);
    const part = { width, height, channels, left, top, columns, rows };
    const answer = this.answer(() => ({ frame: { avif: this.bytes(address, size).slice(), ...part } }));
    if (typeof answer === "number") return OK; // so that the library names its other tiles too; `must_stop` follows
    for (let y = 0, length = columns * channels; y < rows; y++) {
      this.bytes(to + y * stride, length).set(answer.subarray(y * length, (y + 1) * length));
    }
    return OK;
  }

  /** The library reports after each tile, and once more when there are no more. */
  must_stop(): boolean {
    const stop = this.needs.length > 0 && !this.hasJustAsked;
    this.hasJustAsked = false;
    return stop;
  }

  inflate(from: Address, fromSize: Address, to: Address, toSize: Address): number {
    const [[size], [limit]] = [this.words(fromSize, 1), this.words(toSize, 1)];
    const answer = this.answer(() => ({ deflated: this.bytes(from, size).slice(), limit }));
    if (typeof answer === "number") return answer;
    if (answer.length > limit) return TOO_LARGE;
    this.bytes(to, limit).set(answer);
    this.words(toSize, 1)[0] = answer.length;
    return OK;
  }

  /** Only blocks of known length use it. */
  expand_lzma2(from: Address, fromSize: Address, to: Address, toSize: Address): number {
    try {
      expandLzma2(this.bytes(from, this.words(fromSize, 1)[0]), this.bytes(to, this.words(toSize, 1)[0]));
      return OK;
    } catch {
      return DAMAGED;
    }
  }

  get_weights(name: Address, data: Address, size: Address): number {
    const answer = this.answer(() => ({ weights: this.text(name) }));
    if (typeof answer === "number") return answer;
    try {
      const address = this.put(answer);
      [this.words(data, 1)[0], this.words(size, 1)[0]] = [address, answer.length];
      return OK;
    } catch {
      return NO_MEMORY;
    }
  }

  private answer(need: () => Need): Answer {
    const answer = this.answers.shift();
    if (answer !== undefined) return answer;
    this.needs.push(need());
    this.hasJustAsked = true;
    return HOST_FAILED;
  }

  private allocate(size: number): Address {
    const block = size < LARGEST_ALLOCATION && this.exports.allocate(size);
    if (!block) throw new MottleError("out of memory");
    this.blocks.push(block);
    return block;
  }

  private put(data: Bytes): Address {
    const block = this.allocate(data.length);
    this.bytes(block, data.length).set(data);
    return block;
  }

  private text(address: Address): string {
    const rest = new Uint8Array(this.exports.memory.buffer, address >>> 0);
    return String.fromCharCode(...rest.subarray(0, rest.indexOf(0)));
  }
}
