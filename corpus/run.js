// `npm run corpus`: lints pinned npm packages and compares the reports with expected.json.
// `npm run corpus -- --update` rewrites that list; a new report then needs a reason and a verdict:
// true, false, or "harmless" if the code does what the message says and no harm was shown.
import { readFileSync, writeFileSync } from "node:fs";
import { relative } from "node:path";
import tsParser from "@typescript-eslint/parser";
import { ESLint } from "eslint";
import lockOrder from "eslint-plugin-lock-order";
import { reportOn } from "../packages/eslint-plugin-lock-order/dist/findings/projects.js";
import { unpack } from "./packages.js";

const LIST = new URL("expected.json", import.meta.url);
const corpus = JSON.parse(readFileSync(LIST, "utf8"));
const identify = ({ at, rule, message }) => `${at} ${rule} ${message}`;

const count = (reports, wanted) => reports.filter(({ verdict }) => verdict === wanted).length;

async function lint(spec, { lint: paths, sourceMap }) {
  const cwd = unpack(spec, { sourceMap });
  const overrideConfig = [{ files: ["**/*.ts"], languageOptions: { parser: tsParser } }, lockOrder.configs.recommended];
  const results = await new ESLint({
    cwd,
    overrideConfigFile: true,
    overrideConfig,
    allowInlineConfig: false,
  }).lintFiles(paths);
  const reports = results.flatMap(({ filePath, messages }) =>
    messages.map(({ line, ruleId, message }) => ({
      at: `${relative(cwd, filePath)}:${line}`,
      rule: ruleId?.replace("lock-order/", ""),
      message,
    })),
  );
  const sites = results.flatMap(({ filePath: path }) =>
    reportOn({ path, text: readFileSync(path, "utf8") }, {}, cwd).acquisitions.map(({ site }) => site),
  );
  return { files: results.length, acquisitions: new Set(sites).size, reports };
}

const problems = [];
console.log("| package | files | acquisitions | reports | true | harmless |\n| --- | --- | --- | --- | --- | --- |");
for (const [spec, expected] of Object.entries(corpus.packages)) {
  const { files, acquisitions, reports } = await lint(spec, expected);
  const known = new Map(expected.reports.map((report) => [identify(report), report]));
  const found = new Set(reports.map(identify));
  for (const report of found) if (!known.has(report)) problems.push(`${spec}: new: ${report}`);
  for (const report of known.keys()) if (!found.has(report)) problems.push(`${spec}: missing: ${report}`);
  if (acquisitions !== expected.acquisitions)
    problems.push(`${spec}: ${acquisitions} acquisitions, not ${expected.acquisitions}`);

  const labelled = reports.map((report) => ({
    ...expected.reports.find(({ at, rule }) => at === report.at && rule === report.rule),
    ...report,
  }));
  for (const { at, verdict, reason } of labelled)
    if (verdict === undefined || !reason) problems.push(`${spec}: ${at} has no verdict or reason`);
  Object.assign(expected, { acquisitions, reports: labelled });
  console.log(
    `| ${spec} | ${files} | ${acquisitions} | ${reports.length} | ${count(labelled, true)} | ${count(labelled, "harmless")} |`,
  );
}

const all = Object.values(corpus.packages).flatMap(({ reports }) => reports);
if (count(all, false) > all.length / 20) problems.push("More than one report in twenty is false.");
console.log(
  `\nOf ${all.length} reports, ${count(all, true)} are true and ${count(all, "harmless")} harmless (${corpus.labels}).`,
);
if (process.argv.includes("--update")) writeFileSync(LIST, `${JSON.stringify(corpus, undefined, 2)}\n`);
for (const problem of problems) console.error(problem);
process.exitCode = problems.length > 0 ? 1 : 0;
