// Several copies of the package in one thread: as ESM and as CommonJS, and in vm contexts. Jest has a file of its own.

import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { runInNewContext } from "node:vm";
import { describe, expect, test } from "vitest";
import * as first from "../dist/index.js";
import { holdIn } from "./conformance/support/define.js";
import { settle, track } from "./conformance/support/tools.js";
import { spawn, thrownBy } from "./support/node.js";

const require = createRequire(import.meta.url);

/** The context has no TextEncoder and no structuredClone, as under jsdom. */
function loadInNewContext() {
  const globals = {
    process,
    console,
    performance,
    AbortController,
    setTimeout,
    clearTimeout,
    setInterval,
    clearInterval,
  };
  const exports = {};
  runInNewContext(readFileSync(new URL("../dist/index.cjs", import.meta.url), "utf8"), { ...globals, exports });
  return exports;
}

describe.each([
  ["the CommonJS build", require("../dist/index.cjs")],
  ["a copy in another realm", loadInNewContext()],
])("%s", (_, second) => {
  test("shares ids, held locks and settings with the first", () => {
    const [a, b] = [new second.Mutex("a"), new first.Mutex("b")];
    expect(b.id).toBe(a.id + 1);
    expect(b.withLock(() => thrownBy(() => a.get()))).toBeInstanceOf(first.LockOrderError);
    second.configure({ violations: "off" });
    expect(a.withLock(() => new first.Mutex("0", 1).get())).toBe(1);
  });

  test("makes errors that are instances of either copy's classes, and of no others", () => {
    class Special extends first.LockTimeoutError {}
    const classes = [first.LockError, first.LockTimeoutError, first.PoisonError, Special];
    expect(classes.map((Class) => new second.LockTimeoutError() instanceof Class)).toEqual([true, true, false, false]);
    expect([new Special() instanceof Special, new Special() instanceof second.LockError]).toEqual([true, true]);
  });

  test("attaches a lock that the first has as the same lock", () => {
    const table = new first.RwLock("a", { text: "é" });
    const copy = second.attach(structuredClone(first.share(new Map([["table", table]]))));
    expect(copy.get("table")).toBe(table);
    expect(first.attach(second.share(new second.Mutex("b", { text: "é" }))).get().text).toBe("é");
  });

  test("waits for the first's locks in a group", async () => {
    const [a, key] = [new first.Mutex("a", 1), new first.KeyedMutex("b").get("k")];
    const busy = await first.lockAsync(a, key);
    const waiting = track(second.lockAsync(key, a));
    await settle();
    expect(waiting.isSettled).toBe(false);
    await busy.unlock();
    const held = await waiting.promise;
    expect(held[1].value).toBe(1);
    await held.unlock();
  });

  test("robs no live holder, and recovers from a dead one", async () => {
    const [lock, holder] = [new second.Mutex("a", 0), spawn()];
    await holdIn(holder, lock, "Mutex");
    for (const { worker } of [spawn(), spawn()]) await Promise.all([once(worker, "exit"), worker.terminate()]);
    expect(lock.tryLock({ ignorePoison: true })).toBeNull();
    await holder.terminate();
    expect([lock.isLocked, lock.isPoisoned]).toEqual([false, true]);
  });
});

test("the CommonJS build has every export, and its subpaths build on it", () => {
  const runtime = require("../dist/index.cjs");
  expect(Object.keys(runtime).sort()).toEqual(Object.keys(first).sort());
  const classes = [require("../dist/postgres/index.cjs").AdvisoryLock, require("../dist/web-locks/index.cjs").WebLock];
  expect(classes.map(Object.getPrototypeOf)).toEqual([runtime.ExternalLock, runtime.ExternalLock]);
});
