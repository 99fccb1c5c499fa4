/* The files that a manifest's `imports`, `exports` and `main` name. */
import { bestPattern } from "./tsconfig.js";
import type { Manifest } from "./workspaces.js";

/** What a table of `imports` or `exports` gives for `key`, under any condition. */
export function targetsIn(table: Record<string, unknown>, key: string): string[] {
  const match = bestPattern(table, key);
  return match ? stringsIn(table[match.key]).map((target) => target.replaceAll("*", () => match.star)) : [];
}

/** The files that a manifest names for one of its subpaths, whether or not they exist. */
export function entriesOf({ main, exports }: Manifest, subpath: string): string[] {
  const isTable = typeof exports === "object" && Object.keys(exports ?? {}).some((key) => key.startsWith("."));
  const table = isTable ? (exports as Record<string, unknown>) : { ".": exports ?? main };
  return targetsIn(table, subpath === "" ? "." : `./${subpath}`);
}

function stringsIn(value: unknown): string[] {
  if (typeof value === "string") return [value];
  return typeof value === "object" && value !== null ? Object.values(value).flatMap(stringsIn) : [];
}
