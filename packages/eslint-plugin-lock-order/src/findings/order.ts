import { compareText } from "../collections.js";
import type { DeclaredOrder } from "../settings.js";
import { hasDynamicKey } from "../values/model/place.js";
import type { Lock, Rank } from "../values/model/value.js";

export type { DeclaredOrder };

/** The runtime's order, less its tie-break by id, which no reader of the code can know. */
function compareRanks(a: Rank, b: Rank): number {
  return a.level - b.level || compareText(a.name, b.name);
}

/** What `settings["lock-order"].order` calls the lock. */
export function orderName({ place }: Lock): string | undefined {
  return hasDynamicKey(place) ? undefined : place.name.replace(/^#/, "");
}

/** Negative if `a` comes first, 0 if they tie, undefined if no order covers both. */
export function compareLocks(a: Lock, b: Lock, order: DeclaredOrder | undefined): number | undefined {
  if (a.rank && b.rank) return compareRanks(a.rank, b.rank);
  if (!order || a.type.isRuntime || b.type.isRuntime) return undefined;
  const [first, second] = [orderName(a), orderName(b)];
  if (first === undefined || second === undefined) return undefined;
  if (order === "lexicographic") return compareText(first, second);
  const positionOf = (name: string) => order.findIndex((listed) => listed.replace(/^#/, "") === name);
  const [i, j] = [positionOf(first), positionOf(second)];
  return i < 0 || j < 0 ? undefined : i - j;
}
