import { Mutex as AsyncMutex } from "async-mutex";
import AwaitLock from "await-lock";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import {
  DeadlockError,
  DuplicateLockError,
  ExternalLock,
  KeyedMutex,
  lock,
  lockAsync,
  LockOrderError,
  LockSet,
  LockTimeoutError,
  Mutex,
  ordered,
  read,
  tryLock,
  withLockAsync,
} from "../dist/index.js";
import { configured, settle, track, until } from "./conformance/support/tools.js";
import { runAlone } from "./support/node.js";

/** An engine that grants everything, and writes down what it is asked. */
function recordingEngine(overrides = {}) {
  const log = [];
  const requests = [];
  const hold = (name) => ({ name, release: async () => void (await settle(), log.push(`release ${name}`)) });
  const create = (name, options) => {
    const acquire = async (request) => (requests.push(request), log.push(`${request.mode} ${name}`), hold(name));
    return new ExternalLock(name, { id: `test:${name}`, hasSharedMode: true, acquire, ...overrides }, options);
  };
  return { log, requests, hold, create };
}

const namesOf = (holds) => holds.map((hold) => hold.name);

describe("an external lock", () => {
  test("is taken in the one order, with locks of other kinds, and is released before unlock settles", async () => {
    const { log, create } = recordingEngine();
    const mutex = new Mutex("b", 1);
    const held = await lockAsync(create("a", { level: 1 }), read(create("c")), mutex, create("a0"));
    expect(log.splice(0)).toEqual(["exclusive a0", "shared c", "exclusive a"]);
    expect([held[2].value, held[0].signal.aborted]).toEqual([1, false]);
    await held[Symbol.asyncDispose]();
    await held.unlock();
    expect([log.sort(), mutex.isLocked]).toEqual([["release a", "release a0", "release c"], false]);
  });

  test("is refused by every blocking form, with nothing taken", () => {
    const [mutex, outside] = [new Mutex("a", 0), recordingEngine().create("b")];
    const set = new LockSet([mutex, outside]);
    const forms = [() => lock(mutex, outside), () => tryLock({ outside }), () => set.lock(), () => set.read()];
    for (const form of [...forms, () => new LockSet([outside]).cursor().next()]) expect(form).toThrow(/"b".*lockAsync/);
    expect(mutex.isLocked).toBe(false);
  });

  test("is identified by its driver's id, and checked like any other lock", async () => {
    const { create, log } = recordingEngine();
    await expect(lockAsync(create("a"), create("m"), create("a", { level: 1 }))).rejects.toThrow(DuplicateLockError);
    expect(log).toEqual([]);
    const after = await create("m").lockAsync();
    await expect(create("m").lockAsync({ after })).rejects.toThrow(DeadlockError);
    await expect(create("a").lockAsync({ after })).rejects.toThrow(LockOrderError);
    expect(() => new Mutex("a", 0).lock()).toThrow(LockOrderError);
    await after.unlock();
    const nested = () => create("m").withLockAsync(() => create("a").withLockAsync(() => {}));
    expect(await configured({ asyncViolations: "collect" }, nested)).toEqual([expect.any(LockOrderError)]);
  });

  test("rests a read after a read on the same hold", async () => {
    const { create, log } = recordingEngine();
    const first = await create("a").readAsync();
    const second = await create("a").readAsync({ after: first });
    await first.unlock();
    expect(log).toEqual(["shared a"]);
    await second.unlock();
    expect(log).toEqual(["shared a", "release a"]);
  });

  test("shows its driver the holds of its group, its chain and its enclosing callbacks", async () => {
    const { create, requests } = recordingEngine();
    await configured({ asyncViolations: "off" }, () =>
      create("a").withLockAsync(async () => {
        const after = await create("b").lockAsync();
        await withLockAsync([create("e"), new Mutex("d", 0), create("c")], () => {}, { after });
        await after.unlock();
      }),
    );
    expect(requests.map(({ held, enclosing }) => [namesOf(held), namesOf(enclosing)])).toEqual([
      [[], []],
      [[], ["a"]],
      [["b"], ["a"]],
      [["c", "b"], ["a"]],
    ]);
  });

  test("can prepare before its group takes anything", async () => {
    const mutex = new Mutex("a", 0);
    const engine = recordingEngine({ prepare: async () => engine.hold(`connection, locked: ${mutex.isLocked}`) });
    const held = await lockAsync(engine.create("b"), mutex);
    expect(namesOf(engine.requests[0].held)).toEqual(["connection, locked: false"]);
    expect(engine.log).toEqual(["exclusive b", "release connection, locked: false"]);
    await held.unlock();
  });

  test.each(["ordered", "retry"])("rolls a whole %s group back when its engine fails", async (strategy) => {
    const [mutex, keyed, working] = [new Mutex("a", 0), new KeyedMutex("b"), recordingEngine()];
    const broken = recordingEngine({ acquire: () => Promise.reject(new Error("unreachable")) }).create("z");
    const set = new LockSet([broken, working.create("c"), keyed.get("k"), mutex], { strategy });
    await expect(set.lockAsync()).rejects.toThrow("unreachable");
    expect([mutex.isLocked, working.log]).toEqual([false, ["exclusive c", "release c"]]);
    await keyed.get("k").withLockAsync(() => {}, { timeout: 0 });
  });

  test("tells its driver to stop, and releases a hold that comes too late", async () => {
    const aborted = (signal) => new Promise((resolve) => signal.addEventListener("abort", resolve));
    const engine = recordingEngine({ acquire: ({ signal }) => aborted(signal).then(() => engine.hold("late")) });
    await expect(engine.create("a").lockAsync({ timeout: 1 })).rejects.toThrow(LockTimeoutError);
    const controller = new AbortController();
    const waiting = engine.create("a").lockAsync({ signal: controller.signal });
    controller.abort("enough");
    await expect(waiting).rejects.toBe("enough");
    expect(engine.log).toEqual(["release late", "release late"]);
  });

  test("times out even if its driver never answers", async () => {
    const silent = recordingEngine({ acquire: () => new Promise(() => {}) }).create("a");
    // The clock must stand still until the driver is asked: a call with no time left is a try, which has no limit.
    vi.useFakeTimers({ toFake: ["performance", "setTimeout", "clearTimeout"] });
    onTestFinished(() => vi.useRealTimers());
    await Promise.all([
      expect(silent.lockAsync({ timeout: 1 })).rejects.toThrow(LockTimeoutError),
      vi.runAllTimersAsync(),
    ]);
  });

  test("passes on the loss of a hold, and a failed release once all else is released", async () => {
    const [lost, mutex] = [new AbortController(), new Mutex("a", 0)];
    const acquire = async () => ({ signal: lost.signal, release: () => Promise.reject(new Error("gone")) });
    const held = await lockAsync(recordingEngine({ acquire }).create("b"), mutex);
    lost.abort();
    expect(held[0].signal.aborted).toBe(true);
    await expect(held.unlock()).rejects.toThrow("gone");
    mutex.lock().unlock();
  });
});

describe("KeyedMutex", () => {
  test("excludes by key, in arrival order", async () => {
    const users = new KeyedMutex("users");
    const first = await users.get("ann").lockAsync();
    const served = [];
    const tasks = ["ann", "bob", "ann"].map((key, index) => users.get(key).withLockAsync(() => served.push(index)));
    await expect(users.get("ann").lockAsync({ timeout: 1 })).rejects.toThrow(LockTimeoutError);
    await expect(users.get("ann").lockAsync({ timeout: 0 })).rejects.toThrow(LockTimeoutError);
    expect(served).toEqual([1]);
    await first.unlock();
    await Promise.all(tasks);
    expect(served).toEqual([1, 0, 2]);
  });

  test("sorts the keys of a group with <, and refuses to nest them", async () => {
    const users = new KeyedMutex("users");
    const after = await users.get("k10").lockAsync();
    const group = lockAsync(["k2", "k10", "K3"].map((key) => users.get(key)));
    await settle();
    const isFree = (key) =>
      users
        .get(key)
        .withLockAsync(() => true, { timeout: 0 })
        .catch(() => false);
    expect([await isFree("K3"), await isFree("k2")]).toEqual([false, true]);
    await expect(users.get("z").lockAsync({ after })).rejects.toThrow(/tie/);
    await expect(lockAsync(users.get("x"), users.get("x"))).rejects.toThrow(DuplicateLockError);
    await after.unlock();
    await (await group).unlock();
    expect(() => users.get(1)).toThrow(TypeError);
  });

  test("leaves memory flat over a million distinct keys", async () => {
    const { stdout } = await runAlone(
      async ({ KeyedMutex }) => {
        const files = new KeyedMutex("files");
        const heapAfter = async (from, to) => {
          for (let n = from; n < to; n++) {
            const guard = await files.get(`file-${n}`).lockAsync();
            const queued = n % 100 === 0 && files.get(`file-${n}`).lockAsync();
            await guard.unlock();
            if (queued) await (await queued).unlock();
          }
          globalThis.gc();
          return process.memoryUsage().heapUsed;
        };
        const start = await heapAfter(0, 10_000);
        console.log((await heapAfter(10_000, 1_010_000)) - start, files.name);
      },
      { flags: ["--expose-gc"] },
    );
    expect(parseInt(stdout)).toBeLessThan(500_000);
  });
});

describe.each([
  ["async-mutex", () => new AsyncMutex(), (mutex) => mutex.isLocked()],
  ["await-lock", () => new AwaitLock(), (mutex) => mutex.acquired],
])("ordered() around %s", (_, create, isLocked) => {
  test("lets opposite transfers finish", async () => {
    const accounts = [ordered("account", create()), ordered("account", create())];
    let inside = 0;
    const transfer = (n) =>
      withLockAsync([accounts[n % 2], accounts[1 - (n % 2)]], async () => [++inside, await 0, inside--][0]);
    expect(new Set(await Promise.all(Array.from({ length: 100 }, (_, n) => transfer(n))))).toEqual(new Set([1]));
  });

  test("excludes code that still uses the lock directly, and gives back a turn that it abandoned", async () => {
    const mutex = create();
    const wrapped = ordered("a", mutex);
    const release = (await mutex.acquire?.()) ?? (await mutex.acquireAsync(), () => mutex.release());
    for (const timeout of [0, 1]) await expect(wrapped.lockAsync({ timeout })).rejects.toThrow(LockTimeoutError);
    const waiting = track(wrapped.withLockAsync(() => isLocked(mutex)));
    await settle();
    expect(waiting.isSettled).toBe(false);
    release();
    expect(await waiting.promise).toBe(true);
    await until(() => !isLocked(mutex));
    await wrapped.withLockAsync(() => {}, { timeout: 0 });
    await expect(lockAsync(wrapped, ordered("b", mutex))).rejects.toThrow(DuplicateLockError);
  });
});
