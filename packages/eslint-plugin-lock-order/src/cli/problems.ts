import type { Linter } from "eslint";

/** Lines and columns count from 1. */
export interface Location {
  readonly path: string;
  readonly line: number;
  readonly column: number;
  readonly endLine: number;
  readonly endColumn: number;
}

/** What `check` found in one file. */
export interface FileProblems {
  readonly path: string;
  readonly text: string;
  readonly messages: readonly Linter.LintMessage[];
  readonly suppressedMessages: readonly Linter.SuppressedLintMessage[];
  /** The other places that a message is about, such as the other legs of a cycle. */
  readonly relatedTo: (message: Linter.LintMessage) => readonly Location[];
}

export type Formatter = (files: readonly FileProblems[], cwd: string) => string | Promise<string>;
