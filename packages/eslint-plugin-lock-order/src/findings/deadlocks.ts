/* Turns nestings into findings. One spot gets one: self-deadlock first, then unordered, cycle, nested. */
import { ensure } from "../collections.js";
import { siteKey, type Site } from "../lowering/ir.js";
import { findCycles, type Leg } from "../order/cycles.js";
import { canBlock } from "../order/modes.js";
import { isParametric } from "../summaries/questions.js";
import { lastStep, type Held, type Nesting } from "../summaries/summary.js";
import { hasDynamicKey, isBareParameter, isKeyedAtRunTime, mayBeSame, rootsOf } from "../values/model/place.js";
import type { Lock, Place } from "../values/model/value.js";
import type { Callers } from "./callers.js";
import type { Finding, RuleName } from "./finding.js";
import { areBareParameters, followsCallersOrder, kinshipOf } from "./kinship.js";
import { judge, type Verdict } from "./nestings.js";
import type { DeclaredOrder } from "./order.js";
import { functionName, locationOf, nameOf, nearby, spellingOf, through } from "./wording.js";

const MAX_LEGS_SHOWN = 12;

/** One lock taken under another, and the rule that objects, if any. */
export interface GraphEdge {
  readonly nesting: Nesting;
  readonly problem: RuleName | undefined;
}

export interface Deadlocks {
  readonly findings: Finding[];
  readonly edges: GraphEdge[];
  readonly givenUp: Site[];
}

function siteOf({ wait }: Nesting): Site {
  return wait.trail.site;
}

export class DeadlockFinder {
  readonly #bySite = new Map<string, Finding>();
  readonly #problems = new Map<Nesting, RuleName>();
  /** Spots whose locks callers can swap. Calls that do so show up there as a cycle. */
  readonly #swapSites = new Set<string>();

  constructor(
    private readonly callers: Callers,
    private readonly order: DeclaredOrder | undefined,
    private readonly root: string,
  ) {}

  find(all: readonly Nesting[]): Deadlocks {
    this.callers.prepare(all.filter(isParametric).map(({ fn }) => fn));
    const judged = all
      .map((nesting) => ({ nesting, verdict: this.#judge(nesting) }))
      .filter(({ verdict }) => verdict !== "harmless");
    for (const { nesting, verdict } of judged) {
      if (verdict === "heldAlready" || verdict === "writeUnderRead" || verdict === "secondRead")
        this.#add(nesting, { rule: "no-self-deadlock", messageId: verdict, ...this.#details(nesting) });
    }
    // Other legs at the spot of a self-deadlock are that same defect.
    const others = judged.filter(({ nesting }) => !this.#bySite.has(siteKey(siteOf(nesting))));
    for (const { nesting, verdict } of others)
      if (verdict === "againstOrder" || verdict === "tie") this.#addUnordered(nesting, verdict);

    const open = others.filter(({ verdict }) => verdict === "open").map(({ nesting }) => nesting);
    const legs = open.flatMap((nesting) => this.#legOf(nesting) ?? []);
    const { found, givenUp } = findCycles<Lock, SourceLeg>(legs, {
      key: ({ place }) => place.lineage + place.ownerClasses,
      node: ({ place: { lineage } }) => lineage.slice(lineage.lastIndexOf("/")),
      mayBeSame: (a, b) => mayBeSame(a.place, b.place),
      isWritePreferring: ({ type }) => type.writePreferring,
      gatesOf: ({ nesting }) => this.#gatesOf(nesting),
      isGate: ({ place }) => !hasDynamicKey(place),
      isImpossible: onlyDescends,
      variant: (leg) => String(descentOf(leg)),
    });
    for (const [{ nesting }, rest] of found) this.#addCycle(nesting, rest);

    const nested = new Map<string, Finding>();
    for (const { nesting } of judged) {
      const { held, wait, isOffered, isRepeat } = nesting;
      const key = siteKey(siteOf(nesting));
      if (isOffered || (held.lock.place.id === wait.lock.place.id && !isRepeat)) continue;
      const better = this.#bySite.get(key);
      ensure(nested, key, (): Finding => ({
        rule: "no-nested-locks",
        messageId: "nested",
        ...this.#details(nesting),
        yieldsTo: better ? [better.rule] : [],
      }));
    }
    return {
      findings: [...this.#bySite.values(), ...nested.values()],
      edges: judged
        .filter(({ nesting }) => this.#problems.has(nesting) || !this.#isLeftToCallers(nesting))
        .map(({ nesting }) => ({ nesting, problem: this.#problems.get(nesting) })),
      givenUp: givenUp.map(({ nesting }) => siteOf(nesting)),
    };
  }

  #judge(nesting: Nesting): Verdict {
    // A parameter's name says nothing of the lock once callers have supplied the real one.
    const isBare = [nesting.held, nesting.wait].some(({ lock }) => isBareParameter(lock.place));
    return judge(nesting, isBare && this.callers.of(nesting.fn).length > 0 ? undefined : this.order);
  }

  #add(nesting: Nesting, finding: Finding): void {
    this.#problems.set(nesting, finding.rule);
    ensure(this.#bySite, siteKey(finding.site), () => finding);
  }

  #details(nesting: Nesting, name = nameOf) {
    const { held, wait, boundAt } = nesting;
    const site = siteOf(nesting);
    const acquisition = lastStep(wait.trail).site;
    const calls = through(wait.trail);
    const via = `${calls}${calls === "" ? "" : ` (${nearby(acquisition, site, this.root)})`}${boundAt ? `, when called from ${nearby(boundAt, site, this.root)},` : ""}`;
    return {
      site,
      lock: wait.lock,
      heldAt: held.site,
      isAllRuntime: [held.lock, wait.lock].every(
        ({ type, isInGroup }) => type.isRuntime && type.guardsValue && !isInGroup,
      ),
      data: { held: name(held.lock), wanted: name(wait.lock), via },
    };
  }

  #addUnordered(nesting: Nesting, verdict: "againstOrder" | "tie" | "swappable" | "unsortedLoop"): void {
    const { wait, isRepeat } = nesting;
    const details = this.#details(nesting, verdict === "againstOrder" ? nameOf : spellingOf);
    const remedy = wait.lock.type.isRuntime
      ? `Take them together with ${wait.isBlocking ? "lock" : "lockAsync"}(${isRepeat ? "list" : "a, b"}).`
      : verdict === "againstOrder"
        ? `Take ${details.data.wanted} first.`
        : "Sort them by a stable key first.";
    const messageId =
      verdict === "againstOrder" && wait.isUpgrade ? "upgradeAgainstOrder" : isRepeat ? "unsortedLoop" : verdict;
    this.#add(nesting, {
      rule: "no-unordered-locks",
      messageId,
      ...details,
      data: { ...details.data, name: nameOf(wait.lock), remedy },
    });
  }

  /** All calls of a private function are known, and each has been judged with its own arguments. */
  #isLeftToCallers(nesting: Nesting): boolean {
    if (!isParametric(nesting)) return false;
    const calls = this.callers.of(nesting.fn);
    const isClosed = nesting.fn.isPrivate || areBareParameters(nesting.held.lock, nesting.wait.lock);
    return isClosed && calls.length > 0 && calls.every(({ isDirect }) => isDirect);
  }

  #gatesOf({ fn, gates }: Nesting): (readonly Held[])[] {
    return this.callers.gatesAround(fn).map((outer) => [...outer, ...gates]);
  }

  /** Reports the nesting if callers can swap its locks; otherwise gives its edge, if it has one. */
  #legOf(nesting: Nesting): SourceLeg | undefined {
    const { held, wait, isOrdered, isRepeat } = nesting;
    const [from, to] = [held.lock.place, wait.lock.place];
    if (isOrdered) return undefined;
    const kinship = isRepeat ? (followsCallersOrder(to) ? "swappable" : undefined) : kinshipOf(from, to);
    const isBare = areBareParameters(held.lock, wait.lock);
    if (kinship === "swappable" && !isBare) this.#swapSites.add(siteKey(siteOf(nesting)));
    if (!kinship || this.#isLeftToCallers(nesting)) return undefined;

    if (kinship === "swappable" || isBare) {
      const canDeadlock =
        canBlock(held.mode, wait.mode, wait.lock.type.writePreferring) &&
        !this.#gatesOf(nesting).every((gates) => gates.some((gate) => keepsApart(gate, from, to)));
      if (canDeadlock && !wait.isUnchecked && !nesting.isOffered) this.#addUnordered(nesting, "swappable");
      return undefined;
    }
    if (isKeyedAtRunTime(from) || isKeyedAtRunTime(to)) return undefined;
    if (kinship === "unrelated") return legOf(nesting, from, to);
    return kinship.held === kinship.wanted
      ? undefined
      : legOf(
          nesting,
          { ...from, lineage: kinship.held, ownerClasses: "" },
          { ...to, lineage: kinship.wanted, ownerClasses: "" },
        );
  }

  #addCycle(nesting: Nesting, rest: readonly SourceLeg[]): void {
    if (this.#swapSites.has(siteKey(siteOf(nesting)))) return this.#addUnordered(nesting, "swappable");
    const legs = rest.slice(0, MAX_LEGS_SHOWN).map(({ nesting: { held, wait } }) => {
      const where = functionName(wait.trail.fn);
      return `${locationOf(wait.trail.site, this.root)}${where === undefined ? "" : ` in ${where}()`} takes ${nameOf(wait.lock)}${through(wait.trail)} while holding ${nameOf(held.lock)}`;
    });
    if (rest.length > legs.length) legs.push(`${rest.length - legs.length} more legs`);
    const details = this.#details(nesting);
    this.#add(nesting, {
      rule: "no-lock-cycle",
      messageId: "cycle",
      ...details,
      data: { ...details.data, legs: legs.join("; ") },
    });
  }
}

/** A gate keeps swapped calls apart only if they both get the same one. */
function keepsApart({ lock, mode }: Held, a: Place, b: Place): boolean {
  const [ofA, ofB] = [a, b].map((place) => rootsOf(place).map(({ id }) => id));
  const isSwapped = rootsOf(lock.place).some(({ id }) => ofA?.includes(id) !== ofB?.includes(id));
  return mode !== "read" && !isSwapped && !hasDynamicKey(lock.place);
}

interface SourceLeg extends Leg<Lock> {
  readonly nesting: Nesting;
}

function legOf(nesting: Nesting, from: Place, to: Place): SourceLeg {
  const { held, wait } = nesting;
  return {
    nesting,
    held: { lock: { ...held.lock, place: from }, mode: held.mode },
    wanted: { lock: { ...wait.lock, place: to }, mode: wait.mode },
  };
}

/** The fields that lead from the owner of the held lock down to the owner of the wanted one; "" if they have one owner. */
function descentOf({ nesting: { held, wait } }: SourceLeg): string | undefined {
  const [upper, lower] = [held.lock.place.parent?.id, wait.lock.place.parent?.id];
  return upper !== undefined && lower?.startsWith(upper) && held.lock.place.family !== wait.lock.place.family
    ? lower.slice(upper.length)
    : undefined;
}

/** `this.a` then `this.child.b`, and `this.b` then `this.child.a`, name a cycle of fields but none of objects. */
function onlyDescends(ring: readonly SourceLeg[]): boolean {
  const descents = new Set(ring.map(descentOf));
  descents.delete("");
  return (
    descents.size === 1 &&
    !descents.has(undefined) &&
    new Set(ring.map(({ nesting }) => nesting.held.lock.place.ownerClasses)).size === 1
  );
}
