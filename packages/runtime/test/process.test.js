// What the runtime does to a whole process, and what it does on hosts that lack something.

import { build } from "esbuild";
import { getEventListeners } from "node:events";
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { Worker } from "node:worker_threads";
import { describe, expect, onTestFinished, test } from "vitest";
import { Barrier, Condvar, Mutex, RwLock, Semaphore } from "../dist/index.js";
import { runAlone, shared } from "./support/node.js";

const DIST = fileURLToPath(new URL("../dist", import.meta.url));

describe("staying alive", () => {
  test.each(["unshared", "shared"])(
    "an async wait for an %s lock keeps the process alive, and no longer",
    async (state) => {
      const main = async ({ Mutex, share }, state) => {
        const lock = new Mutex("a", 0);
        if (state === "shared") share(lock);
        const guard = lock.lock();
        setTimeout(() => guard.unlock(), 30).unref();
        await lock.lockAsync({ timeout: 2 ** 40 });
        console.log("granted");
      };
      expect(await runAlone(main, { args: [state] })).toEqual({ stdout: "granted", stderr: "" });
    },
  );

  test("abandoned waits of every kind leave no timer and no listener", async () => {
    const [mutex, other, table] = shared([new Mutex("a", 0), new Mutex("b", 0), new RwLock("c", 0)]);
    const pool = new Semaphore("pool", 1);
    const held = [mutex.lock(), table.read(), pool.acquire()];
    const timers = () => process.getActiveResourcesInfo().filter((name) => name === "Timeout").length;
    const before = timers();
    const controller = new AbortController();
    const limits = { signal: controller.signal, timeout: 1e6 };
    const [barrier, changed] = [new Barrier("barrier", 100), new Condvar("changed")];
    const waits = Array.from({ length: 20 }, () => [
      mutex.lockAsync(limits),
      table.writeAsync(limits),
      pool.acquireAsync(limits),
      barrier.waitAsync(limits),
      other.withLockAsync((guard) => changed.waitAsync(guard, limits)),
    ]).flat();
    expect(getEventListeners(controller.signal, "abort")).toHaveLength(1);
    controller.abort();
    expect(new Set((await Promise.allSettled(waits)).map(({ reason }) => reason.name))).toEqual(
      new Set(["AbortError"]),
    );
    expect([timers() <= before, getEventListeners(controller.signal, "abort")]).toEqual([true, []]);
    for (const hold of held) hold[Symbol.dispose]();
    expect([mutex.get(), table.replace(1), pool.available]).toEqual([0, 0, 1]);
  });

  test("shared memory and abandoned waits are collected", async () => {
    const main = async ({ Mutex, share }) => {
      const busy = new Mutex("busy", 0);
      share(busy);
      let guard = busy.lock();
      const usage = async () => {
        for (let n = 0; n < 20_000; n++) {
          share(new Mutex("passing", n));
          await busy.lockAsync({ timeout: 0 }).catch(() => {});
          const previous = guard;
          guard = new Mutex("link", 0).tryLock({ after: previous });
          if (previous.lock !== busy) previous.unlock();
        }
        for (let n = 0; n < 3; n++) await new Promise((resolve) => setTimeout(() => resolve(globalThis.gc())));
        return process.memoryUsage().heapUsed;
      };
      const first = await usage();
      console.log((await usage()) - first);
    };
    expect(Number((await runAlone(main, { flags: ["--expose-gc"] })).stdout)).toBeLessThan(1_000_000);
  });
});

describe("hosts that lack something", () => {
  const useEverything = async ({ Barrier, Condvar, lockAsync, Mutex, RwLock, Semaphore, share }) => {
    const [a, b, changed] = [new Mutex("a", 0), new RwLock("b", 0), new Condvar("changed")];
    const [pool, barrier] = [new Semaphore("pool", 1), new Barrier("barrier", 2)];
    try {
      share([a, b]);
    } catch (error) {
      console.log(error.name, /COOP.*COEP/.test(error.message));
    }
    const consumer = a.withLockAsync((guard) => changed.waitAsync(guard, { until: (n) => n === 2 }));
    const producer = () =>
      pool.withPermitAsync(async () => {
        const held = await lockAsync(b, a);
        held[1].value++;
        held.unlock();
        changed.notifyAll();
      });
    await Promise.all([consumer, ...[0, 1].map(() => barrier.waitAsync().then(producer))]);
    console.log(a.get());
  };

  test("without SharedArrayBuffer, unshared locks work and share explains the headers", async () => {
    const { stdout } = await runAlone(useEverything, { prelude: "delete globalThis.SharedArrayBuffer;" });
    expect(stdout).toBe("ShareError true\n2");
  });

  test.each(["Atomics.waitAsync", "process.getBuiltinModule"])("without %s, everything works", async (feature) => {
    expect((await runAlone(useEverything, { prelude: `delete ${feature};` })).stdout).toBe("2");
  });

  test("where blocking is forbidden, blocking calls throw even uncontended, and the rest work", async () => {
    const main = async (runtime) => {
      const { Barrier, lock, LockCell, Mutex, OnceLock, RawMutex, RwLock, Semaphore, share, SpinMutex } = runtime;
      const [mutex, spin, cell] = [new Mutex("a", 1), new SpinMutex("b", 2), new LockCell("c", 3)];
      share([mutex, spin, cell]);
      console.log(
        spin.withLock((guard) => guard.value) + cell.get() + (await mutex.withLockAsync((guard) => guard.value)),
      );
      const calls = [
        () => mutex.lock(),
        () => mutex.get(),
        () => lock(spin, mutex),
        () => new RwLock("d").tryUpgradableRead().upgrade(),
        () => new Semaphore("e", 1).acquire(),
        () => new Barrier("f", 1).wait(),
        () => new OnceLock("g").getOrInit(() => 1),
        () => new RawMutex(new Int32Array(1), 0).lock(),
      ];
      for (const call of calls)
        await (async () => call())().catch((error) => console.log(/Use (\w+)/.exec(error.message)[1]));
    };
    const { stdout } = await runAlone(main, { prelude: "Atomics.wait = () => { throw new TypeError('not here'); };" });
    expect(stdout.split("\n").join(" ")).toBe(
      "6 lockAsync lockAsync lockAsync upgradeAsync acquireAsync waitAsync getOrInitAsync tryLock",
    );
  });
});

describe("two copies of the package in one thread", () => {
  function copyOfPackage(layout) {
    const folder = mkdtempSync(join(tmpdir(), "lock-order-"));
    onTestFinished(() => rmSync(folder, { recursive: true }));
    cpSync(DIST, folder, { recursive: true });
    writeFileSync(join(folder, "package.json"), '{ "type": "module" }');
    const file = join(folder, "index.js");
    if (layout) writeFileSync(file, readFileSync(file, "utf8").replace(/LAYOUT = \d+/, `LAYOUT = ${layout}`));
    return pathToFileURL(join(folder, "index.js")).href;
  }

  // Written as text, because the test runner would rewrite the import.
  const withSecond = (main) => `async (first, url) => (${main})(first, await import(url))`;

  test("share one view of held locks, settings, scopes, ids and shared memory", async () => {
    const main = async (first, second) => {
      const [a, b] = [new second.Mutex("a", 1), new first.Mutex("b", 2)];
      const errors = [];
      second.configure({ violations: (error) => errors.push(error.name), asyncViolations: () => errors.push("scope") });
      b.withLock(() => a.get());
      await b.withLockAsync(() => a.withLockAsync(() => {}));
      await b.withLockAsync((after) => a.withLockAsync(() => {}, { after }));
      const sum = second.withLock([first.read(b), a], ([x, y]) => x.value + y.value);
      const key = first.ThreadKey.get();
      console.log(`${errors}`, sum, a.id !== b.id, second.attach(first.share(a)) === a, !key, second.ThreadKey.get());
    };
    const { stdout, stderr } = await runAlone(withSecond(main), { args: [copyOfPackage()] });
    expect([stdout, stderr]).toEqual(["LockOrderError,scope,LockOrderError 3 true true false null", ""]);
  });

  test("say why they cannot, if their layouts differ", async () => {
    const main = async (first, second) => second.attach(first.share(new first.Mutex("a", 0)));
    const { stderr } = await runAlone(withSecond(main), { args: [copyOfPackage(99)] }).catch((error) => error);
    expect(stderr).toMatch(/Two versions of @lock-order\/runtime[^]*ShareError: These locks were shared in layout/);
  });
});

describe("bundling", () => {
  async function bundle(names) {
    const stdin = { contents: `export { ${names} } from "@lock-order/runtime";`, resolveDir: DIST };
    const { outputFiles, warnings } = await build({ stdin, bundle: true, minify: true, format: "esm", write: false });
    expect(warnings).toEqual([]);
    return outputFiles[0].text;
  }

  test("a program that shares nothing carries no shared-memory code", async () => {
    expect(await bundle("Mutex, lock")).not.toMatch(/compareExchange|BroadcastChannel|TextEncoder/);
  });

  test.each(["share", "attach", "watch"])("one that uses %s still watches new workers by itself", async (name) => {
    const url = `data:text/javascript,${encodeURIComponent(await bundle(name))}`;
    const source = `import(require("node:worker_threads").workerData).then(() => process.exit(process.listenerCount("worker")))`;
    const worker = new Worker(source, { eval: true, workerData: url });
    expect(await new Promise((resolve) => worker.on("exit", resolve))).toBe(1);
  });
});
