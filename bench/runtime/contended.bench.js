// Workers that contend for one lock.

import { Mutex, share } from "@lock-order/runtime";
import { once } from "node:events";
import { setTimeout } from "node:timers/promises";
import { Worker } from "node:worker_threads";
import { COUNTER, OVER, PHASE, TIMED, TIMING_WAITS, WARMING } from "./contender.js";

const PHASE_MS = { [WARMING]: 300, [TIMED]: 300, [TIMING_WAITS]: 150, [OVER]: 0 };

/** Starts workers, lets `drive` take them through their phases, and gives their reports. */
async function contend(count, job, drive) {
  const words = new Int32Array(new SharedArrayBuffer(256));
  const options = { workerData: { words, ...job } };
  const workers = Array.from({ length: count }, () => new Worker(new URL("contender.js", import.meta.url), options));
  const messages = () => Promise.all(workers.map(async (worker) => (await once(worker, "message"))[0]));
  await messages();

  const enter = (phase) => {
    const mark = { time: performance.now(), turns: Atomics.load(words, COUNTER) };
    Atomics.store(words, PHASE, phase);
    Atomics.notify(words, PHASE);
    return mark;
  };
  const [reports] = await Promise.all([messages(), drive(enter)]);
  if (reports.reduce((sum, { turns }) => sum + turns, 0) !== words[COUNTER]) throw new Error("Updates were lost.");
  return reports;
}

/** Nanoseconds for each acquisition, once the workers are warm. */
async function steady(count, multiplications, parcel) {
  const marks = [];
  const reports = await contend(count, { parcel, multiplications }, async (enter) => {
    for (const phase of [WARMING, TIMED, TIMING_WAITS, OVER]) {
      marks[phase] = enter(phase);
      await setTimeout(PHASE_MS[phase]);
    }
  });
  const [start, end] = [marks[TIMED], marks[TIMING_WAITS]];
  return {
    value: ((end.time - start.time) * 1e6) / (end.turns - start.turns),
    note: `longest wait ${Math.max(...reports.map(({ longestWait }) => longestWait)).toFixed(0)} ms`,
  };
}

/** Milliseconds for a million acquisitions, by workers that have loaded their code but never run it. */
async function cold(parcel) {
  let start;
  await contend(8, { parcel, multiplications: 0, turns: 125_000 }, (enter) => (start = enter(TIMED).time));
  return performance.now() - start;
}

const shape = (name, atMost, run, unit = "ns") => ({ name, atMost, run, unit });

// A multiplication takes about 1.25 ns.
const SHAPES = [
  shape("one hot lock, 2 workers", 0.8, (parcel) => steady(2, 0, parcel)),
  shape("one hot lock, 8 workers", 1.1, (parcel) => steady(8, 0, parcel)),
  shape("250 ns of work between acquisitions, 2 workers", 1.1, (parcel) => steady(2, 200, parcel)),
  shape("250 ns of work between acquisitions, 8 workers", 1.1, (parcel) => steady(8, 200, parcel)),
  shape("1 µs of work between acquisitions, 8 workers", 1.1, (parcel) => steady(8, 800, parcel)),
  shape("a million operations over 8 new workers", 2, cold, "ms"),
];

const peerOf = (index) => `futex mutex (${index + 1})`;

export const cases = Object.fromEntries(
  SHAPES.flatMap(({ name, run }, index) => [
    [name, () => run(share(new Mutex("hot")))],
    [peerOf(index), () => run()],
  ]),
);

export const rows = SHAPES.map(({ name, atMost, unit }, index) => ({
  name,
  subject: name,
  peer: peerOf(index),
  unit,
  atMost,
}));
