import { describe, expect, test } from "vitest";
import * as runtime from "../dist/index.js";
import { settle, track, until, untilWaitedFor } from "./conformance/support/tools.js";
import { shared, spawn } from "./support/node.js";

const { KeyedMutex, LockSet, LockTimeoutError, Mutex, PoisonError, ReentrantMutex, RwLock, Semaphore } = runtime;

describe.each([Mutex, RwLock])("getAsync, setAsync and replaceAsync of %o", (Class) => {
  test.each(["unshared", "shared"])("wait their turn, when %s", async (state) => {
    const lock = new Class("a", { n: 0 });
    if (state === "shared") shared(lock);
    const [guard] = await runtime.lockAsync(lock);
    const calls = [lock.getAsync(), lock.setAsync({ n: 2 }), lock.replaceAsync({ n: 3 }), lock.getAsync()];
    await expect(lock.setAsync({ n: 9 }, { timeout: 1 })).rejects.toThrow(LockTimeoutError);
    guard.value.n++;
    guard.unlock();
    expect(await Promise.all(calls)).toEqual([{ n: 1 }, undefined, { n: 2 }, { n: 3 }]);
    (await lock.getAsync()).n++;
    expect(lock.get()).toEqual({ n: 3 });
  });

  test("never leave the lock held for another task to find", async () => {
    const lock = new Class("a", 0);
    const stored = lock.setAsync(1);
    expect([lock.get(), await stored]).toEqual([1, undefined]);
  });

  test("are checked, and reject with nothing held", async () => {
    const [lock, later] = [shared(new Class("a", 0, { poison: true })), new Mutex("b")];
    await expect(later.withLockAsync((after) => lock.getAsync({ after }))).rejects.toThrow(runtime.LockOrderError);
    await expect(lock.setAsync(new Map())).rejects.toThrow(runtime.ShareError);
    expect(() => runtime.withLock([lock], () => JSON.parse("{"))).toThrow(SyntaxError);
    await expect(lock.getAsync()).rejects.toThrow(PoisonError);
    expect([await lock.getAsync({ ignorePoison: true }), lock.isLocked]).toEqual([0, false]);
  });
});

test.each(["ordered", "retry"])("readAsync takes a whole %s set for reading", async (strategy) => {
  const [table, mutex] = [new RwLock("a", 1), new Mutex("b", 2)];
  const writer = await table.writeAsync();
  const reading = new LockSet({ table, mutex }, { strategy }).readAsync();
  writer.unlock();
  const held = await reading;
  table.tryRead().unlock();
  expect([held.table.value, held.mutex.value, mutex.tryLock()]).toEqual([1, 2, null]);
  expect(() => (held.mutex.value = 0)).toThrow(/read-only/);
  held.unlock();
});

test("withUpgradableRead and its async form release whatever the read became", async () => {
  const table = shared(new RwLock("a", 0, { poison: true }));
  expect(table.withUpgradableRead((guard) => ++guard.upgrade().value)).toBe(1);
  expect(await table.withUpgradableReadAsync(async (guard) => ++(await guard.upgradeAsync()).value)).toBe(2);
  expect(() => table.withUpgradableRead(() => JSON.parse("{"))).toThrow(SyntaxError);
  expect([table.get(), table.isLocked]).toEqual([2, false]);
  expect(() => table.withUpgradableRead((guard) => JSON.parse(guard.upgrade()))).toThrow(SyntaxError);
  expect([table.isPoisoned, table.isLocked]).toEqual([true, false]);
});

describe("waitForUnlock", () => {
  test.each([
    ["Mutex", new Mutex("a"), "lockAsync"],
    ["RwLock", new RwLock("a"), "readAsync"],
    ["ReentrantMutex", new ReentrantMutex("a"), "lockAsync"],
    ["key", new KeyedMutex("a").get("k"), "lockAsync"],
    ["Semaphore", new Semaphore("a", 1), "acquireAsync"],
  ])("of a %s resolves after the release, and takes nothing", async (_, lock, take) => {
    const release = (hold) => (hold.unlock ? hold.unlock() : hold.release());
    const hold = await lock[take]();
    const waiting = track(lock.waitForUnlock());
    await expect(lock.waitForUnlock({ timeout: 1 })).rejects.toThrow(LockTimeoutError);
    expect(waiting.isSettled).toBe(false);
    await release(hold);
    expect(await waiting.promise).toBeUndefined();
    await release(await lock[take]({ timeout: 0 }));
  });

  test("ends when the holder dies, though that poisons the lock", async () => {
    const [lock, victim] = [new Mutex("a"), spawn()];
    await victim.run((_, lock) => void lock.lock(), lock);
    await Promise.all([lock.waitForUnlock(), victim.terminate()]);
    expect([lock.isLocked, lock.isPoisoned]).toEqual([false, true]);
  });
});

describe("a Semaphore that grows", () => {
  test("starts with no permits, and lets tasks in as they are added", async () => {
    const gate = new Semaphore("gate", 0);
    const waits = [gate.acquireAsync({ count: 2 }), gate.acquireAsync()].map(track);
    expect([gate.available, gate.tryAcquire()]).toEqual([0, null]);
    gate.addPermits(2);
    await settle();
    expect(waits.map(({ isSettled }) => isSettled)).toEqual([true, false]);
    for (const { promise } of waits) (await promise).release();
    expect(gate.available).toBe(2);
  });

  test("keeps what was added and what is held when it is shared", async () => {
    const pool = new Semaphore("pool", 1);
    pool.addPermits(2);
    const permit = pool.acquire({ count: 2 });
    expect(await spawn().run((_, pool) => pool.available, pool)).toBe(1);
    permit.release();
    expect(pool.available).toBe(3);
  });

  test("wakes a blocked thread, whose death brings back no permit that it has used up", async () => {
    const [items, consumer] = [new Semaphore("items", 0), spawn()];
    const consumed = consumer.run((_, items) => [1, 2, 3].forEach(() => items.acquire().forget()), items);
    await untilWaitedFor(items);
    items.addPermits(1);
    await until(() => items.available === 0);
    items.addPermits(3);
    await consumed;
    await consumer.terminate();
    expect(items.available).toBe(1);
  });

  test("refuses a wrong count", () => {
    const pool = new Semaphore("pool", 2);
    for (const count of [-1, 0.5, 2 ** 31 - 2]) expect(() => pool.addPermits(count)).toThrow(RangeError);
    expect(() => pool.addPermits()).toThrow(TypeError);
    expect(() => new Semaphore("gate", 0).acquire()).toThrow(runtime.DeadlockError);
    expect(pool.available).toBe(2);
  });
});
