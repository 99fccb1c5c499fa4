import type { ESLint, Linter } from "eslint";
import { NAME, RECOMMENDED, STRICT, VERSION } from "./presets.js";
import { CACHE_AWARE_SETTINGS } from "./cache-key.js";
import { commentParser } from "./comment-parser.js";
import consistentLockName from "./rules/consistent-lock-name.js";
import noAwaitInBlockingLock from "./rules/no-await-in-blocking-lock.js";
import noBlockingLock from "./rules/no-blocking-lock.js";
import noEarlyUnlock from "./rules/no-early-unlock.js";
import noLockCycle from "./rules/no-lock-cycle.js";
import noNestedLocks from "./rules/no-nested-locks.js";
import noPoolStarvation from "./rules/no-pool-starvation.js";
import noSelfDeadlock from "./rules/no-self-deadlock.js";
import noUnorderedLocks from "./rules/no-unordered-locks.js";
import requireUnlock from "./rules/require-unlock.js";

/** The plugin, with its configs. */
export interface LockOrderPlugin extends ESLint.Plugin {
  meta: { name: string; version: string; namespace: string };
  rules: NonNullable<ESLint.Plugin["rules"]>;
  /** For files that ESLint has no other parser for. It serves these rules alone, and without their suggestions. */
  parser: Linter.Parser;
  configs: {
    /** Deadlocks, leaks and early releases. */
    recommended: Linter.Config;
    /** `recommended`, and also no nesting at all, matching names, and no call trusted not to throw. */
    strict: Linter.Config;
    /** `recommended` for `.eslintrc`: `extends: ["plugin:lock-order/legacy-recommended"]`. */
    "legacy-recommended": { plugins: string[]; settings: Record<string, unknown>; rules: Linter.RulesRecord };
  };
}

const rules = {
  "consistent-lock-name": consistentLockName,
  "no-await-in-blocking-lock": noAwaitInBlockingLock,
  "no-blocking-lock": noBlockingLock,
  "no-early-unlock": noEarlyUnlock,
  "no-lock-cycle": noLockCycle,
  "no-nested-locks": noNestedLocks,
  "no-pool-starvation": noPoolStarvation,
  "no-self-deadlock": noSelfDeadlock,
  "no-unordered-locks": noUnorderedLocks,
  "require-unlock": requireUnlock,
};

const plugins: Record<string, ESLint.Plugin> = {};
const settings = { "lock-order": CACHE_AWARE_SETTINGS };

/** `export default [lockOrder.configs.recommended]` is the whole set-up. */
const plugin: LockOrderPlugin = {
  meta: { name: NAME, version: VERSION, namespace: "lock-order" },
  // typescript-eslint's rule type describes the same objects as ESLint's, but the two are not assignable.
  rules: rules as unknown as LockOrderPlugin["rules"],
  parser: commentParser,
  configs: {
    recommended: { name: "lock-order/recommended", plugins, settings, rules: RECOMMENDED },
    strict: { name: "lock-order/strict", plugins, settings, rules: STRICT },
    "legacy-recommended": { plugins: ["lock-order"], settings, rules: RECOMMENDED },
  },
};
plugins["lock-order"] = plugin;

export default plugin;
