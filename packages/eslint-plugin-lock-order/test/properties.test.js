import { readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import fc from "fast-check";
import { expect, test } from "vitest";
import { CASES } from "./support/cases.js";
import { brief, createLinter, createProject, lint, messagesOf, writeFiles } from "./support/project.js";
import { renameAll } from "./support/rename.js";

const IMPORTS = `import { a, b } from "./locks.js"; import { guarded, leaf } from "./helpers.js"; import { Base } from "./base.js";\n`;
const MUTEX = `import { Mutex } from "async-mutex";\n`;

/** The texts that each file moves between. `null` deletes it. */
const VERSIONS = {
  "locks.js": [
    `${MUTEX}export const a = new Mutex(), b = new Mutex();`,
    `${MUTEX}\n\nexport const a = new Mutex(), b = a;`,
    `export const a = {}, b = {};`,
    `let tail = Promise.resolve(); export const b = { runExclusive(job) { const result = tail.then(job); tail = result.catch(() => {}); return result; } }; export const a = b;`,
    null,
  ],
  "helpers.js": [
    `import { a, b } from "./locks.js";\nexport const guarded = (job) => a.runExclusive(job);\nexport const leaf = () => b.runExclusive(work);`,
    `import { a } from "./locks.js";\nexport const guarded = (job) => a.runExclusive(job);\nexport async function leaf() {}`,
    `import { a, b } from "./locks.js";\nexport const guarded = (job) => job();\nexport const leaf = () => b.runExclusive(work);`,
    `import { a } from "./locks.js"; import { f } from "./one.js";\nexport const guarded = (job) => a.runExclusive(job);\nexport async function leaf() { await f(); }`,
    `export async function guarded(job) { await job(); }\nexport async function leaf() { await new Promise((done) => setTimeout(done)); }`,
  ],
  "base.js": [
    `import { b } from "./locks.js";\nexport class Base { step() {} run() { return b.runExclusive(() => this.step()); } }`,
    `export class Base { step() {} run() { return this.step(); } }`,
  ],
  "heir.js": [
    null,
    `${IMPORTS}export class Heir extends Base { step() { return guarded(work); } }`,
    `${IMPORTS}\nexport class Heir extends Base { step() { return leaf(); } }`,
  ],
  "one.js": [
    `${IMPORTS}export const f = () => guarded(() => leaf());`,
    `${IMPORTS}export async function f() { await leaf(); await new Base().run(); }`,
    `${IMPORTS}export async function f() { const release = await a.acquire(); await leaf(); release(); }`,
    `${IMPORTS}export const f = (x = a, y = b) => both(x, y);\nexport const both = (x, y) => x.runExclusive(() => y.runExclusive(work));`,
  ],
  "two.js": [
    `${IMPORTS}export const g = () => b.runExclusive(() => guarded(work));`,
    `${IMPORTS}import { both } from "./one.js";\nexport const g = () => both(b, a), h = () => both(a, b);`,
    `${IMPORTS}import { f } from "./one.js";\nexport const g = () => guarded(() => f());`,
    null,
  ],
  "service.js": [
    `${IMPORTS}export class Service { constructor(part) { this.part = part; } go() { return guarded(() => this.part.run()); } }`,
    `${IMPORTS}export class Service { constructor(part) { this.part = part; } go() { return b.runExclusive(() => this.part.run()); } }`,
  ],
  "wiring.js": [
    `${IMPORTS}import { Service } from "./service.js";\nexport const open = () => new Service(new Base());`,
    `${IMPORTS}import { Service } from "./service.js";\nclass Idle { run() {} }\nexport const open = () => new Service(new Idle());`,
    null,
  ],
  "one.test.js": [
    `${IMPORTS}const inB = (job) => b.runExclusive(job);\ntest("one", () => inB(() => leaf()));`,
    `${IMPORTS}import { f } from "./one.js";\ntest("one", () => guarded(() => f()));`,
  ],
};
const NAMES = Object.keys(VERSIONS);

test("after any edits, in any order of files, the findings are those of a fresh run", async () => {
  const edit = fc.record({
    name: fc.constantFrom(...NAMES),
    version: fc.nat(9),
    isSaved: fc.boolean(),
    look: fc.shuffledSubarray(NAMES),
  });
  const seen = new Set();
  const agree = async (edits) => {
    const files = Object.fromEntries(NAMES.map((name) => [name, VERSIONS[name][0]]));
    const present = (all) => Object.fromEntries(Object.entries(all).filter(([, text]) => text !== null));
    const root = createProject(present(files));
    const linter = createLinter(root);
    const check = async (name, text) => {
      const fresh = await lint(createProject(present({ ...files, [name]: text })), {}, [name]);
      expect(messagesOf(root, await linter.lintText(text, { filePath: name }))).toEqual(fresh);
      for (const { messageId } of fresh) seen.add(messageId);
    };
    for (const { name, version, isSaved, look } of edits) {
      const text = VERSIONS[name][version % VERSIONS[name].length];
      if (text === null) rmSync(join(root, name), { force: true });
      else if (isSaved) writeFiles(root, { [name]: text });
      else await check(name, text);
      if (text === null || isSaved) files[name] = text;
      for (const other of look.slice(0, 3)) if (files[other] !== null) await check(other, files[other]);
    }
  };
  await fc.assert(fc.asyncProperty(fc.array(edit, { minLength: 4, maxLength: 10 }), agree), { seed: 11, numRuns: 40 });
  expect([...seen]).toEqual(expect.arrayContaining(["cycle", "heldAlready", "leakByAwait"]));
});

const FIXTURES = fileURLToPath(new URL("../../../fixtures", import.meta.url));
const fixtures = readdirSync(FIXTURES).map((name) => {
  const paths = readdirSync(join(FIXTURES, name), { recursive: true }).filter((path) => /\.\w+$/.test(path));
  return {
    name,
    files: Object.fromEntries(paths.map((path) => [path, readFileSync(join(FIXTURES, name, path), "utf8")])),
  };
});

test.each([...fixtures, ...CASES].map(({ name, files }) => [name, files]))(
  "%s has the same findings under any names",
  async (_, files) => {
    const words = fc.sample(fc.stringMatching(/^[bcdfgjkqvwxz]{3,9}$/), { seed: 12, numRuns: 200 });
    const renamed = renameAll(files, (index) => `${words[index]}${index}q`);
    expect(renamed.count).toBeGreaterThan(0);
    expect(brief(await lint(createProject(renamed.files)))).toEqual(brief(await lint(createProject(files))));
  },
);
