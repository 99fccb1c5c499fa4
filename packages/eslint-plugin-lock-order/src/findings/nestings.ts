/* What one nested acquisition is on its own: harmless, a self-deadlock, against the order, or a leg of the graph. */
import type { Held, Nesting, Wait } from "../flow/model/summary.js";
import { ANY_RUNTIME_LOCK } from "../libraries/runtime.js";
import { excludes } from "../order/modes.js";
import type { DeclaredOrder } from "../settings.js";
import { compareLocks } from "./order.js";
import { judgeSlots, type SlotVerdict } from "./slots.js";

export type Verdict =
  SlotVerdict | "harmless" | "heldAlready" | "writeUnderRead" | "secondRead" | "againstOrder" | "tie" | "open";

export function judge(nesting: Nesting, order: DeclaredOrder | undefined): Verdict {
  const { held, wait, gates, isRepeat, isOffered, isOrdered } = nesting;
  const { id } = wait.lock.place;
  const ofSlots = judgeSlots(nesting);
  if (ofSlots) return ofSlots;
  if (held.lock.place.id === id && !isRepeat)
    return wait.isExcused || wait.choice !== "" || isOffered ? "harmless" : judgeReentry(held, wait);
  // With the wanted lock held as well, this is either re-entry or that hold's self-deadlock.
  if (gates.some(({ lock }) => lock.place.id === id)) return "harmless";
  if (wait.isUnchecked || isOffered) return "open";

  const comparison = compareLocks(held.lock, wait.lock, order);
  if (comparison === 0 && held.lock.rank) return "tie";
  return comparison !== undefined && comparison > 0 && !(isOrdered && wait.choice !== "") ? "againstOrder" : "open";
}

function judgeReentry(held: Held, wait: Wait): Verdict {
  const { type } = wait.lock;
  if (type.reentrant && (!type.isRuntime || wait.hasAfter || (wait.isBlocking && held.isSync))) return "harmless";
  // A lock of ours whose class is not known may be a reentrant one.
  if (type === ANY_RUNTIME_LOCK && wait.hasAfter) return "harmless";
  if (excludes(held.mode, wait.mode))
    return held.mode !== "write" && wait.mode === "write" ? "writeUnderRead" : "heldAlready";
  const isLetIn = type.isRuntime && wait.mode === "read" && (wait.isBlocking || wait.hasAfter);
  return type.writePreferring && !isLetIn ? "secondRead" : "harmless";
}
