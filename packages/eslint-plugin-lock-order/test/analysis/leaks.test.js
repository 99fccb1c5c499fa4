import { describe } from "vitest";
import { ASYNC_MUTEX, checkPrograms, RUNTIME } from "../support/project.js";

describe("paths that leave a lock held", () => {
  checkPrograms(
    {
      "an early return": `export async function f(x) {
      const release = await a.acquire(); //! leakByReturn
      if (x) return;
      release();
    }`,
      "a throw": `export async function f(x) {
      const release = await a.acquire(); //! leakByThrow
      if (x) throw new Error();
      release();
    }`,
      "an await that may reject": `async function work() {}
    export async function f() {
      const release = await a.acquire(); //! leakByAwait
      await work();
      release();
    }`,
      "break and continue": `export async function f(items) {
      for (const item of items) {
        const release = await a.acquire(); //! leakByJump
        if (item.skip) continue;
        release();
      }
    }
    export async function g(items) {
      outer: for (const item of items) {
        const release = await a.acquire(); //! leakByJump
        for (const part of item) if (part) break outer;
        release();
      }
    }
    export async function h(items) {
      for (const item of items) {
        await a.acquire(); //! leakByJump
        if (item.skip) continue;
        a.release();
      }
    }`,
      "a turn of a loop that never releases": `export async function f(items) {
      for (const item of items) {
        const release = await a.acquire(); //! leakInLoop
        if (item.last) release();
      }
    }`,
      "one case of a switch": `export async function f(kind) {
      const release = await a.acquire(); //! leakAtEnd
      switch (kind) {
        case 1:
        case 2: release(); break;
        case 3: break;
        default: release();
      }
    }`,
      "a releaser that is dropped": `export async function f() {
      await a.acquire(); //! leakAtEnd
      work();
    }`,
      "a catch that swallows the error and the release": `export async function f() {
      const release = await a.acquire(); //! leakAtEnd
      try { await work(); release(); } catch { log(); }
    }`,
      "an await in the finally before the release": `export async function f() {
      const release = await a.acquire(); //! leakByAwait
      try { work(); } finally { await cleanUp(); release(); }
    }`,
      "a path that leaves before the hand-over": `export async function f(stream) {
      const release = await a.acquire(); //! leakByAwait
      await stream.open();
      stream.on("close", release);
    }`,
      "a hold that a wrapper returned": `const enter = () => a.acquire();
    async function enterLogged() { const release = await enter(); log(); return { release }; }
    export async function f(x) {
      const { release } = await enterLogged(); //! leakByReturn
      if (x) return;
      release();
    }`,
      "a hold that a begin() left": `class Db {
      async begin() { await a.acquire(); }
      end() { a.release(); }
      async f() {
        await this.begin(); //! leakByAwait
        await work();
        this.end();
      }
      async g() { await this.begin(); try { await work(); } finally { this.end(); } }
    }`,
      "a wrapper with no finally is reported once, in the wrapper": `async function locked(fn) {
      const release = await a.acquire(); //! leakByAwait
      const result = await fn();
      release();
      return result;
    }
    export const f = () => locked(async () => { await work(); });
    export const g = () => locked(async () => { throw new Error(); });`,
      "a handler of the acquisition's promise": `export function f() {
      return a.acquire().then(async (release) => { //! leakByAwait
        await work();
        release();
      });
    }`,
      "a second acquisition that can time out": `import { withTimeout } from "async-mutex";
    export async function f() {
      const first = await a.acquire(); //! leakByAwait
      const second = await withTimeout(b, 100).acquire();
      try { await work(); } finally { second(); first(); }
    }`,
      "a second release through the lock, but not through the releaser": `export async function f(x) {
      await a.acquire();
      try { if (x) { a.release(); return; } await work(); } finally {
        a.release(); //! secondRelease
      }
    }
    export async function g(x) {
      const release = await b.acquire();
      try { if (x) release(); await work(); } finally { release(); }
    }`,
    },
    { prelude: ASYNC_MUTEX },
  );

  checkPrograms(
    {
      guards: `export function f(x) {
      const guard = a.lock(); //! leakByReturn
      if (x) return;
      guard.unlock();
    }
    export function g() {
      a.lock().value += 1; //! leakAtEnd
    }
    export function h() {
      const [first, second] = lock(a, b); //! leakAtEnd
      first.unlock();
    }
    export function i() {
      const guard = a.tryLock(); //! leakAtEnd
      if (guard) guard.value += 1;
    }`,
      "a guard that a helper only reads": `const show = (guard) => console.log(guard.value);
    export function f() {
      const guard = a.lock(); //! leakAtEnd
      show(guard);
    }`,
      "a second acquisition with a timeout": `export function f() {
      const first = a.lock(); //! leakByThrow
      const second = b.lock({ timeout: 10 });
      second.unlock();
      first.unlock();
    }`,
    },
    { prelude: RUNTIME },
  );

  checkPrograms(
    {
      "any call, under strict": `export async function f() {
      const release = await a.acquire(); //! leakByCall
      work();
      release();
    }
    export async function g() {
      const release = await a.acquire();
      try { work(); } finally { release(); }
    }`,
    },
    { prelude: ASYNC_MUTEX, config: "strict" },
  );
});

describe("holds that are not leaked", () => {
  checkPrograms(
    {
      "a releaser that is handed on": `export class Holder {
      async returned() { return await a.acquire(); }
      async inClosure() { const release = await a.acquire(); return () => { log(); release(); }; }
      async stored() { this.release = await a.acquire(); await work(); }
      async queued() { const release = await a.acquire(); this.queue.push({ release }); }
      async passed() { const release = await a.acquire(); setTimeout(release, 10); }
      async toOwnMethod() { const release = await a.acquire(); this.maybe(release); }
      maybe(done) { if (this.ready) done(); else this.later = done; }
      async inCallback(stream) { const release = await a.acquire(); stream.on("end", () => release()); }
      async inHandler() { const release = await a.acquire(); work().then(release, release); }
      async inFinally() { const release = await a.acquire(); return work().finally(release); }
      async resolved() { const release = await a.acquire(); return new Promise((resolve) => resolve(release)); }
      async inObject() { const release = await a.acquire(); return new Lease(release); }
      async byName(stream) { await b.acquire(); stream.on("end", () => b.release()); }
      async bound(stream) { await c.acquire(); stream.on("end", c.release.bind(c)); }
      async inTask() { const release = await a.acquire(); void (async () => { try { await work(); } finally { release(); } })(); }
    }
    class Lease { constructor(release) { this.release = release; } }`,
      "an early return in one of two callbacks that release": `export async function f(stream) {
      const release = await a.acquire();
      stream.on("data", (last) => { if (!last) return; release(); });
      stream.on("error", release);
    }`,
      "a callback that guards against a second run": `export async function f(stream) {
      const release = await a.acquire();
      let done = false;
      stream.on("end", () => { if (done) return; done = true; release(); });
    }`,
      "acquire now and await later": `export async function f() {
      const pending = a.acquire();
      prepare();
      const release = await pending;
      try { await work(); } finally { release(); }
    }`,
      "acquire inside the try": `export async function f() {
      let release;
      try { await prepare(); release = await a.acquire(); await work(); } finally { release?.(); }
    }
    export async function g() {
      try { await b.acquire(); await work(); } finally { b.release(); }
    }`,
      "a releaser that the file keeps for later": `const release = await a.acquire();
    export function stop() { release(); }`,
      "a barrier": `export async function f() { (await a.acquire())(); await work(); }`,
      "a release tracked by a boolean": `export async function f(x) {
      let held = false;
      try {
        await a.acquire();
        held = true;
        if (x) { a.release(); held = false; await work(); }
      } finally { if (held) a.release(); }
    }`,
      "one condition for both the acquisition and the release": `export class C {
      async f() {
        if (this.options.safe) await a.acquire();
        try { await work(); } finally { if (this.options.safe) a.release(); }
      }
      async g(safe) {
        const release = safe ? await a.acquire() : undefined;
        try { await work(); } finally { if (release) release(); }
      }
      async h(safe) {
        const release = safe ? await a.acquire() : () => {};
        try { await work(); } finally { release(); }
      }
    }`,
      "synchronous calls and plain acquisitions before the try": `export async function f() {
      const first = await a.acquire();
      log("first");
      const second = await b.acquire();
      try { await work(); } finally { second(); first(); }
    }`,
      "awaits that cannot reject": `const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
    async function quietly() { try { await work(); } catch (error) { log(error); } }
    export async function f(jobs) {
      const release = await a.acquire();
      await sleep(10);
      await quietly();
      await work().catch(() => {});
      await Promise.allSettled(jobs);
      await Promise.all(jobs.map((job) => job.run().catch(() => {})));
      release();
    }`,
      "locks taken in one loop and released in another": `const all = [new Mutex(), new Mutex()];
    export async function f() {
      const releases = [];
      try { for (const each of all) releases.push(await each.acquire()); await work(); }
      finally { releases.forEach((release) => release()); }
    }
    export async function g() {
      for (let i = 0; i < all.length; i++) await all[i].acquire();
      try { await work(); } finally { for (const each of all) each.release(); }
    }
    export async function h() {
      const releases = await Promise.all(all.map((each) => each.acquire()));
      try { await work(); } finally { for (const release of releases) release(); }
    }
    export async function i() {
      const [first, second] = await Promise.all([a.acquire(), b.acquire()]);
      try { await work(); } finally { first(); second(); }
    }`,
      "a list of releasers": `export async function f() {
      const releases = [await a.acquire(), await b.acquire()];
      try { await work(); } finally { for (const release of releases.reverse()) release(); }
    }`,
      "hand over hand": `class Node { mutex = new Mutex(); }
    export async function walk(head = new Node()) {
      let node = head;
      let release = await node.mutex.acquire();
      while (node.next) {
        const next = await node.next.mutex.acquire();
        release();
        release = next;
        node = node.next;
      }
      release();
    }`,
      "releasing and taking again in a loop": `export async function f() {
      let release = await a.acquire();
      try {
        while (!ready()) { release(); await pause(); release = await a.acquire(); }
      } finally { release(); }
    }`,
      "a try of the function's own": `export async function claim(x) {
      await a.acquire();
      if (x.taken) { a.release(); return false; }
      return true;
    }`,
    },
    { prelude: ASYNC_MUTEX },
  );

  checkPrograms(
    {
      "guards that are disposed of, returned or converted": `export function f() { using guard = a.lock(); return guard.value; }
    export function g() { return a.lock(); }
    export function h() { using guard = a.lock(); return guard.map((value) => value.part); }
    export function i() { using guard = a.tryLock(); if (!guard) return; work(); }
    export function j() { const held = lock({ a, b }); try { work(); } finally { held.unlock(); } }
    export function k() { const held = lock({ a, b }); held.a.unlock(); held.b.unlock(); }
    export function l() { const held = lock(a, b); for (const guard of held) guard.unlock(); }
    export function m() { const guard = table.write(); const reader = guard.downgrade(); reader.unlock(); }
    export function n() { using stack = new DisposableStack(); stack.use(a.lock()); work(); }
    export function o() { const guard = a.lock(); guard.unlock(); guard.unlock(); }
    const finish = (guard) => guard[Symbol.dispose]();
    export function p() { finish(a.lock()); }`,
    },
    { prelude: RUNTIME },
  );
});

describe("a stored promise that is awaited under a lock", () => {
  const gate = (executor, mark = "") => `export class Gate {
      #opened = null;
      close() { let open; const promise = new Promise(${executor}); this.#opened = { promise, open }; }
      async pass() {
        const release = await a.acquire(); ${mark}
        if (this.#opened) await this.#opened.promise;
        release();
      }
    }`;
  checkPrograms(
    {
      "leaks nothing if it cannot reject": gate("(resolve) => (open = resolve)"),
      "leaks if it is given a way to": gate(
        "(resolve, reject) => { open = resolve; fail = reject; }",
        "//! leakByAwait",
      ),
      "leaks if its executor throws": gate(
        "(resolve) => { if (isOver) throw new Error(); open = resolve; }",
        "//! leakByAwait",
      ),
    },
    { prelude: ASYNC_MUTEX },
  );
});

describe("a lock that is held is known to be there", () => {
  checkPrograms({
    "so it is not made and taken again": `import AwaitLock from "await-lock";
      export class Requests {
        pending = new Map();
        async send(id) {
          let lock;
          if (this.pending.get(id) !== undefined) {
            const earlier = this.pending.get(id);
            lock = earlier.lock;
            await earlier.lock.acquireAsync();
          }
          const request = { answer: null, lock: lock ?? new AwaitLock() };
          if (lock === undefined) await request.lock.acquireAsync();
          return new Promise((resolve, reject) => {
            request.answer = (value) => { request.lock.release(); resolve(value); };
            this.pending.set(id, request);
          });
        }
      }`,
  });
});
