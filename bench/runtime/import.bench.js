// What every thread pays before its first lock.

import { once } from "node:events";

async function timeImport(specifier) {
  const start = performance.now();
  const { Mutex } = await import(specifier);
  const ms = performance.now() - start;
  if (typeof Mutex !== "function") throw new Error(`${specifier} has no Mutex.`);
  return ms;
}

/** `node:worker_threads` is imported only here, since loading it is part of the cost on the main thread. */
async function timeInWorker(specifier) {
  const { Worker } = await import("node:worker_threads");
  return (await once(new Worker(new URL(import.meta.url), { env: { TIMED_IMPORT: specifier } }), "message"))[0];
}

if (process.env.TIMED_IMPORT) {
  const { parentPort } = await import("node:worker_threads");
  parentPort.postMessage(await timeImport(process.env.TIMED_IMPORT));
}

/** The work is the same every time, so all that varies is how much other programs slow it down. */
export const summarise = (samples) => Math.min(...samples);

export const cases = {
  runtime: () => timeImport("@lock-order/runtime"),
  "async-mutex": () => timeImport("async-mutex"),
  "runtime, in a worker": () => timeInWorker("@lock-order/runtime"),
  "async-mutex, in a worker": () => timeInWorker("async-mutex"),
};

export const rows = [
  { name: "importing the package", subject: "runtime", peer: "async-mutex" },
  { name: "importing the package in a worker", subject: "runtime, in a worker", peer: "async-mutex, in a worker" },
].map((row) => ({ ...row, unit: "ms", atMost: 1.5 }));
