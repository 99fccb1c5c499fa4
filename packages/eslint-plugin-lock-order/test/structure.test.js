import { readdirSync, readFileSync } from "node:fs";
import { join, posix } from "node:path";
import { describe, expect, test } from "vitest";
import { printStages } from "../../../scripts/stages.js";
import { createProject } from "./support/project.js";

const SOURCE = new URL("../src/", import.meta.url);
const PAGE = readFileSync(new URL("../../../docs/architecture.md", import.meta.url), "utf8");

describe("imports", () => {
  const files = readdirSync(SOURCE, { recursive: true })
    .filter((path) => path.endsWith(".ts"))
    .map((path) => path.replaceAll("\\", "/"));
  const importsOf = (file) =>
    Array.from(readFileSync(new URL(file, SOURCE), "utf8").matchAll(/from "(\.[^"]*)\.js"/g), ([, to]) =>
      posix.join(file, "..", `${to}.ts`),
    );

  test("form no circle, not even of types", () => {
    const cleared = new Set();
    const visit = (file, path) => {
      expect(path, `${[...path, file].join(" → ")} is a circle`).not.toContain(file);
      if (!cleared.has(file)) for (const next of importsOf(file)) visit(next, [...path, file]);
      cleared.add(file);
    };
    for (const file of files) visit(file, []);
    expect(cleared.size).toBe(files.length);
  });

  test("run the way that the architecture page draws them", () => {
    const layers = /^ {2}(rules, .*(?:\n {2}→.*)*)$/m
      .exec(PAGE)[1]
      .split("→")
      .map((layer) => layer.match(/\w+/g));
    const layerOf = (file) => layers.findIndex((layer) => layer.includes(file.split("/")[0]));
    const inFolders = files.filter((file) => file.includes("/"));
    expect(inFolders.filter((file) => layerOf(file) < 0)).toEqual([]);
    const upward = inFolders.flatMap((file) =>
      importsOf(file)
        .filter((to) => to.includes("/") && layerOf(to) < layerOf(file))
        .map((to) => `${file} → ${to}`),
    );
    expect(upward).toEqual([]);
  });
});

test("the stages print what the architecture page shows", () => {
  const example = PAGE.slice(PAGE.indexOf("### One program"), PAGE.indexOf("### The cache"));
  const root = createProject({ "app.js": /```js\n(.*?)```/s.exec(example)[1] });
  const shown = Array.from(example.matchAll(/```text\n(.*?)\n```/gs), ([, text]) => text).join("\n");
  expect(printStages(join(root, "app.js"), root).split("\n").sort()).toEqual(shown.split("\n").sort());
});
