/* The plugin's identity and rule sets, apart from the rules, so that the command can read them without loading those. */
import { createRequire } from "node:module";
import type { Linter } from "eslint";

export const { name: NAME, version: VERSION } = createRequire(import.meta.url)("../package.json") as {
  name: string;
  version: string;
};

export const PREFIX = "lock-order/";

/** The pages ship with the package, so the link works offline and matches the installed version. */
export function rulePageUrl(rule: string): string {
  return new URL(`rules-docs/${rule}.md`, import.meta.url).href;
}

export const RECOMMENDED: Linter.RulesRecord = {
  "lock-order/no-await-in-blocking-lock": "error",
  "lock-order/no-early-unlock": "error",
  "lock-order/no-lock-cycle": "error",
  "lock-order/no-pool-starvation": "error",
  "lock-order/no-self-deadlock": "error",
  "lock-order/no-unordered-locks": "error",
  "lock-order/require-unlock": "error",
};

export const STRICT: Linter.RulesRecord = {
  ...RECOMMENDED,
  "lock-order/consistent-lock-name": "error",
  "lock-order/no-nested-locks": "error",
  "lock-order/require-unlock": ["error", { anyCallThrows: true }],
};
