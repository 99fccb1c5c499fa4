// Compiles and runs the manual's examples. A comment after `console.log(…)` is what that line must print. A block that
// starts with `// main.ts` is run with the other named blocks of its page beside it; those named `…worker.ts` are not
// run by themselves.

import { execFile } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { afterAll, beforeAll, expect, test } from "vitest";
import * as runtime from "../dist/index.js";
import { compile } from "./support/typescript.js";

const ROOT = fileURLToPath(new URL("../../..", import.meta.url));
const PAGES = ["api", "choosing-a-lock", "external-locks", "failures", "migrating", "order", "rust-names", "workers"]
  .map((name) => `docs/${name}.md`)
  .concat("README.md", "packages/runtime/README.md");

const read = (page) => readFileSync(join(ROOT, page), "utf8");

const examples = PAGES.flatMap((page) =>
  [...read(page).matchAll(/^```ts\n([^]*?)^```/gm)].map(([, code], index) => ({
    code,
    path: join(page.replaceAll("/", "-"), /^\/\/ (\w+)\.ts/.exec(code)?.[1] ?? `example-${index + 1}`),
  })),
);

let folder;
let errors;

beforeAll(() => {
  // Under node_modules, so that the examples find the packages that they import.
  mkdirSync(join(ROOT, "node_modules/.cache"), { recursive: true });
  folder = mkdtempSync(join(ROOT, "node_modules/.cache/docs-"));
  writeFileSync(join(folder, "package.json"), '{ "type": "module" }');
  for (const { path, code } of examples) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, `${path}.ts`), code);
  }
  ({ errors } = compile(
    examples.map(({ path }) => join(folder, `${path}.ts`)),
    {},
  ));
});

afterAll(() => rmSync(folder, { recursive: true }));

test("the examples compile", () => {
  expect(errors).toEqual([]);
});

test.each(examples.filter(({ path }) => !path.endsWith("worker")))(
  "$path prints what it says",
  async ({ path, code }) => {
    const { stdout, stderr } = await promisify(execFile)(process.execPath, [join(folder, `${path}.js`)], {
      env: { ...process.env, FORCE_COLOR: "0" },
    });
    const promised = [...code.matchAll(/console\.log\(.* \/\/ (.*)$/gm)].map(([, line]) => line);
    expect([stdout.trim(), stderr]).toEqual([promised.join("\n"), ""]);
  },
);

test("the reference names every export", () => {
  expect(Object.keys(runtime).filter((name) => !new RegExp(`\`(new )?${name}\\b`).test(read("docs/api.md")))).toEqual(
    [],
  );
});

test.each(PAGES)("the links of %s lead somewhere", (page) => {
  const targets = [...read(page).matchAll(/\]\(([\w./-]+\.md)/g)].map(([, target]) =>
    join(ROOT, dirname(page), target),
  );
  expect(targets.filter((target) => !existsSync(target))).toEqual([]);
});
