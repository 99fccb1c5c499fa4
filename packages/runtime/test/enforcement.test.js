import fc from "fast-check";
import { describe, expect, test, vi } from "vitest";
import {
  Condvar,
  configure,
  DeadlockError,
  detach,
  GuardReleasedError,
  KeyedMutex,
  lock,
  lockAsync,
  LockCell,
  LockError,
  LockOrderError,
  LockSet,
  Mutex,
  OnceLock,
  ReentrantMutex,
  RwLock,
  ThreadKey,
  tryLock,
  withLockAsync,
} from "../dist/index.js";
import { configured, settle, track } from "./conformance/support/tools.js";
import { shared, spawn, thrownBy } from "./support/node.js";

const mutexes = (names) => [...names].map((name) => new Mutex(name, 0));
const names = (errors) => errors.map((error) => error.name);

describe("blocking acquisitions", () => {
  test("are refused exactly when some held lock does not come before them", () => {
    const rank = fc.record({ level: fc.nat(2), name: fc.constantFrom("a", "B", "b", "a1", "é") });
    const step = fc.record({ index: fc.nat(5), tries: fc.boolean() });
    const comesBefore = (a, b) => a.level < b.level || (a.level === b.level && a.name < b.name);
    const property = fc.property(
      fc.array(rank, { minLength: 6, maxLength: 6 }),
      fc.array(step, { size: "medium" }),
      (ranks, steps) => {
        const locks = ranks.map(({ name, level }) => new Mutex(name, 0, { level }));
        const guards = new Map();
        try {
          for (const { index, tries } of steps) {
            const next = locks[index];
            if (guards.has(next)) {
              guards.get(next).unlock();
              guards.delete(next);
            } else if (tries) guards.set(next, next.tryLock());
            else if ([...guards.keys()].every((held) => comesBefore(held, next))) guards.set(next, next.lock());
            else expect(() => next.lock()).toThrow(LockOrderError);
          }
        } finally {
          for (const guard of guards.values()) guard.unlock();
        }
      },
    );
    fc.assert(property, { seed: 1, numRuns: 300 });
  });

  test("count what this thread's tasks hold", async () => {
    const [a, b] = mutexes("ab");
    const guard = await b.lockAsync();
    expect(() => a.lock()).toThrow('Cannot wait for "a" while holding "b": it comes earlier in the lock order.');
    expect(() => b.lock({ timeout: 5 })).toThrow(DeadlockError);
    guard.unlock();
  });

  test("follow the policy, except that a deadlock is always thrown", async () => {
    const warn = vi.spyOn(console, "warn").mockImplementation(() => {});
    const [a, b] = mutexes("ab");
    const guard = b.lock();
    for (const violations of ["off", "warn"]) {
      configure({ violations });
      for (let round = 0; round < 3; round++) a.lock().unlock();
      expect(warn).toHaveBeenCalledTimes(violations === "warn" ? 1 : 0);
      expect(() => b.lock({ unchecked: true })).toThrow(DeadlockError);
      expect(() => lock(a, b)).toThrow(DeadlockError);
    }
    const errors = await configured({ violations: "collect" }, () => [a.get(), a.get()]);
    expect(errors).toEqual([expect.any(LockOrderError), expect.any(LockError)]);
    guard.unlock();
    warn.mockRestore();
  });

  test("are configured for one thread only", async () => {
    configure({ violations: "off" });
    const nested = spawn().run((_, [a, b]) => b.withLock(() => a.get()), mutexes("ab"));
    await expect(nested).rejects.toMatchObject({ name: "LockOrderError" });
  });

  test("say where the held lock was taken, if asked to", async () => {
    configure({ stacks: true });
    const [a, b] = mutexes("ab");
    const takesItHere = () => b.lock();
    const first = takesItHere();
    expect(() => a.lock()).toThrow(/"b" was taken[^]*takesItHere/);

    const waitsForItHere = () => b.lockAsync();
    const second = waitsForItHere();
    first.unlock();
    const guard = await second;
    expect(() => a.lock()).toThrow(/waitsForItHere/);
    guard.unlock();
  });

  test("forget a hold that another thread has forced", async () => {
    const [a, b] = shared(mutexes("ab"));
    const stale = b.lock();
    await spawn().run((_, b) => b.forceUnlock(), b);
    const held = lock(a, b);
    stale.unlock();
    expect(b.isLocked).toBe(true);
    held.unlock();
  });

  test("may re-enter under a later lock, and may use what is outside the order", () => {
    const [reentrant, table, last] = [new ReentrantMutex("a", 1), new RwLock("b", 2), new Mutex("z", 0)];
    const guards = [reentrant.lock(), table.read(), last.lock()];
    expect([reentrant.withLock((guard) => guard.value), table.get()]).toEqual([1, 2]);
    expect([new LockCell("a", 3).get(), new OnceLock("a").getOrInit(() => 4)]).toEqual([3, 4]);
    for (const guard of guards) guard.unlock();
  });
});

describe("after", () => {
  test("covers what is still held in the chain behind it", async () => {
    const [a, b, c, d] = mutexes("abcd");
    const first = await c.lockAsync();
    const second = a.tryLock({ after: first });
    await expect(b.lockAsync({ after: second })).rejects.toThrow(/"b" while holding "c"/);
    await expect(lockAsync([d, c], { after: second })).rejects.toThrow(DeadlockError);
    first.unlock();
    (await b.lockAsync({ after: second })).unlock();
    second.unlock();
  });

  test("covers every lock of a group, and holds that were handed on", async () => {
    const [a, b] = mutexes("ab");
    const held = await lockAsync({ a, c: new Mutex("c", { part: {} }) });
    held.c.map((value) => value.part);
    await expect(b.lockAsync({ after: held })).rejects.toThrow(LockOrderError);
    await expect(b.lockAsync({ after: held.c })).rejects.toThrow(GuardReleasedError);
    held.unlock();
    await expect(b.lockAsync({ after: held })).rejects.toThrow(GuardReleasedError);
  });

  test.each([lock, lockAsync, tryLock])("covers the rest of a group from %o, given one of its guards", async (take) => {
    const [a, b, c] = mutexes("abc");
    const held = await take({ a, c });
    await expect(b.lockAsync({ after: held.a })).rejects.toThrow(/"b" while holding "c"/);
    await expect(c.lockAsync({ after: held.a })).rejects.toThrow(DeadlockError);
    held.c.unlock();
    await b.getAsync({ after: held.a });
    held.unlock();
  });

  test("passes through a group that is empty", async () => {
    const [a, z] = mutexes("az");
    const outer = await z.lockAsync();
    await expect(a.lockAsync({ after: await lockAsync([], { after: outer }) })).rejects.toThrow(LockOrderError);
    outer.unlock();
  });

  test("is not needed for a wait on one member of a group to see the others", async () => {
    const [a, c] = mutexes("ac");
    const held = await lockAsync(a, c);
    await expect(new Condvar("changed").waitAsync(held[0])).rejects.toThrow(/Condvar "changed" while holding "c"/);
    held.unlock();
  });

  test("is the only way into a ReentrantMutex that a task holds", async () => {
    const reentrant = shared(new ReentrantMutex("a", { n: 0 }));
    const outer = await reentrant.lockAsync();
    const other = track(reentrant.withLockAsync((guard) => guard.value.n));
    expect(reentrant.tryLock()).toBeNull();
    expect(() => reentrant.lock()).toThrow(DeadlockError);
    const inner = await reentrant.lockAsync({ after: outer });
    reentrant.withLock((guard) => guard.value.n++, { after: inner });
    outer.unlock();
    await settle();
    expect([other.isSettled, inner.value.n]).toEqual([false, 1]);
    inner.unlock();
    expect(await other.promise).toBe(1);
  });
});

describe("enclosing callbacks", () => {
  test("warn once for each pair, and then wait", async () => {
    const warn = vi.spyOn(console, "warn").mockImplementation(() => {});
    const [a, b, c] = mutexes("abc");
    for (const outer of [b, b, c]) await outer.withLockAsync(() => a.withLockAsync((guard) => guard.value++));
    expect(warn.mock.calls.map(([error]) => error.message)).toEqual([
      expect.stringMatching(/"a" while holding "b".*detach/),
      expect.stringMatching(/"a" while holding "c"/),
    ]);
    expect(a.get()).toBe(3);
    warn.mockRestore();
  });

  test("can be made to reject, through any depth of callbacks", async () => {
    configure({ asyncViolations: "throw" });
    const [a, b, c] = mutexes("abc");
    const nested = withLockAsync([b], () => c.withLockAsync((guard) => (guard.unlock(), a.lockAsync())));
    await expect(nested).rejects.toThrow(/"a" while holding "b"/);
    await expect(a.withLockAsync(() => lockAsync(a, b))).rejects.toThrow(DeadlockError);
    const once = new OnceLock("once");
    await expect(once.getOrInitAsync(() => once.getOrInitAsync(() => 1))).rejects.toThrow(DeadlockError);
  });

  test("let work that was not awaited queue for the same lock", async () => {
    const [a] = mutexes("a");
    let later;
    const errors = await configured({ asyncViolations: "collect" }, async () => {
      await a.withLockAsync(() => void (later = a.withLockAsync(() => "done")));
      expect(await later).toBe("done");
    });
    expect(names(errors)).toEqual(["DeadlockError"]);
  });

  test("do not count once they have finished, inside detach, or for other tasks", async () => {
    const [a, b] = mutexes("ab");
    const takeA = () => a.withLockAsync(() => {});
    const errors = await configured({ asyncViolations: "collect" }, async () => {
      let open;
      const gate = new Promise((resolve) => (open = resolve));
      let later;
      await b.withLockAsync(() => void (later = gate.then(takeA)));
      const holding = b.withLockAsync(() => detach(takeA).then(() => later));
      await takeA();
      open();
      await holding;
    });
    expect(errors).toEqual([]);
  });

  test("report a second read, and a Condvar wait under a second lock", async () => {
    const [table, [a, b], changed] = [new RwLock("table", 0), mutexes("ab"), new Condvar("changed")];
    const errors = await configured({ asyncViolations: "collect" }, async () => {
      await table.withReadAsync((after) => table.withReadAsync(() => {}, { after }));
      await table.withReadAsync(() => table.withReadAsync(() => {}));
      await a.withLockAsync(() => b.withLockAsync((guard) => changed.waitAsync(guard, { timeout: 0 })));
    });
    expect(errors.map((error) => error.message)).toEqual([
      expect.stringMatching(/after/),
      expect.stringMatching(/Condvar/),
    ]);
  });
});

describe("ThreadKey", () => {
  test("exists once, until it is disposed of", () => {
    const key = ThreadKey.get();
    expect(ThreadKey.get()).toBeNull();
    key[Symbol.dispose]();
    const next = ThreadKey.get();
    key[Symbol.dispose]();
    expect(ThreadKey.get()).toBeNull();
    expect(() => key.lock()).toThrow(GuardReleasedError);
    next[Symbol.dispose]();
  });

  test("takes everything at once, and nothing before or after", () => {
    const [a, b, c] = mutexes("abc");
    const key = ThreadKey.get();
    a.withLock(() => expect(() => key.lock(b)).toThrow(LockOrderError));

    const held = key.lock({ b, a });
    expect(thrownBy(() => c.lock()).message).toMatch(/"c" while holding "b": a ThreadKey/);
    expect(() => key.lock(c)).toThrow(LockOrderError);
    expect(() => key.lock(a)).toThrow(DeadlockError);
    c.tryLock().unlock();
    held.unlock();
    a.withLock(() => c.get());
    key[Symbol.dispose]();
  });
});

describe("a cursor", () => {
  test("may take tied locks one by one, but not under a tie from elsewhere", () => {
    const nodes = mutexes("nnn");
    const cursor = new LockSet(nodes.slice(1)).cursor();
    const outsider = nodes[0].lock();
    expect(() => cursor.next()).toThrow(/tie/);
    outsider.unlock();
    expect([cursor.next().lock, cursor.next().lock, cursor.next()]).toEqual([nodes[1], nodes[2], null]);
    cursor.unlock();
    expect(() => cursor.next()).toThrow(GuardReleasedError);
  });

  test("gives back a lock that arrives after it was disposed of", async () => {
    const [a] = mutexes("a");
    const guard = a.lock();
    const cursor = new LockSet([a]).cursor();
    const next = cursor.nextAsync();
    await expect(cursor.nextAsync()).rejects.toThrow(/still waiting/);
    cursor.unlock();
    guard.unlock();
    await expect(next).rejects.toThrow(GuardReleasedError);
    expect(a.isLocked).toBe(false);
  });
});

describe("an async upgrade sees what was taken after its guard", () => {
  test.each([
    ["a lock", (after) => new Mutex("b").lockAsync({ after })],
    ["a try", (after) => new Mutex("b").tryLock({ after })],
    ["a group", (after) => lockAsync(mutexes("bc"), { after })],
    ["a set that retries", (after) => new LockSet(mutexes("bc"), { strategy: "retry" }).lockAsync({ after })],
    ["an external lock", (after) => new KeyedMutex("b").get("key").lockAsync({ after })],
    ["a guard that was handed on", async (after) => (await new RwLock("b").writeAsync({ after })).downgrade()],
    [
      "a lock behind a released one",
      (after) => new Mutex("b").withLockAsync((guard) => new Mutex("c").lockAsync({ after: guard }), { after }),
    ],
  ])("%s, until that is released", async (_, take) => {
    const upgradable = await new RwLock("a").upgradableReadAsync();
    const later = await take(upgradable);
    await expect(upgradable.upgradeAsync()).rejects.toThrow(LockOrderError);
    await later.unlock();
    (await upgradable.upgradeAsync()).unlock();
  });

  test("a read of the same lock, which it waits for only when unchecked", async () => {
    const a = new RwLock("a");
    const upgradable = await a.upgradableReadAsync();
    const reading = await a.readAsync({ after: upgradable });
    await expect(upgradable.upgradeAsync()).rejects.toThrow(DeadlockError);
    const upgrade = upgradable.upgradeAsync({ unchecked: true });
    reading.unlock();
    (await upgrade).unlock();
  });
});
