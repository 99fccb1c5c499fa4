// The ways in which the news of a death could be lost. On Linux a thread can also ask the kernel, which would hide a
// fault in the other means, so most cases run both with and without that.

import { describe, expect, test } from "vitest";
import { runAlone, RUNTIME_URL } from "./support/node.js";

const WITHOUT_KERNEL = `require("node:fs").readlinkSync = () => { throw new Error("no such file"); };`;

/** In a process of its own, `start(main, data, options)` runs `main(load, data, port)` in a worker. */
const preludeWith = (setup) => `${setup}
  const { once } = require("node:events");
  const start = (main, workerData, options) => new (require("node:worker_threads").Worker)(
    ${JSON.stringify(`${setup} const { parentPort, workerData } = require("node:worker_threads");`)} +
      "(" + main + ")(() => import(" + ${JSON.stringify(JSON.stringify(RUNTIME_URL))} + "), workerData, parentPort)",
    { eval: true, workerData, ...options },
  );
  const holdForEver = async (load, parcel, port) => {
    (await load()).attach(parcel).lock();
    port.postMessage("held");
    setInterval(() => {}, 1000);
  };`;
/* global holdForEver, once, start */

describe.each([
  ["as the host allows", ""],
  ["without asking the kernel", WITHOUT_KERNEL],
])("%s", (_, setup) => {
  const outputOf = async (main, ...args) => (await runAlone(main, { prelude: preludeWith(setup), args })).stdout;

  test.each([[["exit"]], [[]]])("a lock comes free after removeAllListeners(...%j)", async (events) => {
    const main = async ({ Mutex, share }, events) => {
      const lock = new Mutex("a", 0);
      const worker = start(holdForEver, share(lock));
      await once(worker, "message");
      await worker.removeAllListeners(...events).terminate();
      console.log(lock.isLocked, lock.isPoisoned);
    };
    expect(await outputOf(main, events)).toBe("false true");
  });

  test("a lock comes free when its worker runs out of memory, and no exit is emitted", async () => {
    const main = async ({ Mutex, share }) => {
      const hoard = async (load, parcel) => {
        (await load()).attach(parcel).lock();
        for (const all = []; ;) all.push([all.length, {}]);
      };
      const lock = new Mutex("a", 0);
      start(hoard, share(lock), { resourceLimits: { maxOldGenerationSizeMb: 24 } });
      const [error] = await once(process, "uncaughtException");
      console.log(error.code, lock.isLocked);
    };
    expect(await outputOf(main)).toBe("ERR_WORKER_OUT_OF_MEMORY false");
  });

  test("a worker that was still starting hears of a death", async () => {
    const main = async () => {
      const own = async (load, _, port) => {
        const { Mutex, share } = await load();
        port.postMessage(share(new Mutex("a", "whole").lock().lock));
        setInterval(() => {}, 1000);
      };
      const inherit = async (load, { parcel, gate }, port) => {
        Atomics.wait(gate, 0, 0);
        port.postMessage((await load()).attach(parcel).get({ ignorePoison: true }));
      };
      const [owner, gate] = [start(own), new Int32Array(new SharedArrayBuffer(4))];
      const [parcel] = await once(owner, "message");
      const heir = start(inherit, { parcel, gate });
      await owner.terminate();
      Atomics.store(gate, 0, 1);
      Atomics.notify(gate, 0);
      console.log((await once(heir, "message"))[0]);
    };
    expect(await outputOf(main)).toBe("whole");
  });

  test("a permit that is released after the exit listeners comes back once", async () => {
    const main = async ({ Semaphore, share }) => {
      const work = async (load, parcel) => {
        const exited = new Promise((resolve) => process.on("exit", resolve));
        void (await load()).attach(parcel).withPermitAsync(() => exited);
      };
      const pool = new Semaphore("pool", 1);
      await once(start(work, share(pool)), "exit");
      console.log(pool.available);
    };
    expect(await outputOf(main)).toBe("1");
  });

  test("a worker that exits frees its lock for a parent that is blocked", async () => {
    const main = async ({ Mutex, share }) => {
      const [lock, held] = [new Mutex("a", "whole"), new Int32Array(new SharedArrayBuffer(4))];
      const work = async (load, { parcel, held }) => {
        (await load()).attach(parcel).lock();
        Atomics.store(held, 0, 1);
        Atomics.notify(held, 0);
        process.exit();
      };
      start(work, { parcel: share(lock), held });
      Atomics.wait(held, 0, 0);
      console.log(lock.get({ ignorePoison: true }));
    };
    expect(await outputOf(main)).toBe("whole");
  });

  test("a thread that dies while it only reads poisons nothing", async () => {
    const main = async ({ Mutex, ReentrantMutex, share, SpinMutex }) => {
      const work = async (load, parcel, port) => {
        const { attach, lock, read } = await load();
        const locks = attach(parcel);
        lock(locks.map(read));
        locks.at(-1).lock();
        port.postMessage("held");
        setInterval(() => {}, 1000);
      };
      const locks = [
        new Mutex("a"),
        new SpinMutex("b", 0, { fair: true }),
        new ReentrantMutex("c"),
        new ReentrantMutex("d"),
      ];
      const worker = start(work, share(locks));
      await once(worker, "message");
      await worker.terminate();
      console.log(`${locks.map((lock) => lock.isLocked || lock.isPoisoned)}`);
    };
    expect(await outputOf(main)).toBe("false,false,false,true");
  });
});

describe.runIf(process.platform === "linux")("on Linux, a lock comes free", () => {
  test("for a parent that blocks right after terminate()", async () => {
    const main = async ({ Mutex, share }) => {
      const lock = new Mutex("a", "whole");
      const worker = start(holdForEver, share(lock));
      await once(worker, "message");
      void worker.terminate();
      console.log(lock.get({ ignorePoison: true }));
    };
    expect((await runAlone(main, { prelude: preludeWith("") })).stdout).toBe("whole");
  });

  test("when nobody has watched its worker", async () => {
    const startEarly = `const early = start((load, _, port) => port.once("message", async (parcel) => {
      (await load()).attach(parcel).lock();
      port.on("message", () => {}).postMessage("held");
    }));`;
    /* global early */
    const main = async ({ Mutex, share }) => {
      const lock = new Mutex("a", "whole");
      early.postMessage(share(lock));
      await once(early, "message");
      const waiting = lock.getAsync({ ignorePoison: true });
      await early.terminate();
      console.log(await waiting);
    };
    expect((await runAlone(main, { prelude: preludeWith("") + startEarly })).stdout).toBe("whole");
  });

  test.each([
    "an async wait that times out",
    "an async wait that is aborted",
    "an async wait for a permit",
    "tryUpgrade",
    "a retrying set",
    "a retrying set, async",
  ])("for a thread that gets no events, and polls with %s", async (form) => {
    const main = async ({ LockSet, Mutex, RwLock, Semaphore, share }, form) => {
      const work = async (load, parcel, port) => {
        const { attach, lock, read } = await load();
        const [pool, ...locks] = attach(parcel);
        pool.acquire();
        lock(locks.map(read));
        port.on("message", () => {}).postMessage("held");
      };
      const [pool, busy, table] = [new Semaphore("pool", 1), new Mutex("b"), new RwLock("c")];
      const set = new LockSet([new Mutex("a"), busy], { strategy: "retry" });
      let upgradable;
      const poll = {
        "an async wait that times out": () => busy.lockAsync({ timeout: 0 }),
        "an async wait that is aborted"() {
          const stop = new AbortController();
          const waiting = busy.lockAsync({ signal: stop.signal });
          stop.abort();
          return waiting;
        },
        "an async wait for a permit": () => pool.acquireAsync({ timeout: 0 }),
        tryUpgrade: () => (upgradable ??= table.upgradableRead()).tryUpgrade(),
        "a retrying set": () => set.lock({ timeout: 0 }),
        "a retrying set, async": () => set.lockAsync({ timeout: 0 }),
      }[form];
      const worker = start(work, share([pool, busy, table]));
      await once(worker, "message");
      void worker.terminate();
      // Only microtasks run from here on. The limit keeps a failure from leaving a process that spins for ever.
      let held;
      for (const end = Date.now() + 20_000; !held && Date.now() < end;) {
        held = await (async () => poll())().catch(() => null);
      }
      console.log(Boolean(held));
    };
    expect((await runAlone(main, { prelude: preludeWith(""), args: [form] })).stdout).toBe("true");
  });
});
