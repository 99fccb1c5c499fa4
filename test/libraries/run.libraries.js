/* `lock-order run` under test runners and on real databases. The programs of every row run under it too. */
import { beforeAll, describe, expect, test } from "vitest";
import {
  check,
  CLEAN,
  CYCLE,
  NODE,
  SELF,
  STARVATION,
} from "../../packages/eslint-plugin-lock-order/test/support/watched.js";
import { install, NEWER_NODES } from "../../packages/runtime/integration/hosts/install.js";

/** Types and a lowered enum move every line. One lock is a package's, and one is the project's own. */
const SOURCES = {
  "src/turns.ts": `interface Work<T> {
  (): Promise<T>;
}

export class Turns {
  private tail: Promise<unknown> = Promise.resolve();

  take<T>(work: Work<T>): Promise<T> {
    const result = this.tail.then(work);
    this.tail = result.catch(() => {});
    return result;
  }
}
`,
  "src/shop.ts": `import { Mutex } from "async-mutex";
import { Turns } from "./turns";

enum State {
  Open,
  Closed,
}
type Listener = () => Promise<State>;

const stock = new Mutex();
const ledger = new Turns();
const listeners: Listener[] = [
  async () => {
    return await ledger.take(async () => State.Open); // !
  },
];

export async function sell(): Promise<State[]> {
  const release = await stock.acquire(); // !
  try {
    return await Promise.all(listeners.map((listener) => listener()));
  } finally {
    release();
  }
}

export function audit(): Promise<State> {
  return ledger.take(async () => { // !
    return await stock.runExclusive(async () => State.Closed); // !
  });
}
`,
};

const suite = (head) => ({
  ...SOURCES,
  "shop.test.ts": `${head}
import assert from "node:assert";
import { audit, sell } from "./src/shop";
it("sells", async () => assert.strictEqual((await sell())[0], 0));
it("audits", async () => assert.strictEqual(await audit(), 1));
`,
});
const vitest = (...flags) => ({
  files: suite('import { it } from "vitest";'),
  command: ["node_modules/vitest/vitest.mjs", "run", ...flags],
  passed: "2 passed",
});
const jest = (target, ...flags) => ({
  files: {
    ...suite(""),
    "tsconfig.json": JSON.stringify({
      compilerOptions: { target, module: "commonjs", isolatedModules: true, esModuleInterop: true },
    }),
    "jest.config.json": JSON.stringify({
      transform: { "\\.ts$": ["ts-jest", { diagnostics: false }] },
      cacheDirectory: ".cache",
    }),
  },
  packages: ["jest", "ts-jest", "typescript"],
  command: ["node_modules/jest/bin/jest.js", ...flags],
  passed: "2 passed",
});
const nodeTest = (type) => ({
  files: { ...suite('import { it } from "node:test";'), "package.json": JSON.stringify({ type }) },
  packages: ["tsx"],
  command: ["--import", "tsx", "--test", "--test-reporter=tap", "shop.test.ts"],
  passed: "# pass 2",
});

const RUNNERS = {
  "node --test, with tsx and ES modules": nodeTest("module"),
  "node --test, with tsx and CommonJS": nodeTest("commonjs"),
  "Vitest, in processes": vitest(),
  "Vitest, in threads": vitest("--pool=threads"),
  "Vitest, in sandboxes": vitest("--pool=vmThreads"),
  Jest: jest("es2022"),
  "Jest, with async functions compiled away": jest("es2016"),
  Mocha: {
    files: suite(""),
    packages: ["mocha", "tsx"],
    command: ["node_modules/mocha/bin/mocha.js", "--check-leaks", "--require", "tsx/cjs", "shop.test.ts"],
    passed: "2 passing",
  },
};

test.each(Object.entries(RUNNERS))("%s: a cycle between two tests, in TypeScript's lines", async (_, runner) => {
  const { stdout, stderr, report } = await check(runner.files, CYCLE, {
    ...runner,
    command: [NODE, ...runner.command],
  });
  expect(stdout + stderr).toContain(runner.passed);
  expect(report.findings[0].message).toContain(
    "Takes stock while holding ledger, but src/shop.ts:14 takes ledger while holding stock",
  );
});

describe.each(NEWER_NODES)("on Node %s", (version) => {
  let node;
  beforeAll(async () => {
    node = await install("node", version);
  });

  test.each(["node --test, with tsx and ES modules", "Vitest, in processes", "Jest"])("%s", async (name) => {
    const runner = RUNNERS[name];
    const { stdout, stderr } = await check(runner.files, CYCLE, { ...runner, command: [node, ...runner.command] });
    expect(stdout + stderr).toContain(runner.passed);
  });

  test("Node's own type stripping, and an ES module that is required", () =>
    check(
      {
        "main.cts": `const { default: pLimit } = require("p-limit");
        ${SOURCES["src/turns.ts"].replace("export ", "")}
        const limit = pLimit(1), turns: Turns = new Turns();
        limit(() => turns.take(async () => {})) // !
          .then(() => turns.take(() => limit(() => {}))); // !`,
      },
      CYCLE,
      { command: [node, "main.cts"] },
    ));
});

test("navigator.locks, which Node 24 has", async () =>
  check(
    `for (const [x, y] of ["ab", "ba"]) await navigator.locks.request(x, () => navigator.locks.request(y, () => {})); // !
      for (const [x, y] of ["cd", "dc"]) await navigator.locks.request(x, () => navigator.locks.request(y, { ifAvailable: true }, () => {}));`,
    CYCLE,
    { command: [await install("node", NEWER_NODES[1]), "main.mjs"] },
  ));

test("a test that hangs until its runner gives up on it is explained", () =>
  check(
    {
      "hang.test.ts": `import { Mutex } from "async-mutex";
      import { it } from "vitest";
      it("hangs", async () => {
        const mutex = new Mutex();
        const release = await mutex.acquire(); // !
        await mutex.runExclusive(() => {}); // !
        release();
      }, 2000);`,
    },
    SELF,
    { command: [NODE, "node_modules/vitest/vitest.mjs", "run"] },
  ));

describe("a pg pool", () => {
  const POOL = `import pg from "pg"; const pool = new pg.Pool({ connectionString: process.env.POSTGRES_URL, max: 5 });`;

  test("a query on the pool under one of its clients, though four were free", async () => {
    const { report } = await check(
      `${POOL}
      const audit = () => pool.query("select 1"); // !
      const client = await pool.connect(); // !
      try { await client.query("select 1"); await audit(); } finally { client.release(); }
      await pool.end();`,
      STARVATION,
    );
    expect(report.findings[0].message).toContain("Once all 5 slots have such a holder");
  });

  test("the same in callback style", () =>
    check(
      `${POOL}
      pool.connect((error, client, done) => // !
        pool.query("select 1", () => { done(); pool.end(); })); // !`,
      STARVATION,
    ));

  test("queries on the client, beside it, and after it", () =>
    check(
      `${POOL}
      async function work() { const client = await pool.connect(); void pool.query("select 2"); await client.query("select 1"); client.release(); await pool.query("select 3"); }
      await Promise.all(Array.from({ length: 20 }, work));
      await pool.end();`,
      CLEAN,
    ));
});

test("PGlite 0.6.3: listen against transaction, through the copy of async-mutex in its bundle", async () => {
  const { stdout, report } = await check(
    `import { PGlite } from "pglite-0.6.3";
    const db = new PGlite();
    await db.listen("first", () => {}); // !
    await db.transaction(async (tx) => { // !
      await tx.listen("second", () => {}); // !
    });
    await db.close();
    console.log("never hung");`,
    CYCLE,
    { command: [NODE, "--liftoff-only", "main.mjs"] },
  );
  expect(stdout).toBe("never hung\n");
  expect(report.findings[0].message).toContain("Takes #listenMutex while holding db, but main.mjs:3 takes db");
});
