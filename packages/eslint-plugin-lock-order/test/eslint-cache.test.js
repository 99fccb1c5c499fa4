import { readFileSync } from "node:fs";
import { join } from "node:path";
import lockOrder from "eslint-plugin-lock-order";
import { expect, test } from "vitest";
import { configWith, findingsIn, LOCKS, nesting, runEslint } from "./support/command.js";
import { createProject, writeFiles } from "./support/project.js";

const cached = async (root) => findingsIn(root, await runEslint(root, "--cache", "-f", "json"));

test("a finding comes and goes with an edit to another file, even one that names no lock", async () => {
  const root = createProject({
    "eslint.config.js": configWith("recommended"),
    "locks.js": `${LOCKS}\nexport const count = () => users.runExclusive(work);`,
    "helper.js": "export const step = (job) => void job;",
    "a.js": `import { users, count } from "./locks.js"; import { step } from "./helper.js";
      export const f = () => users.runExclusive(() => step(count));`,
  });
  expect(await cached(root)).toEqual([]);
  writeFiles(root, { "helper.js": "export const step = (job) => job();" });
  expect(await cached(root)).toEqual(["a.js:2 2 no-self-deadlock"]);
  writeFiles(root, { "helper.js": "export const step = () => {};" });
  expect(await cached(root)).toEqual([]);
});

test("so does one on a lock that the settings describe", async () => {
  const locks = [{ package: "turnstile", export: "Turnstile", acquire: { pass: { hold: "callback" } } }];
  const root = createProject({
    "eslint.config.js": configWith(`recommended, { settings: { "lock-order": ${JSON.stringify({ locks })} } }`),
    "gates.js": `import { Turnstile } from "turnstile"; export const users = new Turnstile(), orders = new Turnstile();`,
    "a.js": nesting("users", "orders", "./gates.js").replaceAll("runExclusive", "pass"),
  });
  expect(await cached(root)).toEqual([]);
  writeFiles(root, { "b.js": nesting("orders", "users", "./gates.js").replaceAll("runExclusive", "pass") });
  expect(await cached(root)).toEqual(["a.js:2 2 no-lock-cycle", "b.js:2 2 no-lock-cycle"]);
});

test("an edit to a file that no lock can reach leaves the others cached", async () => {
  const spy = `{ plugins: { spy: { rules: { log: { create: ({ filename }) => (console.error(filename), {}) } } } }, rules: { "spy/log": 2 } }`;
  const root = createProject({
    "eslint.config.js": configWith(`recommended, ${spy}`),
    "locks.js": LOCKS,
    "colours.js": "",
  });
  await cached(root);
  writeFiles(root, { "colours.js": "export const red = 1;" });
  expect((await runEslint(root, "--cache")).stderr).toBe(`${join(root, "colours.js")}\n`);
  expect(readFileSync(join(root, ".eslintcache"), "utf8")).toContain("locks.js");
});

test("a plugin that serialises the settings does not set off the hashing", () => {
  expect(JSON.stringify(lockOrder.configs.recommended.settings)).toBe('{"lock-order":{}}');
});
