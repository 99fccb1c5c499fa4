import { describe } from "vitest";
import { checkPrograms } from "../support/project.js";

const PRELUDE = `import * as rt from "@lock-order/runtime";
import { WebLock } from "@lock-order/runtime/web-locks";
import { AdvisoryLock } from "@lock-order/runtime/postgres";
const a = new rt.Mutex("a", 0), m = new rt.RwLock("m", 0), z = new rt.Mutex("z", 0);
`;

describe("the runtime's lock kinds", () => {
  checkPrograms(
    {
      "an upgrade is checked against the other holds": `export function f() { using first = a.lock(); using reader = m.upgradableRead(); using writer = reader.upgrade(); }
    export function g() {
      using reader = m.upgradableRead();
      using later = z.lock();
      using writer = reader.upgrade(); //! upgradeAgainstOrder
    }
    export async function h() {
      using reader = await m.upgradableReadAsync();
      using later = await z.lockAsync();
      using tried = reader.tryUpgrade();
    }
    export async function i() {
      using reader = await m.upgradableReadAsync();
      using later = await z.lockAsync();
      using writer = await reader.upgradeAsync(); //! upgradeAgainstOrder
    }
    export function j() {
      using reader = m.upgradableRead();
      reader.upgrade(); //! leakAtEnd
    }
    export const k = () => m.withWrite((writer) => { writer.downgrade(); });`,
      "sets, cursors and the thread key": `const set = new rt.LockSet([z, a]);
    export function f() { using held = set.lock(); }
    export function g() { using cursor = set.cursor(); const first = cursor.next(); if (first.value) cursor.next(); else cursor.skip(); }
    export function h() {
      using held = set.read();
      using other = m.read(); //! againstOrder
    }
    export function i() {
      const cursor = set.cursor(); //! leakAtEnd
      cursor.next();
    }
    export function j() {
      using other = m.read();
      set.withLock(work); //! againstOrder
    }
    export function k() {
      using key = rt.ThreadKey.get();
      using held = key.lock(z, a);
      a.get(); //! heldAlready
    }`,
      "a condition variable gives up only its own lock": `const ready = new rt.Condvar("ready");
    export function f() { using guard = a.lock(); while (!guard.value) ready.wait(guard); ready.notifyAll(); }
    export async function g() { using guard = await a.lockAsync(); await ready.waitAsync(guard, { until: Boolean }); return guard.value; }
    export function h() {
      using outer = a.lock();
      using guard = z.lock();
      ready.wait(guard); //! condvarWait
    }`,
      "spin locks, raw mutexes, semaphores, cells and barriers": `const spin = new rt.SpinMutex("b"), raw = new rt.RawMutex(words, 0), cell = new rt.LockCell("a", 0);
    const permits = new rt.Semaphore("a", 3), once = new rt.OnceLock("a"), barrier = new rt.Barrier("a", 2);
    export function f() {
      using last = z.lock();
      cell.set(cell.get()); once.getOrInit(work); barrier.wait();
      using one = permits.acquire(); using two = permits.acquire(); //! starves
      using early = spin.lock(); //! againstOrder
    }
    export function g(x) {
      raw.lock(); //! leakByReturn
      if (x) return;
      raw.unlock();
    }
    export function h() { if (raw.tryLock()) raw.unlock(); }
    export function i() {
      const permit = permits.acquire(); //! leakAtEnd
    }
    export const j = () => once.getOrInit(() => once.getOrInit(work)); //! heldAlready`,
      "keyed, wrapped, web and advisory locks": `import { Mutex } from "async-mutex";
    const legacy = new Mutex();
    const users = new rt.KeyedMutex("users"), cache = rt.ordered("cache", legacy);
    const tab = new WebLock("tab"), row = new AdvisoryLock(pool, "row", { level: 1 });
    export async function f(from, to) { await using held = await rt.lockAsync(users.get(from), users.get(to), row, tab, cache, a); }
    export async function g(from, to) {
      await using first = await users.get(from).lockAsync();
      await using second = await users.get(to).lockAsync({ after: first }); //! tie
    }
    export const h = (id) => users.get(id).withLockAsync(() =>
      users.get(id).withLockAsync(work)); //! heldAlready
    export const i = () => row.withLockAsync(() =>
      tab.withReadAsync(work)); //! againstOrder
    export const j = () => tab.withLockAsync(() =>
      cache.withLockAsync(work)); //! againstOrder
    export const k = () => cache.withLockAsync(() =>
      legacy.runExclusive(work)); //! heldAlready
    export async function l() {
      const guard = await row.lockAsync(); //! leakByAwait
      await work();
      await guard.unlock();
    }`,
    },
    { prelude: PRELUDE },
  );
});
