import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { rmSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { createProject, SUITE, TEST_FILES, TESTS_IN_FILE } from "./suite.js";

const BIN = fileURLToPath(new URL("../../packages/eslint-plugin-lock-order/bin.js", import.meta.url));

/** Runs Node with `args` in a new project. `acquisitions` is how many `lock-order run` must see; none to run alone. */
function runNode(files, args, acquisitions) {
  const cwd = createProject(files);
  const start = performance.now();
  const prefix = acquisitions === undefined ? [] : [BIN, "run", "--", process.execPath];
  const { status, stdout, stderr } = spawnSync(process.execPath, [...prefix, ...args], { cwd, encoding: "utf8" });
  const seconds = (performance.now() - start) / 1000;
  rmSync(cwd, { recursive: true });
  assert.equal(status, 0, stdout + stderr);
  if (acquisitions !== undefined)
    assert.match(stderr, new RegExp(`no findings; saw \\d+ locks? and ${acquisitions} acq`));
  return { seconds, printed: Number(stdout) };
}

const suite = (acquisitions) => () => runNode(SUITE, ["--test"], acquisitions).seconds;

const TURNS = 50_000;
const MEASURE = fileURLToPath(new URL("../measure.js", import.meta.url));

function oneTurn(statement, acquisitionsInTurn) {
  const main = `import { Mutex } from "async-mutex";
    import { timePerTurn } from ${JSON.stringify(MEASURE)};
    const a = new Mutex(), b = new Mutex();
    async function loop(turns) { let done = 0; for (let turn = 0; turn < turns; turn++) { ${statement} } return done; }
    console.log((await timePerTurn(loop, ${TURNS / 10}, 10)) / 1000);`;
  return () => runNode({ "main.js": main }, ["main.js"], acquisitionsInTurn && acquisitionsInTurn * TURNS).printed;
}
const ALONE = "await a.runExclusive(async () => done++);";
const NESTED = "await a.runExclusive(() => b.runExclusive(async () => done++));";

/** The heap after `keys` acquisitions, each with a key of its own. */
function heapAfter(keys, isNested) {
  const take = 'lock.acquire("user " + key, async () => {})';
  const main = `import AsyncLock from "async-lock";
    const lock = new AsyncLock();
    for (let key = 0; key < ${keys}; key++) await ${isNested ? `lock.acquire("all", () => ${take})` : take};
    gc();
    console.log(process.memoryUsage().heapUsed / 1e6);`;
  return () => runNode({ "main.js": main }, ["--expose-gc", "main.js"], keys * (isNested ? 2 : 1)).printed;
}

export const cases = {
  watched: suite(TEST_FILES * TESTS_IN_FILE * 4 * 3),
  alone: suite(undefined),
  "one, watched": oneTurn(ALONE, 1),
  "one, alone": oneTurn(ALONE),
  "two, watched": oneTurn(NESTED, 2),
  "two, alone": oneTurn(NESTED),
  "1,000,000 keys": heapAfter(1_000_000, false),
  "100,000 keys": heapAfter(100_000, false),
  "1,000,000 nested keys": heapAfter(1_000_000, true),
  "100,000 nested keys": heapAfter(100_000, true),
};

export const rows = [
  { name: `a suite of ${TEST_FILES * TESTS_IN_FILE} tests`, subject: "watched", peer: "alone", unit: "s", atMost: 1.5 },
  { name: "one acquisition", subject: "one, watched", peer: "one, alone", unit: "µs" },
  { name: "one acquisition under another", subject: "two, watched", peer: "two, alone", unit: "µs" },
  { name: "heap after a million keys", subject: "1,000,000 keys", peer: "100,000 keys", unit: "MB", atMost: 1.1 },
  {
    name: "heap after a million keys, each under one lock",
    subject: "1,000,000 nested keys",
    peer: "100,000 nested keys",
    unit: "MB",
    atMost: 1.1,
  },
];
