/** Gives the library what it needs of the browser for one file. library.ts says how it asks. */

import { loadWeights } from "./assets.ts";
import { type Bytes, inflate } from "./bytes.ts";
import type { Answer, Attempt, FramePart, Need, Request } from "./library.ts";
import { inWorker } from "./workers.ts";

const [DAMAGED, TOO_NEW] = [2, 3]; // of `mottle_status`

export class Answerer {
  /** By the frame's bytes, since several strips of a picture need parts of the same frame. */
  private readonly frames = new Map<string, Promise<Bytes>>();

  constructor(
    private readonly module: WebAssembly.Module,
    private readonly file: Bytes,
    private readonly signal?: AbortSignal,
  ) {}

  /**
   * Repeats a call until it needs nothing more. `call` should take its request only once a worker is free, so that
   * waiting calls hold no copies of pixels.
   */
  async complete<Result>(call: (request: () => Request) => Promise<Attempt<Result>>): Promise<Result> {
    const sources: (() => Answer)[] = [];
    const request = () => {
      this.signal?.throwIfAborted();
      return { module: this.module, file: this.file, answers: sources.map((source) => source()) };
    };
    for (;;) {
      const attempt = await call(request);
      this.signal?.throwIfAborted();
      if ("done" in attempt) return attempt.done;
      for (const source of await Promise.all(attempt.needs.map((need) => this.sourceOf(need)))) sources.push(source);
    }
  }

  private async sourceOf(need: Need): Promise<() => Answer> {
    if ("frame" in need) {
      const pixels = await this.decoded(need.frame);
      return () => cut(pixels, need.frame);
    }
    const answer =
      "weights" in need
        ? ((await loadWeights(need.weights)) ?? TOO_NEW)
        : await inflate(need.deflated, need.limit).catch(() => DAMAGED);
    return () => answer;
  }

  private decoded({ avif, width, height, channels }: FramePart): Promise<Bytes> {
    const key = new TextDecoder("latin1").decode(avif);
    const pixels = this.frames.get(key) ?? inWorker("decodeAvif", () => [avif, width, height, channels]);
    this.frames.set(key, pixels);
    return pixels;
  }
}

function cut(pixels: Bytes, { width, channels, left, top, columns, rows }: FramePart): Bytes {
  const part = new Uint8Array(rows * columns * channels);
  for (let y = 0; y < rows; y++) {
    const start = ((top + y) * width + left) * channels;
    part.set(pixels.subarray(start, start + columns * channels), y * columns * channels);
  }
  return part;
}
