/* Ways of writing the same thing that real code is full of. */
import { describe } from "vitest";
import { ASYNC_MUTEX, checkPrograms } from "../support/project.js";

const TAKES_A = `${ASYNC_MUTEX}const takeA = () => a.runExclusive(work);\n`;

describe("correct code", () => {
  checkPrograms(
    {
      "isLocked() on a lock that is held": `export async function f() {
      const release = await a.acquire();
      if (!a.isLocked()) throw new Error("impossible");
      try { await work(); } finally { release(); }
    }
    export async function g(x) {
      await b.acquire();
      try { if (x) b.release(); await work(); } finally { if (b.isLocked()) b.release(); }
    }`,
      "a releaser in a disposable object": `export async function f() {
      const release = await a.acquire();
      { using _ = { [Symbol.dispose]: release }; await work(); }
      await takeA();
    }`,
      "options that are merged, probed or handed to a helper": `const spread = (given) => ({ lock: true, ...given }).lock ? takeA() : work();
    function assigned(given) { const options = Object.assign({ lock: true }, given); return options.lock ? takeA() : work(); }
    const probed = (options) => ("tx" in options ? work() : takeA());
    const coerced = (options) => (Boolean(options?.tx) ? work() : takeA());
    const shouldSkip = (options) => options.inside;
    const asked = (options) => (shouldSkip(options) ? work() : takeA());
    const nested = (depth) => (depth > 0 ? work() : a.runExclusive(() => nested(depth + 1)));
    export const f = (tx) => a.runExclusive(async () => {
      await spread({ lock: false }); await assigned({ lock: false }); await probed({ tx }); await coerced({ tx }); await asked({ inside: true });
    });`,
      "a held check that is kept in a set": `const active = new Set();
    function locked(key, fn) {
      if (active.has(key)) return fn();
      return a.runExclusive(async () => { active.add(key); try { return await fn(); } finally { active.delete(key); } });
    }
    export const f = () => locked("k", () => locked("k", work));`,
      "a key or a lock that changes in between": `import AsyncLock from "async-lock"; import "node:domain";
    const keyed = new AsyncLock(), reentrant = new AsyncLock({ domainReentrant: true });
    let serial = 0;
    export const f = (key) => keyed.acquire(key, () => { key = parentOf(key); return keyed.acquire(key, work); });
    export const g = () => keyed.acquire("k" + serial++, () => keyed.acquire("k" + serial++, work));
    export const h = () => reentrant.acquire("k", () => reentrant.acquire("k", work));
    export class C { mutex = new Mutex(); renew() { return this.mutex.runExclusive(() => { this.mutex = new Mutex(); return this.mutex.runExclusive(work); }); } }`,
      "a release tracked in an object": `export async function f() {
      await a.acquire();
      const progress = { released: false };
      try { await work(); a.release(); progress.released = true; await work(); } finally { if (!progress.released) a.release(); }
    }`,
      "a generator that is only created": `async function* rows() { yield await takeA(); }
    export const f = () => a.runExclusive(async () => rows());`,
      "an order that is asserted": `export function f(from, to) { assert(from.id < to.id); return from.mutex.runExclusive(() => to.mutex.runExclusive(work)); }`,
      "a lock that is closed until start-up ends": `import { setTimeout as delay } from "node:timers/promises";
    export class C { ready = new Mutex(); constructor() { this.ready.acquire(); start().finally(() => this.ready.release()); } }
    export async function f() { const release = await a.acquire(); await delay(5); release(); }`,
      "a promise that only joins a list of waiters": `export async function f(waiters) {
      const release = await a.acquire();
      try { return new Promise((resolve) => waiters.push(resolve)); } finally { release(); }
    }`,
      "keys made of several arguments": `class Mutex2 {
      tails = new Map();
      run(table, id, fn) { const result = (this.tails.get(table + id) ?? Promise.resolve()).then(fn); this.tails.set(table + id, result); return result; }
    }
    const rows = new Mutex2();
    export const f = () => rows.run("user", 1, () => rows.run("user", 2, work));`,
      "a lock that is inherited or new, and released by a stored callback": `export async function f(earlier) {
      if (earlier) await earlier.lock.acquire();
      const request = { lock: earlier?.lock ?? new Mutex() };
      if (!earlier) await request.lock.acquire();
      return new Promise((resolve, reject) => { request.finish = () => { request.lock.release(); resolve(); }; });
    }`,
      "a state machine that locks in one step and unlocks in another": `export class Machine {
      async #take() { await a.acquire(); }
      async #advance() { if (this.next() === "on") await this.#take(); }
      async #step() { await this.#advance(); if (this.next() === "off") a.release(); }
      async run() { while (this.isOpen) await this.#step(); }
    }`,
      "acquisitions that a callback returns in a list": `export const f = (items) => items.map(() => [a.acquire(), b.acquire()]);`,
      "a rate limiter and an event": `class Tokens {
      constructor() { setInterval(() => this.release(), 100); }
      async acquire() { if (this.left-- <= 0) await new Promise((resolve) => this.line.push(resolve)); }
      release() { this.line.shift()?.(); }
    }
    class Bell {
      async wait() { if (this.rung) { this.rung = false; return; } await new Promise((resolve) => this.line.push(resolve)); }
      signal() { const next = this.line.shift(); if (next) next(); else this.rung = true; }
    }
    const tokens = new Tokens(), bell = new Bell();
    export async function f() { for (;;) { await tokens.acquire(); await bell.wait(); await work(); } }`,
    },
    { prelude: TAKES_A },
  );

  checkPrograms(
    {
      "a switch that covers a union": `export async function f(kind: "x" | "y") {
      const release = await a.acquire();
      switch (kind) { case "x": release(); return 1; case "y": release(); return 2; }
    }`,
    },
    { prelude: ASYNC_MUTEX, file: "app.ts" },
  );
});

describe("faulty code", () => {
  checkPrograms(
    {
      "a flag that is left to an empty default": `async function save(options = {}) { return options.skipLock ? work() : takeA(); }
    export const f = () => a.runExclusive(() => save()); //! heldAlready`,
      "decorated functions": `const locked = (fn) => (...args) => a.runExclusive(() => fn(...args));
    export const load = locked(async () => work());
    export const save = locked(async () => { await load(); }); //! heldAlready`,
      "a generator that is iterated": `async function* rows() { yield await takeA(); }
    export const f = () => a.runExclusive(async () => { for await (const row of rows()) log(row); }); //! heldAlready`,
      "Promise.all past a finally": `export async function f(jobs) {
      const release = await a.acquire();
      try { return Promise.all(jobs.map(run)); } finally { release(); } //! unawaitedReturn
    }`,
      "a bound method, and React's hooks": `import { useCallback, useMemo } from "react";
    const run = b.runExclusive.bind(b);
    export const f = () => run(() => run(work)); //! heldAlready
    export function useSaver() {
      const mutex = useMemo(() => new Mutex(), []);
      const load = useCallback(() => mutex.runExclusive(work), []);
      return () => mutex.runExclusive(() => load()); //! heldAlready
    }`,
      "calls through exports": {
        "app.cjs": `const lock = new (__importDefault(require("async-lock")).default)();
        exports.load = () => lock.acquire("k", work);
        exports.save = () => lock.acquire("k", () => module.exports.load()); //! heldAlready`,
      },
      "attached locks that are passed on": {
        "main.js": `import { Mutex, share } from "@lock-order/runtime"; post(share({ first: new Mutex("z"), second: new Mutex("y") }));`,
        "worker.js": `import { attach } from "@lock-order/runtime";
        onMessage((message) => run(attach(message)));
        function run({ first, second }) { first.withLock(() => second.withLock(work)); } //! againstOrder`,
      },
      "parameters that are used as only our locks are": `export function transfer(from, to) {
      using debit = from.lock();
      using credit = to.lock(); //! swappable
    }`,
    },
    { prelude: TAKES_A },
  );
});

describe("a lock whose class has a name that says nothing", () => {
  const pair = (take, give) => (lock, body) =>
    `{ await ${lock}.${take}(); try { ${body} } finally { ${lock}.${give}(); } }`;
  const guarded = (lock, body) => `{ const turn = await ${lock}.obtain(); try { ${body} } finally { turn.free(); } }`;
  const SHAPES = {
    "polls with a timer": [
      `lock() { return new Promise((resolve) => { const look = () => { if (this.taken) return setTimeout(look, 5); this.taken = true; resolve(); }; look(); }); } unlock() { this.taken = false; }`,
      pair("lock", "unlock"),
    ],
    "awaits a deferred": [
      `async take() { while (this.current) await this.current.promise; this.current = new Deferred(); } give() { this.current.resolve(); this.current = null; }`,
      pair("take", "give"),
    ],
    "returns a guard": [
      `async obtain() { if (this.taken) await new Promise((resolve) => this.line.push(resolve)); this.taken = true; return { free: () => this.next() }; }`,
      guarded,
    ],
    "drains a list of jobs": [
      `submit(job) { return new Promise((resolve) => { this.jobs.push(() => job().then(resolve)); this.drain(); }); }
      async drain() { if (this.running) return; this.running = true; while (this.jobs.length) await this.jobs.shift()(); this.running = false; }`,
      (lock, body) => `await ${lock}.submit(async () => { ${body} });`,
    ],
  };
  checkPrograms(
    Object.fromEntries(
      Object.entries(SHAPES).map(([title, [members, under]]) => [
        title,
        `class Thing { ${members} }
    const x = new Thing(), y = new Thing();
    export async function f() { ${under("x", under("y", "work();"))} }
    async function inner() { ${under("y", "work();")} }
    export async function g() { ${under("y", "await inner();")} } //! heldAlready`,
      ]),
    ),
  );

  checkPrograms({
    "has static methods": `class Turns {
      static async acquire() { if (this.taken) await new Promise((resolve) => this.line.push(resolve)); this.taken = true; }
      static release() { this.line.shift()?.(); }
    }
    export async function f() { await Turns.acquire(); await work(); Turns.release(); } //! leakByAwait`,
    "is made of prototype methods": `function Turns() { this.line = []; }
    Turns.prototype.acquire = function () { var self = this; return new Promise(function (resolve) { if (self.line.push(resolve) === 1) resolve(); }); };
    Turns.prototype.release = function () { this.line.shift(); this.line[0]?.(); };
    const turns = new Turns();
    export async function f() { await turns.acquire(); await turns.acquire(); turns.release(); turns.release(); } //! heldAlready`,
  });
});
