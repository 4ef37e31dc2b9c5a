/**
 * All work on pixels is done in workers, which run this same module. They share no memory, so a page needs no special
 * headers: a task gets its arguments and returns its result.
 */

import { decodeAvif } from "./av1.ts";
import { MottleError } from "./errors.ts";
import { decodeAlpha, decodeColour, readColourDescription, readInfo } from "./library.ts";
import { writePng } from "./png.ts";
import { toRgba } from "./samples.ts";

const NAME = "mottle.js";
const IDLE_MILLISECONDS = 10_000; // WebAssembly's memory never shrinks, so a worker without work is ended
const MOST_WORKERS = 8;
export const WORKERS = Math.min(globalThis.navigator?.hardwareConcurrency || 1, MOST_WORKERS);

const TASKS = { decodeAlpha, decodeAvif, decodeColour, readColourDescription, readInfo, toRgba, writePng };
type Tasks = typeof TASKS;
type Question = { task: keyof Tasks; inputs: unknown[] };
type Answer = { result: unknown } | { error: string };

const idle: { worker: Worker; timer: number }[] = [];
const waiting: (() => void)[] = [];
let busy = 0;

/**
 * `prepare` is called once a worker is free, so that waiting tasks hold no copies of pixels. It returns the task's
 * arguments. Arrays that it passes through `give` are moved to the worker, and the rest are copied.
 */
export async function inWorker<Task extends keyof Tasks>(
  task: Task,
  prepare: (give: (...arrays: (Uint8Array<ArrayBuffer> | undefined)[]) => void) => Parameters<Tasks[Task]>,
): Promise<Awaited<ReturnType<Tasks[Task]>>> {
  while (busy === WORKERS) await new Promise<void>((wake) => waiting.push(wake));
  busy++;
  try {
    const given: ArrayBuffer[] = [];
    const inputs = prepare((...arrays) => given.push(...arrays.flatMap((array) => array?.buffer ?? [])));
    const answer = await ask({ task, inputs }, given);
    if ("error" in answer) throw new MottleError(answer.error);
    return answer.result as Awaited<ReturnType<Tasks[Task]>>;
  } finally {
    busy--;
    waiting.shift()?.();
  }
}

function ask(question: Question, given: ArrayBuffer[]): Promise<Answer> {
  const resting = idle.pop();
  clearTimeout(resting?.timer);
  const worker = resting?.worker ?? newWorker();
  return new Promise((resolve) => {
    worker.onmessage = ({ data }: MessageEvent<Answer>) => {
      // The oldest timer fires first, and its worker is at the front.
      idle.push({ worker, timer: setTimeout(() => idle.shift()?.worker.terminate(), IDLE_MILLISECONDS) });
      resolve(data);
    };
    worker.onerror = worker.onmessageerror = () => {
      worker.terminate();
      resolve({ error: "mottle.js cannot run its worker" });
    };
    worker.postMessage(question, given);
  });
}

function newWorker(): Worker {
  const address = import.meta.url;
  const isBundled = !/^https?:[^?#]*\/mottle\.js($|[?#])/.test(address);
  if (isBundled || new URL(address).origin === location.origin) {
    // Bundlers recognise this line only as it is, with the name spelled out.
    return new Worker(new URL("./mottle.js", import.meta.url), { type: "module", name: "mottle.js" });
  }
  // A worker must come from the page's origin, but may import from another.
  const loader = new Blob([`import ${JSON.stringify(address)};`], { type: "text/javascript" });
  return new Worker(URL.createObjectURL(loader), { type: "module", name: NAME });
}

export function isOwnWorker(): boolean {
  return "WorkerGlobalScope" in globalThis && self.name === NAME;
}

export function serveTasks(): void {
  self.onmessage = async ({ data: { task, inputs } }: MessageEvent<Question>) => {
    try {
      const result: unknown = await Reflect.apply(TASKS[task], undefined, inputs);
      const pixels = (result as { done?: unknown }).done ?? result;
      self.postMessage({ result }, { transfer: pixels instanceof Uint8Array ? [pixels.buffer] : [] });
    } catch (error) {
      self.postMessage({ error: error instanceof Error ? error.message : String(error) });
    }
  };
}
