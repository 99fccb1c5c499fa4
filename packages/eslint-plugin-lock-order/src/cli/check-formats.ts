import { resolve } from "node:path";
import type { ESLint } from "eslint";
import plugin from "../plugin.js";
import { PREFIX } from "../presets.js";
import type { FileProblems, Formatter } from "./problems.js";
import { asSarif } from "./sarif.js";
import { printable } from "../printable.js";
import { shortPath } from "./text.js";
import { UsageError } from "./usage-error.js";

export interface Format {
  readonly format: Formatter;
  readonly showsSuggestions: boolean;
}

export async function loadFormat(name: string, cwd: string): Promise<Format> {
  if (name === "stylish") return { format: asStylish, showsSuggestions: false };
  if (name === "sarif") return { format: asSarif, showsSuggestions: false };
  if (name === "github") return { format: asAnnotations, showsSuggestions: false };
  const formatter = await loadFromEslint(name, cwd);
  // JSON escapes for itself, and its reader needs the true path.
  const isJson = name === "json" || name === "json-with-metadata";
  const format = async (files: readonly FileProblems[]) => {
    const output = await formatter.format(
      files.map((file) => resultOf(file, isJson ? file.path : printable(file.path))),
    );
    return isJson ? printable(output) : output;
  };
  return { format, showsSuggestions: true };
}

/** A clean run prints nothing, and so need not load ESLint. */
async function asStylish(files: readonly FileProblems[], cwd: string): Promise<string> {
  const results = files
    .filter(({ messages }) => messages.length > 0)
    .map((file) => resultOf(file, printable(shortPath(file.path, cwd))));
  return results.length === 0 ? "" : (await loadFromEslint("stylish", cwd)).format(results);
}

/** The commands that make GitHub Actions annotate a pull request. It wants paths from the top of the checkout. */
function asAnnotations(files: readonly FileProblems[], cwd: string): string {
  const escape = (text: string, special: RegExp) => printable(text).replaceAll(special, encodeURIComponent);
  const lines = files.flatMap(({ path, messages }) =>
    messages.map(({ severity, line, column, endLine = line, endColumn = column, ruleId, message }) => {
      const file = escape(shortPath(path, process.env.GITHUB_WORKSPACE ?? cwd), /[%:,]/g);
      const place = `file=${file},line=${line},col=${column},endLine=${endLine},endColumn=${endColumn}`;
      return `::${severity === 2 ? "error" : "warning"} ${place},title=${ruleId}::${escape(message, /%/g)}\n`;
    }),
  );
  return lines.join("");
}

async function loadFromEslint(name: string, cwd: string): Promise<ESLint.LoadedFormatter> {
  const eslint = new (await import("eslint")).ESLint({ cwd });
  // It would look the rules up in a config that it has never loaded.
  eslint.getRulesMetaForResults = () =>
    Object.fromEntries(Object.entries(plugin.rules).map(([rule, { meta }]) => [PREFIX + rule, meta ?? {}]));
  try {
    return await eslint.loadFormatter(name.startsWith(".") ? resolve(cwd, name) : name);
  } catch {
    throw new UsageError(
      `"${name}" is not a formatter that ESLint can load. Use stylish, json, sarif, github, html or an installed one.`,
    );
  }
}

function resultOf({ text, messages, suppressedMessages }: FileProblems, filePath: string): ESLint.LintResult {
  const errorCount = messages.filter(({ severity }) => severity === 2).length;
  return {
    filePath,
    messages: [...messages],
    suppressedMessages: [...suppressedMessages],
    errorCount,
    warningCount: messages.length - errorCount,
    fatalErrorCount: 0,
    fixableErrorCount: 0,
    fixableWarningCount: 0,
    usedDeprecatedRules: [],
    ...(messages.length > 0 && { source: text }),
  };
}
