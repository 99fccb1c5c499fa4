import { isObject, wrongType } from "../arguments.js";
import type { NodeWorker } from "../host/node.js";
import { postLookouts } from "./deaths.js";
import { watchNewWorkers, watchNodeWorker } from "./node.js";
import { watchWebWorkers, watchWebWorkersByDefault } from "./web.js";

// On import, and not at the first `share`, so that a pool started earlier is covered. Bundlers drop this constant, and
// the calls with it, from a program that uses none of `share`, `attach` and `watch`.
const introductions = [postLookouts, watchNewWorkers(), watchWebWorkersByDefault()];

/** A worker from `node:worker_threads`, or a Web Worker. */
export interface WatchableWorker {
  terminate(): unknown;
}

/**
 * Arranges that when a worker dies, its locks and those of its own workers come free, and its write holds are poisoned.
 * In Node, and on a page, this happens by itself for every worker started after this package was imported.
 */
export function watch(worker: WatchableWorker): void {
  if (!isObject(worker) || typeof worker.terminate !== "function") throw wrongType("The worker", "a Worker", worker);
  introduceThread();
  if (typeof worker.threadId === "number") watchNodeWorker(worker as unknown as NodeWorker);
  else if (typeof worker.addEventListener === "function") watchWebWorkers();
  else throw wrongType("The worker", "a Web Worker or one from node:worker_threads", worker);
}

/** Called whenever this thread shares or attaches, before it can hold anything that others can see. */
export function introduceThread(): void {
  for (const introduce of introductions) introduce();
}
