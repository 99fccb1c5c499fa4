import { createRequire } from "node:module";
import { setImmediate as turn } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { CATALOG } from "../dist/libraries/catalog.js";
import { checkPrograms } from "./support/project.js";

const require = createRequire(import.meta.url);
// multithreading reads this global as it loads, and Node 20 lacks it.
globalThis.navigator ??= { hardwareConcurrency: 1 };

async function construct(row) {
  const module = await import(row.package === "mutexify/promise" ? "mutexify/promise.js" : row.package);
  const Made = row.export === "default" ? (module.default.default ?? module.default) : module[row.export];
  if (row.package.startsWith("mutexify")) return Made();
  return row.package === "redlock" ? new Made([{}]) : row.permits === undefined ? new Made() : new Made(1);
}

/** Takes `lock` the way its row says. `held` turns true once it is granted, and `release` then ends the hold. */
function take(row, lock, method) {
  const { hold, key, handleAt } = row.acquire[method];
  const call = (...args) =>
    method === "()" ? lock(...args) : lock[method](...(key === undefined ? [] : ["key"]), ...args);
  const taken = { held: false };
  const granted = (release) => Object.assign(taken, { held: true, release });
  if (hold === "callback") call(() => new Promise((resolve) => granted(resolve)));
  else if (hold === "callback-releaser") call((release) => granted(() => release()));
  else {
    call().then((given) => {
      const result = handleAt ? given[handleAt[0]] : given;
      granted(
        hold === "manual"
          ? () => lock[row.release[0]]()
          : hold === "guard"
            ? () => result[row.guardRelease[0]]()
            : () => result(),
      );
    });
  }
  return taken;
}

const granted = (taken) => expect.poll(() => taken.held).toBe(true);
/** These locks grant from a microtask or the next tick, so one turn of the event loop settles them. */
const isGranted = async (taken) => (await turn(), taken.held);
const asyncMethods = (row, mode) =>
  Object.keys(row.acquire).filter((name) => {
    const form = row.acquire[name];
    return !form.sync && form.hold !== "none" && (form.mode ?? "write") === mode;
  });

/** These are installed apart, and checked by `npm run test:libraries`. */
const INSTALLED_APART = ["@sapphire/async-queue", "bmutex", "mortice"];
const ROWS = CATALOG.filter((row) => !INSTALLED_APART.includes(row.package));

describe.each(ROWS.map((row) => [`${row.package} ${row.export}`, row]))("the row for %s", (_, row) => {
  test("names methods that the package has", async () => {
    const owners = [await construct(row), ...(row.package === "redlock" ? [require("redlock4").prototype] : [])];
    for (const name of [...Object.keys(row.acquire), ...(row.release ?? [])]) {
      expect(
        owners.map((owner) => typeof (name === "()" ? owner : owner[name])),
        name,
      ).toContain("function");
    }
  });

  // redlock's behaviour is its server's.
  if (row.package === "redlock") return;

  test.each(asyncMethods(row, "write"))("%s excludes until it is released as the row says", async (method) => {
    const lock = await construct(row);
    const first = take(row, lock, method);
    await granted(first);
    const second = take(row, lock, method);
    expect(await isGranted(second)).toBe(false);
    first.release();
    await granted(second);
    second.release();
  });

  const [write] = asyncMethods(row, "write");
  test("is right about a second release", async () => {
    const lock = await construct(row);
    const first = take(row, lock, write);
    await granted(first);
    const [second, third] = [take(row, lock, write), take(row, lock, write)];
    first.release();
    await granted(second);
    first.release();
    const admitsTwo = await isGranted(third);
    second.release();
    await granted(third);
    third.release = row.package === "await-lock" ? () => {} : third.release;
    third.release();
    const next = take(row, lock, write);
    await granted(next);
    const hasLostCount = typeof lock.isLocked === "function" && !lock.isLocked();
    next.release();
    const through = row.acquire[write].hold === "manual" ? "lock" : "result";
    expect(admitsTwo || hasLostCount).toBe(row.secondReleaseHurts?.includes(through) ?? false);
  });

  test.each(asyncMethods(row, "read"))("%s shares, and is right about waiting writers", async (read) => {
    const lock = await construct(row);
    const readers = [take(row, lock, read), take(row, lock, read)];
    for (const reader of readers) await granted(reader);
    const writer = take(row, lock, write);
    expect(await isGranted(writer)).toBe(false);
    const late = take(row, lock, read);
    const overtakes = await isGranted(late);
    expect(overtakes).toBe(!row.writePreferring);
    for (const reader of overtakes ? [...readers, late] : readers) reader.release();
    await granted(writer);
    writer.release();
  });
});

describe("code that uses", () => {
  checkPrograms({
    "async-mutex's semaphore": `import { Semaphore } from "async-mutex";
      const one = new Semaphore(1), many = new Semaphore(3);
      export const f = () => one.runExclusive(() => one.runExclusive(work)); //! heldAlready
      export async function g() { const [, release] = await many.acquire(); try { await work(); } finally { release(); } }
      export async function h() { const [, release] = await many.acquire(); await work(); release(); } //! leakByAwait`,
    "async-lock": `import AsyncLock from "async-lock";
      const lock = new AsyncLock(), other = new AsyncLock();
      export const f = () => lock.acquire("a", () => lock.acquire(["b", "a"], work)); //! heldAlready
      export const g = (key) => lock.acquire(key, () => lock.acquire(key, work)); //! heldAlready
      export const h = () => lock.acquire(["c", "c"], () => other.acquire("c", work));
      export const l = (id) => lock.acquire("f", (done) => { if (!id) throw new Error(); write(done); });
      export const m = (id) => lock.acquire("f", async (done) => { if (!id) throw new Error(); write(done); }); //! leakByThrow
      /** @param {string[]} ids */ export function n(ids) { return other.acquire(ids, work); } //! unsortedLoop
      export const o = (...ids) => other.acquire(ids.map((id) => \`row \${id}\`).sort(), work);
      export const i = () => lock.acquire("d", (done) => { start(() => done()); });
      export const j = (x) => lock.acquire("d", (done) => { if (x) return; done(); }); //! leakByReturn
      export const k = () => lock.acquire("e", (done) => { done(); lock.acquire("e", work); });`,
    "await-lock": `import AwaitLock from "await-lock";
      const lock = new AwaitLock();
      export async function f() { await lock.acquireAsync(); await work(); lock.release(); } //! leakByAwait
      export async function g() { if (!lock.tryAcquire()) return; try { await work(); } finally { lock.release(); } }
      export async function h() { await lock.acquireAsync({ timeout: 5 }); try { await work(); } finally { lock.release(); } }
      export async function i() { await lock.acquireAsync(); lock.release(); lock.release(); } //! secondRelease`,
    "@livekit/mutex": `import { Mutex, MultiMutex } from "@livekit/mutex";
      const one = new Mutex(), many = new MultiMutex(4);
      export async function f(x) { const unlock = await one.lock(); try { if (x) unlock(); } finally { unlock(); } } //! secondRelease
      export async function g() { const x = await many.lock(), y = await many.lock(); x(); y(); } //! starves`,
    "p-mutex": `import Mutex from "p-mutex";
      const mutex = new Mutex();
      export const f = () => mutex.withLock(async () => { await mutex.lock(); mutex.unlock(); }); //! heldAlready`,
    mutexify: `import mutexify from "mutexify";
      import promised from "mutexify/promise.js";
      const queue = mutexify(), turn = promised();
      export function f() { queue((release) => { queue((inner) => { inner(); release(); }); }); } //! heldAlready
      export function g() { queue((release) => { queue((inner) => inner()); release(); }); }
      export function h(x) { queue((release) => { if (x) return; release(); }); } //! leakByReturn
      export function i(cb) { queue((release) => { write(() => release(cb)); }); }
      export async function j() { const release = await turn(); await work(); release(); } //! leakByAwait`,
    "await-semaphore": `import { Mutex, Semaphore } from "await-semaphore";
      const one = new Mutex(), many = new Semaphore(2);
      export const f = () => one.use(() => one.use(work)); //! heldAlready
      export const g = () => many.use(() => many.use(work)); //! starves
      export const h = () => one.use(() => { count++; }); //! needsPromise`,
    "@rocicorp/lock": `import { RWLock } from "@rocicorp/lock";
      const lock = new RWLock();
      export const f = () => lock.withRead(() => lock.withRead(work)); //! secondRead
      export const g = () => lock.withRead(() => lock.withWrite(work)); //! writeUnderRead`,
    rwlock: `import ReadWriteLock from "rwlock";
      const lock = new ReadWriteLock();
      export function f() { lock.readLock((done) => { lock.writeLock((inner) => { inner(); done(); }); }); } //! writeUnderRead
      export function g() { lock.writeLock("x", (done) => { lock.writeLock("y", (inner) => { inner(); done(); }); }); } //! cycle
      export function h() { lock.writeLock("y", (done) => { lock.writeLock("x", (inner) => { inner(); done(); }); }); } //! cycle
      export function i() { lock.async.readLock((error, done) => { done(); }); }`,
    multithreading: `import { Mutex, RwLock } from "multithreading";
      const mutex = new Mutex(), rw = new RwLock();
      export async function f() { using x = await rw.read(); using y = await rw.read(); }
      export async function g() { using x = mutex.blockingLock(); await work(); } //! awaitWhileBlocking
      export async function h() { const x = await mutex.lock(); x.dispose(); }`,
    redlock: `import Redlock from "redlock";
      const redlock = new Redlock([client]);
      export const f = () => redlock.using(["a", "b"], 500, work);
      export const g = () => redlock.using(["b", "a"], 500, {}, work);
      export const h = () => redlock.using(["c"], 500, () => redlock.using(["c"], 500, work)); //! heldAlready
      export async function i() { const held = await redlock.acquire(["a"], 500); await work(); await held.release(); } //! leakByAwait
      export async function j() { let held = await redlock.lock("a", 500); try { held = await held.extend(500); } finally { await held.unlock(); } }
      export async function k() { const held = await redlock.lock("a", 500); try { await work(); } finally { await redlock.unlock(held); } }`,
    "navigator.locks": `const { locks } = navigator;
      export const f = () => navigator.locks.request("a", () => locks.request("b", work)); //! cycle
      export const g = () => globalThis.navigator.locks.request("b", { signal }, () => navigator.locks.request("a", work)); //! cycle
      export const h = () => navigator.locks.request("c", () => navigator.locks.request("c", { ifAvailable: true }, work));
      export const i = () => navigator.locks.request("d", { mode: "shared" }, () => navigator.locks.request("d", { mode: "shared" }, work)); //! secondRead`,
  });

  checkPrograms(
    {
      "a lock from the settings": {
        "gate.js": `export class Door { open() {} shut() {} }`,
        "app.js": `import { Door } from "./gate.js";
        import makeSluice from "sluice";
        const door = new Door(), sluice = makeSluice();
        export async function f() { await door.shut(); await work(); door.open(); } //! leakByAwait
        export const g = () => sluice.through("a", () => sluice.through("a", work)); //! heldAlready`,
      },
    },
    {
      settings: {
        locks: [
          { export: "Door", acquire: { shut: { hold: "manual" } }, release: ["open"] },
          { package: "sluice", export: "default", acquire: { through: { hold: "callback", key: 0 } } },
        ],
      },
    },
  );
});
