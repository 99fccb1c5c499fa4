import { describe } from "vitest";
import { checkPrograms } from "../support/project.js";

describe("hand-written locks", () => {
  checkPrograms({
    "a queue of waiters, under any class name": `class Turnstile {
      #waiters = []; #busy = false;
      async enter() { if (this.#busy) await new Promise((resolve) => this.#waiters.push(resolve)); this.#busy = true; }
      leave() { const next = this.#waiters.shift(); if (next) next(); else this.#busy = false; }
      async run(fn) { await this.enter(); try { return await fn(); } finally { this.leave(); } }
    }
    const door = new Turnstile();
    export async function f() {
      await door.enter(); //! leakByAwait
      await work();
      door.leave();
    }
    export const g = () => door.run(() =>
      door.run(work)); //! heldAlready`,
    "a promise chain in a class, a method, a file or a factory": `class Serial {
      tail = Promise.resolve();
      add(task) { const result = this.tail.then(task); this.tail = result.catch(() => {}); return result; }
    }
    const jobs = new Serial(), mail = new Serial();
    export const f = () => jobs.add(() => jobs.add(work)); //! heldAlready
    export const g = () => jobs.add(() => mail.add(work));

    let last = Promise.resolve();
    async function exclusively(fn) {
      const before = last;
      let done;
      last = new Promise((resolve) => (done = resolve));
      await before;
      try { return await fn(); } finally { done(); }
    }
    export const h = () => exclusively(() => exclusively(work)); //! heldAlready

    function createQueue() {
      let tail = Promise.resolve();
      return (fn) => (tail = tail.then(() => fn()));
    }
    const one = createQueue(), two = createQueue();
    export const i = () => one(() => two(work));
    export const j = () => two(() => two(work)); //! heldAlready`,
    "a factory of acquire and release": `function createMutex() {
      const waiting = []; let held = false;
      function acquire() { return held ? new Promise((resolve) => waiting.push(resolve)) : Promise.resolve((held = true)); }
      function release() { if (waiting.length) waiting.shift()(); else held = false; }
      return { acquire, release };
    }
    const first = createMutex(), second = createMutex();
    export async function f(x) {
      await first.acquire(); //! leakByReturn
      if (x) return;
      await second.acquire();
      second.release();
      first.release();
    }`,
    "methods of the class that they protect": `export class Store {
      async acquireLock() { while (this.busy) await sleep(1); this.busy = true; }
      releaseLock() { this.busy = false; }
      async load() { await this.acquireLock(); try { await work(); } finally { this.releaseLock(); } }
      async save() { await this.acquireLock(); try {
        await this.load(); //! heldAlready
      } finally { this.releaseLock(); } }
      async drop() {
        await this.acquireLock(); //! leakByAwait
        await work();
        this.releaseLock();
      }
    }`,
    "a lock for each key": `class KeyLock {
      tails = new Map();
      async run(key, fn) {
        const before = this.tails.get(key) ?? Promise.resolve();
        const result = before.then(fn);
        this.tails.set(key, result.catch(() => {}));
        return result;
      }
    }
    const keys = new KeyLock();
    export const f = (id, other) => keys.run(id, () => keys.run(other, work)); //! swappable
    export const g = (id) => keys.run(\`user:\${id}\`, () => keys.run(\`user:\${id}\`, work)); //! heldAlready`,
    "a semaphore is a mutex only with one permit": `class Semaphore {
      constructor(permits = 1) { this.permits = permits; this.waiting = []; }
      async wait() { if (this.permits-- <= 0) await new Promise((resolve) => this.waiting.push(resolve)); }
      signal() { this.permits++; this.waiting.shift()?.(); }
    }
    const one = new Semaphore(), many = new Semaphore(8), ready = new Semaphore(0);
    export async function f() {
      await one.wait();
      await one.wait(); //! heldAlready
      one.signal(); one.signal();
    }
    export async function g() { await many.wait(); await many.wait(); many.signal(); many.signal(); } //! starves
    export async function h() {
      await many.wait(); //! leakByAwait
      await work();
      many.signal();
    }
    export async function consume() { await ready.wait(); await work(); }`,
    "a blocking lock over Atomics": `class FutexLock {
      lock() { while (Atomics.compareExchange(this.word, 0, 0, 1) !== 0) Atomics.wait(this.word, 0, 1); }
      unlock() { Atomics.store(this.word, 0, 0); Atomics.notify(this.word, 0, 1); }
    }
    const x = new FutexLock(), y = new FutexLock();
    export function f() { x.lock(); y.lock(); y.unlock(); x.unlock(); } //! cycle
    export function g() { y.lock(); x.lock(); x.unlock(); y.unlock(); } //! cycle`,
    "a reentrant one": `class ReentrantLock {
      async acquire() { if (this.count++ > 0 && !mine()) await new Promise((resolve) => this.waiting.push(resolve)); }
      release() { if (--this.count === 0) this.waiting.shift()?.(); }
    }
    const lock = new ReentrantLock();
    export async function f() { await lock.acquire(); await lock.acquire(); lock.release(); lock.release(); }`,
    "a class from an unknown package, and a subclass of a known one": `import { FancyMutex } from "fancy";
    import { Mutex } from "async-mutex";
    class Logged extends Mutex {}
    const x = new FancyMutex(), y = new Logged();
    export async function f(z) {
      const unlock = await x.lock(); //! leakByReturn
      if (z) return;
      unlock();
    }
    export const g = () => y.runExclusive(() => y.runExclusive(work)); //! heldAlready`,
  });
});

describe("look-alikes", () => {
  checkPrograms({
    "are not locks": `import { createPool } from "growing-pool";
    class Wallet {
      async lock() { await new Promise((resolve) => this.vault.close(resolve)); }
      async unlock(password) { await this.vault.open(password); }
    }
    class Connections {
      async acquire() { return this.free.pop() ?? new Promise((resolve) => this.waiting.push(resolve)); }
      release(connection) { this.free.push(connection); }
    }
    class Cache { async get(fn) { if (this.pending) return await this.pending; this.pending = fn(); return this.pending; } }
    const wallet = new Wallet(), connections = new Connections(), pool = createPool(), cache = new Cache();
    export async function f(stream, keyboard, wakeLock, door) {
      await wallet.lock(); await wallet.lock();
      await connections.acquire(); await connections.acquire();
      const client = await pool.acquire(); await pool.acquire();
      await screen.orientation.lock("portrait"); await screen.orientation.lock("portrait");
      await keyboard.lock(); await door.lock(); await door.lock();
      const sentinel = await wakeLock.acquire();
      await cache.get(() => cache.get(work));
      const reader = stream.getReader();
      await reader.read();
      reader.releaseLock(); reader.releaseLock();
    }`,
    "nor is a function that only defers": `let tick;
    function soon(fn) { tick ??= Promise.resolve(); return tick.then(fn); }
    export const f = () => soon(() => soon(work));`,
    "nor are other functions called lock": `import { lock } from "door-controller";
    const Mutex = class { lock() {} };
    export async function f() { await lock("a"); await lock("a"); const m = new Mutex(); m.lock(); m.lock(); }`,
  });
});
