/* Judges each nesting by itself. Those that are not wrong on their own are the legs of the lock graph. */
import { isParametric, type Held, type Nesting } from "../flow/model/summary.js";
import { siteKey, type Site } from "../lowering/ir.js";
import type { Leg, Use } from "../order/cycles.js";
import { canBlock } from "../order/modes.js";
import type { DeclaredOrder } from "../settings.js";
import { hasDynamicKey, isBareParameter, rootsOf } from "../values/model/place.js";
import { lockAt, type Lock, type Place } from "../values/model/value.js";
import type { Callers } from "./callers.js";
import { inFamily, keyOfPlace } from "./keys.js";
import { areBareParameters, followsCallersOrder, kinshipOf } from "./kinship.js";
import { judge, type Verdict } from "./nestings.js";

export interface SourceLeg extends Leg<Lock> {
  readonly nesting: Nesting;
}

export interface Judged {
  readonly nesting: Nesting;
  readonly verdict: Exclude<Verdict, "harmless"> | "swappable";
  readonly leg: SourceLeg | undefined;
  /** Callers can swap its locks. Calls that do so show up here as a cycle. */
  readonly isSwapSite: boolean;
  /** All calls of its function are known, and each has been judged with its own arguments. */
  readonly isLeftToCallers: boolean;
}

const SELF_DEADLOCKS = ["heldAlready", "writeUnderRead", "secondRead", "onlySlot", "drainsItself"] as const;

export function isSelfDeadlock(verdict: Judged["verdict"]): verdict is (typeof SELF_DEADLOCKS)[number] {
  return SELF_DEADLOCKS.some((each) => each === verdict);
}

export function siteOf({ wait }: Nesting): Site {
  return wait.trail.site;
}

export function judgeAll(nestings: readonly Nesting[], callers: Callers, order: DeclaredOrder | undefined): Judged[] {
  const judged = nestings.flatMap((nesting) => {
    // A parameter's name says nothing of the lock once callers have supplied the real one.
    const isBare = [nesting.held, nesting.wait].some(({ lock }) => isBareParameter(lock.place));
    const verdict = judge(nesting, isBare && callers.of(nesting.fn).length > 0 ? undefined : order);
    return verdict === "harmless"
      ? []
      : { nesting, verdict, leg: undefined, isSwapSite: false, isLeftToCallers: isLeftToCallers(nesting, callers) };
  });
  // Other legs at the spot of a self-deadlock are that same defect.
  const stuck = new Set(
    judged.filter(({ verdict }) => isSelfDeadlock(verdict)).map(({ nesting }) => siteKey(siteOf(nesting))),
  );
  return judged.map((each) =>
    each.verdict === "open" && !stuck.has(siteKey(siteOf(each.nesting))) ? withLeg(each, callers) : each,
  );
}

function isLeftToCallers(nesting: Nesting, callers: Callers): boolean {
  const isClosed = nesting.fn.isPrivate || areBareParameters(nesting.held.lock, nesting.wait.lock);
  const calls = isClosed && isParametric(nesting) ? callers.of(nesting.fn) : [];
  return calls.length > 0 && calls.every(({ isDirect }) => isDirect);
}

/** The outer locks of a nesting, once for each way to reach it. */
export function gatesAround({ fn, gates }: Nesting, callers: Callers): (readonly Held[])[] {
  return callers.gatesAround(fn).map((outer) => [...outer, ...gates]);
}

function withLeg(judged: Judged, callers: Callers): Judged {
  const { nesting } = judged;
  const { held, wait, isOrdered, isRepeat } = nesting;
  const [from, to] = [held.lock.place, wait.lock.place];
  if (isOrdered || wait.isUnchecked) return judged;
  const kinship = isRepeat ? (followsCallersOrder(to) ? "swappable" : undefined) : kinshipOf(from, to);
  const isBare = areBareParameters(held.lock, wait.lock);
  const marked = { ...judged, isSwapSite: kinship === "swappable" && !isBare };
  if (!kinship || judged.isLeftToCallers) return marked;

  if (kinship === "swappable" || isBare) {
    const canDeadlock =
      canBlock(held.mode, wait.mode, wait.lock.type.writePreferring) &&
      !nesting.isOffered &&
      !gatesAround(nesting, callers).every((gates) => gates.some((gate) => keepsApart(gate, from, to)));
    return canDeadlock ? { ...marked, verdict: "swappable" } : marked;
  }
  const as = (place: Place, lineage: string): Place => ({ ...place, lineage, ownerClasses: "" });
  const [start, end] =
    kinship === "unrelated" ? [inFamily(from), inFamily(to)] : [as(from, kinship.held), as(to, kinship.wanted)];
  if (!start || !end || (start.lineage === end.lineage && (kinship !== "unrelated" || keyOfPlace(from)))) return marked;
  return { ...marked, leg: { nesting, held: useAt(start, held), wanted: useAt(end, wait) } };
}

function useAt(place: Place, use: Use<Lock>): Use<Lock> {
  return place === use.lock.place ? use : { lock: lockAt(place, use.lock), mode: use.mode };
}

/** A gate keeps swapped calls apart only if they both get the same one. */
function keepsApart({ lock, mode }: Held, a: Place, b: Place): boolean {
  const [ofA, ofB] = [a, b].map((place) => rootsOf(place).map(({ id }) => id));
  const isSwapped = rootsOf(lock.place).some(({ id }) => ofA?.includes(id) !== ofB?.includes(id));
  return mode !== "read" && !isSwapped && !hasDynamicKey(lock.place);
}
