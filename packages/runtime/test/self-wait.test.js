// A task that awaits a lock which its own callback holds.

import { describe, expect, test, vi } from "vitest";
import * as runtime from "../dist/index.js";
import { configured, until } from "./conformance/support/tools.js";
import { runAlone, shared } from "./support/node.js";

const { configure, DeadlockError, KeyedMutex, LockSet, Mutex, OnceLock, ReentrantMutex, RwLock } = runtime;

const PROOF = /would never end: the callback that holds it awaits this wait/;
const holding = (lock, fn) => lock.withLockAsync(fn);

describe.each([
  ["a Mutex", () => new Mutex("a"), holding, (lock, options) => lock.lockAsync(options)],
  ["getAsync", () => shared(new Mutex("a")), holding, (lock, options) => lock.getAsync(options)],
  ["waitForUnlock", () => new Mutex("a"), holding, (lock, options) => lock.waitForUnlock(options)],
  [
    "a ReentrantMutex",
    () => new ReentrantMutex("a"),
    holding,
    (lock, options) => lock.withLockAsync(() => {}, options),
  ],
  ["a group", () => new Mutex("a"), holding, (lock, options) => runtime.lockAsync([lock, new Mutex("0")], options)],
  ["a cursor", () => new Mutex("a"), holding, (lock, options) => new LockSet([lock]).cursor().nextAsync(options)],
  [
    "a key",
    () => new KeyedMutex("a"),
    (keys, fn) => holding(keys.get("k"), fn),
    (keys, options) => keys.get("k").lockAsync(options),
  ],
  [
    "a write under a read",
    () => new RwLock("a"),
    (lock, fn) => lock.withReadAsync(fn),
    (lock, options) => lock.writeAsync(options),
  ],
  [
    "a OnceLock",
    () => new OnceLock("a"),
    (once, fn) => once.getOrInitAsync(fn),
    (once, options) => once.getOrInitAsync(() => 1, options),
  ],
])("%s", (_, create, hold, wait) => {
  async function holdsItHere(lock, options) {
    await hold(lock, () => Promise.all([waitsForItHere(lock, options)]));
  }
  async function waitsForItHere(lock, options) {
    return await wait(lock, options);
  }
  const BOTH_PLACES = /waited for\n[^]*waitsForItHere[^]*held for[^]*holdsItHere/;

  test("is reported once, with both places, and goes on waiting", async () => {
    const [errors, controller] = [[], new AbortController()];
    configure({ asyncViolations: (error) => errors.push(error) });
    const outcome = holdsItHere(create(), { signal: controller.signal }).catch((error) => error);
    await until(() => errors.length > 0);
    controller.abort("enough");
    expect([await outcome, errors]).toEqual(["enough", [expect.any(DeadlockError)]]);
    expect(errors[0].message).toMatch(PROOF);
    expect(errors[0].message).toMatch(BOTH_PLACES);
  });

  test("can be made to reject, even when unchecked", async () => {
    configure({ asyncViolations: "throw" });
    for (const options of [undefined, { unchecked: true }]) {
      const lock = create();
      await expect(holdsItHere(lock, options)).rejects.toThrow(BOTH_PLACES);
      await hold(lock, () => {});
    }
  });
});

test("the message says how to mend it", async () => {
  configure({ asyncViolations: "throw" });
  const nest = (lock) => lock.withLockAsync(() => lock.lockAsync());
  await expect(nest(new Mutex("a"))).rejects.toThrow("Pass its guard along instead");
  await expect(nest(new ReentrantMutex("a"))).rejects.toThrow("Pass its guard along as after");
});

test("a wait that is awaited only later is proved then", async () => {
  const [lock, errors] = [new Mutex("a"), []];
  configure({
    asyncViolations(error) {
      if (errors.push(error) > 1) throw error;
    },
  });
  const outcome = lock.withLockAsync(async () => {
    const waiting = lock.lockAsync();
    await until(() => errors.length > 0);
    await waiting;
  });
  await expect(outcome).rejects.toThrow(PROOF);
  expect([PROOF.test(errors[0].message), lock.isLocked]).toEqual([false, false]);
});

test("a second read is reported once a writer has come in between", async () => {
  const table = new RwLock("a");
  configure({ asyncViolations: "throw" });
  let writing;
  const outcome = table.withReadAsync(async () => {
    writing = runtime.detach(() => table.withWriteAsync(() => "written"));
    await table.readAsync({ unchecked: true });
  });
  await expect(outcome).rejects.toThrow(PROOF);
  expect(await writing).toBe("written");
});

test("an upgrade under the task's own read is reported", async () => {
  const table = new RwLock("a");
  configure({ asyncViolations: "throw" });
  const guard = await table.upgradableReadAsync();
  await expect(table.withReadAsync(() => guard.upgradeAsync())).rejects.toThrow(PROOF);
  (await guard.upgradeAsync()).unlock();
});

test("work that is only started is never proved, even if another callback awaits it", async () => {
  const [a, other] = [new Mutex("a"), new Mutex("0")];
  const timers = vi.spyOn(globalThis, "setTimeout");
  let started;
  const errors = await configured({ asyncViolations: "collect" }, async () => {
    await a.withLockAsync(async () => {
      started = other.withLockAsync(() => a.getAsync({ unchecked: true }), { unchecked: true });
      // The second pause of the wait begins once its first look has found nothing.
      await until(() => timers.mock.calls.some(([, ms]) => ms === 100));
    });
    await started;
  });
  timers.mockRestore();
  expect(errors).toEqual([]);
});

test("by default it warns, and does not throw", async () => {
  const main = async ({ Mutex }) => {
    const lock = new Mutex("a");
    await lock.withLockAsync(() => lock.lockAsync({ timeout: 100 })).catch((error) => console.log(error.name));
  };
  expect(await runAlone(main)).toEqual({ stdout: "LockTimeoutError", stderr: expect.stringMatching(PROOF) });
});
