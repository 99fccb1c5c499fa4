import { describe, expect, test } from "vitest";
import * as runtime from "../dist/index.js";

const { Barrier, Condvar, KeyedMutex, LockCell, LockSet, Mutex, OnceLock, RawMutex, RwLock, Semaphore } = runtime;
const { ExternalLock, lock, lockAsync, ReentrantMutex, SpinMutex, tryLock } = runtime;

describe("an unknown option", () => {
  test("is refused by every wait, before anything is taken", async () => {
    const [a, b, pool] = [new Mutex("a", 0), new RwLock("b", 0), new Semaphore("pool", 1)];
    const calls = [
      (options) => a.lock(options),
      (options) => a.lockAsync(options),
      (options) => a.tryLock(options),
      (options) => b.withRead(() => {}, options),
      (options) => lock([a, b], options),
      (options) => lockAsync({ a, b }, options),
      (options) => tryLock([a, b], options),
      (options) => new LockSet([a, b], { strategy: "retry" }).lock(options),
      (options) => new LockSet([a, b]).cursor().next(options),
      (options) => new KeyedMutex("k").get("x").lockAsync(options),
      (options) => pool.acquire(options),
      (options) => pool.acquireAsync(options),
      (options) => new Barrier("c", 1).wait(options),
      (options) => new OnceLock("d").getOrInit(() => 1, options),
      (options) => new RawMutex(new Int32Array(1), 0).lock(options),
      (options) => a.withLock((guard) => new Condvar("e").wait(guard, options)),
    ];
    for (const call of calls) {
      const outcome = (async () => call({ timout: 1 }))();
      await expect(outcome).rejects.toThrow(TypeError);
      await expect(outcome).rejects.toThrow('"timout" is no option');
      expect([a.isLocked, b.isLocked, pool.available]).toEqual([false, false, 1]);
    }
  });

  test("is refused by every constructor", () => {
    const options = { levle: 1 };
    const calls = [
      ...[Mutex, RwLock, ReentrantMutex, SpinMutex, LockCell].map((Lock) => () => new Lock("a", 0, options)),
      () => new OnceLock("a", options),
      () => new KeyedMutex("a", options),
      () => new ExternalLock("a", { id: "a", acquire() {} }, options),
      () => LockSet.tryNew([], options),
    ];
    for (const call of calls) expect(call).toThrow('"levle" is no option');
  });

  test("is one that no call of the family knows", () => {
    const a = new Mutex("a", 1, { level: 1, fair: true, strategy: "retry" });
    const options = { timeout: 0, count: 1, until: () => true, ignorePoison: true };
    expect(a.get(options)).toBe(1);
    expect(new Semaphore("pool", 1).withPermit(({ count }) => count, options)).toBe(1);
    expect(() => a.get({ level: 1 })).toThrow('"level" is no option');
    expect(() => new Mutex("a", 0, { timeout: 1 })).toThrow('"timeout" is no option');
  });
});

test.each([
  ["guard", "unlock", () => new Mutex("a").lock()],
  ["guard", "unlock", () => new KeyedMutex("a").get("x").lockAsync()],
  ["group", "unlock", () => lock([new Mutex("a")])],
  ["group", "unlock", () => lock({ a: new Mutex("a") })],
  ["cursor", "unlock", () => new LockSet([]).cursor()],
  ["permit", "release", () => new Semaphore("a", 1).acquire()],
])("a %s's %s says so when it is called on its own (%#)", async (owner, name, take) => {
  const held = await take();
  const method = held[name];
  for (const receiver of [undefined, {}]) {
    expect(() => method.call(receiver)).toThrow(`${name}() was called without its ${owner}`);
  }
  await held[name]();
});

test.each([
  ["a signal", new AbortController().signal],
  ["a date", new Date()],
  ["a promise", Promise.resolve({ timeout: 1 })],
])("%s in place of the options is refused", async (_, options) => {
  const [a, pool] = [new Mutex("a"), new Semaphore("pool", 1)];
  for (const wait of [a.lockAsync(options), lockAsync([a], options), pool.acquireAsync(options)]) {
    await expect(wait).rejects.toThrow(/must be a record, such as { signal }/);
  }
  expect([a.isLocked, pool.available]).toEqual([false, 1]);
});

test("a try refuses a time limit instead of ignoring it", () => {
  const [a, table] = [new Mutex("a"), new RwLock("b")];
  expect(() => a.tryLock({ timeout: 100 })).toThrow(/never waits/);
  table.withUpgradableRead((guard) =>
    expect(() => guard.tryUpgrade({ deadline: Date.now() + 1e6 })).toThrow(TypeError),
  );
  const guard = a.tryLock({ timeout: 0 });
  expect(() => tryLock([table, a], { timeout: 1e6 })).toThrow(/never waits/);
  guard.unlock();
  expect([a.isLocked, table.isLocked]).toEqual([false, false]);
});

test("an abort ends every kind of wait, though an earlier listener stops the event", async () => {
  const controller = new AbortController();
  for (const listener of [(event) => event.stopImmediatePropagation(), () => {}]) {
    controller.signal.addEventListener("abort", listener);
  }
  const [a, key, pool] = [new Mutex("a"), new KeyedMutex("b").get("k"), new Semaphore("pool", 0)];
  const held = await lockAsync(a, key);
  const options = { signal: controller.signal };
  const waits = [
    a.lockAsync(options),
    key.lockAsync(options),
    pool.acquireAsync(options),
    new Barrier("c", 2).waitAsync(options),
  ];
  controller.abort("enough");
  expect((await Promise.allSettled(waits)).map(({ reason }) => reason)).toEqual(Array(4).fill("enough"));
  await held.unlock();
});
