import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { configWith, findingsIn, LOCKS, nesting, run, runEslint } from "../support/command.js";
import { createProject, writeFiles } from "../support/project.js";

const FILES = {
  "locks.js": LOCKS,
  "a.js": nesting("users", "orders"),
  "old/b.js": nesting("users", "users", "../locks.js"),
};
const check = async (root, ...args) => findingsIn(root, await run(root, "check", "-f", "json", ...args));

describe("check gives what ESLint gives, with a config that has", () => {
  test.each([
    [
      "an order, ignores and a warning",
      `recommended, { ignores: ["old/"] }, { settings: { "lock-order": { order: ["orders", "users"] } }, rules: { "lock-order/no-unordered-locks": "warn" } }`,
      ["a.js:2 1 no-unordered-locks"],
    ],
    ["the preset for some files", `{ ...recommended, ignores: ["old/**"] }`, []],
    [
      "a level for one folder",
      `lockOrder.configs.strict, { files: ["old/**"], rules: { "lock-order/no-self-deadlock": "warn" } }`,
      ["a.js:2 2 no-nested-locks", "old/b.js:2 1 no-self-deadlock"],
    ],
  ])("%s", async (_, entries, expected) => {
    const root = createProject({ ...FILES, "eslint.config.js": configWith(entries) });
    const [ours, theirs] = await Promise.all([run(root, "check", "-f", "json"), runEslint(root, "-f", "json")]);
    expect(findingsIn(root, theirs)).toEqual(expected);
    expect(findingsIn(root, ours)).toEqual(expected);
    expect(ours.status).toBe(theirs.status);
  });
});

test("rows and root reach check and graph, and --no-config does without", async () => {
  const row = { package: "turnstile", export: "Turnstile", acquire: { pass: { hold: "callback" } } };
  const use = (outer, inner) =>
    `import { x, y } from "../kit/locks.js";\nexport const f = () => ${outer}.pass(() => ${inner}.pass(work));`;
  const root = createProject({
    "eslint.config.js": configWith(
      `recommended, { settings: { "lock-order": ${JSON.stringify({ root: ".", locks: [row] })} } }`,
    ),
    "kit/locks.js": `import { Turnstile } from "turnstile"; export const x = new Turnstile(), y = new Turnstile();`,
    "one/package.json": "{}",
    "one/a.js": use("x", "y"),
    "two/package.json": "{}",
    "two/b.js": use("y", "x"),
  });
  expect(findingsIn(root, await run(join(root, "one"), "check", "-f", "json"))).toEqual(["one/a.js:2 2 no-lock-cycle"]);
  expect((await run(root, "graph")).stdout).toContain("x → y  [cycle]");
  expect(await check(root, "--no-config")).toEqual([]);
});

test("a config without the plugin lends its ignores, and what it prints stays out of the JSON", async () => {
  const config = `console.log("loaded"); export default [{ ignores: ["old/"] }];`;
  const root = createProject({ ...FILES, "c.ts": nesting("orders", "orders"), "eslint.config.js": config });
  expect(await check(root)).toEqual(["c.ts:2 2 no-self-deadlock"]);
  expect((await run(root, "check", "old")).stderr).toContain("ignores every file given");
});

test("a kind of file that the config does not lint gets the recommended rules", async () => {
  const config = configWith(`{ ...recommended, files: ["**/*.js"] }`);
  const root = createProject({ "locks.js": LOCKS, "c.ts": nesting("orders", "orders"), "eslint.config.js": config });
  expect(await check(root)).toEqual(["c.ts:2 2 no-self-deadlock"]);
});

test("a package's own config decides for its files", async () => {
  const off = configWith(`recommended, { rules: { "lock-order/no-self-deadlock": "off" } }`);
  const root = createProject({ ...FILES, "eslint.config.js": configWith("recommended"), "old/eslint.config.js": off });
  expect(await check(root)).toEqual([]);
});

test("a config that cannot be loaded gets a note and the defaults; a wrong setting stops the run", async () => {
  const root = createProject({ ...FILES, "eslint.config.js": `import "not-installed";` });
  const result = await run(root, "check", "-f", "json");
  expect(result.stderr).toMatch(/^note: eslint.config.js cannot be loaded, so the defaults apply .*not-installed/);
  expect(findingsIn(root, result)).toEqual(["old/b.js:2 2 no-self-deadlock"]);

  writeFiles(root, { "eslint.config.js": `export default [{ settings: { "lock-order": { order: 1 } } }];` });
  expect(await run(root, "graph")).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/eslint.config.js: .*\.order must be/),
  });
});

test("what ESLint has put on record is suppressed, until the file gets one more", async () => {
  const root = createProject({ ...FILES, "eslint.config.js": configWith("recommended") });
  await runEslint(root, "--suppress-all");
  expect(await run(join(root, "old"), "check")).toMatchObject({
    status: 0,
    stdout: expect.stringContaining("no problems, 1 suppressed."),
  });
  writeFiles(root, {
    "old/b.js": `${FILES["old/b.js"]}\nexport const g = () => orders.runExclusive(() => orders.runExclusive(work));`,
  });
  expect(await check(root)).toHaveLength(2);

  writeFiles(root, { "eslint-suppressions.json": "{" });
  expect(await run(root, "check")).toMatchObject({ status: 2, stderr: expect.stringContaining("is not valid JSON") });
});
