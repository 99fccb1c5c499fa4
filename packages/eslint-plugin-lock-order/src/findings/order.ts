import { compareText } from "../collections.js";
import type { DeclaredOrder } from "../settings.js";
import { hasDynamicKey } from "../values/model/place.js";
import type { Lock, Rank } from "../values/model/value.js";

/** The runtime's order, less its tie-break by id, which no reader of the code can know. */
function compareRanks(a: Rank, b: Rank): number {
  return a.level - b.level || compareText(a.name, b.name);
}

/** What `settings["lock-order"].order` calls the lock. */
function orderName({ place }: Lock): string | undefined {
  return hasDynamicKey(place) ? undefined : place.name.replace(/^#/, "");
}

/** The names by which a list may give the lock's place, the most exact first: `Class.field`, then `field`. */
export function orderNames(lock: Lock): string[] {
  const name = orderName(lock);
  const { className, steps } = lock.place;
  if (name === undefined) return [];
  return className !== undefined && typeof steps.at(-1) === "string" ? [`${className}.${name}`, name] : [name];
}

/** Negative if `a` comes first, 0 if they tie, undefined if no order covers both. */
export function compareLocks(a: Lock, b: Lock, order: DeclaredOrder | undefined): number | undefined {
  if (a.rank && b.rank) return compareRanks(a.rank, b.rank);
  if (!order || a.type.isRuntime || b.type.isRuntime) return undefined;
  const [first, second] = [orderName(a), orderName(b)];
  if (first === undefined || second === undefined) return undefined;
  if (order === "lexicographic") return compareText(first, second);
  const listed = order.map((name) => name.replace("#", ""));
  const positionOf = (lock: Lock) =>
    orderNames(lock)
      .map((name) => listed.indexOf(name))
      .find((index) => index >= 0) ?? -1;
  const [i, j] = [positionOf(a), positionOf(b)];
  return i < 0 || j < 0 ? undefined : i - j;
}
