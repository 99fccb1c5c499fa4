import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { attach, KeyedMutex, LockSet, Mutex, ReentrantMutex, RwLock, share, ShareError } from "../dist/index.js";
import { sharedWords } from "./conformance/support/tools.js";
import { shared, spawn, thrownBy } from "./support/node.js";

const getIn = (worker, lock) => worker.run((_, lock) => lock.get(), lock);
const nest = (depth) => Array.from({ length: depth }).reduce((inner) => [inner], []);

describe("a value comes out equal on another thread, or is refused", () => {
  const string = fc.oneof(fc.string({ unit: "binary" }), fc.constantFrom("\ud800", "a\udc00b", "\ufeffx", "__proto__"));
  const json = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 4 },
      fc.constant(null),
      fc.boolean(),
      fc.integer(),
      string,
      tie("array"),
      tie("record"),
    ),
    array: fc.array(tie("value"), { maxLength: 4 }),
    record: fc.array(fc.tuple(string, tie("value")), { maxLength: 4 }).map(Object.fromEntries),
  })).value;
  const anything = fc.anything({
    key: string,
    withBigInt: true,
    withBoxedValues: true,
    withDate: true,
    withMap: true,
    withNullPrototype: true,
    withSet: true,
    withSparseArray: true,
    withTypedArray: true,
  });

  test("JSON data and single primitives always cross, at share and at release", async () => {
    const worker = spawn();
    const crosses = fc.oneof(json, fc.double(), fc.bigInt(), fc.constantFrom(undefined, -0, NaN, Infinity));
    const property = fc.asyncProperty(crosses, crosses, async (first, second) => {
      const lock = new Mutex("a", first);
      expect(await getIn(worker, lock)).toStrictEqual(first);
      lock.set(second);
      expect(await getIn(worker, lock)).toStrictEqual(second);
    });
    await fc.assert(property, { seed: 2, numRuns: 400 });
  });

  test("anything else crosses unchanged, or leaves the last value in place", async () => {
    const [worker, lock] = [spawn(), shared(new Mutex("a", "last"))];
    const outcomes = { crossed: 0, refused: 0 };
    const property = fc.asyncProperty(anything, async (value) => {
      lock.set("last");
      let expected = value;
      try {
        lock.set(value);
        outcomes.crossed++;
      } catch (error) {
        expect(error).toBeInstanceOf(ShareError);
        expected = "last";
        outcomes.refused++;
      }
      expect(await getIn(worker, lock)).toStrictEqual(expected);
    });
    await fc.assert(property, { seed: 3, numRuns: 600 });
    expect(Math.min(outcomes.crossed, outcomes.refused)).toBeGreaterThan(50);
  });

  test("any sequence of sizes fits, up to exactly maxBytes", () => {
    const property = fc.property(fc.integer({ min: 1, max: 3000 }), fc.array(fc.nat(3000)), (maxBytes, sizes) => {
      const lock = shared(new Mutex("a", "", { maxBytes }));
      for (const size of [...sizes, maxBytes, maxBytes + 1, maxBytes]) {
        const [before, text] = [lock.get(), "x".repeat(size)];
        if (size <= maxBytes) lock.set(text);
        else expect(() => lock.set(text)).toThrow(/maxBytes/);
        expect(lock.get()).toBe(size <= maxBytes ? text : before);
      }
    });
    fc.assert(property, { seed: 4, numRuns: 100 });
  });

  test("the limit counts bytes, and every lock of a slab can reach it", async () => {
    expect(() => share(new Mutex("a", "é".repeat(6), { maxBytes: 10 }))).toThrow(ShareError);
    const locks = shared(Array.from({ length: 150 }, () => new Mutex("a", "")));
    await spawn().run((_, locks) => {
      for (let size = 64; size <= 65536; size *= 2) {
        for (const lock of [...locks, ...locks]) lock.set(`${lock.id}`.padEnd(size));
      }
    }, locks);
    expect(locks.filter((lock) => lock.get() !== `${lock.id}`.padEnd(65536))).toEqual([]);
  });

  test("deep nesting crosses until it is refused", () => {
    expect(JSON.stringify(shared(new RwLock("a", nest(500))).withRead((guard) => guard.value))).toHaveLength(1002);
    expect(() => share(new Mutex("a", nest(100_000), { maxBytes: 1e6 }))).toThrow(ShareError);
  });

  const cycle = { inner: {} };
  cycle.inner.outer = cycle;
  const manyPaths = Array.from({ length: 60 }).reduce((inner) => [inner, inner], 0);

  test.each(
    [
      [{ a: [0, -0] }, "value.a[1] is -0"],
      [{ "odd key": NaN }, 'value["odd key"] is NaN'],
      [{ a: undefined }, "value.a is undefined"],
      [[1n], "value[0] is a bigint"],
      [{ when: new Date(0) }, "value.when is an instance of Date"],
      [{ toJSON() {} }, "value.toJSON is a function"],
      [cycle, "value.inner.outer is a circular reference"],
      [Object.assign([], { 1: 0 }), "value[0] is a hole"],
      [new Array(2), "value[0] is a hole"],
      [Object.assign([1], { extra: 1 }), "value.extra is a named property"],
      [{ [Symbol("s")]: 1 }, "keyed by a symbol"],
      [Object.defineProperty({}, "x", { get: () => 1, enumerable: true }), "value.x is an accessor"],
      [{ inner: new Mutex("inner", 0) }, "value.inner is an instance of Mutex"],
      [new Int32Array(1), "value is an instance of Int32Array"],
      [{ view: sharedWords(), count: 1 }, "value.view is an instance of Int32Array"],
      [manyPaths, "maxBytes"],
    ].map(([value, message]) => [message, () => value]),
  )("refuses, naming the path: %s", (message, value) => {
    const [fine, lock] = [new Mutex("fine", 0), new Mutex("odd", value())];
    const error = thrownBy(() => share({ fine, lock }));
    expect([error.name, error.message]).toEqual(["ShareError", expect.stringContaining(message)]);
    expect([fine.getMut(), lock.getMut() === value()]).toEqual([0, true]);
  });
});

describe("publishing", () => {
  test("a reference from before share, or past release, is dead", () => {
    const before = { n: 0 };
    const lock = shared(new Mutex("a", before));
    before.n = 1;
    lock.withLock((guard) => guard.value).n = 2;
    lock.withLock((guard) => guard.value);
    expect(lock.get()).toEqual({ n: 0 });
  });

  test("a callback's changes are kept when it throws, and its error wins over one from the release", async () => {
    const lock = shared(new Mutex("a", { n: 0 }));
    const fail = (n) => (guard) => ((guard.value.n = n), JSON.parse("{"));
    expect(() => lock.withLock(fail(1))).toThrow(SyntaxError);
    expect(() => lock.withLock(fail(new Map()))).toThrow(SyntaxError);
    await expect(lock.withLockAsync(fail(new Map()))).rejects.toThrow(SyntaxError);
    await expect(lock.withLockAsync((guard) => void (guard.value.n = new Map()))).rejects.toThrow(ShareError);
    expect(lock.get()).toEqual({ n: 1 });
  });

  test("an update keeps undefined, bigints and the numbers that JSON would alter", async () => {
    const lock = shared(new Mutex("a", { n: 0 }));
    const odd = { gone: undefined, zero: -0, list: [NaN, undefined, -Infinity, { big: 2n ** 70n }], ["__proto__"]: -0 };
    lock.withLock((guard) => Object.assign(guard.value, { n: 1, odd }));
    expect(await getIn(spawn(), lock)).toStrictEqual({ n: 1, odd });
  });

  test("sharing a held lock does not publish what its holder has assigned", () => {
    const [a, b] = [new Mutex("a", 100), shared(new Mutex("b", 0))];
    const held = new LockSet([a, b]).lock();
    held[0].value -= 30;
    share(a);
    expect(held[0].value).toBe(70);
    held[1].value = new Map();
    expect(() => held.unlock()).toThrow(ShareError);
    expect([a.get(), b.get()]).toEqual([100, 0]);
  });

  test("a downgrade that cannot publish releases", () => {
    const lock = shared(new RwLock("a", 1));
    const guard = lock.write();
    guard.value = new Set();
    expect(() => guard.downgrade()).toThrow(ShareError);
    expect([lock.isLocked, lock.get()]).toEqual([false, 1]);
  });

  test("a reader never sees a stale frozen copy", async () => {
    const [lock, worker] = [shared(new RwLock("a", { n: 0 })), spawn()];
    for (const value of [{ n: 1 }, 5, { n: 2 }, { n: 3 }]) {
      lock.withRead((guard) => guard.value);
      await worker.run((_, { lock, value }) => lock.set(value), { lock, value });
      expect(lock.withRead((guard) => guard.value)).toEqual(value);
    }
  });

  test("a ReentrantMutex publishes at its outermost release only", () => {
    const lock = shared(new ReentrantMutex("a", { n: 0 }));
    const outer = lock.lock();
    lock.withLock((guard) => guard.value.n++);
    expect(outer.value.n).toBe(1);
    lock.forceUnlock();
    expect(lock.withLock((guard) => guard.value.n)).toBe(0);
  });

  test("views are the same memory on every thread, and cannot be replaced", async () => {
    const words = sharedWords(2);
    const lock = new Mutex("a", { rows: [words.subarray(1)] });
    await spawn().run((_, lock) => lock.withLock((guard) => void (guard.value.rows[0][0] = 7)), lock);
    expect([...words]).toEqual([0, 7]);
    expect(() => lock.set({ rows: [] })).toThrow(/cannot be replaced/);
    expect(() => lock.withLock((guard) => guard.value.rows.pop())).toThrow(TypeError);
    expect(lock.isLocked).toBe(false);
  });
});

describe("share and attach", () => {
  test("carry locks among other things, through a structured clone", () => {
    const lock = new Mutex("a", 0);
    const tree = { list: [lock, 1], map: new Map([["k", lock]]), when: new Date(5), nothing: null };
    tree.self = tree;
    const copy = attach(structuredClone(share(tree)));
    expect([copy.list[0], copy.map.get("k")].every((found) => found === lock)).toBe(true);
    expect([copy.self === copy, copy.when, copy.list[1], attach(share(5))]).toEqual([true, new Date(5), 1, 5]);
  });

  test("give locks made on different threads different ids", async () => {
    const make = ({ Mutex, share }) => share([new Mutex("a", 0), new Mutex("a", 0)]);
    const locks = [...(await Promise.all([spawn().run(make), spawn().run(make)])).flatMap(attach), new Mutex("a", 0)];
    expect(new Set(locks.map((lock) => lock.id)).size).toBe(5);
  });

  test("refuse what would not survive the journey", () => {
    class Bank {
      vault = { lock: new Mutex("vault", 0) };
    }
    const guard = new Mutex("a", 0).tryLock();
    expect(() => share({ bank: new Bank() })).toThrow("value.bank.vault.lock: it is a lock inside an instance of Bank");
    expect(() => share([guard])).toThrow("value[0]: it is a guard");
    expect(() => share(new LockSet([]))).toThrow("it is a LockSet");
    expect(() => share({ users: new KeyedMutex("users") })).toThrow("one thread only");
    expect(() => share(new KeyedMutex("users").get("k"))).toThrow("external lock");
    guard.unlock();
  });

  test("refuse what share did not make, or made in another layout", () => {
    const parcel = share(new Mutex("a", 0));
    for (const wrong of [undefined, {}, new Mutex("a", 0), { locks: parcel }, JSON.parse(JSON.stringify(parcel))]) {
      expect(() => attach(wrong)).toThrow(ShareError);
    }
    expect(() => attach({ ...parcel, layout: 99 })).toThrow(new RegExp(`layout 99.*layout ${parcel.layout}`));
  });
});
