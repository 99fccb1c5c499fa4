/* How much is read and worked out for a lint, counted and not timed. */
import { join } from "node:path";
import { describe, expect, test, vi } from "vitest";
import { projectOf, reportOn } from "../dist/findings/projects.js";
import { findCycles } from "../dist/order/cycles.js";
import { createProject, writeFiles } from "./support/project.js";

describe("the work of a lint", () => {
  const service = (n) => `import { Mutex } from "async-mutex"; import { step } from "./step${n}.js";
    const mutex${n} = new Mutex(); export const run = () => mutex${n}.runExclusive(() => step());`;
  const FILES = {
    ...Object.fromEntries([0, 1, 2].map((n) => [`service${n}.js`, service(n)])),
    ...Object.fromEntries(
      [0, 1, 2].map((n) => [`step${n}.js`, `import { leaf } from "./leaf.js"; export const step = () => leaf();`]),
    ),
    "leaf.js": "export async function leaf() {}",
    "plain.js": "export const one = 1;",
  };
  function open() {
    const root = createProject(FILES);
    const { cache } = projectOf(join(root, "plain.js"), {}, root).analysis.codebase;
    const work = (name, text = FILES[name]) => {
      const before = cache.computed;
      reportOn({ path: join(root, name), text }, {}, root);
      return cache.computed - before;
    };
    return { root, work };
  }

  test("follows the calls of the linted file's holds alone, and is not done twice", () => {
    const { work } = open();
    work("plain.js");
    expect(work("service0.js")).toBeGreaterThan(0);
    expect(work("service1.js")).toBeGreaterThan(0);
    expect(work("service0.js")).toBe(0);
  });

  test("is not undone by an edit to a file that it did not read", () => {
    const { root, work } = open();
    work("service0.js");
    writeFiles(root, { "step1.js": "export function step() {}" });
    work("plain.js");
    expect(work("service0.js")).toBe(0);
  });

  test("stops where a result comes out the same", () => {
    const { root, work } = open();
    work("plain.js");
    const whole = work("service0.js");
    writeFiles(root, { "leaf.js": "export async function leaf() { log(); }" });
    work("plain.js");
    // The leaf and its caller, but not the holder.
    expect(work("service0.js")).toBe(2);
    expect(whole).toBeGreaterThan(2);
  });
});

const many = (count, name, text) =>
  Object.fromEntries(Array.from({ length: count }, (_, n) => [`${name}${n}.ts`, text]));

/** Lints `name`. Every other file gets a syntax error at its end, which is known only of one that has been parsed. */
function lintOne(name, files) {
  const root = createProject(
    Object.fromEntries(Object.entries(files).map(([path, text]) => [path, path === name ? text : `${text}\n)`])),
  );
  const { findings } = reportOn({ path: join(root, name), text: files[name] }, {}, root);
  const { project } = projectOf(join(root, name), {}, root);
  return {
    rules: findings.map(({ rule }) => rule).filter((rule) => rule !== "no-nested-locks"),
    parsed: Object.keys(files).filter((path) => project.fileAt(join(root, path)).syntaxError),
  };
}

describe("a lint leaves unparsed", () => {
  test("the files that only import a pool's library", () => {
    const { rules, parsed } = lintOne("move.ts", {
      ...many(3, "migration", `import type { Knex } from "knex"; export const up = (db: Knex) => db.raw("select 1");`),
      "db.ts": `import knex from "knex"; export const db = knex({ client: "pg" });`,
      "move.ts": `import { db } from "./db"; export const move = () => db.transaction(async () => { await db("a").first(); });`,
    });
    expect(rules).toEqual(["no-pool-starvation"]);
    expect(parsed).toEqual(["db.ts"]);
  });

  test("what is behind a list's `map`, though a limiter has one too", () => {
    const { parsed } = lintOne("plain.ts", {
      "limit.ts": `import pLimit from "p-limit"; export const uploads = pLimit(2);`,
      "rows.ts": `import { uploads } from "./limit"; import { Table } from "./table";
        export const waiting = () => uploads.pendingCount;
        export const ids = (table: Table) => table.rows.map((row) => row.id);`,
      "table.ts": `export class Table { rows = []; }`,
      "plain.ts": "export const one = 1;",
    });
    expect(parsed).toEqual(["limit.ts", "rows.ts"]);
  });

  test("what is behind a name that only another file gives to a lock", () => {
    const { parsed } = lintOne("plain.ts", {
      "upload.ts": `import pLimit from "p-limit"; const limit = pLimit(2); export const upload = () => limit(() => send());`,
      "page.ts": `import { Mutex } from "async-mutex"; import { Table } from "./table";
        export const first = (table: Table) => table.limit(10);`,
      "table.ts": `export class Table { limit(count) {} }`,
      "plain.ts": "export const one = 1;",
    });
    expect(parsed).toEqual(["upload.ts", "page.ts"]);
  });

  test("what a function reads that is given only data, and keeps its lock for the length of a callback", () => {
    const { parsed } = lintOne("plain.ts", {
      "save.ts": `import { Mutex } from "async-mutex"; import { IS_ON } from "./flags"; const mutex = new Mutex();
        export const save = (id: string) => mutex.runExclusive(async () => { if (IS_ON) await write(id); });`,
      "flags.ts": `export const IS_ON = true;`,
      "plain.ts": "export const one = 1;",
    });
    expect(parsed).toEqual(["save.ts"]);
  });

  test("the callers of a function, once they are too many to agree", () => {
    const { parsed } = lintOne("guard.ts", {
      ...many(30, "route", `import { guarded } from "./guard"; export const route = guarded(() => 1);`),
      "guard.ts": `import { Mutex } from "async-mutex"; const mutex = new Mutex();
        interface Store { open(): void }
        export function guarded(store: Store) { return { save: () => { store.open(); return mutex.runExclusive(() => store.open()); } }; }`,
    });
    expect(parsed).toHaveLength(9);
  });

  test("the files that call another class's method of an everyday name, however many", () => {
    const { rules, parsed } = lintOne("bank.ts", {
      ...many(250, "view", `export const reset = (list) => list.move(0, 1);`),
      "bank.ts": `import { Mutex } from "async-mutex";
        export class Bank { move(a: Mutex, b: Mutex) { return a.runExclusive(() => b.runExclusive(work)); } }`,
      "app.ts": `import { Mutex } from "async-mutex"; import { Bank } from "./bank";
        export const app = { branch: new Bank(), till: new Mutex() };`,
      "job.ts": `import { app } from "./app"; export const run = () => app.branch.move(app.till, app.till);`,
    });
    expect(rules).toContain("no-self-deadlock");
    expect(parsed).toEqual(["app.ts", "job.ts"]);
  });
});

test.each([
  ["js", ""],
  ["ts", ": { move(from: unknown, to: unknown): unknown }"],
])("a caller's gate counts in a .%s file that does not name the class of an everyday method", (ending, type) => {
  const { rules } = lintOne(`bank.${ending}`, {
    ...many(20, "view", `export const reset = (list) => list.move(0, 1);`),
    [`bank.${ending}`]: `import { Mutex } from "async-mutex";
      export class Account { mutex = new Mutex(); }
      export class Bank { move(from, to) { return from.mutex.runExclusive(() => to.mutex.runExclusive(work)); } }`,
    [`app.${ending}`]: `import { Bank } from "./bank.js"; import { Teller } from "./teller.js"; new Teller(new Bank());`,
    [`teller.${ending}`]: `import { Mutex } from "async-mutex"; const gate = new Mutex();
      export class Teller {
        constructor(books${type}) { this.books = books; }
        pay(from, to) { return gate.runExclusive(() => this.books.move(from, to)); }
      }`,
  });
  expect(rules).toEqual([]);
});

test("gates are asked for only if there is a cycle without them", () => {
  const leg = (held, wanted, mode) => ({ held: { lock: held, mode }, wanted: { lock: wanted, mode } });
  const search = (mode) => {
    const gatesOf = vi.fn(() => [[]]);
    const graph = { key: (lock) => lock, isWritePreferring: () => false, gatesOf };
    return [findCycles([leg("a", "b", mode), leg("b", "a", mode)], graph).found.size, gatesOf.mock.calls.length];
  };
  expect(search("read")).toEqual([0, 0]);
  expect(search("write")).toEqual([2, 2]);
});
