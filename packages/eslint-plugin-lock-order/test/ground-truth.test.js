import { mkdirSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { canDeadlock } from "./support/interleavings.js";
import { indirectProgram, sourceOf } from "./support/lock-programs.js";
import { createLinter, createProject, messagesOf, writeFiles } from "./support/project.js";

const RUNS = Number(process.env.GROUND_TRUTH_RUNS ?? 300);

test("a program is reported exactly when some interleaving of it deadlocks", { timeout: RUNS * 1000 }, async () => {
  const root = createProject({});
  const linter = createLinter(root);
  const tally = { deadlocking: 0, safe: 0 };

  const agree = async (program) => {
    const folder = join(root, `p${tally.deadlocking + tally.safe}`);
    const truth = canDeadlock(program);
    tally[truth ? "deadlocking" : "safe"]++;
    const files = sourceOf(program);
    mkdirSync(folder);
    writeFiles(folder, { "package.json": "{}", ...files });
    const messages = messagesOf(folder, await linter.lintFiles([folder]));
    const context = [...Object.values(files), ...messages.map(({ message }) => message)].join("\n");
    expect(
      messages.filter(({ ruleId }) => !/no-lock-cycle|no-self-deadlock/.test(ruleId)),
      context,
    ).toEqual([]);
    expect(messages.length > 0, context).toBe(truth);
  };
  await fc.assert(fc.asyncProperty(indirectProgram, agree), { seed: 20, numRuns: RUNS });
  console.log(`${RUNS} programs: ${tally.deadlocking} can deadlock, ${tally.safe} cannot`);
  expect(Math.min(tally.deadlocking, tally.safe)).toBeGreaterThan(RUNS / 5);
});
