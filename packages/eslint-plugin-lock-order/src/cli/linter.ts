/* Runs the plugin's rules on one file, so that the command words, filters and suppresses as ESLint does. */
import { Linter, type Rule } from "eslint";
import plugin from "../plugin.js";
import { PREFIX } from "../presets.js";
import type { SourceFile } from "../project/source-file.js";
import { stopWarning } from "../rules/create-rule.js";
import type { FileConfig } from "./config.js";
import { parserFor } from "./parser.js";

export interface Linted {
  readonly messages: Linter.LintMessage[];
  readonly suppressedMessages: Linter.SuppressedLintMessage[];
}

/** Documented, but missing from ESLint's types. */
interface SuppressedMessages {
  getSuppressedMessages(): Linter.SuppressedLintMessage[];
}

export function lintFile(file: SourceFile, { settings, rules }: FileConfig, withSuggestions: boolean): Linted {
  stopWarning();
  const config: Linter.Config = {
    plugins: { "lock-order": { rules: rulesAt(file.path) } },
    languageOptions: { parser: parserFor(file, withSuggestions) },
    linterOptions: { reportUnusedDisableDirectives: false },
    settings: { "lock-order": settings },
    rules: Object.fromEntries(
      [...rules].map(([name, { severity, options }]) => [PREFIX + name, [severity, ...options]]),
    ),
  };
  const linter = new Linter({ configType: "flat" }) as Linter & SuppressedMessages;
  // Comments in the code may name rules of other plugins, which are not loaded and not our business.
  const isOurs = ({ ruleId }: Linter.LintMessage) => ruleId?.startsWith(PREFIX);
  const messages = linter.verify(file.text, [config], "file.js");
  const fatal = messages.find(({ message }) => message.startsWith("Parsing error"));
  if (fatal) throw new Error(`${file.path}: ${fatal.message}`);
  return { messages: messages.filter(isOurs), suppressedMessages: linter.getSuppressedMessages().filter(isOurs) };
}

/** ESLint passes over files outside its folder and in `node_modules`, so only the rules are told the real path. */
function rulesAt(path: string): Record<string, Rule.RuleModule> {
  const names = { filename: { value: path }, physicalFilename: { value: path } };
  const entries = Object.entries(plugin.rules as Record<string, Rule.RuleModule>).map(([name, rule]) => {
    const create = (context: Rule.RuleContext) => rule.create(Object.create(context, names) as Rule.RuleContext);
    return [name, { ...rule, create }] as const;
  });
  return Object.fromEntries(entries);
}
