// One thread, no waiting, order checks on.

import * as runtime from "@lock-order/runtime";
import { timePerTurn } from "../measure.js";

const { attach, lock, lockAsync, LockSet, Mutex, RwLock, share } = runtime;

export const flags = ["--harmony-struct"];

/** These loops do the same work every time, so all that varies is how much other programs slow them down. */
export const summarise = (samples) => Math.min(...samples);

const shared = (locks) => attach(share(locks));
const sharedWords = (length) => new Int32Array(new SharedArrayBuffer(4 * length));

/** Makes the code that all locks share polymorphic, as it is in a program that uses every feature. */
async function useEveryKind() {
  const { KeyedMutex, LockCell, ReentrantMutex, SpinMutex } = runtime;
  const create = () => [
    new Mutex("a", { n: 0 }),
    new RwLock("b", { n: 0 }),
    new ReentrantMutex("c", { n: 0 }),
    new SpinMutex("d", { n: 0 }),
    new SpinMutex("e", { n: 0 }, { fair: true }),
  ];
  const [keyed, cell] = [new KeyedMutex("f"), shared(new LockCell("g", 0))];
  for (const locks of [create(), shared(create())]) {
    for (let turn = 0; turn < 2000; turn++) {
      for (const one of locks) (one.lock?.() ?? one.read()).map((value) => value.n).unlock();
      for (const one of locks) (one.tryLock?.() ?? one.upgradableRead().upgrade().downgrade()).unlock();
      for (const one of locks) (await (one.lockAsync?.() ?? one.writeAsync?.()))?.unlock();
      lock(...locks).unlock();
      await (await lockAsync([...locks, keyed.get("key")])).unlock();
      cell.set(turn);
    }
  }
}

const ours = {
  Mutex() {
    const mutex = shared(new Mutex("a", 0));
    return timePerTurn((turns) => {
      let done = 0;
      for (; done < turns; done++) mutex.lock().unlock();
      return mutex.isLocked ? 0 : done;
    });
  },
  read() {
    const table = shared(new RwLock("a", 0));
    return timePerTurn((turns) => {
      let done = 0;
      for (; done < turns; done++) table.read().unlock();
      return table.isLocked ? 0 : done;
    });
  },
  lockAsync() {
    const mutex = new Mutex("a", 0);
    return timePerTurn(async (turns) => {
      let done = 0;
      for (; done < turns; done++) (await mutex.lockAsync()).unlock();
      return mutex.isLocked ? 0 : done;
    }, 100_000);
  },
  number() {
    const counter = shared(new Mutex("a", 0));
    return timePerTurn((turns) => {
      for (let turn = 0; turn < turns; turn++) {
        const guard = counter.lock();
        guard.value++;
        guard.unlock();
      }
      return counter.replace(0);
    });
  },
  "typed array"() {
    const words = sharedWords(1);
    const counter = shared(new Mutex("a", words));
    return timePerTurn((turns) => {
      for (let turn = 0; turn < turns; turn++) {
        const guard = counter.lock();
        guard.value[0]++;
        guard.unlock();
      }
      return Atomics.exchange(words, 0, 0);
    });
  },
};

const afterEveryKind = Object.entries(ours).map(([name, run]) => [`${name}, mixed`, () => useEveryKind().then(run)]);
const three = () => shared([new Mutex("ledger", 0), new Mutex("accounts", 0), new Mutex("audit", 0)]);

export const cases = {
  ...ours,
  ...Object.fromEntries(afterEveryKind),
  group() {
    const [a, b, c] = three();
    return timePerTurn((turns) => {
      let done = 0;
      for (; done < turns; done++) lock(a, b, c).unlock();
      return a.isLocked ? 0 : done;
    }, 100_000);
  },
  "changing group"() {
    const [a, b, c] = three();
    return timePerTurn((turns) => {
      let done = 0;
      for (; done < turns; done++) (done % 2 ? lock(a, b, c) : lock(c, a, b)).unlock();
      return a.isLocked ? 0 : done;
    }, 100_000);
  },
  set() {
    const locks = three();
    const set = new LockSet(locks);
    return timePerTurn((turns) => {
      let done = 0;
      for (; done < turns; done++) set.lock().unlock();
      return locks[0].isLocked ? 0 : done;
    }, 100_000);
  },

  "bare pair"() {
    const words = sharedWords(1);
    return timePerTurn((turns) => {
      let done = 0;
      for (let turn = 0; turn < turns; turn++) {
        Atomics.compareExchange(words, 0, 0, 1);
        done += Atomics.exchange(words, 0, 0);
      }
      return done;
    });
  },
  "three bare pairs"() {
    const words = sharedWords(48);
    return timePerTurn((turns) => {
      let done = 0;
      for (let turn = 0; turn < turns; turn++) {
        for (let index = 0; index < 48; index += 16) Atomics.compareExchange(words, index, 0, 1);
        for (let index = 0; index < 48; index += 16) done += Atomics.exchange(words, index, 0);
      }
      return done / 3;
    }, 100_000);
  },
  "Atomics.Mutex"() {
    const mutex = new Atomics.Mutex();
    return timePerTurn((turns) => {
      let done = 0;
      const work = () => done++;
      for (let turn = 0; turn < turns; turn++) Atomics.Mutex.lock(mutex, work);
      return done;
    });
  },
  async multithreading() {
    globalThis.navigator ??= { hardwareConcurrency: 2 };
    const mutex = new (await import("multithreading")).Mutex(sharedWords(1));
    return timePerTurn((turns) => {
      let done = 0;
      for (; done < turns; done++) mutex.blockingLock().dispose();
      return done;
    }, 5000);
  },
  async "await-lock"() {
    const mutex = new (await import("await-lock")).default();
    return timePerTurn(async (turns) => {
      let done = 0;
      for (; done < turns; done++) {
        await mutex.acquireAsync();
        mutex.release();
      }
      return done;
    }, 100_000);
  },
  async "async-mutex"() {
    const mutex = new (await import("async-mutex")).Mutex();
    return timePerTurn(async (turns) => {
      let done = 0;
      for (; done < turns; done++) (await mutex.acquire())();
      return done;
    }, 5000);
  },
};

const MIXED = ", after every kind of lock was used";

export const rows = [
  { name: "shared `Mutex`", subject: "Mutex", peer: "bare pair", atMost: 1.3 },
  { name: "shared `Mutex`", subject: "Mutex", peer: "Atomics.Mutex", timesFaster: 1 },
  { name: "shared `Mutex`", subject: "Mutex", peer: "multithreading" },
  { name: "shared `RwLock`, read", subject: "read", peer: "bare pair", atMost: 2 },
  { name: "`lock(a, b, c)`", subject: "group", peer: "three bare pairs", atMost: 2.3 },
  { name: "`lock(a, b, c)`, given differently each time", subject: "changing group", peer: "three bare pairs" },
  { name: "`LockSet` of three", subject: "set", peer: "three bare pairs", atMost: 1.6 },
  { name: "`await lockAsync()`", subject: "lockAsync", peer: "await-lock", atMost: 1.2 },
  { name: "`await lockAsync()`", subject: "lockAsync", peer: "async-mutex", timesFaster: 20 },
  { name: "shared number, changed", subject: "number", peer: "typed array", atMost: 1.5 },
  { name: "shared `Mutex`" + MIXED, subject: "Mutex, mixed", peer: "bare pair", atMost: 1.35 },
  { name: "shared `RwLock`, read" + MIXED, subject: "read, mixed", peer: "bare pair", atMost: 2 },
  { name: "`await lockAsync()`" + MIXED, subject: "lockAsync, mixed", peer: "await-lock", atMost: 1.2 },
  { name: "shared number, changed" + MIXED, subject: "number, mixed", peer: "typed array, mixed", atMost: 1.5 },
].map((row) => ({ ...row, unit: "ns" }));
