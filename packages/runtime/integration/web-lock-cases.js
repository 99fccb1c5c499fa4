// Cases for `WebLock`, for any host with `navigator.locks`. Each gets a `spawn` that starts a worker.

import { lock, lockAsync, Mutex, read } from "../dist/index.js";
import { WebLock } from "../dist/web-locks/index.js";
import { equal, ok, rejects, throws } from "../test/conformance/support/assert.js";
import { track, until } from "../test/conformance/support/tools.js";

async function namesOf(list) {
  const names = (await navigator.locks.query())[list].map(({ name }) => name);
  return names.filter((name) => !name.startsWith("@lock-order/")).sort();
}

const untilPending = (name) => until(async () => (await namesOf("pending")).includes(name));
const untilIdle = () => until(async () => (await namesOf("held")).length + (await namesOf("pending")).length === 0);

const CASES = {
  async "two objects of one name exclude each other, under that very name"() {
    const first = await new WebLock("a").lockAsync();
    equal(await namesOf("held"), ["a"]);
    const second = track(new WebLock("a").lockAsync());
    await untilPending("a");
    ok(!second.isSettled);
    await first.unlock();
    await (await second.promise)[Symbol.asyncDispose]();
    await first.unlock();
    equal([first.signal.aborted, await namesOf("held")], [false, []]);
  },

  async "readers share, and a read after a read passes a queued writer"() {
    const a = new WebLock("a");
    const readers = [await a.readAsync(), await a.readAsync()];
    const writer = track(a.withLockAsync(() => {}));
    await untilPending("a");
    readers.push(await a.readAsync({ after: readers[0] }));
    for (const reader of readers) {
      ok(!writer.isSettled);
      await reader.unlock();
    }
    await writer.promise;
  },

  async "timeout: 0 tries once, with or without a signal"() {
    const a = new WebLock("a");
    const guard = await a.lockAsync({ timeout: 0, signal: new AbortController().signal });
    await rejects(a.lockAsync({ timeout: 0 }), "LockTimeoutError", /"a"/);
    await guard.unlock();
  },

  async "a timeout or an abort strands nobody behind it"() {
    const [a, controller] = [new WebLock("a"), new AbortController()];
    const guard = await a.lockAsync();
    await rejects(a.lockAsync({ timeout: 20 }), "LockTimeoutError");
    const aborted = a.lockAsync({ signal: controller.signal });
    const patient = a.withLockAsync(() => "served");
    await namesOf("pending");
    controller.abort(new RangeError("enough"));
    await rejects(aborted, "RangeError", /enough/);
    await guard.unlock();
    equal(await patient, "served");
  },

  async "a writer that has given up keeps no reader out"() {
    const a = new WebLock("a");
    const reader = await a.readAsync();
    await rejects(a.lockAsync({ timeout: 20 }), "LockTimeoutError");
    equal(await a.withReadAsync(() => "served"), "served");
    await reader.unlock();
  },

  async "waits with and without a limit are served in arrival order"() {
    const [a, served] = [new WebLock("a"), []];
    const guard = await a.lockAsync();
    const limits = [{ timeout: 1e6 }, {}, { signal: new AbortController().signal }, {}];
    const waits = limits.map((options, index) => a.withLockAsync(() => served.push(index), options));
    await guard.unlock();
    await Promise.all(waits);
    equal(served, [0, 1, 2, 3]);
  },

  async "an abort that races with the grant leaves nothing held"() {
    const a = new WebLock("a");
    for (let round = 0; round < 60; round++) {
      const controller = new AbortController();
      const outcome = a.withLockAsync(() => {}, { signal: controller.signal }).catch((error) => error);
      for (let turn = 0; turn < round % 4; turn++) await (round % 8 < 4 ? navigator.locks.query() : undefined);
      controller.abort("stop");
      ok([undefined, "stop"].includes(await outcome));
    }
  },

  async "an abort after the grant leaves the hold alone"() {
    const controller = new AbortController();
    const guard = await new WebLock("a").lockAsync({ signal: controller.signal });
    controller.abort();
    equal([await namesOf("held"), guard.signal.aborted], [["a"], false]);
    await guard.unlock();
  },

  async "a steal aborts the guard's signal, and its release leaves the thief alone"() {
    const guard = await new WebLock("a").lockAsync();
    await navigator.locks.request("a", { steal: true }, async () => {
      await until(() => guard.signal.aborted);
      throws(() => guard.signal.throwIfAborted(), "LockError", /"a".*stolen/);
      await guard.unlock();
      equal(await namesOf("held"), ["a"]);
    });
  },

  async "a group with other kinds of lock is all or nothing"() {
    const [a, b, c] = [new WebLock("a"), new Mutex("b", 0), new WebLock("c")];
    const busy = await c.lockAsync();
    await rejects(lockAsync([c, b, read(a)], { timeout: 50 }), "LockTimeoutError");
    await until(async () => `${await namesOf("held")}` === "c");
    equal(b.isLocked, false);
    await busy.unlock();
    const held = await lockAsync(c, b, read(a));
    equal([await namesOf("held"), b.isLocked], [["a", "c"], true]);
    await held.unlock();
  },

  async "mistakes are refused before anything is taken"() {
    const [a, b] = [new WebLock("a"), new WebLock("b")];
    throws(() => new WebLock("-a"), "RangeError", /reserve/);
    throws(() => new WebLock(""), "TypeError");
    throws(() => lock(a, b), "TypeError", /lockAsync/);
    await rejects(lockAsync(a, new WebLock("a")), "DuplicateLockError");
    const guard = await b.lockAsync();
    await rejects(a.lockAsync({ after: guard }), "LockOrderError");
    await rejects(new WebLock("b").lockAsync({ after: guard }), "DeadlockError");
    await guard.unlock();
  },

  async "a terminated worker's lock passes to one who was already waiting"({ spawn }) {
    const victim = spawn();
    await victim.run(() => new Promise((held) => navigator.locks.request("a", () => new Promise(() => held()))));
    const waiting = new WebLock("a").withLockAsync(() => "served");
    await untilPending("a");
    await victim.terminate();
    equal(await waiting, "served");
  },
};

export const WEB_LOCK_CASES = Object.keys(CASES);

/** Hangs if the case leaves anything held or queued. */
export async function runWebLockCase(name, tools) {
  await CASES[name](tools);
  await untilIdle();
}
