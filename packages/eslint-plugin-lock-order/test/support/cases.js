/*
 * The small projects in test/cases. `//// case:` starts one and `//// file:` each of its files. A case with
 * `// expect: rule` marks needs a report on at least one marked line and none elsewhere; one without needs silence.
 */
import { readdirSync, readFileSync } from "node:fs";

const FOLDER = new URL("../cases/", import.meta.url);

function readCase(group, block) {
  const [head, ...parts] = block.split(/^\/\/\/\/ file: /m);
  const files = {};
  const marks = new Map();
  for (const part of parts) {
    const [file, ...lines] = part.split("\n");
    files[file] = lines.join("\n");
    for (const [index, line] of lines.entries()) {
      const rules = /\/\/ expect: (\S+)/.exec(line)?.[1];
      if (rules) marks.set(`${file}:${index + 1}`, rules.split("|"));
    }
  }
  return { name: `${group.replace(".txt", "")}/${head.trim()}`, files, marks };
}

export const CASES = readdirSync(FOLDER).flatMap((group) =>
  readFileSync(new URL(group, FOLDER), "utf8")
    .split(/^\/\/\/\/ case: /m)
    .slice(1)
    .map((block) => readCase(group, block)),
);
