// Whether a hold belongs to its thread or to one task, for each way of taking it.

import { describe, expect, test } from "vitest";
import * as runtime from "../dist/index.js";
import { configured, settle, track } from "./conformance/support/tools.js";
import { shared, thrownBy } from "./support/node.js";

const { Condvar, DeadlockError, LockSet, Mutex, OnceLock, ReentrantMutex, RwLock, Semaphore, tryLock } = runtime;

const TRIES = {
  "its own tryLock": (lock) => lock.tryLock(),
  "a group": (lock) => tryLock(lock),
  "a set": (lock) => new LockSet([lock]).tryLock(),
};

describe.each(Object.keys(TRIES))("a ReentrantMutex that was got by trying %s", (form) => {
  test.each([
    ["in one turn", (task) => task()],
    ["in turns of their own", (task) => new Promise(setImmediate).then(task)],
  ])("keeps out other tasks that start %s", async (_, start) => {
    for (const lock of [new ReentrantMutex("a"), shared(new ReentrantMutex("a"))]) {
      let balance = 0;
      const deposit = async () => {
        const guard = TRIES[form](lock) ?? (await lock.lockAsync());
        const seen = balance;
        await settle();
        balance = seen + 1;
        guard.unlock();
      };
      await Promise.all(Array.from({ length: 10 }, () => start(deposit)));
      expect(balance).toBe(10);
    }
  });

  test.each([
    ["nextTick", process.nextTick],
    ["queueMicrotask", queueMicrotask],
  ])("keeps out the next callback of %s, though no promise is made in between", async (_, start) => {
    const lock = new ReentrantMutex("a");
    const seen = [];
    start(() => seen.push(TRIES[form](lock)));
    start(() => seen.push(TRIES[form](lock), thrownBy(() => lock.lock()).name));
    await settle();
    expect(seen.slice(1)).toEqual([null, "DeadlockError"]);
    seen[0].unlock();
  });

  test("is re-entered by the code that tried until that awaits, and then only through after", async () => {
    const lock = new ReentrantMutex("a", 1);
    const guard = TRIES[form](lock);
    const nested = [lock.tryLock(), lock.lock()];
    for (const inner of nested) inner.unlock();
    await undefined;
    expect(lock.tryLock()).toBeNull();
    expect(() => lock.lock()).toThrow(DeadlockError);
    lock.tryLock({ after: guard }).unlock();
    guard.unlock();
    expect(lock.isLocked).toBe(false);
  });
});

test("without a promise hook, a try's hold is re-entered by blocking calls only", async () => {
  await configured({ asyncViolations: "off" }, async () => {
    await settle();
    const lock = new ReentrantMutex("a", 1);
    const guard = lock.tryLock();
    expect([lock.tryLock(), lock.withLock(({ value }) => value)]).toEqual([null, 1]);
    guard.unlock();
  });
});

test("one task's tryRead does not let another's past a waiting writer", async () => {
  const table = new RwLock("a");
  const reader = table.tryRead();
  const writing = table.withWriteAsync(() => "written");
  expect([table.tryRead(), tryLock(runtime.read(table))]).toEqual([null, null]);
  table.tryRead({ after: reader }).unlock();
  reader.unlock();
  expect(await writing).toBe("written");
});

test("a Condvar waiter does not get its ReentrantMutex back inside another task's blocking hold", async () => {
  const [lock, changed] = [new ReentrantMutex("a"), new Condvar("changed")];
  const guard = lock.lock();
  const waiting = track(changed.waitAsync(guard));
  const other = lock.lock();
  changed.notifyAll();
  await settle();
  expect(waiting.isSettled).toBe(false);
  other.unlock();
  await waiting.promise;
  guard.unlock();
});

test("a blocking call that fails beside the thread's own tasks points to the async forms", async () => {
  const [a, b, table] = [new Mutex("a"), new Mutex("b"), new RwLock("c")];
  const [pool, once] = [new Semaphore("pool", 1), new OnceLock("once")];
  const initialising = once.getOrInitAsync(settle);
  const held = [await b.lockAsync(), await pool.acquireAsync()];
  for (const call of [() => b.get(), () => a.set(1), () => pool.acquire(), () => once.getOrInit(() => 1)]) {
    expect(call).toThrow(/use.*Async/);
  }
  for (const hold of held) hold[Symbol.dispose]();
  await initialising;
  await table.withReadAsync(() => expect(() => table.write()).toThrow(/use.*Async/));
  expect(b.withLock(() => thrownBy(() => a.get()).message)).not.toMatch(/Async/);
});

describe("a runaway recursion leaves nothing held", () => {
  const pad = (depth, fn) => (depth ? pad(depth - 1, fn) + 0 : fn());
  const byHand = (take) => (lock, fn) => {
    const guard = take(lock);
    try {
      return fn();
    } finally {
      guard.unlock();
    }
  };

  test.each([
    ["withLock", () => new ReentrantMutex("a"), (lock, fn) => lock.withLock(fn)],
    ["withLock, shared", () => shared(new ReentrantMutex("a", {})), (lock, fn) => lock.withLock(fn)],
    ["a group", () => new ReentrantMutex("a"), (lock, fn) => runtime.withLock([lock], fn)],
    ["withRead", () => shared(new RwLock("a", 0)), (lock, fn) => lock.withRead(fn)],
    ["lock and finally", () => new ReentrantMutex("a"), byHand((lock) => lock.lock())],
    ["tryLock and finally", () => new ReentrantMutex("a"), byHand((lock) => lock.tryLock())],
    ["withPermit", () => new Semaphore("a", 1e6), (pool, fn) => pool.withPermit(fn)],
  ])("through %s", (_, create, under) => {
    for (let offset = 0; offset < 20; offset++) {
      const lock = create();
      const visit = () => under(lock, visit);
      expect(() => pad(offset, visit)).toThrow(RangeError);
      expect(lock.isLocked ?? lock.available < 1e6).toBe(false);
    }
  });
});
