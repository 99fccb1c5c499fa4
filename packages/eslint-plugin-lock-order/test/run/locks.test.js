/* Every lock package in the root install, in each of its forms, and the runtime's own locks. */
import { describe, expect, test } from "vitest";
import { check, CLEAN, CYCLE, SELF, STARVATION } from "../support/watched.js";

const callback = (method) => (lock, body) => `${lock}.${method}(async () => { ${body} })`;
const scoped = (take, release) => (lock, body) =>
  `(async () => { const held = await ${take.replace("LOCK", lock)}; try { ${body} } finally { ${release.replace("LOCK", lock)}; } })()`;
const withDone = (take) => (lock, body) =>
  `new Promise((resolve) => ${take.replace("LOCK", lock)}(done) => { (async () => { ${body} })().then(() => { done(); resolve(); }); }))`;

/** What to import, how to make a lock, and ways to run `body` under it. */
const PACKAGES = {
  "async-mutex": ["{ Mutex }", "new Mutex()", callback("runExclusive"), scoped("LOCK.acquire()", "held()")],
  "async-lock": [
    "AsyncLock",
    "new AsyncLock()",
    (lock, body) => `${lock}.acquire("key", async () => { ${body} })`,
    withDone('LOCK.acquire("key", '),
  ],
  "await-lock": ["AwaitLock", "new AwaitLock()", scoped("LOCK.acquireAsync()", "LOCK.release()")],
  "@livekit/mutex": ["{ Mutex }", "new Mutex()", scoped("LOCK.lock()", "held()")],
  "p-mutex": ["Mutex", "new Mutex()", callback("withLock"), scoped("LOCK.lock()", "LOCK.unlock()")],
  mutexify: ["mutexify", "mutexify()", withDone("LOCK(")],
  "mutexify/promise.js": ["mutexify", "mutexify()", scoped("LOCK()", "held()")],
  "await-semaphore": ["{ Mutex }", "new Mutex()", callback("use"), scoped("LOCK.acquire()", "held()")],
  "@rocicorp/lock": ["{ RWLock }", "new RWLock()", callback("withWrite"), scoped("LOCK.write()", "held()")],
  rwlock: ["RwLock", "new RwLock()", withDone("LOCK.writeLock("), withDone('LOCK.writeLock("key", ')],
};

const ONLY_ESM = ["await-lock"];

describe.each(Object.entries(PACKAGES))("%s", (name, [binding, make, ...forms]) => {
  const heads = {
    "main.mjs": `import ${binding} from "${name}";`,
    "main.cjs": `const ${binding} = ((module) => module.default ?? module)(require("${name}"));`,
  };
  if (ONLY_ESM.includes(name)) delete heads["main.cjs"];
  test.each(Object.keys(heads))("in %s: a cycle that runs in turn, and a self-deadlock", async (file) => {
    const lines = forms.flatMap((under) => [
      `{ const a = ${make}, b = ${make}, c = ${make};`,
      `await ${under("a", `await ${under("b", "")};`)}; // !`,
      `await ${under("b", `await ${under("a", "")};`)}; // !`,
      `await ${under("a", `await ${under("c", "")};`)};`,
      `await ${under("c", `void ${under("a", "")};`)};`,
      `void ${under("c", `await new Promise(setImmediate); await ${under("c", "")};`)}; } // !`,
    ]);
    const text = `${heads[file]}\n(async () => {\n${lines.join("\n")}\n})();`;
    await check(
      { [file]: text },
      forms.flatMap(() => [...CYCLE, ...SELF]),
    );
  });
});

test("async-lock: keys are locks, and a list is taken in the order written", async () => {
  const { report } = await check(
    `import AsyncLock from "async-lock";
    const lock = new AsyncLock();
    const transfer = (from, to) => lock.acquire([from, to], () => {}); // !
    await transfer("ann", "bob"); await transfer("bob", "ann");
    await lock.acquire("x", () => lock.acquire("y", () => {}));
    await lock.acquire("y", () => lock.acquire("z", () => {}));`,
    CYCLE,
  );
  expect(report.findings[0].message).toContain('Takes lock["ann"] while holding lock["bob"]');
});

test("callbacks alone, with a timer between them", () =>
  check(
    `import mutexify from "mutexify";
    const a = mutexify(), b = mutexify();
    a((outer) => setTimeout(() => b((inner) => { inner(); outer(); next(); }))); // !
    const next = () => setTimeout(() => b((outer) => a((inner) => { inner(); outer(); }))); // !`,
    CYCLE,
  ));

test("a read waits for a read only where writers go first", async () => {
  const nested = (make, read) => `const a = ${make}, b = ${make};
    { const x = await a.${read}(), y = await b.${read}(); FREE(y); FREE(x); } MARK
    { const x = await b.${read}(), y = await a.${read}(); FREE(y); FREE(x); } MARK`;
  await check(
    `import { RWLock } from "@rocicorp/lock";\n${nested("new RWLock()", "read")
      .replaceAll(/FREE\((.)\)/g, "$1()")
      .replaceAll("MARK", "// !")}`,
    CYCLE,
  );
  await check(
    `globalThis.navigator ??= { hardwareConcurrency: 1 }; const { RwLock } = await import("multithreading");
    ${nested("new RwLock()", "read")
      .replaceAll(/FREE\((.)\)/g, "$1.dispose()")
      .replaceAll("MARK", "")}`,
    CLEAN,
  );
});

test("every installed copy is watched, under any name", async () => {
  const { report } = await check(
    `import Redlock from "redlock";
    import Redlock4 from "redlock4";
    const five = new Redlock([{ evalsha: async (_, count) => count }]);
    const grant = (...args) => args.at(-1)(null, 1);
    const four = new Redlock4([{ eval: grant, evalsha: grant }]);
    for (const [x, y] of [["a", "b"], ["b", "a"]]) {
      await five.using([x], 5000, () => five.using([y], 5000, async () => {})); // !
      const outer = await four.lock(x, 5000), inner = await four.lock(y, 5000); // !
      await inner.unlock(); await outer.unlock();
    }`,
    [...CYCLE, ...CYCLE],
  );
  expect(report.locks).toBe(4);
});

describe("the runtime", () => {
  const HEAD = `import * as runtime from "@lock-order/runtime";
  const { configure, KeyedMutex, lock, lockAsync, LockSet, Mutex, read, ReentrantMutex, RwLock, Semaphore, withLockAsync } = runtime;
  configure({ violations: "off" });
  const a = new Mutex("accounts"), b = new Mutex("books"), c = new RwLock("catalogue"), nothing = async () => {};`;
  const BACKWARDS = "await b.withLockAsync(() => a.withLockAsync(nothing));";

  test.each(
    Object.entries({
      "blocking guards": [
        CYCLE,
        `for (const [x, y] of [[a, b], [b, a]]) { const first = x.lock(); y.lock().unlock(); first.unlock(); } // !`,
      ],
      "blocking callbacks": [CYCLE, `a.withLock(() => b.get()); // !\n${BACKWARDS} // !`],
      "locks taken together": [
        CLEAN,
        `lock(a, b).unlock(); (await lockAsync([b, a])).unlock(); new LockSet({ b, a }).lock().unlock(); ${BACKWARDS}`,
      ],
      "a lock under a group": [
        CYCLE,
        `await withLockAsync([a, read(c)], () => b.withLockAsync(nothing)); // !\n${BACKWARDS} // !`,
      ],
      "a try": [CLEAN, `const first = a.lock(); b.tryLock().unlock(); first.unlock(); ${BACKWARDS}`],
      "an early unlock": [
        CLEAN,
        `await a.withLockAsync(async (guard) => { guard.unlock(); await b.withLockAsync(nothing); }); ${BACKWARDS}`,
      ],
      "a guard that is handed on, and then released": [
        CLEAN,
        `c.write().downgrade().map((value) => value).unlock(); b.get(); b.withLock(() => c.set(1));`,
      ],
      "re-entry": [
        CLEAN,
        `const again = new ReentrantMutex("again"); again.withLock(() => a.withLock(() => again.withLock(() => {})));
        await again.withLockAsync((after) => again.withLockAsync(nothing, { after })); c.withRead(() => c.get());`,
      ],
      keys: [
        CYCLE,
        `const users = new KeyedMutex("users");
        for (const [x, y] of ["ab", "ba"]) await users.get(x).withLockAsync(() => users.get(y).withLockAsync(nothing)); // !`,
      ],
      "a semaphore": [
        STARVATION,
        `const two = new Semaphore("two", 2); await two.withPermitAsync(() => two.withPermitAsync(nothing)); // !`,
      ],
      "a wait for itself that times out": [
        SELF,
        `const held = await a.lockAsync(); await a.lockAsync({ timeout: 1 }).catch(nothing); held.unlock(); // !`,
      ],
    }),
  )("%s", (_, [rules, text]) => check(`${HEAD}\n${text}`, rules));
});
