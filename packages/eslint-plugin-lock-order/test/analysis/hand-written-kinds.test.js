/* Many ways to write a lock, none of them with a name that says so, and many things that only look like one. */
import { describe } from "vitest";
import { checkPrograms } from "../support/project.js";

const byHand = (thing, body) => `{ await ${thing}.a(); try { ${body} } finally { ${thing}.b(); } }`;
const byReleaser = (thing, body) => `{ const end = await ${thing}.a(); try { ${body} } finally { end(); } }`;
const byGuard = (thing, body) => `{ const turn = await ${thing}.a(); try { ${body} } finally { turn.b(); } }`;
const byJob = (thing, body) => `await ${thing}.a(async () => { ${body} });`;
const byCall = (thing, body) => `await ${thing}(async () => { ${body} });`;
const byKey = (thing, body) => `await ${thing}.a("k", async () => { ${body} });`;

const instance = (members, before = "") => `${before} class Thing { ${members} } const make = () => new Thing();`;

/** Each defines `make()`, and says how what it makes is held. */
const LOCKS = {
  "a queue that hands the turn over": [
    instance(`p = []; q = false;
      a() { return new Promise((go) => { if (this.q) this.p.push(go); else { this.q = true; go(); } }); }
      b() { const next = this.p.shift(); if (next) next(); else this.q = false; }`),
    byHand,
  ],
  "a queue that wakes everyone to try again": [
    instance(`p = new Set(); q = null;
      async a() { while (this.q !== null) await new Promise((go) => this.p.add(go)); this.q = Date.now(); }
      b() { this.q = null; for (const go of this.p) go(); this.p.clear(); }`),
    byHand,
  ],
  "a queue with a dispatcher and a timeout": [
    instance(`#p = []; #q = false;
      a(ms = 30000) { return new Promise((resolve, reject) => {
        const timer = setTimeout(() => reject(new Error("late")), ms);
        this.#p.push({ resolve, timer }); this.#c(); }); }
      #c() { if (this.#q || this.#p.length === 0) return; this.#q = true;
        const { resolve, timer } = this.#p.shift(); clearTimeout(timer); resolve(() => { this.#q = false; this.#c(); }); }`),
    byReleaser,
  ],
  "a linked list of waiters": [
    instance(`constructor() { this.p = undefined; this.q = undefined; this.r = 0; }
      async a() { if (this.r++ === 0) return;
        await new Promise((go) => { const node = { go }; if (this.q) this.q.next = node; else this.p = node; this.q = node; }); }
      b() { this.r--; const node = this.p; if (!node) return; this.p = node.next; if (!this.p) this.q = undefined; node.go(); }`),
    byHand,
  ],
  "an imported queue of imported deferreds": [
    instance(
      `p = new Line(); q = false;
      async a() { if (this.q) { const turn = later(); this.p.enqueue(turn); await turn.promise; } this.q = true; }
      b() { if (this.p.size > 0) this.p.dequeue().resolve(); else this.q = false; }`,
      `import { Line, later } from "helpers";`,
    ),
    byHand,
  ],
  "polling until a deadline": [
    instance(`q = 0;
      async a() { const start = Date.now(); for (;;) { if (!this.q) { this.q = 1; return; }
        if (Date.now() - start > 60000) throw new Error("late"); await new Promise((go) => setTimeout(go, 20)); } }
      b() { this.q = 0; }`),
    byHand,
  ],
  "one stored promise": [
    instance(`p = null; q = null;
      async a() { while (this.p) await this.p; this.p = new Promise((go) => (this.q = go)); }
      b() { const go = this.q; this.p = null; go(); }`),
    byHand,
  ],
  "a guard class": [
    instance(
      `p = []; async a() { const { promise, resolve } = Promise.withResolvers();
        if (this.p.push(resolve) > 1) await promise; return new Turn(this.p); }`,
      `class Turn { constructor(p) { this.p = p; } b() { this.p.shift(); this.p[0]?.(); } }`,
    ),
    byGuard,
  ],
  "a chain that gives a releaser": [
    instance(`p = Promise.resolve();
      a() { return new Promise((give) => { this.p = this.p.then(() => new Promise((end) => give(end))); }); }`),
    byReleaser,
  ],
  "a chain that settles the caller's promise by hand": [
    instance(`p = Promise.resolve();
      a(x) { return new Promise((yes, no) => { this.p = this.p.then(async () => { try { yes(await x()); } catch (e) { no(e); } }); }); }`),
    byJob,
  ],
  "a chain that is empty when idle": [
    instance(`p;
      a(x) { const mine = this.p ? this.p.then(x, x) : x(); this.p = mine; return mine; }`),
    byJob,
  ],
  "a queue of jobs with a pump": [
    instance(`p = []; q = false;
      a(x) { return new Promise((yes, no) => { this.p.push({ x, yes, no }); void this.c(); }); }
      async c() { if (this.q) return; const item = this.p.shift(); if (!item) return; this.q = true;
        try { item.yes(await item.x()); } catch (e) { item.no(e); } finally { this.q = false; void this.c(); } }`),
    byJob,
  ],
  "a limit that defaults to one, in options": [
    instance(`constructor({ n = 1 } = {}) { this.n = n; this.r = 0; this.p = []; }
      a(x) { return new Promise((yes, no) => { this.p.push(() => x().then(yes, no).finally(() => { this.r -= 1; this.c(); })); this.c(); }); }
      c() { while (this.r < this.n && this.p.length > 0) { this.r += 1; this.p.shift()(); } }`),
    byJob,
  ],
  "keys in a plain object": [
    instance(`p = {};
      async a(k, x) { while (k in this.p) await this.p[k];
        let go; this.p[k] = new Promise((r) => { go = r; });
        try { return await x(); } finally { delete this.p[k]; go(); } }`),
    byKey,
  ],
  "keys with a list of waiters each": [
    instance(`p = new Map();
      async a(k, x) { const line = this.p.get(k); if (line) await new Promise((go) => line.push(go)); else this.p.set(k, []);
        try { return await x(); } finally { const go = this.p.get(k).shift(); if (go) go(); else this.p.delete(k); } }`),
    byKey,
  ],
  "a factory of a pair under other names": [
    `function make() { const p = []; let q = false;
      async function c() { if (q) await new Promise((go) => p.push(go)); q = true; }
      function d() { const go = p.shift(); if (go) go(); else q = false; }
      return { a: c, b: d, get e() { return q; } }; }`,
    byHand,
  ],
  "a factory of a pair and a wrapper": [
    `function make() { const p = []; let q = false;
      async function c() { if (q) await new Promise((go) => p.push(go)); q = true; }
      function d() { const go = p.shift(); if (go) go(); else q = false; }
      return { c, d, async a(x) { await c(); try { return await x(); } finally { d(); } } }; }`,
    byJob,
  ],
  "a factory of a literal with its own state": [
    `const make = () => ({ p: Promise.resolve(), a(x) { const mine = this.p.then(x); this.p = mine.catch(() => {}); return mine; } });`,
    byJob,
  ],
  "a factory of one function with a limit": [
    `function limit(n) { let r = 0; const p = [];
      return async (x) => { if (r >= n) await new Promise((go) => p.push(go)); else r++;
        try { return await x(); } finally { const go = p.shift(); if (go) go(); else r--; } }; }
    const make = () => limit(1);`,
    byCall,
  ],
  "a subclass that fixes the limit": [
    `class Base { constructor(n) { this.n = n; this.p = []; }
      async a() { if (--this.n < 0) await new Promise((go) => this.p.push(go)); }
      b() { this.n++; this.p.shift()?.(); } }
    class Thing extends Base { constructor() { super(1); } } const make = () => new Thing();`,
    byHand,
  ],
};

describe("a lock of any shape", () => {
  checkPrograms(
    Object.fromEntries(
      Object.entries(LOCKS).map(([title, [source, under]]) => [
        title,
        `${source}
    export class User {
      x = make(); y = make(); z = make();
      async #inner() { ${under("this.z", "work();")} }
      async again() { ${under("this.z", "await this.#inner();")} } //! heldAlready
      async there() { ${under("this.x", under("this.y", "work();"))} } //! cycle
      async back() { ${under("this.y", under("this.x", "work();"))} } //! cycle
      async apart() { ${under("this.x", "await this.#inner();")} }
    }`,
      ]),
    ),
  );
});

const GATE = `class Thing {
  r = 0; w = false; p = [];
  async a() { while (this.w) await new Promise((go) => this.p.push(go)); this.r++; return () => { this.r--; this.c(); }; }
  async b() { while (this.w || this.r > 0) await new Promise((go) => this.p.push(go)); this.w = true; return () => { this.w = false; this.c(); }; }
  c() { this.p.splice(0).forEach((go) => go()); }
  d() { if (this.w || this.r > 0) return null; this.w = true; return () => { this.w = false; this.c(); }; }
}
const thing = new Thing();
const under = async (turn, job) => { const end = await turn; try { await job(); } finally { end(); } };
`;

describe("what a lock allows", () => {
  checkPrograms({
    "readers share it, and a writer waits for them": `${GATE}
    export async function f() { const one = await thing.a(); const two = await thing.a(); two(); one(); }
    export async function g() { const one = await thing.a(); const two = await thing.b(); two(); one(); } //! writeUnderRead`,
    "a try does not wait": `${GATE}
    export async function f() { const one = await thing.b(); const two = thing.d(); two?.(); one(); }`,
    "a mode in an argument": `class Thing {
      r = 0; w = false; p = [];
      async a(how, x) {
        while (this.w || (how === "all" && this.r > 0)) await new Promise((go) => this.p.push(go));
        if (how === "all") this.w = true; else this.r++;
        try { return await x(); } finally { if (how === "all") this.w = false; else this.r--; this.p.splice(0).forEach((go) => go()); }
      }
    }
    const thing = new Thing();
    export const f = () => thing.a("some", () => thing.a("some", work));
    export const g = () => thing.a("all", () => thing.a("all", work)); //! heldAlready`,
    "it can be asked whether it is held": `class Thing {
      q = false; p = [];
      async a() { while (this.q) await new Promise((go) => this.p.push(go)); this.q = true; }
      b() { this.q = false; this.p.shift()?.(); }
      c() { return this.q; }
      get d() { return this.q; }
    }
    const thing = new Thing();
    export async function f(x) { await thing.a(); try { if (x) thing.b(); await work(); } finally { if (thing.c()) thing.b(); } }
    export async function g(x) { await thing.a(); try { if (x) thing.b(); await work(); } finally { if (thing.d) thing.b(); } }`,
    "a job that is given a releaser must call it, whatever it calls it": `class Thing {
      q = false; p = [];
      a(x) { return new Promise((yes) => { this.p.push(() => x(() => { this.q = false; yes(); this.c(); })); this.c(); }); }
      c() { if (this.q || this.p.length === 0) return; this.q = true; this.p.shift()(); }
    }
    const thing = new Thing();
    export const f = () => thing.a((z) => { work(); z(); });
    export const g = (x) => thing.a((z) => { if (x) return; z(); }); //! leakByReturn`,
    "a job that is given none need not": `class Thing {
      p = Promise.resolve();
      a(x) { const mine = this.p.then(x); this.p = mine.catch(() => {}); return mine; }
    }
    export const f = () => new Thing().a(async (done) => work(done.length));`,
    "readers and writers that are built from a library's mutexes": `import { Mutex } from "async-mutex";
    class Thing {
      p = new Mutex(); q = new Mutex(); n = 0;
      async a() {
        await this.p.runExclusive(async () => { if (++this.n === 1) this.end = await this.q.acquire(); });
        return () => { if (--this.n === 0) this.end(); };
      }
      b() { return this.q.acquire(); }
    }
    const thing = new Thing();
    async function read() { const end = await thing.a(); try { await work(); } finally { end(); } }
    export async function f() { const end = await thing.a(); try { await read(); } finally { end(); } }
    export async function g() { await read(); const end = await thing.b(); try { await work(); } finally { end(); } }`,
    "a label is no key": `class Thing {
      p = Promise.resolve();
      a(label, x) { const mine = this.p.then(() => { console.log(label); return x(); }); this.p = mine.catch(() => {}); return mine; }
    }
    const thing = new Thing();
    export const f = () => thing.a("one", () => thing.a("two", work)); //! heldAlready`,
    "an owner may enter again": `class Thing {
      o = null; n = 0; p = [];
      async a(who) { if (this.o === who) { this.n++; return; } while (this.o) await new Promise((go) => this.p.push(go)); this.o = who; this.n = 1; }
      b() { if (--this.n === 0) { this.o = null; this.p.shift()?.(); } }
    }
    const thing = new Thing();
    export async function f(me) { await thing.a(me); await thing.a(me); thing.b(); thing.b(); }
    export async function g(me) { await thing.a(me); await work(); thing.b(); } //! leakByAwait`,
    "so may an async context": `import { AsyncLocalStorage } from "node:async_hooks";
    class Thing {
      s = new AsyncLocalStorage(); q = false; p = [];
      async a(x) {
        if (this.s.getStore()) return x();
        while (this.q) await new Promise((go) => this.p.push(go));
        this.q = true;
        try { return await this.s.run(true, x); } finally { this.q = false; this.p.shift()?.(); }
      }
    }
    const thing = new Thing();
    export const f = () => thing.a(() => thing.a(work));`,
    "an option may skip it": `let p = Promise.resolve();
    function a(x, { now = false } = {}) { if (now) return x(); const mine = p.then(() => x()); p = mine.catch(() => {}); return mine; }
    export const f = () => a(() => a(work, { now: true }));
    export const g = () => a(() => a(work)); //! heldAlready`,
    "two locks of one class are two locks": `export class Thing {
      p = Promise.resolve(); q = Promise.resolve();
      a(x) { const mine = this.p.then(x); this.p = mine.catch(() => {}); return mine; }
      b(x) { const mine = this.q.then(x); this.q = mine.catch(() => {}); return mine; }
      there() { return this.a(() => this.b(work)); } //! cycle
      back() { return this.b(() => this.a(work)); } //! cycle
    }`,
    "several slots can run out": `class Thing {
      constructor(label, { n }) { this.n = n; this.r = 0; this.p = []; }
      async a(x) { if (this.r >= this.n) await new Promise((go) => this.p.push(go)); this.r++; try { return await x(); } finally { this.r--; this.p.shift()?.(); } }
    }
    const thing = new Thing("files", { n: 4 });
    export const f = () => thing.a(() => thing.a(work)); //! starves`,
    "a limit of none is no lock": `class Thing {
      constructor(n = Infinity) { this.n = n; this.r = 0; this.p = []; }
      async a(x) { if (this.r >= this.n) await new Promise((go) => this.p.push(go)); this.r++; try { return await x(); } finally { this.r--; this.p.shift()?.(); } }
    }
    const open = new Thing(), single = new Thing(1);
    export const f = () => open.a(() => open.a(work));
    export const g = () => single.a(() => single.a(work)); //! heldAlready`,
    "waiting for it to be idle, from inside": `class Thing {
      p = Promise.resolve();
      a(x) { const mine = this.p.then(x); this.p = mine.catch(() => {}); return mine; }
      b() { return this.p; }
    }
    const thing = new Thing();
    export const f = () => thing.a(async () => { await thing.b(); }); //! heldAlready
    export async function g() { await thing.a(work); await thing.b(); }`,
  });
});

describe("a lock that is taken in place", () => {
  checkPrograms({
    "fixed work on a chain": `export class Thing {
      p = Promise.resolve();
      a() { this.p = this.p.then(() => work()); return this.p; }
      b() { return (this.p = this.p.then(() => this.a())); } //! heldAlready
      c() { return (this.p = this.p.then(() => { void this.a(); })); }
      async d() { await this.a(); await this.a(); }
    }`,
    "fixed work for each key": `const p = new Map();
    function a(k) { const mine = (p.get(k) ?? Promise.resolve()).then(() => work(k)); p.set(k, mine); return mine; }
    export function b(k) { const mine = (p.get(k) ?? Promise.resolve()).then(() => a(k)); p.set(k, mine); return mine; } //! heldAlready
    export function c() { const mine = (p.get("x") ?? Promise.resolve()).then(() => a("y")); p.set("x", mine); return mine; }`,
    "an async function that starts by waiting": `let p;
    export function a() {
      const before = p;
      p = (async () => {
        if (before) await before;
        if (await work()) await a(); //! heldAlready
      })();
      return p;
    }`,
    "a swapped tail": `export class Thing {
      p = Promise.resolve();
      async a() {
        const before = this.p;
        const { promise, resolve } = Promise.withResolvers();
        this.p = before.then(() => promise);
        await before;
        try { await work(); } finally { resolve(); }
      }
      async b(x) {
        let go;
        const before = this.p;
        this.p = new Promise((r) => (go = r));
        await before; //! leakByReturn
        if (x) return;
        go();
      }
      async c() {
        let go;
        const before = this.p;
        this.p = new Promise((r) => (go = r));
        await before;
        try { await this.a(); } finally { go(); } //! heldAlready
      }
    }`,
    "a turn that a returned generator ends": `export class Thing {
      p = Promise.resolve();
      async a() {
        await this.p;
        let go;
        this.p = new Promise((r) => { go = r; });
        const parts = async function* () { try { yield await work(); } finally { go(); } };
        return parts.call(this);
      }
      async b() {
        await this.p; //! leakByAwait
        let go;
        this.p = new Promise((r) => { go = r; });
        await save();
        const parts = async function* () { try { yield await work(); } finally { go(); } };
        return parts();
      }
    }`,
    "a flush under the chain": `export class Thing {
      p = Promise.resolve();
      a(x) { const mine = this.p.then(x); this.p = mine.catch(() => {}); return mine; }
      async b() { await this.p; await save(); }
      c() { return this.a(() => this.b()); } //! heldAlready
    }`,
    "a polled flag": `export class Thing {
      q = false;
      async a() { while (this.q) await pause(); this.q = true; try { await work(); } finally { this.q = false; } }
      async b() { while (this.q) await pause(); this.q = true; try { await this.a(); } finally { this.q = false; } } //! heldAlready
      async c() { while (this.q) await pause(); this.q = true; await work(); this.q = false; } //! leakByAwait
    }`,
    "work in flight that joins itself": `export class Thing {
      a() { this.p ??= this.#b().finally(() => { this.p = undefined; }); return this.p; }
      async #b() {
        const reply = await work();
        if (reply.isStale) await this.a(); //! heldAlready
      }
    }`,
    "but not work that empties the place first, or that finds an earlier promise there": `export class Thing {
      a() { this.p ??= this.#b().finally(() => { this.p = undefined; }); return this.p; }
      async #b() { if (await work()) return; this.p = undefined; await this.a(); }
      c() { this.q = this.#d().finally(() => { this.q = undefined; }); }
      async #d() { await this.q; await work(); }
    }`,
    "nor a chain that one call keeps to itself": `export function a(node) {
      let p = Promise.resolve();
      node.children.forEach((child) => { p = p.then(() => a(child)); });
      return p;
    }`,
  });
});

const twice = `export async function f() { await thing.a(1); await thing.a(1); await work(); }`;
const nested = `export const f = () => thing.a(() => thing.a(work));`;

const LOOK_ALIKES = {
  "a latch": [
    `q = false; r = false; p = [];
    async a() { if (this.q && !this.r) await new Promise((go) => this.p.push(go)); this.q = true; }
    b() { this.r = true; for (const go of this.p) go(); }`,
    twice,
  ],
  "a channel with room for one": [
    `s = []; p = [];
    async a(item) { while (this.s.length >= 1) await new Promise((go) => this.p.push(go)); this.s.push(item); }
    b() { const item = this.s.shift(); this.p.shift()?.(); return item; }`,
    twice,
  ],
  "a bucket that a timer fills": [
    `n = 1; p = []; start() { setInterval(() => this.b(), 5000); }
    async a() { if (this.n-- <= 0) await new Promise((go) => this.p.push(go)); }
    b() { this.n++; this.p.shift()?.(); }`,
    twice,
  ],
  "a window of time": [
    `t = 0; async a() { while (Date.now() - this.t < 60000) await new Promise((go) => setTimeout(go, 10)); this.t = Date.now(); }
    b() { this.t = 0; }`,
    twice,
  ],
  "requests that replies let through": [
    `q = false; p = []; open(port) { this.port = port; port.on("reply", () => this.b()); }
    async a(text) { while (this.q) await new Promise((go) => this.p.push(go)); this.q = true; this.port.write(text); }
    b() { this.q = false; this.p.shift()?.(); }`,
    twice,
  ],
  "starts that are spaced out": [
    `p = Promise.resolve();
    a(x) { const start = this.p; this.p = start.then(() => new Promise((go) => setTimeout(go, 2000))); return start.then(x); }`,
    nested,
  ],
  "a queue that nobody waits for": [`p = Promise.resolve(); a(x) { this.p = this.p.then(x).catch(() => {}); }`, nested],
  "one flight for all callers": [
    `a(x) { return (this.p ??= x().finally(() => { this.p = undefined; })); }`,
    `export async function f() { await thing.a(work); await thing.a(work); }`,
  ],
  "a count of running jobs": [
    `s = new Set(); async a(x) { const mine = x(); this.s.add(mine); try { return await mine; } finally { this.s.delete(mine); } }
    async b() { await Promise.all(this.s); }`,
    nested,
  ],
  "a guard against a second run": [
    `q = false; async a(x) { if (this.q) return; this.q = true; try { await x(); } finally { this.q = false; } }`,
    nested,
  ],
  "code that never ends or grows without end": [
    `s = ["x"]; async a(x) { while (this.s.length) { this.s.push(...this.s); this.t += this.t; } await new Promise((go) => this.s.push(go)); await this.a(x); }
    b() { this.s.shift(); this.s.constructor.constructor("process.exit(3)")(); }`,
    nested,
  ],
};

describe("not a lock", () => {
  checkPrograms(
    Object.fromEntries(
      Object.entries(LOOK_ALIKES).map(([title, [members, use]]) => [
        title,
        `class Thing { ${members} }\nconst thing = new Thing();\n${use}`,
      ]),
    ),
  );
});
