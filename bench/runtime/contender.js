// A worker that takes one lock, adds one to a counter, releases, and then works for a while without the lock.

import { isMainThread, parentPort, workerData } from "node:worker_threads";
import { lockFutex, unlockFutex } from "./peers.js";

/** Each word has a cache line of its own. */
export const [PHASE, FUTEX, COUNTER] = [0, 16, 32];
export const [WARMING, TIMED, TIMING_WAITS, OVER] = [1, 2, 3, 4];

function futexTurn(words) {
  lockFutex(words, FUTEX);
  words[COUNTER]++;
  unlockFutex(words, FUTEX);
}

function mutexTurn(words, mutex) {
  const guard = mutex.lock();
  words[COUNTER]++;
  guard.unlock();
}

/** Returns the outcome of the work, so that no compiler can drop it. */
function takeTurns(count, seed, { turn, words, mutex, multiplications }) {
  for (let done = 0; done < count; done++) {
    turn(words, mutex);
    for (let step = 0; step < multiplications; step++) seed = (Math.imul(seed, 1664525) + step) | 0;
  }
  return seed;
}

function followPhases(job) {
  let [turns, seed, longestWait] = [0, 1, 0];
  for (; Atomics.load(job.words, PHASE) < TIMING_WAITS; turns += 100) seed = takeTurns(100, seed, job);
  // Reading the clock costs more than the lock, so waits are timed in a phase of their own.
  for (; Atomics.load(job.words, PHASE) === TIMING_WAITS; turns++) {
    const start = performance.now();
    seed = takeTurns(1, seed, job);
    longestWait = Math.max(longestWait, performance.now() - start);
  }
  return { turns, seed, longestWait };
}

if (!isMainThread) {
  const { words, parcel, multiplications, turns } = workerData;
  const mutex = parcel && (await import("@lock-order/runtime")).attach(parcel);
  const job = { turn: mutex ? mutexTurn : futexTurn, words, mutex, multiplications };
  parentPort.postMessage("ready");
  Atomics.wait(words, PHASE, 0);
  parentPort.postMessage(turns ? { turns, seed: takeTurns(turns, 1, job) } : followPhases(job));
}
