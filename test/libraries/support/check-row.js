// Checks a row against its package: each program is linted, and run under `lock-order run`, and all must agree.
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { run } from "../../../packages/eslint-plugin-lock-order/test/support/command.js";
import { lint, writeFiles } from "../../../packages/eslint-plugin-lock-order/test/support/project.js";

function nestedPrograms({ setup, slots = 2, defaultSlots, hold, waits = [], drains = [], fails = {}, free = [] }) {
  const program = (size, statement, flows, outcome, rule) => ({
    title: `${flows} of ${size ?? "the default"}: ${statement}`,
    text: `${setup(size)}\nexport async function flow(arrived) {\n${hold(`await arrived();\n${statement};`)}\n}\n`,
    flows,
    outcome,
    rule,
  });
  const ruleFor = (size) => (size === 1 ? "no-self-deadlock" : "no-pool-starvation");
  const programs = [
    ...waits.map((statement) => program(slots, statement, slots, "stalls", ruleFor(slots))),
    ...drains.map((statement) => program(slots, statement, 1, "stalls", "no-self-deadlock")),
    ...Object.entries(fails).map(([statement, error]) => ({
      ...program(slots, statement, slots, expect.stringContaining(error), ruleFor(slots)),
      says: error,
    })),
    ...free.map((statement) => program(slots, statement, slots, "finishes")),
  ];
  if (defaultSlots === Infinity) programs.push(program(undefined, waits[0], 12, "finishes"));
  else if (defaultSlots !== undefined) {
    const full = program(undefined, waits[0], defaultSlots, "stalls", ruleFor(defaultSlots));
    programs.push(defaultSlots === 1 ? full : { ...full, says: ` ${defaultSlots} ` });
    // With a slot to spare the same code works, which is why such bugs pass their tests.
    if (defaultSlots > 1) programs.push(program(undefined, waits[0], defaultSlots - 1, "finishes", full.rule));
  }
  return programs;
}

function releasePrograms({ setup, take, ends = [], keeps = [] }) {
  const program = (statement, outcome, rule) => ({
    title: `${take}; ${statement}`,
    text: `${setup(1)}\nexport async function flow() {\n${take};\n${statement};\n}\n`,
    flows: "in turn",
    outcome,
    rule,
  });
  return [
    ...ends.map((statement) => program(statement, "finishes")),
    ...keeps.map((statement) => program(statement, "stalls", "require-unlock")),
  ];
}

/**
 * `setup(slots)` makes the thing, with its default size if `slots` is undefined. `hold(body)` runs `body` in a slot.
 * There, `waits` stall once every slot is held, `drains` always stall, `fails` fail, and `free` finish.
 * After `take`, `ends` give the slot back, and `keeps` do not.
 */
export function checkRow(title, subject) {
  test(title, async () => {
    // Inside this project, so that the programs find its packages.
    const root = mkdtempSync(join(import.meta.dirname, "../.programs-"));
    onTestFinished(() => rmSync(root, { recursive: true }));
    const programs = [...nestedPrograms(subject), ...releasePrograms(subject)];
    const files = Object.fromEntries(programs.map(({ text }, index) => [`${index}.js`, text]));
    writeFiles(root, { "package.json": '{ "type": "module" }', ...files });

    const plan = programs.map(({ flows, outcome }, index) => ({
      file: join(root, `${index}.js`),
      flows,
      shouldStall: outcome === "stalls",
    }));
    const runner = join(import.meta.dirname, "run-programs.js");
    // Optimising PGlite's WebAssembly would take longer than all the programs.
    const command = [process.execPath, "--liftoff-only", runner, JSON.stringify(plan)];
    const { stdout, stderr } = await run(root, "run", "--no-config", "--wait=40", "--report=locks.json", ...command);
    expect(stderr).not.toContain("lock-order: warning");
    const { findings } = JSON.parse(readFileSync(join(root, "locks.json"), "utf8"));
    const outcomes = JSON.parse(stdout);
    const messages = await lint(root);

    for (const [index, { title: name, outcome, rule, says = "" }] of programs.entries()) {
      const reports = messages
        .filter(({ file }) => file === `${index}.js`)
        .map(({ ruleId, message }) => [ruleId, message]);
      expect.soft(outcomes[index], `running ${name}`).toEqual(outcome);
      expect
        .soft(reports, `linting ${name}`)
        .toEqual(rule ? [[`lock-order/${rule}`, expect.stringContaining(says)]] : []);
      const seen = findings.filter(({ sites }) => sites[0].file === `${index}.js`).map((finding) => finding.rule);
      // While the process lives, a leak is proved only if its releaser is collected, and a pool keeps its connections.
      if (rule !== "require-unlock" || seen.length > 0)
        expect.soft([...new Set(seen)], `watching ${name}`).toEqual(rule ? [rule] : []);
    }
  });
}

/** `name: slots`, or nothing for the default. */
export function option(name, slots) {
  return slots === undefined ? "" : `${name}: ${slots},`;
}
