/* Locks from packages that have no row, which are known by their names and by how they are used. */
import { describe } from "vitest";
import { checkPrograms } from "../support/project.js";

describe("a lock whose source is missing", () => {
  checkPrograms({
    "is one lock if it can be taken with no argument": `import { JobLock } from "jobs";
    const lock = new JobLock();
    async function count() { const end = await lock.lock(); try { await work(); } finally { end(); } }
    export async function load(id) { const end = await lock.lock(id); try { await count(); } finally { end(); } } //! heldAlready`,
    "has keys otherwise": `import { JobLock } from "jobs";
    const lock = new JobLock();
    async function count() { const end = await lock.lock("count"); try { await work(); } finally { end(); } }
    export async function load() { const end = await lock.lock("load"); try { await count(); } finally { end(); } }`,
    "may be a base class, with the mode as an argument": `import { Lockable } from "things";
    class Page extends Lockable {}
    const page = new Page();
    async function read() { using _ = await page.lock("ro"); await work(); }
    export async function f() { using _ = await page.lock("ro"); await read(); }
    export async function g() { using _ = await page.lock("rw"); await read(); } //! heldAlready`,
    "is followed through a releaser that is its own disposer": `import { Lockable } from "things";
    class Page extends Lockable {}
    const page = new Page();
    async function open(mode) {
      const unlock = await page.lock(mode);
      let isDone = false;
      const close = () => { if (isDone) return; isDone = true; unlock(); };
      close[Symbol.dispose] = close;
      return close;
    }
    async function save() { using _ = await open("rw"); await work(); }
    export async function f() { { using _ = await open("rw"); } await save(); await save(); }
    export async function g() { using _ = await open("rw"); await save(); } //! heldAlready`,
    "is not held for ever when its release has an unknown name": `import { TurnMutex } from "turns";
    const mutex = new TurnMutex();
    async function inner() { await mutex.wait(); try { await work(); } finally { mutex.next(); } }
    export async function f() { await inner(); await inner(); }
    export async function g() { await mutex.wait(); try { await work(); } finally { mutex.release(); } }
    export async function h() { const turn = await mutex.acquire(); await work(); turn.finish(); await inner(); }`,
    "is no lock if its result is only read": `export async function f(contract) {
      const fundsLock = await contract.freeze();
      const receipt = await fundsLock.wait(1);
      if (receipt.status !== 1) throw new Error("reverted");
      await fundsLock.wait(2);
    }`,
  });
});
