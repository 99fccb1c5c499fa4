/* Functions of other packages that keep a value for their caller and hand it back, as React's hooks do. */

/** Steps that no field can be named: to what a function gives whenever it is called, and to what it gives for each key. */
export const BEHIND_CALL = "()";
export const BEHIND_KEY = "(key)";

export interface Keeper {
  /** What is kept: the first argument, or what that returns if it is a function. */
  readonly keeps: "argument" | "result";
  /** Where the call's result has it. With none, it is the result. */
  readonly at?: string | 0;
}

const REACT_HOOKS: Readonly<Record<string, Keeper>> = {
  useCallback: { keeps: "argument" },
  useMemo: { keeps: "result" },
  useRef: { keeps: "argument", at: "current" },
  useState: { keeps: "result", at: 0 },
};

const ONCE: Keeper = { keeps: "result", at: BEHIND_CALL };
const MEMOIZE: Keeper = { keeps: "result", at: BEHIND_KEY };
const MEMOS = { once: ONCE, memoize: MEMOIZE };

const KEEPERS = new Map<string, Readonly<Record<string, Keeper>>>([
  ...["lodash", "lodash-es", "underscore", "es-toolkit"].map((name) => [name, MEMOS] as const),
  ...["once", "onetime", "lodash/once", "lodash.once"].map((name) => [name, { default: ONCE }] as const),
  ...["mem", "memoize", "lodash/memoize", "lodash.memoize"].map((name) => [name, { default: MEMOIZE }] as const),
  ["react", REACT_HOOKS],
  ["preact/hooks", REACT_HOOKS],
  ["preact/compat", REACT_HOOKS],
  [
    "vue",
    {
      markRaw: { keeps: "argument" },
      reactive: { keeps: "argument" },
      ref: { keeps: "argument", at: "value" },
      shallowRef: { keeps: "argument", at: "value" },
    },
  ],
]);

export function keeperOf(packageName: string, name: string): Keeper | undefined {
  const keepers = KEEPERS.get(packageName);
  return keepers && Object.hasOwn(keepers, name) ? keepers[name] : undefined;
}
