import { execFileSync } from "node:child_process";
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { ConfigFiles } from "../dist/project/disk.js";
import { Resolver } from "../dist/project/resolver.js";
import { brief, checkPrograms, createProject, lint } from "./support/project.js";

const DISK = `import { Mutex } from "async-mutex";
const disk = new Mutex();
export const onDisk = (job) => disk.runExclusive(job);`;
const nestedVia = (outer, inner = outer) =>
  `import { onDisk } from "${outer}"; import { onDisk as again } from "${inner}";
export const tidy = () => onDisk(() => again(work)); //! heldAlready`;
const json = JSON.stringify;
const aliasing = (target, rest) => json({ compilerOptions: { paths: { "@/*": [target] } }, ...rest });

describe("an import is followed through", () => {
  checkPrograms({
    "paths in a referenced tsconfig, as Vite lays it out": {
      "tsconfig.json": json({
        files: [],
        references: [{ path: "./tsconfig.node.json" }, { path: "./tsconfig.app.json" }],
      }),
      "tsconfig.node.json": aliasing("./tools/*", { include: ["vite.config.ts"] }),
      "tsconfig.app.json": `{ /* Bundler mode */ "compilerOptions": { "paths": { "@/*": ["./src/*"], }, }, "include": ["src/**/*"] }`,
      "tools/disk.ts": "export const onDisk = (job) => job();",
      "src/disk.ts": DISK,
      "src/pages/a.ts": nestedVia("@/disk", "../disk.js"),
    },
    "its own paths, not those of a package that it refers to": {
      "tsconfig.json": aliasing("./src/*", { references: [{ path: "./other" }] }),
      "other/tsconfig.json": aliasing("./*"),
      "other/disk.ts": "export const onDisk = (job) => job();",
      "src/disk.ts": DISK,
      "src/a.ts": nestedVia("@/disk", "./disk"),
    },
    "paths that are inherited, from a file and from a package": {
      "tsconfig.json": json({ extends: ["./config/base", "@acme/tsconfig"] }),
      "config/base.json": json({ compilerOptions: { baseUrl: "../src" } }),
      "node_modules/@acme/tsconfig/tsconfig.json": aliasing("${configDir}/src/lib/*"),
      "src/lib/disk/index.ts": DISK,
      "src/a.ts": nestedVia("@/disk", "lib/disk"),
    },
    "the longest of several patterns, and its second target": {
      "jsconfig.json": json({ compilerOptions: { paths: { "@/*": ["./x/*"], "@/io/*": ["./y/*", "./io/*"] } } }),
      "io/disk.js": DISK,
      "a.js": nestedVia("@/io/disk"),
    },
    rootDirs: {
      "tsconfig.json": json({ compilerOptions: { rootDirs: ["src", "generated"] } }),
      "generated/disk.ts": DISK,
      "src/a.ts": nestedVia("./disk"),
    },
    '"imports" with a pattern and conditions, into a workspace that is not installed': {
      "package.json": json({ workspaces: ["packages/*"] }),
      "packages/kit/package.json": json({ name: "@demo/kit", exports: { "./*": "./lib/*.ts" } }),
      "packages/kit/lib/disk.ts": DISK,
      "packages/app/package.json": json({ imports: { "#kit/*": { node: "@demo/kit/*" }, "#own": "./own.ts" } }),
      "packages/app/own.ts": `export * from "@demo/kit/disk";`,
      "packages/app/a.ts": nestedVia("#kit/disk", "#own"),
    },
    "a workspace package's entries, to the sources that they are built from": {
      "package.json": json({ workspaces: ["packages/*"] }),
      "packages/kit/package.json": json({ name: "@demo/kit", main: "./dist/main.js" }),
      "packages/kit/lib/main.ts": DISK,
      "packages/more/package.json": json({ name: "@demo/more", exports: { "./io": "./build/esm/input/all.mjs" } }),
      "packages/more/src/input/all.ts": `export * from "@demo/kit";`,
      "packages/app/package.json": json({ name: "app" }),
      "packages/app/a.ts": nestedVia("@demo/kit", "@demo/more/io"),
    },
    "a name in capitals": {
      "DISK.TS": `${DISK}\nconst size = <number>(1 as unknown);`,
      "a.js": nestedVia("./DISK.TS"),
    },
  });
});

describe("a file that ESLint cannot parse still lends its locks", () => {
  test.each([
    ["UTF-16, little-endian", "disk.js", Buffer.from(`\uFEFF${DISK}`, "utf16le")],
    ["UTF-16, big-endian", "disk.js", Buffer.from(`\uFEFF${DISK}`, "utf16le").swap16()],
    ["UTF-16 with no mark", "disk.js", Buffer.from(DISK, "utf16le")],
    ["a name in Latin-1", "disk.js", Buffer.from(`const größe = 1;\n${DISK}`, "latin1")],
    ["a Vue component", "disk.vue", `<template><p>it's {{ a < b }}</p></template>\n<script>${DISK}</script>`],
    ["a Svelte component", "disk.svelte", `<script module lang="ts">${DISK}</script>\n{#if a}<p>it's</p>{/if}`],
    [
      "Flow",
      "disk.js",
      `import { Mutex } from "async-mutex";
      import typeof Other from "./other";
      opaque type Id = string;
      type Options = {| +id: Id, -sink: ?string |};
      class Disk<+T> {
        static +count: number = 0;
        +guard: Mutex = new Mutex();
        use(job: () => T): Promise<T> { return this.guard.runExclusive(job); }
      }
      const disk = new Disk<string>();
      export const onDisk = (job) => disk.use(job);`,
    ],
  ])("%s", async (_, name, text) => {
    const root = createProject({ [name]: text, "a.js": nestedVia(`./${name}`) });
    expect(brief(await lint(root, {}, ["a.js"]))).toEqual(["a.js:2 heldAlready"]);
  });
});

describe("links", () => {
  test("a folder with two names has one lock, and loops and dangling links do no harm", async () => {
    const root = createProject({ "lib/disk.js": DISK, "src/a.js": nestedVia("./linked/disk.js", "../lib/disk.js") });
    symlinkSync("../lib", join(root, "src/linked"));
    symlinkSync("..", join(root, "src/loop"));
    symlinkSync("nowhere", join(root, "src/.#a.js"));
    expect(brief(await lint(root, {}, ["src/a.js"]))).toEqual(["src/a.js:2 heldAlready"]);
  });

  test("a folder outside the package is part of it, even if nothing imports it", async () => {
    const nesting = (from, outer, inner) =>
      `import { x, y } from "${from}";\nexport const f = () => ${outer}.runExclusive(() => ${inner}.runExclusive(work));`;
    const outside = createProject({
      "shared/locks.js": `import { Mutex } from "async-mutex"; export const x = new Mutex(), y = new Mutex();`,
      "shared/b.js": nesting("./locks.js", "y", "x"),
    });
    const root = createProject({ "a.js": nesting("./linked/locks.js", "x", "y") });
    symlinkSync(join(outside, "shared"), join(root, "linked"));
    const [{ message }] = await lint(root, {}, ["a.js"]);
    expect(message).toContain("linked/b.js:2");
  });
});

describe("the resolver's notes", () => {
  const notesOn = (files, ...specifiers) => {
    const root = createProject(files);
    return [...new Set(new Resolver(root, new ConfigFiles()).notesOn({ path: join(root, "a.ts"), specifiers }, root))];
  };

  test.each([
    ['{\n"compilerOptions": { "paths": 3', /^tsconfig.json has a syntax error on line 2/],
    [json({ extends: "./gone" }), /^tsconfig.json extends ".\/gone", which is missing/],
    [json({ extends: "./tsconfig.json" }), /^tsconfig.json extends itself/],
    [json({ references: [{ path: "./tsconfig.app.json" }] }), /^tsconfig.app.json is missing/],
  ])("name what is wrong with %s", (text, note) => {
    expect(notesOn({ "tsconfig.json": text })).toEqual([expect.stringMatching(note)]);
  });

  test("name each alias that leads nowhere, once", () => {
    expect(notesOn({ "tsconfig.json": aliasing("./gone/*") }, "@/a", "@/b", "~/c", "#d")).toEqual([
      expect.stringMatching(/^a.ts: the import "@\/a" leads to no file.*maps "@\/\*"/),
      expect.stringContaining('"~/c"'),
      expect.stringContaining('"#d"'),
    ]);
  });

  test("reach ESLint's user as a warning, but only in a project with locks", async () => {
    const spy = vi.spyOn(process, "emitWarning").mockImplementation(() => {});
    onTestFinished(() => spy.mockRestore());
    await lint(createProject({ "plain.js": `import "~/colours";` }));
    await lint(createProject({ "disk.js": DISK, "a.js": `import "~/disk";` }));
    expect(spy.mock.calls).toEqual([[expect.stringContaining('a.js: the import "~/disk"'), "LockOrderWarning"]]);
  });

  test("leave packages, assets and types alone", () => {
    const files = {
      "package.json": json({ imports: { "#fetch": "undici" }, devDependencies: { "@tsconfig/node20": "*" } }),
      "tsconfig.json": aliasing("./src/*", { extends: "@tsconfig/node20/tsconfig.json" }),
      "src/types.d.ts": "",
    };
    expect(notesOn(files, "react", "@scope/name", "@/types", "@/logo.svg", "#fetch", "node:fs")).toEqual([]);
  });
});

test("paths, aliases and installed packages are resolved without loading TypeScript", () => {
  const root = createProject({ "tsconfig.json": aliasing("./src/*"), "src/b.ts": "", "node_modules/x/index.js": "" });
  const script = `
    const { Resolver } = require("../dist/project/resolver.js"), { ConfigFiles } = require("../dist/project/disk.js");
    const resolver = new Resolver(process.argv[1], new ConfigFiles());
    const found = ["./b.js", "@/b", "x", "./a.css"].map((each) => resolver.resolve(each, process.argv[1] + "/src/a.ts"));
    JSON.stringify([found, require.resolve("typescript") in require.cache]);`;
  const output = execFileSync(process.execPath, ["--print", script, root], { cwd: import.meta.dirname });
  expect(JSON.parse(output)).toEqual([[join(root, "src/b.ts"), join(root, "src/b.ts"), null, null], false]);
});
