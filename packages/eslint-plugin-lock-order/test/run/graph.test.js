/* A run's report, drawn together with the source. */
import { expect, test } from "vitest";
import { run } from "../support/command.js";
import { check, CLEAN, CYCLE, programOf } from "../support/watched.js";

/** The source shows only `refund`'s order. `sell` reaches the ledger through a name that is computed. */
const shop = (main) => ({
  "main.mjs": `import { sell, refund } from "./shop.mjs";\n${main}`,
  "shop.mjs": `import { Mutex } from "async-mutex";
    const stock = new Mutex(), ledger = new Mutex();
    export const refund = () => ledger.runExclusive(() => stock.runExclusive(() => {}));MARK
    Reflect.set(globalThis, process.argv[1], function record() { return ledger.runExclusive(() => {}); });MARK
    export const sell = () => stock.runExclusive(() => Reflect.get(globalThis, process.argv.at(-1))());MARK`.replaceAll(
    "MARK",
    main.includes("refund") ? " // !" : "",
  ),
});

test("one leg from the source and one from a run make a cycle that neither shows alone", async () => {
  const { root } = await check(shop("await sell();"), CLEAN);
  expect((await run(root, "graph")).stdout).not.toContain("[cycle]");
  const { stdout, status } = await run(root, "graph", "--report", "locks.json");
  expect(status).toBe(0);
  expect(stdout).toContain("ledger → stock  [cycle]\n    shop.mjs:3");
  expect(stdout).toContain("stock → ledger  [cycle]\n    shop.mjs:4 record() (seen in a run)");
});

test("an order that both know is drawn once, and a report can be given as a path", async () => {
  const { root } = await check(shop("await sell(); await refund();"), CYCLE);
  const { locks, edges } = JSON.parse((await run(root, "graph", "locks.json", "--format", "json")).stdout);
  expect(locks).toEqual(["ledger", "stock"]);
  expect(edges.map(({ from, to, cycle, sites }) => [from, to, cycle, sites.length])).toEqual([
    ["ledger", "stock", true, 1],
    ["stock", "ledger", true, 1],
  ]);
});

test.each([
  ["missing.json", "missing.json does not exist."],
  ["package.json", "package.json is not a report of run"],
  ["main.mjs", "main.mjs is not a report of run"],
])("%s is no report", async (file, message) => {
  const { status, stderr } = await run(programOf("export {};").root, "graph", "--report", file);
  expect(stderr).toContain(message);
  expect(status).toBe(2);
});
