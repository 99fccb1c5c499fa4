import { expect, test } from "vitest";
import { configWith, findingsIn, LOCKS, nesting, run } from "../support/command.js";
import { createProject, lint, writeFiles } from "../support/project.js";

const json = async (root, command) => JSON.parse((await run(root, command, "-f", "json")).stdout);

test("each lock is listed with how it was recognised, its capacity and its acquisitions", async () => {
  const root = createProject({
    "a.js": `import { Mutex, Semaphore } from "async-mutex";
      const disk = new Mutex(), uploads = new Semaphore(4), downloads = new Semaphore(Number(process.env.N));
      export const onDisk = (job) => disk.runExclusive(job);
      export const upload = () => uploads.runExclusive(work);
      export const download = () => downloads.runExclusive(work);`,
    "b.js": `import { onDisk } from "./a.js";
      export const save = () => onDisk(work);`,
  });
  const { stdout } = await run(root, "locks");
  expect(stdout).toContain("disk: Mutex of async-mutex\n    a.js:3\n    b.js:2 through a wrapper\n");
  expect(stdout).toContain("uploads: Semaphore of async-mutex, capacity 4\n    a.js:4\n");
  expect(stdout).toContain("downloads: Semaphore of async-mutex, capacity unknown\n");
  expect(stdout).toMatch(/\nRead 2 files, 3 locks, 4 acquisitions.\n$/);

  const graph = await json(root, "graph");
  expect(graph.capacities).toEqual({ uploads: 4, downloads: null });
  expect(graph.acquisitions).toContainEqual({ file: "a.js", line: 3, lock: "disk" });
  expect(graph.acquisitions).toContainEqual(expect.objectContaining({ file: "b.js", line: 2, lock: "disk" }));
  expect((await run(root, "graph")).stdout).toContain("uploads (capacity 4)");
});

test("a blind spot is counted by check, and the setting that it offers mends it", async () => {
  const root = createProject({
    "a.js": `${LOCKS}
      import { traced } from "tracer";
      export const save = () => users.runExclusive(() => traced("save", async () => users.runExclusive(work)));`,
  });
  expect((await run(root, "check")).stdout).toMatch(/no problems. 1 blind spot: see "lock-order locks".\n$/);
  const [spot] = (await json(root, "locks")).locks[0].blindSpots;
  expect(spot).toMatchObject({ file: "a.js", line: 4, reason: expect.stringContaining("traced()") });

  const settings = JSON.stringify(spot.setting);
  writeFiles(root, { "eslint.config.js": configWith(`recommended, { settings: { "lock-order": ${settings} } }`) });
  const mended = await run(root, "check", "a.js", "-f", "json");
  expect(findingsIn(root, mended)).toEqual(["a.js:4 2 no-self-deadlock"]);
  expect(mended.stderr).not.toContain("blind");
});

test("what is named as a lock and not recognised is a blind spot, until it has a row", async () => {
  const root = createProject({
    "a.js": `${LOCKS}
      export class RedisLock {
        async acquire() { await this.redis.blpop("turn", 0); }
        async release() { await this.redis.rpush("turn", 1); }
      }
      export const withUsersLock = (job) => users.runExclusive(job);`,
  });
  expect((await run(root, "check")).stdout).toMatch(/no problems. 1 blind spot/);
  expect((await run(root, "locks")).stdout).toContain("a.js:4 blind spot: RedisLock.acquire() is named as if");
  expect((await json(root, "locks")).unrecognised).toMatchObject([{ file: "a.js", line: 4 }]);

  const locks = [{ export: "RedisLock", acquire: { acquire: { hold: "manual" } }, release: ["release"] }];
  const settings = JSON.stringify({ "lock-order": { locks } });
  writeFiles(root, { "eslint.config.js": configWith(`recommended, { settings: ${settings} }`) });
  expect((await json(root, "locks")).unrecognised).toEqual([]);
});

test("a releaser that is given to unknown code is a blind spot", async () => {
  const code = `${LOCKS}\nimport { later } from "timers-kit";\nexport async function f() { later(await users.acquire()); }`;
  expect((await run(createProject({ "a.js": code }), "locks")).stdout).toMatch(
    /a.js:4 blind spot: .*release.*later\(\)/,
  );
});

test("a problem on a lock that is only a parameter counts that lock", async () => {
  const code = `import type { Mutex } from "async-mutex";
    export async function f(guard: Mutex) { const release = await guard.acquire(); await work(); release(); }`;
  expect((await run(createProject({ "a.ts": code }), "check")).stdout).toContain(
    "1 file, 1 lock, 1 acquisition: 1 problem.",
  );
});

test("what cannot be read gets a note, and a skipped file is not counted as checked", async () => {
  const root = createProject({
    "tsconfig.json": '{ "compilerOptions": ',
    "alias.js": nesting("users", "users", "@/locks"),
    "broken.js": `${LOCKS} users.runExclusive(() => users.runExclusive(work));\nfunction f( {`,
    "long.js": `${LOCKS}/*${" ".repeat(2_000_000)}*/`,
  });
  const { stdout, stderr } = await run(root, "check");
  expect(stderr.split("\n")).toEqual([
    expect.stringMatching(/^note: tsconfig.json has a syntax error/),
    expect.stringMatching(/^note: alias.js: the import "@\/locks" leads to no file/),
    expect.stringMatching(/^note: broken.js:3: .*syntax error/),
    expect.stringMatching(/^note: long.js: skipped/),
    "",
  ]);
  expect(stdout).toMatch(/\nChecked 2 files, .*: 1 problem. Skipped 1 file.\n$/);
});

test("graph suggests Class.field for fields of one name, and that order binds", async () => {
  const root = createProject({
    "a.js": `import { Mutex } from "async-mutex";
      class Ledger { #mutex = new Mutex(); post() { return this.#mutex.runExclusive(work); } }
      export class Accounts { mutex = new Mutex(); ledger = new Ledger(); pay() { return this.mutex.runExclusive(() => this.ledger.post()); } }`,
  });
  const { order } = await json(root, "graph");
  expect(order).toEqual(["Accounts.mutex", "Ledger.mutex"]);
  expect(await lint(root, { settings: { order } })).toEqual([]);
  expect(await lint(root, { settings: { order: order.toReversed() } })).toHaveLength(1);
});

test("check stops after a thousand errors, and says how many files it left", async () => {
  const many = [
    LOCKS,
    ...Array.from(
      { length: 1000 },
      (_, n) => `export const f${n} = () => users.runExclusive(() => users.runExclusive(work));`,
    ),
  ].join("\n");
  const { status, stdout, stderr } = await run(createProject({ "a.js": many, "b.js": LOCKS }), "check");
  expect(status).toBe(1);
  expect(stderr).toContain("Stopped after 1000 errors, before b.js.");
  expect(stdout).toMatch(/1000 problems. Skipped 1 file.\n$/);
});

test("a limiter that waits for itself is a cycle, and a hand-written lock is called one", async () => {
  const root = createProject({
    "a.js": `import pLimit from "p-limit";
      const uploads = pLimit(4);
      export const upload = () => uploads(() => uploads(work));
      let tail = Promise.resolve();
      export function inTurn(job) { const result = tail.then(job); tail = result.catch(() => {}); return result; }
      export const save = () => inTurn(work);`,
  });
  expect((await run(root, "graph")).stdout).toContain("uploads (capacity 4) → uploads (capacity 4)  [cycle]");
  const { stdout } = await run(root, "locks");
  expect(stdout).toContain("uploads: p-limit, capacity 4\n");
  expect(stdout).toContain(": hand-written, recognised as a promise chain\n");
});
