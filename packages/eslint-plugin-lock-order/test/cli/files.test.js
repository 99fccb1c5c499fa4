import { symlinkSync } from "node:fs";
import { join, relative } from "node:path";
import { expect, test } from "vitest";
import { findFiles } from "../../dist/cli/files.js";
import { findingsIn, LOCKS, nesting, run } from "../support/command.js";
import { createProject } from "../support/project.js";

const found = (root, ...paths) => findFiles(paths, root).map((path) => relative(root, path));

test.each(["src/(group)/**", "src/(group)/[id]/*.ts", "**/(group)/**/*.{js,ts}", "src/*/[id]/**", "src/(group)"])(
  "%s matches a router's folders",
  (pattern) => {
    const root = createProject({ "src/(group)/[id]/page.ts": "", "src/group/page.ts": "" });
    expect(found(root, pattern)).toEqual(["src/(group)/[id]/page.ts"]);
  },
);

test("links are followed, each file once, and a dangling one is passed over", () => {
  const root = createProject({ "src/a.js": "", "lib/b.js": "" });
  symlinkSync("someone@host.123", join(root, "src/.#a.js"));
  symlinkSync("../lib", join(root, "src/lib"));
  symlinkSync("..", join(root, "src/loop"));
  symlinkSync(createProject({ "c.js": "" }), join(root, "src/outside"));
  for (const path of [".", "src"]) expect(found(root, path)).toEqual(["lib/b.js", "src/a.js", "src/outside/c.js"]);
  expect(found(root, "src/*.js")).toEqual(["src/a.js"]);
});

test("check reads every kind of file at its own lines, and honours its comments", async () => {
  const bug = nesting("users", "users");
  const disabled = `\n// eslint-disable-next-line lock-order/no-self-deadlock\nusers.runExclusive(() => users.runExclusive(work));`;
  const root = createProject({
    "locks.js": LOCKS,
    "A.TS": `${bug}\nconst size = <number>other;`,
    "b.vue": `<template>\n<!-- <script>x</script> -->\n</template>\n<script setup lang="ts" generic="T extends A<B>">\n${bug}${disabled}</script>`,
    "c.svelte": `<script module>const a = 1</script>\n<script>\n${bug}</script>\n{#if a}it's{/if}`,
    "d.js": Buffer.from(`\uFEFF${bug}${disabled}`.replaceAll("\n", "\r\n"), "utf16le"),
    "e.js": `${bug}${disabled}\nclass A { +field: T; }`,
    "f.js": `${bug}${disabled}\nfunction broken( {`,
    "g.jsx": `const a = <p>/* eslint-disable */</p>, b = "/* eslint-disable */"; ${bug}`,
  });
  const places = ["A.TS:2", "b.vue:6", "c.svelte:4", "d.js:2", "e.js:2", "f.js:2", "g.jsx:2"];
  const [json, stylish] = await Promise.all([run(root, "check", "-f", "json"), run(root, "check")]);
  expect(findingsIn(root, json)).toEqual(places.map((place) => `${place} 2 no-self-deadlock`));
  expect(Array.from(stylish.stdout.matchAll(/^(\S+)\n +(\d+):/gm), ([, file, line]) => `${file}:${line}`)).toEqual(
    places,
  );
  expect(stylish.stdout).toContain("7 problems.");
});
