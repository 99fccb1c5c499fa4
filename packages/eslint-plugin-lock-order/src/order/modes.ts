import type { Mode } from "../libraries/row.js";

/** Whether the two can never hold one lock at the same time. */
export function excludes(a: Mode, b: Mode): boolean {
  return a === "write" || b === "write" || (a === "upgradable" && b === "upgradable");
}

/** Whether someone who wants a lock in mode `wanted` can be kept waiting by someone who has it in mode `held`. */
export function canBlock(held: Mode, wanted: Mode, isWritePreferring: boolean | undefined): boolean {
  return excludes(held, wanted) || isWritePreferring === true;
}
