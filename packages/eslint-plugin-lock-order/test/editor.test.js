import { execFile } from "node:child_process";
import { rmSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { ESLint } from "eslint";
import lockOrder from "eslint-plugin-lock-order";
import { describe, expect, test } from "vitest";
import { brief, createLinter, createProject, messagesOf, writeFiles } from "./support/project.js";

const run = promisify(execFile);
const LOCKS = `import { Mutex } from "async-mutex";\nexport const users = new Mutex(), orders = new Mutex();`;
const nesting = (outer, inner, from = "./locks.js") =>
  `import { users, orders } from "${from}";\nexport const f = () => ${outer}.runExclusive(() => ${inner}.runExclusive(work));`;
const [FORWARD, BACKWARD] = [nesting("users", "orders"), nesting("orders", "users")];
const CYCLE = ["a.js:2 cycle"];

function openEditor(files) {
  const root = createProject({ "locks.js": LOCKS, "a.js": FORWARD, ...files });
  const linter = createLinter(root);
  const lintText = async (filePath, text) => brief(messagesOf(root, await linter.lintText(text, { filePath })));
  return {
    root,
    linter,
    lintText,
    lintA: () => lintText("a.js", FORWARD),
    save: (changed) => writeFiles(root, changed),
  };
}

describe("in one long-lived ESLint", () => {
  test("unsaved text wins over the disk, for that lint alone", async () => {
    const { lintText, lintA } = openEditor({ "b.js": FORWARD });
    expect(await lintText("b.js", BACKWARD)).toEqual(["b.js:2 cycle"]);
    expect(await lintA()).toEqual([]);
    expect(await lintText("never-saved.js", BACKWARD)).toEqual(["never-saved.js:2 cycle"]);
    expect(await lintA()).toEqual([]);
  });

  test("a change on disk is seen at once, even one of the same size in the same instant", async () => {
    const { lintA, save } = openEditor({ "b.js": FORWARD });
    for (let round = 0; round < 20; round++) {
      save({ "b.js": round % 2 === 0 ? BACKWARD : FORWARD });
      expect(await lintA()).toEqual(round % 2 === 0 ? CYCLE : []);
    }
  });

  test("a new file and a deleted one are seen", async () => {
    const { root, lintA, save } = openEditor({});
    expect(await lintA()).toEqual([]);
    save({ "jobs/b.js": nesting("orders", "users", "../locks.js") });
    expect(await lintA()).toEqual(CYCLE);
    rmSync(join(root, "jobs"), { recursive: true });
    expect(await lintA()).toEqual([]);
  });

  test("a change to a callee, a subclass or the path mapping is seen", async () => {
    const holder = `import { users } from "./locks.js"; import { Base } from "~/base.js";\nexport const g = (job) => users.runExclusive(() => new Base().run());`;
    const takes = `import { users } from "../locks.js"; export class Base { run() { return this.step(); } step() { return users.runExclusive(work); } }`;
    const { lintText, save } = openEditor({ "lib/base.js": takes });
    expect(await lintText("c.js", holder)).toEqual([]);
    save({ "jsconfig.json": `{ "compilerOptions": { "paths": { "~/*": ["./lib/*"] } } }` });
    expect(await lintText("c.js", holder)).toEqual(["c.js:2 heldAlready"]);
    save({ "lib/base.js": "export class Base { run() {} }" });
    expect(await lintText("c.js", holder)).toEqual([]);

    const base = `import { users } from "./locks.js";\nexport class Job { step() {} run() { return users.runExclusive(() => this.step()); } }`;
    save({ "job.js": base, "heir.js": "export {};" });
    expect(await lintText("job.js", base)).toEqual([]);
    save({
      "heir.js": `import { Job } from "./job.js"; import { f } from "./a.js"; export class Heir extends Job { step() { return f(); } }`,
    });
    expect(await lintText("job.js", base)).toEqual(["job.js:2 heldAlready"]);
  });

  test("a change is seen right after a run over a large project", async () => {
    const filler = Object.fromEntries(Array.from({ length: 60 }, (_, index) => [`filler/${index}.js`, "export {};"]));
    const { linter, lintA, save } = openEditor({ ...filler, "b.js": FORWARD });
    await linter.lintFiles(["."]);
    save({ "b.js": BACKWARD });
    expect(await lintA()).toEqual(CYCLE);
  });

  test("a processor's block imports from its file, and --fix sees its own changes", async () => {
    const root = createProject({
      "locks.js": LOCKS,
      "a.js": FORWARD,
      "guide.md": BACKWARD,
      "b.js": FORWARD.replace("users.", "swap."),
    });
    const processor = { preprocess: (text) => [{ text, filename: "block.js" }], postprocess: (lists) => lists.flat() };
    const swap = {
      meta: { fixable: "code" },
      create: (context) => ({
        'Identifier[name="swap"]': (node) =>
          context.report({ node, message: "swap", fix: (fixer) => fixer.replaceText(node, "orders") }),
      }),
    };
    const overrideConfig = [
      lockOrder.configs.recommended,
      { files: ["*.md"], processor },
      { plugins: { other: { rules: { swap } } }, rules: { "other/swap": "error" } },
    ];
    const results = await new ESLint({ cwd: root, fix: true, overrideConfigFile: true, overrideConfig }).lintFiles([
      ".",
    ]);
    expect(brief(messagesOf(root, results))).toEqual(["b.js:2 heldAlready", "guide.md:2 cycle"]);
  });

  test("memory stays flat over 1,000 edits", async () => {
    const root = createProject({ "locks.js": LOCKS, "a.js": FORWARD, "b.js": "" });
    const { stdout } = await run(process.execPath, [
      "--expose-gc",
      fileURLToPath(new URL("support/edit-many-times.js", import.meta.url)),
      root,
    ]);
    const { heaps, reports } = JSON.parse(stdout);
    expect(reports).toBe(1600);
    // Keeping even the text of each version would add 16 MB.
    expect(heaps[1] - heaps[0]).toBeLessThan(4e6);
  });
});

describe("from ESLint's command line", () => {
  const cli = join(dirname(createRequire(import.meta.url).resolve("eslint/package.json")), "bin/eslint.js");
  const config = `import lockOrder from ${JSON.stringify(new URL("../dist/index.js", import.meta.url).href)};\nexport default [lockOrder.configs.recommended];`;
  const eslint = async (root, ...args) => {
    const { stdout } = await run(process.execPath, [cli, "--format", "json", ...args], { cwd: root }).catch(
      (failure) => failure,
    );
    return messagesOf(root, JSON.parse(stdout));
  };

  test("--concurrency changes nothing", async () => {
    const root = createProject({
      "eslint.config.js": config,
      "locks.js": LOCKS,
      "a.js": FORWARD,
      "b.js": BACKWARD,
      "c.js": FORWARD,
      "d.js": BACKWARD,
    });
    const alone = await eslint(root);
    expect(alone).toHaveLength(4);
    expect(await eslint(root, "--concurrency", "3")).toEqual(alone);
  });
});
