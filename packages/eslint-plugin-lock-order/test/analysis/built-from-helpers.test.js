/* Hand-written locks that leave part of their work to other files, or to an emitter. */
import { describe, expect, test } from "vitest";
import { brief, checkPrograms, createLinter, createProject, messagesOf, writeFiles } from "../support/project.js";

const SIGNAL = `export function signal() { let fire; const fired = new Promise((go) => { fire = go; }); return [fired, fire]; }`;
const LOCK = `import { signal } from "./helpers.js";
  export class Lock {
    #last = Promise.resolve();
    async during(job) {
      const [before, [mine, end]] = [this.#last, signal()];
      this.#last = mine;
      await before;
      try { return await job(); } finally { end(); }
    }
  }`;
const TWICE = `import { Lock } from "./lock.js";
  const door = new Lock();
  export const f = () => door.during(() => door.during(work)); //! heldAlready`;

const MAILBOX = `export class Mailbox {
    #items = []; #takers = [];
    post(item) { const taker = this.#takers.shift(); if (taker) taker(item); else this.#items.push(item); }
    take() { return this.#items.length > 0 ? Promise.resolve(this.#items.shift()) : new Promise((go) => this.#takers.push(go)); }
  }`;

describe("a lock", () => {
  checkPrograms({
    "whose promise comes from a helper": { "helpers.js": SIGNAL, "lock.js": LOCK, "app.js": TWICE },
    "whose helper is behind a barrel": {
      "helpers.js": `export * from "./other.js"; export * from "./signal.js";`,
      "other.js": "export const other = 1;",
      "signal.js": SIGNAL,
      "lock.js": LOCK,
      "app.js": TWICE,
    },
    "whose permits wait in a mailbox": {
      "mailbox.js": MAILBOX,
      "app.js": `import { Mailbox } from "./mailbox.js";
        class Semaphore {
          #permits = new Mailbox();
          constructor(size) { new Array(size).fill(true).forEach((permit) => this.#permits.post(permit)); }
          async enter() { await this.#permits.take(); }
          leave() { this.#permits.post(true); }
        }
        const one = new Semaphore(1);
        export async function f() { await one.enter(); await work(); one.leave(); } //! leakByAwait`,
    },
    "with a list for a key, in a map of its own": {
      "paths.js": `export class Paths {
          #all = new Map();
          get(parts) { return this.#all.get([...parts].join("/")); }
          set(parts, value) { this.#all.set([...parts].join("/"), value); }
        }`,
      "helpers.js": SIGNAL,
      "app.js": `import { Paths } from "./paths.js"; import { signal } from "./helpers.js";
        const tails = new Paths();
        export async function withLock(parts, job) {
          const [before, [mine, end]] = [tails.get(parts.slice()), signal()];
          tails.set(parts.slice(), mine);
          await before;
          try { return await job(); } finally { end(); }
        }
        export const f = () => withLock(["a"], () => withLock(["b"], work));`,
    },
    "that wakes its waiters through an emitter": `import { EventEmitter } from "node:events";
      class Thing {
        busy = false; events = new EventEmitter();
        a() { return new Promise((go) => {
          const attempt = () => { if (this.busy) return; this.busy = true; this.events.off("free", attempt); go(); };
          this.events.on("free", attempt); attempt(); }); }
        b() { this.busy = false; this.events.emit("free"); }
      }
      const thing = new Thing();
      export async function f() { await thing.a(); await work(); thing.b(); } //! leakByAwait`,
    "that binds its methods, and keeps its waiters in a set": `class Thing {
        constructor() { this.busy = false; this.waiters = new Set(); this.a = this.a.bind(this); }
        a() { if (this.busy) return new Promise((go) => this.waiters.add(go)); this.busy = true; return Promise.resolve(); }
        b() { const [next] = this.waiters; this.waiters.delete(next); if (next) next(); else this.busy = false; }
      }
      const thing = new Thing();
      export async function f() { await thing.a(); await work(); thing.b(); } //! leakByAwait`,
    "with a limit and one job for each key": `class Thing {
        jobs = [];
        constructor(most = 1) { this.most = most; }
        async a(work, key) {
          const job = { key }; this.jobs.push(job);
          await new Promise((go) => { job.start = () => { job.runs = true; go(); }; this.c(); });
          try { return await work(); } finally { this.jobs.splice(this.jobs.indexOf(job), 1); this.c(); }
        }
        c() {
          const running = this.jobs.filter((job) => job.runs);
          if (running.length < this.most) this.jobs.find((job) => !job.runs && !running.some(({ key }) => key === job.key))?.start();
        }
      }
      const thing = new Thing(8);
      export const f = () => thing.a(() => thing.a(work, 2), 1); //! starves`,
  });

  test("is looked at again when its helper changes", async () => {
    const root = createProject({ "helpers.js": SIGNAL, "lock.js": LOCK, "app.js": TWICE });
    const linter = createLinter(root);
    const lint = async () => brief(messagesOf(root, await linter.lintText(TWICE, { filePath: "app.js" })));
    expect(await lint()).toEqual(["app.js:3 heldAlready"]);
    writeFiles(root, { "helpers.js": "export const signal = () => [Promise.resolve(), () => {}];" });
    expect(await lint()).toEqual([]);
    writeFiles(root, { "helpers.js": SIGNAL });
    expect(await lint()).toEqual(["app.js:3 heldAlready"]);
  });
});

describe("not a lock", () => {
  checkPrograms({
    "a queue whose reader waits for items": {
      "mailbox.js": MAILBOX,
      "app.js": `import { Mailbox } from "./mailbox.js";
        class EventQueue { #box = new Mailbox(); add(event) { this.#box.post(event); } async next() { return this.#box.take(); } }
        const events = new EventQueue();
        export async function f() { await events.next(); await events.next(); await work(); }`,
    },
    "a bounded queue that can also be cleared": `class BoundedQueue {
        items = []; waiters = [];
        async put(item) { while (this.items.length >= 1) await new Promise((go) => this.waiters.push(go)); this.items.push(item); }
        take() { const item = this.items.shift(); this.waiters.shift()?.(); return item; }
        clear() { this.items = []; this.waiters.shift()?.(); }
      }
      const queue = new BoundedQueue();
      export async function f() { await queue.put(1); await queue.put(2); await work(); }`,
  });
});
