import type { Linter } from "eslint";
import { PREFIX } from "../presets.js";
import { loadFormat } from "./check-formats.js";
import type { FileConfig } from "./config.js";
import { withRulesOn, type Inputs } from "./inputs.js";
import type { FileProblems } from "./problems.js";
import { Suppressions } from "./suppressions.js";
import { Survey, type SurveyedFile } from "./survey.js";
import { printable } from "../printable.js";
import { plural } from "./text.js";

/** The run has failed by then, and nobody reads more. */
const MAX_ERRORS = 1000;

export async function check(inputs: Inputs, formatName = "stylish"): Promise<number> {
  const { format, showsSuggestions } = await loadFormat(formatName, inputs.cwd);
  const suppressions = new Suppressions(inputs.cwd);
  const survey = new Survey(withRulesOn(inputs));
  const files: FileProblems[] = [];
  let errors = 0;
  for (const surveyed of survey.files()) {
    const problems = withSuppressions(await problemsOf(surveyed, showsSuggestions), suppressions);
    files.push(problems);
    errors += problems.messages.filter(({ severity }) => severity === 2).length;
    if (errors >= MAX_ERRORS) survey.stopAfter(`${MAX_ERRORS} errors`);
  }

  const output = await format(files, inputs.cwd);
  if (output !== "") process.stdout.write(output.endsWith("\n") ? output : `${output}\n`);
  const messages = files.flatMap((file) => file.messages);
  const onRecord = files.flatMap((file) => file.suppressedMessages).filter(isOnRecord).length;
  const verdict = [
    messages.length === 0 ? "no problems" : plural(messages.length, "problem"),
    ...(onRecord > 0 ? [`${onRecord} suppressed`] : []),
  ];
  // Other formats are for programs, and must stand alone on the standard output.
  const stream = formatName === "stylish" ? process.stdout : process.stderr;
  stream.write(`Checked ${survey.tally()}: ${verdict.join(", ")}.${survey.caveat()}\n`);
  return errors > 0 ? 1 : 0;
}

/** ESLint is there for disable comments and suggestions, so it sees only the files with findings. */
async function problemsOf({ file, config, findings }: SurveyedFile, withSuggestions: boolean): Promise<FileProblems> {
  const { messages, suppressedMessages } = mayReport(config, findings)
    ? (await import("./linter.js")).lintFile(file, config, withSuggestions)
    : { messages: [], suppressedMessages: [] };
  const related = new Map(
    findings.map(({ rule, at, related }) => [`${PREFIX}${rule} ${at.line}:${at.column}`, related]),
  );
  return {
    path: file.path,
    text: file.text,
    messages: messages.map((message) => ({ ...message, message: printable(message.message) })),
    suppressedMessages,
    relatedTo: ({ ruleId, line, column }) => related.get(`${ruleId} ${line}:${column}`) ?? [],
  };
}

function mayReport({ rules }: FileConfig, findings: SurveyedFile["findings"]): boolean {
  return findings.some(({ rule }) => rules.has(rule));
}

function withSuppressions(problems: FileProblems, suppressions: Suppressions): FileProblems {
  const known = suppressions.among(problems.messages, problems.path);
  const suppressed = [...known].map((message) => ({ ...message, suppressions: [{ kind: "file", justification: "" }] }));
  return {
    ...problems,
    messages: problems.messages.filter((message) => !known.has(message)),
    suppressedMessages: [...problems.suppressedMessages, ...suppressed],
  };
}

function isOnRecord({ suppressions }: Linter.SuppressedLintMessage): boolean {
  return suppressions.some(({ kind }) => kind === "file");
}
