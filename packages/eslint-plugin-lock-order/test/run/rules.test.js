/* Each rule, on async-mutex, with the twins that must stay silent. */
import { describe, expect, test } from "vitest";
import {
  check,
  CLEAN,
  CYCLE,
  expectFindings,
  LEAK,
  MUTEXES,
  SELF,
  startWatched,
  STARVATION,
} from "../support/watched.js";

const cases = (table) =>
  test.each(Object.entries(table))("%s", (_, [rules, text]) => check(`${MUTEXES}\n${text}`, rules));

const BACKWARDS = "await b.runExclusive(() => a.runExclusive(tick));";

describe("no-lock-cycle", () => {
  cases({
    "opposite orders that run in turn, many times": [
      CYCLE,
      `for (let i = 0; i < 50; i++) {
        await a.runExclusive(async () => { // !
          await b.runExclusive(tick); // !
        });
        ${BACKWARDS} // !
      }`,
    ],
    "three legs, with releasers": [
      CYCLE,
      `{ const r = await a.acquire(); (await b.acquire())(); r(); } // !
      { const r = await b.acquire(); (await c.acquire())(); r(); } // !
      { const r = await c.acquire(); (await a.acquire())(); r(); } // !`,
    ],
    "instances that one function swaps": [
      CYCLE,
      `const accounts = Array.from({ length: 6 }, () => ({ mutex: new Mutex() }));
      async function transfer(from, to) {
        const release = await from.mutex.acquire(); // !
        await to.mutex.runExclusive(tick); // !
        release();
      }
      for (const from of accounts) for (const to of accounts) if (from !== to) await transfer(from, to);`,
    ],
    "instances that are always sorted": [
      CLEAN,
      `const locks = Array.from({ length: 6 }, () => new Mutex());
      for (let i = 0; i < 6; i++) for (let j = i + 1; j < 6; j++) await locks[i].runExclusive(() => locks[j].runExclusive(tick));`,
    ],
    "through a wrapper, whose callers are named": [
      CYCLE,
      `const locked = (lock, work) => lock.runExclusive(work); // !
      await locked(a, async () => { // !
        await locked(b, tick); // !
      });
      await locked(b, () => locked(a, tick)); // !`,
    ],
    "an order across a lock in between": [
      CYCLE,
      `await a.runExclusive(() => // !
        c.runExclusive(() =>
          b.runExclusive(tick))); // !
      ${BACKWARDS} // !`,
    ],
    "a real hang, with callbacks": [
      CYCLE,
      `a.runExclusive(async () => { await tick(); await b.runExclusive(tick); }); // !
      b.runExclusive(async () => { await tick(); await a.runExclusive(tick); }); // !`,
    ],
    "a real hang, with releasers and a bystander": [
      CYCLE,
      `async function one() { const r = await a.acquire(); await tick(); (await b.acquire())(); r(); } // !
      async function two() { const r = await b.acquire(); await tick(); (await a.acquire())(); r(); } // !
      Promise.all([one(), two(), a.runExclusive(tick)]);`,
    ],
    "a wait with a timeout": [
      CYCLE,
      `await a.runExclusive(() => withTimeout(b, 60000).runExclusive(tick)); // !
      ${BACKWARDS} // !`,
    ],
    "a gate": [
      CLEAN,
      `await c.runExclusive(() => a.runExclusive(() => b.runExclusive(tick)));\nawait c.runExclusive(async () => { ${BACKWARDS} });`,
    ],
    "a gate that is held by its releaser": [
      CLEAN,
      `for (const [x, y] of [[a, b], [b, a]]) { const r = await c.acquire(); await x.runExclusive(() => y.runExclusive(tick)); r(); }`,
    ],
    "a gate on one side only": [
      CYCLE,
      `await c.runExclusive(() =>
        a.runExclusive(() => b.runExclusive(tick))); // !
      ${BACKWARDS} // !`,
    ],
    "a gate that does not wait for the work it starts": [
      CYCLE,
      `let work;
      await c.runExclusive(async () => {
        work = a.runExclusive(() => b.runExclusive(tick)); // !
        await 0; await 0; await 0;
      });
      await work;
      await c.runExclusive(async () => {
        ${BACKWARDS} // !
      });`,
    ],
    "one hold that lasts, and under which work is only started": [
      CYCLE,
      `const release = await c.acquire();
      void a.runExclusive(() => b.runExclusive(() => {})); // !
      await tick();
      void b.runExclusive(() => a.runExclusive(() => {})); // !
      await tick(); release();`,
    ],
    "one hold that awaits both orders in turn": [
      CLEAN,
      `const release = await c.acquire(); await a.runExclusive(() => b.runExclusive(tick)); ${BACKWARDS} release();`,
    ],
    "a semaphore is no gate": [
      CYCLE,
      `const two = new Semaphore(2);
      for (const [x, y] of [[a, b], [b, a]]) await two.runExclusive(() =>
        x.runExclusive(() => y.runExclusive(tick))); // !`,
    ],
    "a try": [CLEAN, `await a.runExclusive(() => tryAcquire(b).runExclusive(tick));\n${BACKWARDS}`],
    "what a try took is held": [
      CYCLE,
      `await tryAcquire(a).runExclusive(() => b.runExclusive(tick)); // !\n${BACKWARDS} // !`,
    ],
    "a release before the wait": [
      CLEAN,
      `const r = await a.acquire(); const later = b.runExclusive(tick); r(); await later;\n${BACKWARDS}`,
    ],
    "a releaser that went to a timer": [
      CLEAN,
      `setImmediate(await a.acquire());
      await b.runExclusive(() => {}); await tick();\n${BACKWARDS}`,
    ],
    "siblings in Promise.all": [
      CLEAN,
      `const hold = async (lock) => { const r = await lock.acquire(); await tick(); await tick(); r(); };
      await Promise.all([hold(a), tick().then(() => hold(b))]); await Promise.all([hold(b), tick().then(() => hold(a))]);`,
    ],
  });
});

describe("no-self-deadlock", () => {
  cases({
    "a callback that takes its lock through a bus": [
      SELF,
      `const listeners = [() => a.runExclusive(tick)]; // !
      a.runExclusive(() => Promise.all(listeners.map((listener) => listener()))); // !`,
    ],
    "a releaser": [
      SELF,
      `async function inner() { (await a.acquire())(); } // !
      async function outer() { const release = await a.acquire(); await inner(); release(); } // !
      outer();`,
    ],
    "a releaser from a wrapper": [
      SELF,
      `async function lock() { return await a.acquire(); } // !
      async function main() {
        const first = await lock(); // !
        const second = await lock(); // !
        second(); first();
      }
      main();`,
    ],
    "at the top level": [SELF, `const release = await a.acquire(); // !\nawait a.acquire(); // !\nrelease();`],
    "across another lock": [SELF, `a.runExclusive(() => // !\nb.runExclusive(() =>\na.runExclusive(tick))); // !`],
    "behind new Promise(async …)": [
      SELF,
      `a.runExclusive(() => new Promise(async (resolve) => { // !
        await a.runExclusive(tick); resolve(); // !
      }));`,
    ],
    "ended by a timeout": [
      SELF,
      `await a.runExclusive(() => withTimeout(a, 1).runExclusive(tick).catch(() => {})); // !`,
    ],
    "ended by a race": [
      SELF,
      `const release = await a.acquire(); // !
      await Promise.race([a.runExclusive(tick), tick()]); // !
      release();`,
    ],
    "a wait until it is unlocked": [SELF, `a.runExclusive(() => a.waitForUnlock()); // !`],
    "a fired call": [CLEAN, `await a.runExclusive(async () => { void a.runExclusive(tick); await tick(); });`],
    "a function that fires itself again": [
      CLEAN,
      `async function drain(left) { const release = await a.acquire(); if (left > 0) void drain(left - 1); await tick(); release(); }
      await drain(5);`,
    ],
    "two calls of one function, of which one signals the other": [
      CLEAN,
      `let signal; const held = new Promise((resolve) => (signal = resolve));
      async function work(isFirst) { if (!isFirst) await held; const release = await a.acquire(); signal(); await tick(); await tick(); release(); }
      await Promise.all([work(true), work(false)]);`,
    ],
    "a release inside the callback, and then the lock again": [
      CLEAN,
      `await a.runExclusive(async () => { a.release(); (await a.acquire())(); });`,
    ],
  });

  test("a proved hang is printed while the process lives, long before --wait", async () => {
    const { until, child, ended } = startWatched(
      `${MUTEXES}\nsetInterval(() => {}, 1000);\na.runExclusive(() => a.runExclusive(tick)); // !`,
      { flags: ["--wait", "999999"] },
    );
    await until("no-self-deadlock");
    child.kill("SIGTERM");
    expectFindings(await ended, SELF);
  });

  test("under a releaser it is a hang once it lasts, and is withdrawn if it ends after all", async () => {
    const { until, child, ended } = startWatched(
      `${MUTEXES}\nprocess.stdin.on("end", await a.acquire()).resume();\n(await a.acquire())();`,
      { flags: ["--wait", "50"] },
    );
    await until("no-self-deadlock");
    child.stdin.end();
    const outcome = await ended;
    expectFindings(outcome, CLEAN);
    expect(outcome.stderr).toContain("no-self-deadlock at main.mjs:5 is withdrawn");
  });
});

describe("no-pool-starvation", () => {
  cases({
    "a slot under a slot, though one was free": [
      STARVATION,
      `const pool = new Semaphore(3);
      const [, release] = await pool.acquire(); // !
      await pool.runExclusive(tick); // !
      release();`,
    ],
    "a pool that has hung": [
      STARVATION,
      `const pool = new Semaphore(2);
      for (const _ of [1, 2, 3]) pool.runExclusive(async () => { await tick(); await pool.runExclusive(tick); }); // !`,
    ],
    "one slot is a mutex": [
      SELF,
      `const pool = new Semaphore(1); pool.runExclusive(() => pool.runExclusive(tick)); // !`,
    ],
    "a worker that starts the next": [
      CLEAN,
      `const pool = new Semaphore(2);
      async function crawl(left) { const [, release] = await pool.acquire(); if (left > 0) void crawl(left - 1); await tick(); release(); }
      await crawl(5);`,
    ],
    "a semaphore that carries signals": [
      CLEAN,
      `const items = new Semaphore(0); await a.runExclusive(tick);
      (async () => { for (;;) await items.acquire(); })();
      items.release(); await tick(); items.release();`,
    ],
  });
});

describe("require-unlock", () => {
  const SAVE = `async function save(isValid) {
    const release = await a.acquire(); // !
    if (!isValid) return;
    release();
  }`;
  cases({
    "an early return, and then the same function": [LEAK, `${SAVE}\nawait save(false); await save(true);`],
    "a throw, and another flow": [
      LEAK,
      `async function fail() { await a.acquire(); throw new Error(); } // !
      await fail().catch(() => {});
      setImmediate(() => a.runExclusive(tick)); // !`,
    ],
    "a callback that never settles": [
      LEAK,
      `a.runExclusive(() => new Promise(() => {})); // !\na.runExclusive(tick); // !`,
    ],
    "only the first cause of a queue of waits": [
      LEAK,
      `await (async () => { await a.acquire(); })(); // !
      setImmediate(() => { b.runExclusive(() =>
        a.runExclusive(tick)); // !
        b.runExclusive(tick); });`,
    ],
    "nobody waits": [CLEAN, "await a.acquire();"],
    "a listener that releases when the loop runs dry": [
      CLEAN,
      `const release = await a.acquire(); process.once("beforeExit", () => setImmediate(release)); void a.runExclusive(tick);`,
    ],
  });

  test("a releaser that was collected, in a process that lives on", async () => {
    const { until, child, ended } = startWatched(
      `${MUTEXES}\n${SAVE}\nsetInterval(() => {}, 1000); await save(false); await save(true);`,
      {
        flags: ["--wait", "50"],
      },
    );
    await until("garbage-collected");
    child.kill("SIGTERM");
    expectFindings(await ended, LEAK);
  });
});

describe("a long wait that may yet end", () => {
  const SLOW = `${MUTEXES}
  const input = new Promise((resolve) => process.stdin.on("end", resolve).resume());
  async function slow() { await a.acquire(); console.log("holding"); await input; a.release(); }
  async function patient() { await a.runExclusive(tick); }
  await Promise.all([slow(), patient()]);`;
  const WHO =
    /\n {2}a\n {4}held for .*\n {6}at slow \(main.mjs:5\)\n(.*\n)* {4}wanted for .*\n {6}at patient \(main.mjs:6\)/;

  test("gets a note, which is no finding", async () => {
    const { until, child, ended } = startWatched(SLOW, { flags: ["--wait", "50"] });
    await until("at patient");
    child.stdin.end();
    const outcome = await ended;
    expectFindings(outcome, CLEAN);
    expect(outcome.stderr).toMatch(WHO);
  });

  test("is shown on SIGUSR2", async () => {
    const { until, child, ended } = startWatched(SLOW, { flags: ["--wait", "999999"] });
    await until("holding");
    child.kill("SIGUSR2");
    await until("at patient");
    child.stdin.end();
    const outcome = await ended;
    expectFindings(outcome, CLEAN);
    expect(outcome.stderr).toMatch(WHO);
  });
});
