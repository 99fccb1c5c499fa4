/* What counts as running under a lock, what excuses a second acquisition, and what is one defect. */
import { describe } from "vitest";
import { ASYNC_MUTEX, checkPrograms, RUNTIME } from "../support/project.js";

const prelude = `${ASYNC_MUTEX}const takeA = () => a.runExclusive(work);\n`;

describe("a test before a second acquisition", () => {
  checkPrograms(
    {
      "excuses it if the holder changes what is tested, under any name": `let d = 0;
    const viaCount = (job) => (d > 0 ? job() : b.runExclusive(async () => { d++; try { await job(); } finally { d--; } }));
    export const f = () => viaCount(() => viaCount(work));
    export const g = (n) => (n > 0 ? work() : c.runExclusive(() => g(n + 1)));
    export class C {
      #m = new Mutex();
      get x() { return this.#m.isLocked(); }
      async save() { if (this.x) return work(); await this.#m.runExclusive(work); }
      run() { return this.#m.runExclusive(() => this.save()); }
    }`,
      "excuses it if it chooses the same work without the lock": `const save = (o) => (o.q ? work() : a.runExclusive(work));
    async function load(o) { if (!o.q) await a.acquire(); try { await work(); } finally { if (!o.q) a.release(); } }
    export const f = (o) => a.runExclusive(async () => { await save(o); await load(o); });`,
      "does not if it is about something else, whatever its name": `async function charge(account) { if (account.locked) return; await takeA(); }
    async function audit(account) { if (account.locked) await takeA(); }
    async function refund(account) { if (account.isHeld) { await notify(); return; } await takeA(); }
    export const f = (account) => a.runExclusive(async () => {
      await charge(account); //! heldAlready
      await audit(account); //! heldAlready
      await refund(account); //! heldAlready
    });
    export async function g(n) { if (n <= 0) return; await b.runExclusive(() => g(n - 1)); } //! heldAlready`,
    },
    { prelude },
  );

  checkPrograms(
    {
      "a try of a lock that the flow holds never succeeds": `function inner() { using tried = a.tryLock(); if (tried) c.get(); }
    export function f() { using held = a.lock(); using tried = a.tryLock(); if (tried) a.get(); }
    export function g() { using first = a.lock(); using second = c.lock(); inner(); }`,
    },
    { prelude: RUNTIME },
  );
});

describe("code that runs under a lock", () => {
  checkPrograms(
    {
      "the body of a loop over a generator that holds it": `async function* rows() { const release = await a.acquire(); try { yield 1; } finally { release(); } }
    export async function f() { for await (const row of rows()) await b.runExclusive(work); await takeA(); } //! cycle
    export const g = () => b.runExclusive(takeA); //! cycle
    export async function h() { for await (const row of rows()) if (row) break; await takeA(); }`,
      "a later branch of Promise.all": `export async function f() {
      const [first, second] = await Promise.all([a.acquire(),
        a.acquire()]); //! heldAlready
      first(); second();
    }
    export async function g() { const [, release] = await Promise.all([takeA(), a.acquire()]); release(); }`,
      "the callback of another package's helper": `import pMap from "p-map"; import { debounce } from "lodash";
    export const f = (items) => a.runExclusive(() => pMap(items, () => takeA())); //! heldAlready
    export const g = () => a.runExclusive(async () => debounce(() => takeA(), 5));`,
    },
    { prelude },
  );

  checkPrograms(
    {
      "the callback of a helper from the settings": `import { timed } from "metrics";
    export const f = () => a.runExclusive(() => timed("save", () => takeA())); //! heldAlready`,
    },
    { prelude, settings: { helpers: [{ package: "metrics", export: "timed", callback: 1 }] } },
  );
});

describe("leaks", () => {
  checkPrograms(
    {
      "past a call that is known to throw": `function need(x) { if (!x.ok) throw new Error(); }
    const check = (x) => { need(x); };
    export async function f(x) { const release = await a.acquire(); check(x); release(); } //! leakByThrow
    export async function g(x) { const release = await a.acquire(); JSON.parse(x); release(); } //! leakByThrow`,
      "but not past an assertion, or a throw that is caught": `function assert(condition) { if (!condition) throw new Error(); }
    function unreachable(value) { throw new Error(value); }
    function parse(x) { try { return JSON.parse(x); } catch { return null; } }
    export async function f(x) { const release = await a.acquire(); assert(x > 0); if (x === 2) unreachable(x); parse(x); release(); }`,
      "by a release in then alone": `export async function f() { const release = await a.acquire(); work().then(release); } //! leakByAwait
    export async function g() { const release = await a.acquire(); work().then(release).catch(release); }
    export async function h() { const release = await a.acquire(); work().catch(log).then(release); }`,
      "of a guard object": `class Lease { #end; constructor(end) { this.#end = end; } close() { this.#end(); } }
    async function lease() { const release = await a.acquire(); return new Lease(() => release()); }
    export async function f(x) { const held = await lease(); if (x) return; held.close(); } //! leakByReturn
    export async function g() { const held = await lease(); try { await takeA(); } finally { held.close(); } } //! heldAlready
    export async function h(all) { const held = await lease(); all.push(held); await work(); }`,
      "by a race that the acquisition may lose": `export async function f(limit) {
      const turn = a.acquire(); //! leakByRace
      const release = await Promise.race([turn, limit]);
      release();
    }`,
      "in every method that ends a stored hold, but not if one is sure to": `export class Flawed {
      async begin() { this.end = await a.acquire(); }
      async finish() { await work(); this.end(); } //! skippedRelease
    }
    export class Sound {
      async begin() { this.end = await b.acquire(); }
      async commit() { await work(); this.end(); }
      async rollback() { try { await work(); } finally { this.end(); } }
    }`,
      "not of an object that nobody else has": `class Job { mutex = new Mutex(); }
    export async function f() { const job = new Job(); const release = await job.mutex.acquire(); await work(); release(); }
    export async function g(all) { const job = new Job(); all.push(job); const release = await job.mutex.acquire(); await work(); release(); } //! leakByAwait`,
    },
    { prelude },
  );
});

describe("a cycle", () => {
  checkPrograms(
    {
      "has one report for a leg that many holders share": `const takeB = () => b.runExclusive(work);
    export const f = () => a.runExclusive(() => takeB()); //! cycle
    export const g = () => a.runExclusive(async () => { log(); await takeB(); });
    export const h = () => b.runExclusive(() => takeA()); //! cycle`,
      "is kept apart by the gate of the only object of its class": `class App {
      #gate = new Mutex();
      f() { return this.#gate.runExclusive(() => a.runExclusive(() => b.runExclusive(work))); }
      g() { return this.#gate.runExclusive(() => b.runExclusive(takeA)); }
    }
    export const app = new App();`,
      "is not made of a function's own locks, one order after the other": `export async function f() {
      const x = new Mutex(), y = new Mutex();
      await x.runExclusive(() => y.runExclusive(work));
      await y.runExclusive(() => x.runExclusive(work));
    }`,
      "but is if they are taken side by side": `export async function f() {
      const x = new Mutex(), y = new Mutex();
      await Promise.all([x.runExclusive(() => y.runExclusive(work)), //! cycle
        y.runExclusive(() => x.runExclusive(work))]); //! cycle
    }`,
      "does not pass through an override whose caller is overridden too": `class Base { m = new Mutex(); step() {} run() { return this.m.runExclusive(() => this.step()); } }
    export class Heir extends Base { run() { return this.step(); } step() { return this.m.runExclusive(work); } }`,
    },
    { prelude },
  );

  checkPrograms(
    {
      "has no leg that is unchecked": `const x = new Mutex(someName()), y = new Mutex(someName());
    export function f() { using first = x.lock(); using second = y.lock(); }
    export function g() { using first = y.lock(); using second = x.lock({ unchecked: true }); }`,
    },
    { prelude: RUNTIME },
  );

  checkPrograms(
    {
      "is ruled out by an order of classes' fields": `class Users { mutex = new Mutex(); } class Orders { mutex = new Mutex(); }
    const users = new Users(), orders = new Orders();
    export const f = () => users.mutex.runExclusive(() => orders.mutex.runExclusive(work));
    export const g = () => orders.mutex.runExclusive(() => users.mutex.runExclusive(work)); //! againstOrder`,
    },
    { prelude, settings: { order: ["Users.mutex", "Orders.mutex"] } },
  );
});
