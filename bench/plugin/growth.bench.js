import { lintProject } from "./lint.js";
import { generateProject } from "./projects.js";

const MEASUREMENTS = [
  ["a million lines, time", "seconds", "s"],
  ["a million lines, memory", "megabytes", "MB"],
];

const measure = (withPlugin, what) => async () =>
  (await lintProject(generateProject(1_000_000), withPlugin, { findings: 1 }))[what];

export const cases = Object.fromEntries(
  MEASUREMENTS.flatMap(([name, what]) => [
    [name, measure(true, what)],
    [`${name}, no plugin`, measure(false, what)],
  ]),
);

export const rows = MEASUREMENTS.map(([name, , unit]) => ({
  name,
  subject: name,
  peer: `${name}, no plugin`,
  unit,
  atMost: 1.5,
}));
