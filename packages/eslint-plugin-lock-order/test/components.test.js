import { join } from "node:path";
import tsParser from "@typescript-eslint/parser";
import { ESLint, Linter } from "eslint";
import lockOrder from "eslint-plugin-lock-order";
import { expect, test } from "vitest";
import vueParser from "vue-eslint-parser";
import { LOCKS, nesting } from "./support/command.js";
import { brief, createProject, messagesOf } from "./support/project.js";

const component = (script) =>
  `<template>\n  <p>{{ a < b }} it's</p>\n</template>\n\n<script setup lang="ts">\n${script}\n</script>\n`;

async function lintWith(languageOptions, files) {
  const root = createProject({ "locks.js": LOCKS, ...files });
  const overrideConfig = [{ files: ["**/*.{ts,vue,svelte}"], languageOptions }, lockOrder.configs.recommended];
  return messagesOf(root, await new ESLint({ cwd: root, overrideConfigFile: true, overrideConfig }).lintFiles(["."]));
}

test.each([
  ["Vue's parser", { parser: vueParser, parserOptions: { parser: tsParser } }],
  ["the plugin's own parser", { parser: lockOrder.parser }],
])("under %s, lines are the component's own, also inside messages", async (_, languageOptions) => {
  const [first, second] = await lintWith(languageOptions, {
    "A.vue": component(nesting("users", "orders")),
    "b.ts": nesting("orders", "users"),
  });
  expect(first).toMatchObject({ file: "A.vue", line: 7, message: expect.stringContaining("b.ts:2") });
  expect(second).toMatchObject({ file: "b.ts", line: 2, message: expect.stringContaining("A.vue:7") });
});

test("the plugin's own parser lets disable comments work", async () => {
  const bug = nesting("users", "users");
  const messages = await lintWith(
    { parser: lockOrder.parser },
    {
      "a.ts": `${bug} // eslint-disable-line lock-order/no-self-deadlock`,
      "b.svelte": `<script>\n${bug}\n</script>\n<p>{a}</p>`,
    },
  );
  expect(brief(messages)).toEqual(["b.svelte:3 heldAlready"]);
});

test("a linter that hands over one script alone gets that script's findings, with the file's lines in them", () => {
  const [first, second] = [nesting("users", "orders"), "\norders.runExclusive(() => users.runExclusive(work));\n"];
  const root = createProject({ "locks.js": LOCKS, "A.vue": `${component(first)}<script>${second}</script>` });
  const config = [{ files: ["**/*.vue"] }, lockOrder.configs.recommended];
  const lintScript = (script) => new Linter({ cwd: root }).verify(script, config, join(root, "A.vue"));
  expect(lintScript(first)).toMatchObject([{ line: 2, message: expect.stringContaining("A.vue:10") }]);
  expect(lintScript(second)).toMatchObject([{ line: 2, message: expect.stringContaining("A.vue:7") }]);
});
