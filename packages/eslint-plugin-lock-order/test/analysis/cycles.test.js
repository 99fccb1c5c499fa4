import { describe } from "vitest";
import { ASYNC_MUTEX, checkPrograms } from "../support/project.js";

const nest = (outer, inner) => `${outer}.runExclusive(() => ${inner}.runExclusive(work))`;

describe("cycles", () => {
  checkPrograms(
    {
      "of three, at each leg": `export const f = () => ${nest("a", "b")}; //! cycle
    export const g = () => ${nest("b", "c")}; //! cycle
    export const h = () => ${nest("c", "a")}; //! cycle
    export const i = () => ${nest("gate", "a")};`,
      "between the fields of two classes that know each other": `class Wallet {
      lock = new Mutex();
      constructor(chain) { this.chain = chain; }
      add() { return this.lock.runExclusive(work); }
      scan() { return this.lock.runExclusive(() => this.chain.read()); } //! cycle
    }
    export class Chain {
      lock = new Mutex();
      wallet = new Wallet(this);
      read() { return this.lock.runExclusive(work); }
      connect() { return this.lock.runExclusive(() => this.wallet.add()); } //! cycle
    }`,
      "between a base class and a field that only its heir has": `class Base {
      outer = new Mutex();
      step() {}
      run() { return this.outer.runExclusive(() => this.step()); } //! cycle
    }
    export class Heir extends Base {
      #inner = new Mutex();
      step() { return this.#inner.runExclusive(work); }
      back() { return ${nest("this.#inner", "this.outer")}; } //! cycle
    }`,
      "through parameters": `const both = (x, y) => ${nest("x", "y")}; //! cycle
    export const f = () => both(a, b);
    export const g = () => both(b, a);`,
      "between two objects of a class that wraps a lock": `class Store { #mutex = new Mutex(); run(fn) { return this.#mutex.runExclusive(fn); } }
    const users = new Store(), orders = new Store();
    export const f = () => users.run(() => orders.run(work)); //! cycle
    export const g = () => orders.run(() => users.run(work)); //! cycle`,
      "with a gate on one side only": `export const f = () => gate.runExclusive(() => ${nest("a", "b")}); //! cycle
    export const g = () => ${nest("b", "a")}; //! cycle`,
      "with one way around the gate": `const ab = () => ${nest("a", "b")}; //! cycle
    const ba = () => ${nest("b", "a")}; //! cycle
    export const f = () => gate.runExclusive(async () => { await ab(); await ba(); });
    export const g = () => gate.runExclusive(() => { void ab(); });`,
      "through a lock whose release waits for another": `export async function f() {
      const release = await a.acquire();
      b.acquire().then((inner) => { inner(); release(); }); //! cycle
    }
    export const g = () => ${nest("b", "a")}; //! cycle`,
      "after an outer lock is released out of order": `export async function f() {
      const first = await gate.acquire();
      const second = await a.acquire();
      first();
      try { await b.runExclusive(work); } finally { second(); } //! cycle
    }
    export const g = () => ${nest("b", "a")}; //! cycle`,
      "between constant keys": `import AsyncLock from "async-lock";
    const keyed = new AsyncLock();
    const locked = (key, fn) => keyed.acquire(key, fn);
    export const f = () => locked("users", () => locked("orders", work)); //! cycle
    export const g = () => keyed.acquire(["orders", "users", "orders"], work); //! cycle`,
    },
    { prelude: ASYNC_MUTEX },
  );
});

describe("opposite orders that cannot deadlock", () => {
  checkPrograms(
    {
      "under one gate": `export const f = () => gate.runExclusive(() => ${nest("a", "b")});
    export const g = () => gate.runExclusive(() => ${nest("b", "a")});`,
      "under a gate that the callers hold": `const ab = () => ${nest("a", "b")};
    async function ba() { await ${nest("b", "a")}; }
    const viaHelper = () => ba();
    export const f = () => gate.runExclusive(ab);
    export async function g() { const release = await gate.acquire(); try { await viaHelper(); } finally { release(); } }`,
      "in a ring where two legs share a gate": `export const f = () => gate.runExclusive(() => ${nest("a", "b")});
    export const g = () => ${nest("b", "c")};
    export const h = () => gate.runExclusive(() => ${nest("c", "a")});`,
      "where one is a try": `import { tryAcquire } from "async-mutex";
    export const f = () => ${nest("a", "b")};
    export const g = () => ${nest("b", "tryAcquire(a)")};
    export const h = () => b.runExclusive(async () => { if (!a.isLocked()) await a.runExclusive(work); });`,
      "as branches of Promise.all": `export const f = () => Promise.all([a.runExclusive(work), b.runExclusive(work)]);
    export const g = () => ${nest("b", "a")};`,
      "on different objects": `class Pair { left = new Mutex(); right = new Mutex(); }
    const x = new Pair(), y = new Pair();
    export const f = () => ${nest("x.left", "x.right")};
    export const g = () => ${nest("y.right", "y.left")};`,
      "on two queues of one class": `class Queue { mutex = new Mutex(); }
    export class Service {
      inbox = new Queue(); outbox = new Queue();
      f() { return ${nest("this.inbox.mutex", "a")}; }
      g() { return ${nest("a", "this.outbox.mutex")}; }
    }`,
      "on run-time keys of different families": `import AsyncLock from "async-lock";
    const keyed = new AsyncLock();
    export const g = (id) => keyed.acquire(id, () => a.runExclusive(work));
    export const h = (id) => a.runExclusive(() => keyed.acquire(\`user:\${id}\`, work));`,
      "on semaphores with several permits": `import { Semaphore } from "async-mutex";
    const pool = new Semaphore(4);
    export const f = () => ${nest("pool", "a")};
    export const g = () => ${nest("a", "pool")};
    export const h = () => ${nest("pool", "pool")}; //! starves`,
    },
    { prelude: ASYNC_MUTEX },
  );
});

describe("read and write modes", () => {
  const program = (read, mark) => `
    export async function f() { using x = await a.${read}(); using y = await b.${read}(); } ${mark}
    export async function g() { using x = await b.${read}(); using y = await a.${read}(); } ${mark}`;
  checkPrograms({
    "reads make no cycle on a read-preferring lock": `import { RwLock } from "multithreading";
    const a = new RwLock(), b = new RwLock();${program("read", "")}`,
    "writes do": `import { RwLock } from "multithreading";
    const a = new RwLock(), b = new RwLock();${program("write", "//! cycle")}`,
    "reads do on a write-preferring lock, and a gate held for reading excuses nothing": `import { RWLock } from "@rocicorp/lock";
    const a = new RWLock(), b = new RWLock(), gate = new RWLock();
    export const f = () => gate.withRead(() => a.withRead(() => b.withRead(work))); //! cycle
    export const g = () => gate.withRead(() => b.withRead(() => a.withRead(work))); //! cycle`,
  });
});
