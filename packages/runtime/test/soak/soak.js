// Eight workers take locks of every kind, with random timeouts and aborts, while this thread kills and replaces them.

import { setTimeout as delay } from "node:timers/promises";
import { Worker } from "node:worker_threads";
import { Condvar, LockCell, Semaphore, share, withLockAsync } from "../../dist/index.js";
import { KINDS } from "../conformance/support/kinds.js";
import { sharedWords } from "../conformance/support/tools.js";
import { createRandom, PERMITS, valueFor, WORKERS } from "./common.js";

/** A worker that finishes nothing for this long is taken to hang. */
const HANG_MS = 60_000;

/** Runs until both goals are reached. Throws at a hang, two holders, a torn value or a lock left held. */
export async function soak({ operations, kills, seed, onProgress }) {
  const random = createRandom(seed);
  const kinds = ["Mutex", "Mutex", "RwLock", "RwLock", "ReentrantMutex", "SpinMutex", "fair SpinMutex"];
  const locks = kinds.map((kind, index) => (KINDS[kind] ?? KINDS["RwLock write"]).create(`lock ${index}`, valueFor(0)));
  const state = {
    locks,
    kinds,
    pool: new Semaphore("pool", PERMITS),
    cell: new LockCell("cell", valueFor(0)),
    changed: new Condvar("changed"),
    marks: sharedWords((locks.length + 1) * WORKERS),
    doomed: sharedWords(WORKERS),
    progress: sharedWords(WORKERS),
    faults: sharedWords(),
    starting: sharedWords(),
  };
  const totals = () => ({ operations: state.progress.reduce((a, b) => a + b), kills: killed });
  let [serial, killed] = [0, 0];
  let failure;

  function start(slot) {
    Atomics.add(state.starting, 0, 1);
    const workerData = share({ ...state, slot, serial: ++serial, seed: seed + serial });
    const worker = new Worker(new URL("worker.js", import.meta.url), { workerData });
    worker.on("error", (error) => (failure ??= error));
    return { worker, slot, serial };
  }

  async function kill({ worker, slot, serial }) {
    Atomics.store(state.doomed, slot, serial);
    await worker.terminate();
  }

  /** Waits until a worker has got through another round, or has exited by itself. */
  async function expectProgress({ worker, slot }) {
    const [before, since] = [Atomics.load(state.progress, slot), performance.now()];
    while (Atomics.load(state.progress, slot) === before && worker.threadId >= 0 && !failure) {
      if (performance.now() - since > HANG_MS) failure = new Error(`Worker ${slot} hangs.`);
      await delay(1);
    }
    if (Atomics.load(state.faults, 0) > 0) failure ??= new Error("A worker found a fault as it was being killed.");
    if (failure) throw failure;
  }

  const running = Array.from({ length: WORKERS }, (_, slot) => start(slot));
  try {
    while (totals().operations < operations || killed < kills) {
      // No kill comes until every worker has moved, so a kill never ends a hang before it is noticed.
      await Promise.all(running.map(expectProgress));
      await delay(random(5));
      // Starting workers is dear, so the kills are spread evenly over the operations.
      if (killed / kills > totals().operations / operations) continue;
      // Half of the workers die at once, so that deaths and recoveries overlap.
      const victims = Array.from({ length: WORKERS / 2 }, (_, pair) => running[2 * pair + random(2)]);
      await Promise.all(victims.map(kill));
      for (const { slot } of victims) running[slot] = start(slot);
      killed += victims.length;
      onProgress?.(totals());
    }
    await Promise.all(running.map(expectProgress));
  } finally {
    await Promise.all(running.map(kill));
  }

  await withLockAsync(locks, () => {}, { timeout: 0, ignorePoison: true });
  if (state.pool.available !== PERMITS) throw new Error("Permits were lost.");
  return totals();
}
