import { expect, test } from "vitest";
import { CASES } from "./support/cases.js";
import { createProject, lint } from "./support/project.js";

test.each(CASES.map((each) => [each.name, each]))("%s", async (_, { files, marks }) => {
  const messages = await lint(createProject(files));
  const isMarked = ({ file, line, ruleId }) => marks.get(`${file}:${line}`)?.includes(ruleId?.split("/")[1]);
  expect(messages.filter((message) => !isMarked(message))).toEqual([]);
  expect(messages.length > 0).toBe(marks.size > 0);
});
