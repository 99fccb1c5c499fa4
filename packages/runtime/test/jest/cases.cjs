// Both test files run these, so that each case also runs second, after another realm has used the package.

const { once } = require("node:events");
const { Worker } = require("node:worker_threads");
const runtime = require("@lock-order/runtime");

const { attach, configure, LockOrderError, LockTimeoutError, Mutex, Semaphore, share, ThreadKey } = runtime;

/** Runs `main(runtime, locks, port)` in a worker, which loads the ESM build. */
function start(main, locks) {
  const source = `const { parentPort, workerData } = require("node:worker_threads");
    const runtime = require(${JSON.stringify(require.resolve("@lock-order/runtime").replace(/cjs$/, "js"))});
    (${main})(runtime, runtime.attach(workerData), parentPort);`;
  return new Worker(source, { eval: true, workerData: share(locks) });
}

const holdUntilTold = (_, lock, port) => {
  const guard = lock.lock();
  port.once("message", () => ((guard.value = "released"), guard.unlock()));
  port.postMessage("held");
};

module.exports = (jest) => {
  test("starts with default settings and nothing held", () => {
    const [a, b] = [new Mutex("a"), new Mutex("b")];
    expect(() => b.withLock(() => a.get())).toThrow(LockOrderError);
    expect([a.get(), ThreadKey.get()]).toEqual([undefined, expect.anything()]);
  });

  test("a live holder is not robbed when other workers end", async () => {
    const lock = new Mutex("a", "");
    await once(
      start(() => {}),
      "exit",
    );
    const holder = start(holdUntilTold, lock);
    await once(holder, "message");
    for (let round = 0; round < 3; round++)
      await once(
        start(() => {}),
        "exit",
      );
    expect(lock.tryLock({ ignorePoison: true })).toBeNull();
    holder.postMessage("release");
    expect(await lock.getAsync()).toBe("released");
  });

  test("a terminated worker's lock comes free", async () => {
    const lock = new Mutex("a", "whole");
    const holder = start(holdUntilTold, lock);
    await once(holder, "message");
    await holder.terminate();
    expect([lock.isLocked, lock.isPoisoned]).toEqual([false, true]);
  });

  test("locks inside a worker's maps and sets are attached, and can be waited for", async () => {
    const worker = start(({ Mutex, Semaphore, share }, _, port) => {
      const lock = new Mutex("a", { n: 1 });
      const guard = lock.lock();
      port.postMessage(share({ map: new Map([["a", lock]]), set: new Set([new Semaphore("pool", 1)]) }));
      port.once("message", () => (guard.value.n++, guard.unlock()));
    });
    const { map, set } = attach((await once(worker, "message"))[0]);
    expect([map.get("a"), ...set]).toEqual([expect.any(Mutex), expect.any(Semaphore)]);
    expect(() => map.get("a").lock({ timeout: 5 })).toThrow(LockTimeoutError);
    worker.postMessage("release");
    expect(map.get("a").get()).toEqual({ n: 2 });
  });

  test("get() copies the maps, sets and dates of another realm", () => {
    const value = structuredClone({ map: new Map([[1, { n: 1 }]]), set: new Set([2]), when: new Date(3) });
    const { map, set, when } = new Mutex("a", value).get();
    expect([map.get(1).n, set.has(2), when.getTime(), map.get(1) === value.map.get(1)]).toEqual([1, true, 3, false]);
  });

  test("ids do not start again", () => {
    const threads = require("node:worker_threads");
    const { id } = new Mutex("a");
    expect(id).toBeGreaterThan(threads.getEnvironmentData("last id") ?? 0);
    threads.setEnvironmentData("last id", Array.from({ length: 1000 }, () => new Mutex("a").id).at(-1));
  });

  test("timeouts end under fake timers", async () => {
    const lock = new Mutex("a", "");
    const holder = start(holdUntilTold, lock);
    await once(holder, "message");
    jest.useFakeTimers();
    try {
      expect(() => lock.lock({ timeout: 20 })).toThrow(LockTimeoutError);
      const waiting = lock.lockAsync({ timeout: 5000 });
      jest.advanceTimersByTime(5001);
      await expect(waiting).rejects.toThrow(LockTimeoutError);
    } finally {
      jest.useRealTimers();
      await holder.terminate();
    }
  });

  test("may leave a guard and a setting behind", () => {
    configure({ violations: "off" });
    expect(new Mutex("z").lock().lock.isLocked).toBe(true);
  });
};
