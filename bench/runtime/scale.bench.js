// Many waiters, many locks, and the size of the code.

import { attach, Mutex, share } from "@lock-order/runtime";
import { gzipSync } from "node:zlib";
import { median } from "../measure.js";

export const flags = ["--expose-gc"];

function verify(isRight) {
  if (!isRight) throw new Error("The work was not done.");
}

/** Milliseconds that `run(prepare(count))` takes, once warm. */
async function time(count, prepare, run) {
  const times = [];
  for (let repeat = 0; repeat < 7; repeat++) {
    const input = prepare(count);
    // Weak references made in one turn of the event loop hold on until it ends.
    await new Promise(setImmediate);
    globalThis.gc();
    const start = performance.now();
    await run(input, count);
    times.push(performance.now() - start);
  }
  return median(times);
}

async function drain(mutex, count) {
  const first = await mutex.lockAsync();
  const turn = (guard) => (guard.value++, guard.unlock());
  let last;
  for (let n = 0; n < count; n++) last = mutex.lockAsync().then(turn);
  first.unlock();
  await last;
  verify(mutex.get() === count);
}

const createLocks = (count) => Array.from({ length: count }, (_, n) => new Mutex("account", n));
const shareAll = (locks, count) =>
  verify(
    attach(structuredClone(share(locks)))
      .at(-1)
      .get() ===
      count - 1,
  );

async function growthOf(measure, build) {
  const settled = async () => (await new Promise(setImmediate), globalThis.gc(), measure(process.memoryUsage()));
  const before = await settled();
  const kept = build();
  const growth = (await settled()) - before;
  verify(kept.at(-1).get() !== undefined);
  return growth;
}

export const cases = {
  "100,000 waiters": () => time(100_000, () => new Mutex("a", 0), drain),
  "10,000 waiters": () => time(10_000, () => new Mutex("a", 0), drain),
  "100,000 locks": () => time(100_000, createLocks, shareAll),
  "10,000 locks": () => time(10_000, createLocks, shareAll),
  async "one lock"() {
    return (
      (await growthOf(
        (usage) => usage.heapUsed + usage.arrayBuffers,
        () => createLocks(1e6),
      )) / 1e6
    );
  },
  async records() {
    const build = () => {
      const locks = Array.from(
        { length: 10_000 },
        (_, id) => new Mutex("account", { id, owner: "someone", balance: 0 }),
      );
      for (const lock of attach(share(locks))) lock.withLock((guard) => guard.value.balance++);
      return locks;
    };
    return (await growthOf((usage) => usage.rss, build)) / 1e6;
  },
  async bundle() {
    const { build } = await import("esbuild");
    const stdin = { contents: 'export { Mutex, lock } from "@lock-order/runtime";', resolveDir: process.cwd() };
    const { outputFiles } = await build({ stdin, bundle: true, minify: true, format: "esm", write: false });
    const bundled = await import(`data:text/javascript,${encodeURIComponent(outputFiles[0].text)}`);
    verify(bundled.lock(new bundled.Mutex("a", 1))[0].value === 1);
    return gzipSync(outputFiles[0].contents, { level: 9 }).length / 1024;
  },
};

export const rows = [
  { name: "100,000 queued async waiters", subject: "100,000 waiters", peer: "10,000 waiters", unit: "ms", atMost: 15 },
  { name: "100,000 locks shared in one call", subject: "100,000 locks", peer: "10,000 locks", unit: "ms", atMost: 15 },
  { name: "memory of a lock, over a million", subject: "one lock", unit: "bytes", atMost: 256 },
  { name: "memory of 10,000 shared small records", subject: "records", unit: "MB", atMost: 50 },
  { name: "`{ Mutex, lock }`, bundled, minified, gzipped", subject: "bundle", unit: "KB", atMost: 10 },
];
