import { inspect } from "node:util";
import { describe, expect, test } from "vitest";
import * as runtime from "../dist/index.js";
import { shared } from "./support/node.js";

const { Barrier, Condvar, LockCell, LockSet, Mutex, OnceLock, RawMutex, ReentrantMutex, RwLock, Semaphore } = runtime;
const { configure, detach, lock, lockAsync, read, SpinMutex, tryLock, watch, withLock, withLockAsync } = runtime;

const values = (held) => [...held].map((guard) => guard.value);

describe("groups", () => {
  const [a, b, c] = [new Mutex("a", 1), new RwLock("b", 2), new SpinMutex("c", 3)];

  test.each([
    ["arguments", [c, a, read(b)]],
    ["an array", [[c, a, b], { timeout: 1000 }]],
    ["any iterable", [new Set([c, a, b])]],
  ])("given as %s give guards in that order", async (_, args) => {
    for (const take of [lock, tryLock, lockAsync]) {
      const held = await take(...args);
      expect(values(held)).toEqual([3, 1, 2]);
      held[Symbol.dispose]();
      held.unlock();
      expect([a, b, c].some((member) => member.isLocked)).toBe(false);
    }
  });

  test("given as a record give guards by key, and nothing else", () => {
    withLock({ second: b, ["__proto__"]: a, then: c }, (held) => {
      expect(Object.entries(held).map(([key, guard]) => [key, guard.value])).toEqual([
        ["second", 2],
        ["__proto__", 1],
        ["then", 3],
      ]);
    });
  });

  test("may be empty", async () => {
    for (const held of [
      lock(),
      lock([]),
      tryLock(),
      await lockAsync(),
      new LockSet([], { strategy: "retry" }).lock(),
    ]) {
      expect([...held]).toEqual([]);
      held.unlock();
    }
    expect(await new LockSet({}, { strategy: "retry" }).withLockAsync(Object.keys)).toEqual([]);
  });

  test("sort any number of locks", () => {
    const many = Array.from({ length: 40 }, (_, index) => new Mutex(`lock${(index * 7) % 10}`, index));
    const cursor = new LockSet(many).cursor();
    const taken = many.map(() => cursor.next().lock);
    cursor.unlock();
    expect(taken).toEqual(many.toSorted((x, y) => (x.name === y.name ? x.id - y.id : x.name < y.name ? -1 : 1)));
    expect(taken.map((member) => member.name)).toEqual(many.map((member) => member.name).sort());
  });

  test("refuse one lock twice", async () => {
    expect(() => lock(b, a, read(b))).toThrow(runtime.DuplicateLockError);
    await expect(withLockAsync({ a, again: a }, () => {})).rejects.toThrow('"a" was given twice');
    expect(LockSet.tryNew([a, b, a])).toBeNull();
    expect(LockSet.tryNew([a]).withLock(values)).toEqual([1]);
  });

  test("hold nothing after a poisoned member", async () => {
    const last = new Mutex("z", 0, { poison: true });
    expect(() => withLock([read(last)], () => JSON.parse("{"))).toThrow(SyntaxError);
    expect(last.isPoisoned).toBe(false);
    expect(() => withLock([last], () => JSON.parse("{"))).toThrow(SyntaxError);
    for (const take of [lock, tryLock, lockAsync, (locks) => new LockSet(locks, { strategy: "retry" }).lock()]) {
      await expect((async () => take([a, last]))()).rejects.toThrow(runtime.PoisonError);
      expect([a.isLocked, last.isLocked]).toEqual([false, false]);
    }
  });

  test("re-enter what this thread reads when they retry, even past waiting writers", async () => {
    const tables = [new RwLock("x", 1), new RwLock("y", 2)];
    const reading = await lockAsync(tables.map(read));
    const writing = tables.map((table) => table.withWriteAsync(() => {}));
    new LockSet(tables, { strategy: "retry" }).read({ timeout: 5000 }).unlock();
    reading.unlock();
    await Promise.all(writing);
    expect(tables.map((table) => table.get())).toEqual([1, 2]);
  });

  test("go ahead of this thread's waiting tasks when they retry, as any blocking call does", async () => {
    const tables = [new RwLock("x", 1), new RwLock("y", 2)];
    const first = lock(tables);
    const writing = tables.map((table) => table.withWriteAsync((guard) => guard.value++));
    first.unlock();
    const held = new LockSet(tables, { strategy: "retry" }).read({ timeout: 2000 });
    expect(values(held)).toEqual([1, 2]);
    held.unlock();
    await Promise.all(writing);
  });

  test("can be read as a whole, and keep the locks that they were made with", () => {
    const locks = [b, a];
    const set = new LockSet(locks);
    locks.pop();
    const held = set.read();
    expect(values(held)).toEqual([2, 1]);
    b.tryRead().unlock();
    expect(() => (held[1].value = 0)).toThrow(TypeError);
    held.unlock();
  });
});

describe("callback forms", () => {
  test("release whatever the hold was handed on to", async () => {
    const table = shared(new RwLock("table", { part: { n: 0 } }));
    table.withWrite((guard) => guard.map((value) => value.part).map((part) => part).value.n++);
    await withLockAsync([table], ([guard]) => void guard.downgrade().map((value) => value.part));
    expect([table.isLocked, table.get()]).toEqual([false, { part: { n: 1 } }]);
  });

  test("leave alone a later hold after an early release", () => {
    const mutex = new Mutex("a", 0, { poison: true });
    let later;
    const fail = (guard) => (guard.unlock(), (later = mutex.lock()), JSON.parse("{"));
    expect(() => mutex.withLock(fail)).toThrow(SyntaxError);
    expect([mutex.isLocked, mutex.isPoisoned]).toEqual([true, false]);
    later.unlock();
  });
});

describe.each([Mutex, RwLock])("whole values of %o", (Class) => {
  test.each(["unshared", "shared"])("are copied by get, and exchanged by set and replace, when %s", (state) => {
    const owner = new Class("a", { list: [1] });
    if (state === "shared") shared(owner);
    owner.get().list.push(2);
    expect(owner.replace({ list: [3] })).toEqual({ list: [1] });
    owner.set("text");
    expect(owner.get()).toBe("text");
  });

  test("are copied by get even when they are views, maps or instances", () => {
    class Point {
      x = 1;
    }
    const view = new Int32Array(new SharedArrayBuffer(8));
    const value = {
      view,
      map: new Map([[1, new Point()]]),
      point: new Point(),
      bytes: Buffer.from([1]),
      when: new Date(1),
    };
    const copy = new Class("a", value).get();
    expect(copy).toStrictEqual(value);
    copy.view[0] = copy.point.x = 9;
    copy.map.clear();
    expect([view[0], value.point.x, value.map.size]).toEqual([0, 1, 1]);
    expect(() => new Class("b", new WeakMap()).get()).toThrow("cannot copy a WeakMap");
  });

  test("are copied by get without running their classes' methods, with every key, at any depth", () => {
    class Lru extends Map {
      order = [];
      set(key, value) {
        this.order.push(key);
        return super.set(key, value);
      }
    }
    const key = Symbol("key");
    const error = Object.assign(new RangeError("too far", { cause: 1 }), { code: 7 });
    const value = { cache: new Lru().set("a", 1), [key]: { n: 1 }, error, pattern: /a/gi };
    const copy = new Class("a", value).get();
    expect(copy).toStrictEqual(value);
    expect([copy.cache.order, copy[key] === value[key], copy.error.stack]).toEqual([["a"], false, error.stack]);
    const list = Array.from({ length: 50_000 }).reduce((next) => ({ next }), null);
    expect(new Class("a", list).get().next === list.next).toBe(false);
  });

  test("can be reached without locking only while free and unshared", () => {
    const value = new Map();
    const owner = new Class("a", value);
    withLock([owner], () => expect(() => owner.getMut()).toThrow(/"a" is in use/));
    expect(owner.getMut()).toBe(value);
    expect(owner.intoInner()).toBe(value);
    for (const use of [() => owner.get(), () => tryLock(owner), () => owner.intoInner(), () => shared(owner)]) {
      expect(use).toThrow(/retired/);
    }
    expect(() => shared(new Class("b", 0)).intoInner()).toThrow(runtime.ShareError);
  });
});

test("forceUnlock drops an assignment that was not yet published, and wakes this thread's tasks", async () => {
  const mutex = new Mutex("a", 1);
  const guard = mutex.lock();
  guard.value = 2;
  const waiting = mutex.lockAsync();
  mutex.forceUnlock();
  const next = await waiting;
  guard.unlock();
  expect([next.value, mutex.isLocked]).toEqual([1, true]);
  next.unlock();
});

test("a guard that is released while a Condvar has its lock does not leak it", async () => {
  const [mutex, changed] = [new Mutex("a", 1), new Condvar("changed")];
  const guard = await mutex.lockAsync();
  const waiting = changed.waitAsync(guard);
  guard.unlock();
  changed.notifyAll();
  await expect(waiting).rejects.toThrow(runtime.GuardReleasedError);
  expect(mutex.isLocked).toBe(false);
});

test("a Condvar waiter that cannot get its lock back holds up no waiter of another lock", async () => {
  const [first, second, changed] = [new Mutex("a", 1), new Mutex("b", 2), new Condvar("changed")];
  const waits = [first, second]
    .map((mutex) => mutex.tryLock())
    .map(async (guard) => {
      await changed.waitAsync(guard);
      guard.unlock();
    });
  const blocker = await first.lockAsync();
  changed.notifyAll();
  await waits[1];
  blocker.unlock();
  expect(await Promise.all(waits)).toHaveLength(2);
});

test.each([
  ["Mutex", new Mutex("a", 0), (mutex) => mutex.tryLock(), (mutex) => mutex.lockAsync()],
  ["Semaphore", new Semaphore("a", 1), (pool) => pool.tryAcquire(), (pool) => pool.acquireAsync()],
])("tries on the same thread do not starve a task that waits for a %s", async (_, target, tryTake, take) => {
  let hold = tryTake(target);
  const waiting = take(target);
  let overtakes = 0;
  for (; hold && overtakes < 100; overtakes++) {
    hold[Symbol.dispose]();
    hold = tryTake(target);
    await Promise.resolve();
  }
  expect([hold, overtakes]).toEqual([null, 2]);
  (await waiting)[Symbol.dispose]();
});

test("OnceLock.set loses to a task of this thread that is initialising", async () => {
  const once = new OnceLock("once");
  const initialising = once.getOrInitAsync(async () => "first");
  expect([once.set("second"), await initialising]).toEqual([false, "first"]);
});

test("a LockCell copies data, but keeps an instance of a class as it is", () => {
  const value = { map: new Map([["k", [1]]]), url: new URL("file:///") };
  const copy = new LockCell("cell", value).get();
  copy.map.get("k").pop();
  expect([value.map.get("k"), copy.url === value.url]).toEqual([[1], true]);
});

test("a Condvar wait that finds its lock poisoned throws, holding it", async () => {
  const [mutex, changed] = [new Mutex("a", 1, { poison: true }), new Condvar("changed")];
  const guard = await mutex.lockAsync();
  const waiting = changed.waitAsync(guard);
  expect(() => mutex.withLock(() => JSON.parse("{"))).toThrow(SyntaxError);
  changed.notifyOne();
  await expect(waiting).rejects.toThrow(runtime.PoisonError);
  expect(guard.value).toBe(1);
  guard.unlock();
});

test("util.inspect shows the state, and never the guarded value", () => {
  const mutex = shared(new Mutex("accounts", "secret", { level: 2 }));
  const others = [new Semaphore("pool", 2), new OnceLock("once"), new LockCell("cell", 1)];
  expect(mutex.withLock((guard) => [mutex, guard, ...others].map((value) => inspect(value)))).toEqual([
    'Mutex <"accounts", level 2, locked, shared>',
    'Guard <"accounts" (level 2), held>',
    'Semaphore <"pool", 2 of 2 available>',
    'OnceLock <"once", empty>',
    'LockCell <"cell", level 0, unlocked>',
  ]);
});

test("every error extends LockError, under its own name", () => {
  const errors = Object.entries(runtime).filter(([name]) => name.endsWith("Error"));
  expect(errors).toHaveLength(8);
  for (const [name, Class] of errors)
    expect(new Class()).toSatisfy((e) => e instanceof runtime.LockError && e.name === name);
});

describe("wrong arguments are refused before anything is taken", () => {
  const [a, table, changed] = [new Mutex("a", { part: 1 }), new RwLock("table", 0), new Condvar("changed")];
  const pool = new Semaphore("pool", 2);

  test.each([
    [() => new Mutex(""), TypeError, /name/],
    [() => new RwLock(7), TypeError, /name/],
    [() => new Mutex("a", 0, { level: 1.5 }), RangeError, /level/],
    [() => new ReentrantMutex("a", 0, { level: -1 }), RangeError, /level/],
    [() => new Mutex("a", 0, { level: "1" }), TypeError, /level/],
    [() => new Mutex("a", 0, { maxBytes: 0 }), RangeError, /maxBytes/],
    [() => new Mutex("a", 0, { poison: "yes" }), TypeError, /poison/],
    [() => new SpinMutex("a", 0, { fair: 1 }), TypeError, /fair/],
    [() => new Barrier("b", 0), RangeError, /parties/],
    [() => new Semaphore("s", NaN), RangeError, /permits/],
    [() => new RawMutex([0], 0), TypeError, /Int32Array/],
    [() => new RawMutex(new Int32Array(2), 2), RangeError, /index/],
    [() => new RawMutex(Int32Array.of(16), 0).lock(), runtime.DeadlockError, /not shared/],
    [() => a.lock({ timeout: NaN }), RangeError, /timeout/],
    [() => a.lock({ timeout: -1 }), RangeError, /timeout/],
    [() => a.lock({ deadline: new Date() }), TypeError, /deadline/],
    [() => a.lock(100), TypeError, /options/],
    [() => a.lock({ signal: new AbortController().signal }), TypeError, /async/],
    [() => a.tryLock({ after: a }), TypeError, /after/],
    [() => a.withLock({}), TypeError, /callback/],
    [() => a.withLock((guard) => guard.map()), TypeError, /mapping/],
    [() => table.withRead((guard) => guard.upgrade()), TypeError, /upgradable/],
    [() => table.withRead((guard) => changed.wait(guard)), TypeError, /exclusive/],
    [() => a.withLock((guard) => changed.wait(guard.map((value) => value))), TypeError, /mapped/],
    [() => changed.wait(a), TypeError, /guard/],
    [() => lock(a, null), TypeError, /null/],
    [() => lock(a, { timeout: 1 }), TypeError, /lock\(\[a, b\], options\)/],
    [() => lock([a], table), TypeError, /one by one/],
    [() => lock({ a, unlock: table }), TypeError, /"unlock"/],
    [() => lock(a, new LockCell("cell")), TypeError, /LockCell/],
    [() => lock(Promise.resolve(a)), TypeError, /iterable or a record/],
    [() => lock(new LockSet([a])), TypeError, /iterable or a record/],
    [() => new LockSet([new LockSet([a])]), TypeError, /Expected a lock/],
    [() => new LockSet([a], { strategy: "fast" }), TypeError, /strategy/],
    [() => withLock(a, () => {}), TypeError, /one lock/],
    [() => read("a"), TypeError, /Expected a lock/],
    [() => pool.acquire({ count: 3 }), RangeError, /count/],
    [() => pool.tryAcquire(0), RangeError, /count/],
    [() => pool.withPermit(() => pool.acquire({ count: 2 })), runtime.DeadlockError, /"pool"/],
    [() => new Barrier("b", 2).wait(), runtime.DeadlockError, /"b"/],
    [() => new OnceLock("once").getOrInit(async () => 1), TypeError, /async/],
    [() => configure({ violations: "loud" }), TypeError, /violations/],
    [() => configure({ violation: "off" }), TypeError, /"violation"/],
    [() => detach(), TypeError, /callback/],
    [() => watch({}), TypeError, /Worker/],
  ])("%s", (misuse, Class, message) => {
    expect(misuse).toThrow(Class);
    expect(misuse).toThrow(message);
    expect([a.isLocked, table.isLocked, pool.available]).toEqual([false, false, 2]);
  });

  test.each([
    () => a.lockAsync({ timeout: "1" }),
    () => a.lockAsync({ signal: {} }),
    () => a.withLockAsync(),
    () => lockAsync(a, 1),
    () => withLockAsync(null, () => {}),
    () => new LockSet([a]).lockAsync(null),
    () => pool.acquireAsync({ count: "1" }),
    () => changed.waitAsync(),
    () => new Barrier("b", 1).waitAsync(0),
    () => new OnceLock("once").getOrInitAsync(),
  ])("by rejecting, not throwing: %s", async (misuse) => {
    await expect(misuse()).rejects.toThrow(TypeError);
    expect(a.isLocked).toBe(false);
  });
});
