/* ESLint's bulk suppressions: how many errors of each rule a file is known to have. */
import { dirname, join } from "node:path";
import type { Linter } from "eslint";
import { groupBy } from "../collections.js";
import { ancestors, isFile, readText } from "../project/disk.js";
import { shortPath } from "./text.js";
import { UsageError } from "./usage-error.js";

type Counts = Partial<Record<string, Partial<Record<string, { count?: number }>>>>;

export class Suppressions {
  readonly #folder: string;
  readonly #counts: Counts;

  /** Reads the nearest `eslint-suppressions.json`, if there is one. */
  constructor(cwd: string) {
    const path = [...ancestors(cwd)].map((folder) => join(folder, "eslint-suppressions.json")).find(isFile);
    this.#folder = path === undefined ? cwd : dirname(path);
    this.#counts = path === undefined ? {} : readCounts(path, cwd);
  }

  /** As in ESLint, one error more than is on record brings back all of that rule's in the file. */
  among(messages: readonly Linter.LintMessage[], path: string): Set<Linter.LintMessage> {
    const known = this.#counts[shortPath(path, this.#folder)];
    const errors = messages.filter(({ severity }) => severity === 2);
    const byRule = [...groupBy(errors, ({ ruleId }) => ruleId ?? "")];
    return new Set(byRule.flatMap(([rule, group]) => (group.length <= (known?.[rule]?.count ?? 0) ? group : [])));
  }
}

function readCounts(path: string, cwd: string): Counts {
  try {
    return (JSON.parse(readText(path)?.content ?? "") as Counts | null) ?? {};
  } catch (error) {
    throw new UsageError(`${shortPath(path, cwd)} is not valid JSON: ${(error as Error).message}`);
  }
}
