import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { Barrier, Condvar, lock, lockAsync, LockOrderError, LockSet, Mutex, share, tryLock } from "../dist/index.js";
import { shared, spawn } from "./support/node.js";

describe("an async wait is refused while the task is known to hold", () => {
  const cursorOver = (a, b) => {
    const cursor = new LockSet([a, b]).cursor();
    return [cursor.next(), cursor.next()];
  };

  test.each([
    ["the rest of an async group", (a, b) => lockAsync(a, b)],
    ["the rest of a blocking group", (a, b) => lock(a, b)],
    ["the rest of a tried group", (a, b) => tryLock(a, b)],
    ["what its cursor took later", cursorOver],
    ["a lock taken after the guard", (a, b) => a.lockAsync().then(async (x) => [x, await b.lockAsync({ after: x })])],
    ["a lock named in after", async (a, b) => [await a.lockAsync(), await b.lockAsync(), true]],
  ])("%s, until that is released", async (_, take) => {
    const changed = new Condvar("changed");
    const [first, second, namesIt] = await take(new Mutex("a"), new Mutex("b"));
    const after = namesIt && second;
    await expect(changed.waitAsync(first, { after })).rejects.toThrow(LockOrderError);
    expect(await changed.waitAsync(first, { after, unchecked: true, timeout: 0 })).toBe(false);
    second.unlock();
    expect(await changed.waitAsync(first, { timeout: 0 })).toBe(false);
    first.unlock();
  });
});

test("an until that returns a promise is refused, with the lock still held", async () => {
  const [guard, changed] = [new Mutex("a", 1).lock(), new Condvar("changed")];
  const until = async () => false;
  expect(() => changed.wait(guard, { until })).toThrow(/until returned a promise/);
  await expect(changed.waitAsync(guard, { until })).rejects.toThrow(TypeError);
  expect(guard.value).toBe(1);
  guard.unlock();
});

test("waits that began before sharing hear of other threads", async () => {
  const [state, changed, barrier] = [new Mutex("a", 0), new Condvar("changed"), new Barrier("pair", 2)];
  changed.notifyOne();
  const waits = Promise.all([state.withLockAsync((guard) => changed.waitAsync(guard)), barrier.waitAsync()]);
  await state.waitForUnlock();
  await spawn().run((_, { changed, barrier }) => (changed.notifyOne(), barrier.wait()), { changed, barrier });
  expect(await waits).toEqual([true, { isLeader: false }]);
});

describe("references into a shared value, across a wait", () => {
  /** Runs `before` under the lock, waits while `meanwhile` runs under it, and then runs what `before` returned. */
  async function across(state, before, meanwhile) {
    const changed = new Condvar("changed");
    await state.withLockAsync(async (guard) => {
      const resume = before(guard.value);
      const waiting = changed.waitAsync(guard);
      state.withLock(meanwhile);
      changed.notifyOne();
      await waiting;
      resume();
    });
    return state.get();
  }

  test.each(["unshared", "shared", "shared meanwhile"])("see changes, and make them, when %s", async (when) => {
    const state = new Mutex("a", { n: 0, inner: { list: [] }, slots: [{ ready: false }] });
    const before = (value) => {
      const [{ list }, [slot]] = [value.inner, value.slots];
      return () => (value.n++, list.push(`saw ${slot.ready}`), (slot.ready = "done"));
    };
    const meanwhile = (guard) => {
      if (when === "shared meanwhile") share(state);
      guard.value.n += 10;
      guard.value.inner.list.push("other");
      guard.value.slots[0].ready = true;
    };
    const result = await across(when === "shared" ? shared(state) : state, before, meanwhile);
    expect(result).toEqual({ n: 11, inner: { list: ["other", "saw true"] }, slots: [{ ready: "done" }] });
  });

  test("follow an item that has moved, and refuse a change to one that has gone", async () => {
    const before =
      ([first, second]) =>
      () => {
        second.seen = true;
        expect(() => (first.seen = true)).toThrow(TypeError);
      };
    const queue = shared(new Mutex("a", [{ id: 1 }, { id: 2 }]));
    expect(await across(queue, before, (guard) => guard.value.shift())).toEqual([{ id: 2, seen: true }]);
  });

  test("never overwrite an object that the holder put in itself", async () => {
    const mine = { from: "me" };
    const before = (value) => ((value.slot = mine), () => {});
    const result = await across(shared(new Mutex("a", {})), before, (guard) => (guard.value.slot = { from: "other" }));
    expect([mine, result]).toEqual([{ from: "me" }, { slot: { from: "other" } }]);
  });

  test("leave the value exactly as the other holder published it", async () => {
    const { data } = fc.letrec((tie) => ({
      data: fc.oneof({ maxDepth: 3 }, fc.array(tie("part"), { maxLength: 3 }), tie("record")),
      record: fc
        .array(fc.tuple(fc.constantFrom("a", "b", "__proto__"), tie("part")), { maxLength: 3 })
        .map(Object.fromEntries),
      part: fc.oneof({ maxDepth: 3 }, fc.constantFrom(0, -0, null, undefined, NaN, 1n), tie("data")),
    }));
    const property = fc.asyncProperty(data, data, data, async (first, own, second) => {
      const state = shared(new Mutex("a", 0));
      state.set([first]);
      const before = (value) => (value.push(own, own), () => {});
      const published = [second, own, first];
      expect(await across(state, before, (guard) => (guard.value = published))).toStrictEqual(published);
    });
    await fc.assert(property, { seed: 5, numRuns: 500 });
  });
});
