// Memory and time that must not outlive a wait, or grow faster than the job. Each test has a process of its own.

import { expect, test } from "vitest";
import { runAlone } from "./support/node.js";

const prelude = `const used = () => (gc(), (({ heapUsed, arrayBuffers }) => heapUsed + arrayBuffers)(process.memoryUsage()));`;
/* global used */

async function measure(main, ...args) {
  return JSON.parse((await runAlone(main, { prelude, flags: ["--expose-gc"], args })).stdout);
}

test.each(["unshared", "shared"])("20,000 hand-overs on %s primitives abandon no Atomics.waitAsync", async (state) => {
  const main = async ({ Barrier, Condvar, Mutex, Semaphore, share }, state) => {
    const { waitAsync } = Atomics;
    const counts = { pending: 0, most: 0, timed: 0 };
    Atomics.waitAsync = (words, index, expected, ms) => {
      const wait = waitAsync(words, index, expected, ms);
      if (wait.async) counts.most = Math.max(counts.most, ++counts.pending);
      if (wait.async) wait.value.then(() => counts.pending--);
      if (ms !== undefined) counts.timed++;
      return wait;
    };
    const [turn, changed, pool, pair] = [
      new Mutex("a", 0),
      new Condvar("b"),
      new Semaphore("c", 1),
      new Barrier("d", 2),
    ];
    if (state === "shared") share([turn, changed, pool, pair]);
    const play = async (me) => {
      for (let round = 0; round < 10_000; round++) {
        const guard = await turn.lockAsync();
        await changed.waitAsync(guard, { until: (n) => n % 2 === me });
        guard.value++;
        guard.unlock();
        changed.notifyOne();
        await pair.waitAsync();
        await pool.withPermitAsync(() => {});
      }
    };
    await Promise.all([0, 1].map(play));
    await changed.waitAsync(turn.lock(), { timeout: 1 });
    while (counts.pending > 0) await new Promise(setImmediate);
    console.log(JSON.stringify(counts));
  };
  const { most, timed } = await measure(main, state);
  expect([most <= (state === "shared" ? 4 : 0), timed]).toEqual([true, 0]);
});

test("primitives that are never shared take no shared memory", async () => {
  const main = async ({ Barrier, Condvar, Mutex, Semaphore }) => {
    let made = 0;
    new Mutex("a").get();
    globalThis.SharedArrayBuffer = new Proxy(SharedArrayBuffer, {
      construct: (Class, args) => (made++, new Class(...args)),
    });
    await new Semaphore("a", 4).withPermitAsync(() => {});
    await new Barrier("a", 1).waitAsync();
    await new Condvar("a").waitAsync(new Mutex("a").lock(), { timeout: 1 });
    console.log(made);
  };
  expect(await measure(main)).toBe(0);
});

test("a thread that never returns to its event loop frees the shared locks that it drops", async () => {
  const main = ({ attach, Mutex, share }) => {
    const work = () => {
      for (let batch = 0; batch < 20; batch++) {
        const parcel = share(Array.from({ length: 1000 }, () => new Mutex("job", 0)));
        for (const job of attach(structuredClone(parcel))) job.set(1);
      }
      return used();
    };
    const before = work();
    console.log(work() - before);
  };
  expect(await measure(main)).toBeLessThan(3_000_000);
});

test("waits on one long-lived signal, and under one long-lived guard, leave nothing behind", async () => {
  const main = async ({ Mutex }) => {
    const [after, busy, { signal }] = [await new Mutex("a").lockAsync(), new Mutex("b"), new AbortController()];
    const work = async () => {
      for (let round = 0; round < 10_000; round++) {
        const guard = await busy.lockAsync({ after });
        const waits = [signal, new AbortController().signal].map((signal) => busy.getAsync({ after, signal }));
        guard.unlock();
        await Promise.all(waits);
      }
      for (let turn = 0; turn < 4; turn++) await new Promise((resolve) => setTimeout(() => resolve(used())));
      return used();
    };
    const before = await work();
    console.log((await work()) - before);
  };
  expect(await measure(main)).toBeLessThan(1_000_000);
});

// Counting calls shows the growth of the work, whatever the speed of the machine.
test.each([
  "a group of keys",
  "a group of a driver's locks",
  "a cursor",
  "a group after a group",
  "blocking beside tasks",
])("the work for %s grows no faster than n log n", async (shape) => {
  const main = async ({ ExternalLock, KeyedMutex, lockAsync, LockSet, Mutex }, shape) => {
    const many = (count, create) => Array.from({ length: count }, (_, n) => create(`${n}`));
    const [keys, driver] = [new KeyedMutex("a"), { acquire: async () => ({ release() {} }) }];
    const shapes = {
      "a group of keys": (count) => lockAsync(many(count, (key) => keys.get(key))),
      "a group of a driver's locks": (count) =>
        lockAsync(many(count, (id) => new ExternalLock("a", { ...driver, id }))),
      async "a cursor"(count) {
        const cursor = new LockSet(many(count, (key) => keys.get(key))).cursor();
        while (await cursor.nextAsync());
        return cursor;
      },
      async "a group after a group"(count) {
        const after = await lockAsync(many(count, () => new Mutex("a")));
        (
          await lockAsync(
            many(count, () => new Mutex("b")),
            { after },
          )
        ).unlock();
        return after;
      },
      async "blocking beside tasks"(count) {
        const held = [await new Mutex("b").lockAsync(), await lockAsync(many(count, () => new Mutex("a")))];
        many(count, () => new Mutex("c").get());
        return { unlock: () => held.forEach((hold) => hold.unlock()) };
      },
    };
    const session = new (process.getBuiltinModule("node:inspector/promises").Session)();
    session.connect();
    await session.post("Profiler.enable");
    await session.post("Profiler.startPreciseCoverage", { callCount: true });
    const callsFor = async (count) => {
      await (await shapes[shape](count)).unlock();
      const { result } = await session.post("Profiler.takePreciseCoverage");
      const functions = result.filter(({ url }) => url.includes("/dist/")).flatMap((script) => script.functions);
      return functions.reduce((sum, { ranges }) => sum + ranges[0].count, 0);
    };
    console.log(JSON.stringify([await callsFor(200), await callsFor(2000)]));
  };
  const [small, large] = await measure(main, shape);
  expect(small).toBeGreaterThan(1000);
  expect(large / small).toBeLessThan(16);
});

test('with asyncViolations "off", nothing makes promises dearer', async () => {
  const main = async ({ configure, KeyedMutex, Mutex, OnceLock, ordered, withLockAsync }) => {
    const isTracked = () => Object.getOwnPropertySymbols(Promise.resolve()).length > 0;
    const { run } = process.getBuiltinModule("node:async_hooks").AsyncLocalStorage.prototype;
    let runs = 0;
    process.getBuiltinModule("node:async_hooks").AsyncLocalStorage.prototype.run = function (...args) {
      runs++;
      return run.apply(this, args);
    };
    configure({ asyncViolations: "off" });
    const locks = [new Mutex("a"), new KeyedMutex("b").get("k"), ordered("c", { acquire: async () => () => {} })];
    for (const lock of locks) await lock.withLockAsync(() => {});
    await withLockAsync(locks, () => new OnceLock("d").getOrInitAsync(() => 1));
    console.log(JSON.stringify([runs, isTracked()]));
  };
  expect(await measure(main)).toEqual([0, false]);
});
