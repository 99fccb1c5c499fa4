/* The command itself: what passes through it, what it writes, and how it takes bad input. */
import { execFile } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { describe, expect, test } from "vitest";
import { run } from "../support/command.js";
import {
  BIN,
  check,
  CLEAN,
  CYCLE,
  expectFindings,
  MUTEXES,
  NODE,
  programOf,
  SELF,
  start,
  startWatched,
  watch,
} from "../support/watched.js";

const SWAP = `await a.runExclusive(() => b.runExclusive(tick)); // !\nawait b.runExclusive(() => a.runExclusive(tick)); // !`;

describe("misuse", () => {
  test.each([
    [[], "Give a command to run"],
    [["--"], "Give a command to run"],
    [["--", "no-such-command"], 'Cannot run "no-such-command": there is no such command.'],
    [["--", "./main.mjs"], 'Cannot run "./main.mjs": it is not executable.'],
    [["--wait", "soon", "--", "node"], '--wait must be a whole number of milliseconds, but is "soon".'],
    [["--wait=-1", "--", "node"], "--wait must be a whole number"],
    [["--format", "json", "--", "node"], "Unknown option '--format'"],
    [["--report", "missing/locks.json", "--", "node", "main.mjs"], '"missing/locks.json": its folder does not exist.'],
    [["--report", ".", "--", "node", "main.mjs"], '".": it is a folder.'],
  ])("%j", async (args, message) => {
    const { status, stdout, stderr } = await run(programOf('console.log("ran");').root, "run", ...args);
    expect(stderr).toContain(message);
    expect({ status, stdout }).toEqual({ status: 2, stdout: "" });
  });
});

test("input, output, arguments and the exit status pass through, and a run that saw nothing says so", async () => {
  const { root } = programOf(
    "process.stdin.pipe(process.stdout); console.error(process.argv.slice(2).join()); process.exitCode = 7;",
  );
  const { child, ended } = start(root, [BIN, "run", "--report", "r.json", NODE, "main.mjs", "--wait", "--", "a b"]);
  child.stdin.end("hello");
  expect(await ended).toEqual({
    status: 7,
    signal: null,
    stdout: "hello",
    stderr: "--wait,--,a b\nlock-order: saw 0 locks and 0 acquisitions, so nothing was checked.\n",
  });
  expect(JSON.parse(readFileSync(join(root, "r.json"), "utf8"))).toMatchObject({ version: 1, findings: [] });
});

test("a finding as it is printed and reported", async () => {
  const { stderr, report } = await check(
    `${MUTEXES}
    const nest = (outer, inner) => outer(() => inner(tick));
    function accounts(work) { return a.runExclusive(work); } // !
    function books(work) { return b.runExclusive(work); } // !
    await nest(accounts, books); await nest(books, accounts);`,
    CYCLE,
  );
  expect(stderr).toMatchInlineSnapshot(`
    "
    lock-order: main.mjs:5  no-lock-cycle
      Takes a while holding b, but main.mjs:6 takes b while holding a. These can deadlock; take the locks in one order everywhere.
        holds b
          at books (main.mjs:6)
          at nest (main.mjs:4)
          at main.mjs:7
        and waits for a
          at accounts (main.mjs:5)
          at main.mjs:4
        holds a
          at accounts (main.mjs:5)
          at nest (main.mjs:4)
          at main.mjs:7
        and waits for b
          at books (main.mjs:6)
          at main.mjs:4

    lock-order: 1 finding; saw 2 locks and 4 acquisitions.
    "
  `);
  expect(report.findings[0].sites).toEqual([
    { file: "main.mjs", line: 5 },
    { file: "main.mjs", line: 6 },
  ]);
});

describe("a command that does not end well", () => {
  test.each([
    ["throws", "throw new Error('crash');"],
    ["is killed", "process.kill(process.pid, 'SIGKILL');"],
    ["calls process.exit", "process.exit(3);"],
  ])("still yields what was found when it %s", async (_, ending) => {
    const { report } = await check(`${MUTEXES}\n${SWAP}\n${ending}`, CYCLE);
    expect(report).toMatchObject({ locks: 2, acquisitions: 4 });
  });

  test("gets the signal that interrupts the run, and decides the status", async () => {
    const { child, until, ended } = startWatched(
      `process.on("SIGINT", () => process.exit(9)); setInterval(() => {}, 1000); console.log("ready");`,
    );
    await until("ready");
    child.kill("SIGINT");
    expect(await ended).toMatchObject({ status: 9, report: { findings: [] } });
  });

  test("ends the run by the signal that ended it, and leaves no files behind", async () => {
    const { child, until, ended } = startWatched(
      `setInterval(() => {}, 1000); console.log(process.env.LOCK_ORDER_RUN + "\\nready");`,
    );
    await until("ready");
    child.kill("SIGTERM");
    const { signal, stdout } = await ended;
    expect(signal).toBe("SIGTERM");
    expect(stdout).toContain("lock-order-run-");
    expect(existsSync(stdout.split("\n")[0])).toBe(false);
  });
});

describe("other threads", () => {
  const files = (main) => ({ "main.mjs": main, "child.mjs": `${MUTEXES}\n${SWAP}` });
  test.each(
    Object.entries({
      "a child process": `import { fork } from "node:child_process"; fork("child.mjs"); fork("child.mjs");`,
      "a child with an environment of its own": `import { spawn } from "node:child_process"; spawn(process.execPath, ["child.mjs"], { env: {} });`,
      "a child of a shell": `import { execSync } from "node:child_process"; execSync(JSON.stringify(process.execPath) + " child.mjs");`,
      "a worker": `import { Worker } from "node:worker_threads"; new Worker("./child.mjs");`,
      "a worker with options of its own": `import { Worker } from "node:worker_threads"; new Worker("./child.mjs", { env: {}, execArgv: [] });`,
    }),
  )("%s", (_, main) => check(files(main), CYCLE));

  test("each has locks of its own", () =>
    check(
      `${MUTEXES}
      import { isMainThread, Worker } from "node:worker_threads";
      const [x, y] = isMainThread ? [a, b] : [b, a];
      await x.runExclusive(() => y.runExclusive(tick));
      if (isMainThread) new Worker("./main.mjs");`,
      CLEAN,
    ));

  test("a worker whose event loop runs dry", () =>
    check(
      {
        "main.mjs": `import { Worker } from "node:worker_threads"; new Worker("./child.mjs");`,
        "child.mjs": `${MUTEXES}\n(async () => { const release = await a.acquire(); await a.acquire(); release(); })(); // !`,
      },
      SELF,
    ));
});

test("watching changes no result, error or order of grants, and loads neither TypeScript nor ESLint", async () => {
  const program = `${MUTEXES}
    import AsyncLock from "async-lock";
    import { createRequire } from "node:module";
    const log = [], keyed = new AsyncLock(), two = new Semaphore(2);
    const jobs = [3, 1, 2, 0].flatMap((priority) => [
      a.runExclusive(async () => { await tick(); log.push("a" + priority); return priority; }, priority),
      two.acquire(1, priority).then(async ([left, release]) => { await tick(); release(); return left; }),
      keyed.acquire("k", (done) => done(priority ? null : new RangeError("none"), priority)),
      b.runExclusive(() => { throw new TypeError("at once"); }),
    ]);
    console.log((await Promise.allSettled(jobs)).map(({ value, reason }) => value ?? String(reason)), log);
    console.log(a, a.constructor === Mutex, a instanceof Mutex, Mutex.name, a.acquire.name, a.acquire.length, Object.keys(globalThis));
    try { two.acquire(0); } catch (error) { console.log(error.message); }
    process.on("unhandledRejection", (error) => console.log("unhandled", error.message));
    c.runExclusive(async () => { throw new Error("lost"); });
    console.log(Object.keys(createRequire(import.meta.url).cache).filter((file) => /node_modules.(typescript|eslint)\\b/.test(file)));`;
  const watched = await check(program, CLEAN);
  const alone = await promisify(execFile)(NODE, ["main.mjs"], { cwd: watched.root, env: { NO_COLOR: "1" } });
  expect(alone.stdout).toContain("[]\nunhandled lost");
  expect(watched.stdout).toBe(alone.stdout);
});

test("fake timers stop neither the watcher nor the program", async () => {
  const { until, child, ended } = startWatched(
    `${MUTEXES}
    import { mock } from "node:test";
    process.stdin.resume(); mock.timers.enable();
    const release = await a.acquire(); await a.acquire(); release(); // !`,
    { flags: ["--wait", "50"] },
  );
  await until("no-self-deadlock");
  child.kill("SIGTERM");
  expectFindings(await ended, SELF);
});

test("a fault in the watcher costs a warning", async () => {
  const { status, stdout, stderr } = await watch(`${MUTEXES}
    Object.freeze(Error);
    console.log(await a.runExclusive(() => b.runExclusive(() => "done")));`);
  expect({ status, stdout }).toEqual({ status: 0, stdout: "done\n" });
  expect(stderr.match(/lock-order: warning: The watcher failed/g)).toHaveLength(1);
});

test("keys stay text, and a long one is cut short", async () => {
  const { stderr, report } = await check(
    `import AsyncLock from "async-lock";
    const lock = new AsyncLock(), keys = ["\\u001b[2J\\n::error::\\u009b", "x".repeat(1e6)];
    for (const order of [keys, keys.toReversed()]) await lock.acquire(order, () => {}); // !`,
    CYCLE,
  );
  expect(stderr).not.toMatch(/[^\P{Cc}\n]|::error/u);
  expect(JSON.stringify(report).length).toBeLessThan(5000);
});

test("memory does not grow with the number of acquisitions or of keys", async () => {
  const { stdout } = await check(
    `import AsyncLock from "async-lock";
    const lock = new AsyncLock(), sizes = [];
    for (let key = 0; key < 60000; key++) {
      await lock.acquire("user " + key, async () => {});
      if (key % 20000 === 19999) { gc(); sizes.push(process.memoryUsage().heapUsed); }
    }
    console.log((sizes[2] - sizes[0]) / 40000);`,
    CLEAN,
    { command: [NODE, "--expose-gc", "main.mjs"] },
  );
  expect(Number(stdout), "bytes for each acquisition").toBeLessThan(16);
});
