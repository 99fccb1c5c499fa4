/* The lock graph, read only as far as it can be reached from the legs of one file. */
import type { Codebase } from "../codebase/codebase.js";
import { append, compareText, ensure, groupBy, isSameList } from "../collections.js";
import type { Discovery } from "../discovery/discovery.js";
import { lastStep, type Held, type Summary } from "../flow/model/summary.js";
import { LIMITS } from "../limits.js";
import { SELF, siteKey } from "../lowering/ir.js";
import { findCycles, type Cycles, type Graph, type Use } from "../order/cycles.js";
import { createEvaluator } from "../values/expressions.js";
import { hasDynamicKey, mayBeSame, rootsOfValue } from "../values/model/place.js";
import { lockAt, type Lock, type Place } from "../values/model/value.js";
import { constructionsOf } from "../values/objects/classes.js";
import type { Callers } from "./callers.js";
import { inFamily, keyOfPlace } from "./keys.js";
import { gatesAround, type SourceLeg } from "./legs.js";

/** Stands for a lock that only a function's callers can name. */
const ANY_LOCK = "*";

function nodeOf({ lineage }: Place): string {
  return lineage.slice(lineage.lastIndexOf("/"));
}

/** One name for a lock's keys, elements and kin, to find the files that hold any of them. */
function classOf(place: Place): string {
  return nodeOf(place).replace(/[@[].*/s, "");
}

interface Holders {
  readonly paths: ReadonlyMap<string, readonly string[]>;
  readonly isWhole: boolean;
}

export class LockGraph {
  constructor(
    private readonly codebase: Codebase,
    private readonly discovery: Discovery,
    private readonly callers: Callers,
    private readonly legsIn: (path: string) => readonly SourceLeg[],
  ) {}

  /** For each of `own` that is on a cycle, and for the legs that share its acquisition, the other legs of one. */
  cyclesThrough(own: readonly SourceLeg[]): Cycles<SourceLeg> {
    const shared = new Set(own.map(acquisitionKey));
    const starts = (leg: SourceLeg) => shared.has(acquisitionKey(leg));
    const graph: Graph<Lock, SourceLeg> = {
      key: ({ place }) => place.lineage + place.ownerClasses,
      node: ({ place }) => nodeOf(place),
      mayBeSame: (a, b) => mayBeSame(a.place, b.place),
      isWritePreferring: ({ type }) => type.writePreferring,
      gatesOf: ({ nesting }) => gatesAround(nesting, this.callers).map((gates) => gates.flatMap(asNode)),
      isGate: ({ place }, ring) =>
        hasDynamicKey(place) ? ring.every(isAllForOneKey) : !this.#isOneOfMany(place, ring),
      isImpossible: (ring) => onlyDescends(ring) || isOneAfterAnother(ring),
      variant: (leg) => `${descentOf(leg)} ${isOneAfterAnother([leg])}`,
    };
    const legs = this.#reachableFrom(own);
    const { found, givenUp } = findCycles(legs, graph, starts);
    const isPartial = legs.length > LIMITS.graph || (own.length > 0 && !this.#holders().isWhole);
    return { found, givenUp: isPartial ? own.filter((leg) => !found.has(leg)).slice(0, 1) : givenUp };
  }

  #reachableFrom(own: readonly SourceLeg[]): SourceLeg[] {
    const legs = new Set(own);
    const classes = new Set(own.map(({ wanted }) => classOf(wanted.lock.place)));
    const byFile = new Map<string, Map<string, SourceLeg[]>>();
    for (const name of classes) {
      if (legs.size > LIMITS.graph) break;
      const holders = this.#holders().paths;
      for (const path of [...(holders.get(name) ?? []), ...(holders.get(ANY_LOCK) ?? [])]) {
        const leaving = ensure(byFile, path, () => groupBy(this.legsIn(path), ({ held }) => classOf(held.lock.place)));
        for (const leg of leaving.get(name) ?? []) {
          legs.add(leg);
          classes.add(classOf(leg.wanted.lock.place));
        }
      }
    }
    return [...legs].sort(compareLegs);
  }

  /** The files in which each class of lock is held. It takes only outlines to know. */
  #holders(): Holders {
    const { cache } = this.codebase;
    const heldIn = (path: string) => {
      const compute = () => this.discovery.outlinesIn(path).flatMap(classesHeldBy);
      return cache.derive(this.discovery, `held ${path}`, compute, { isSame: isSameList });
    };
    const compute = (): Holders => {
      const paths = new Map<string, string[]>();
      let count = 0;
      for (const path of this.discovery.paths()) {
        if (count > LIMITS.acquisitions) return { paths, isWhole: false };
        count += heldIn(path).length;
        for (const name of new Set(heldIn(path))) append(paths, name, path);
      }
      return { paths, isWhole: true };
    };
    return cache.derive(this.discovery, "holders", compute, { isSame: Object.is });
  }

  /** Each object has a gate of its own, which says nothing about locks that the objects share. */
  #isOneOfMany({ root, isInjected }: Place, ring: readonly SourceLeg[]): boolean {
    const home = root.variable?.parameter === SELF ? root.variable.fn.home : undefined;
    const isShared = ({ lock: { place } }: Use<Lock>) =>
      place.root.kind === "global" || (place.root.kind === "variable" && !place.root.variable?.fn.parent);
    if (
      home?.kind !== "instance" ||
      isInjected ||
      !ring.every(({ held, wanted }) => isShared(held) && isShared(wanted))
    )
      return false;
    const [only, other] = constructionsOf(createEvaluator(this.codebase), home.owner);
    return !only || other !== undefined || only.fn.parent !== undefined;
  }
}

function classesHeldBy({ acquisitions, dispatched }: Summary): string[] {
  const isOpen = ({ root, isInjected }: Place) =>
    isInjected === true || (root.kind === "parameter" && root.variable?.parameter !== SELF);
  const held = acquisitions.flatMap(({ isKept, lock: { place } }) =>
    isKept ? [classOf(place), ...(isOpen(place) ? [ANY_LOCK] : [])] : [],
  );
  return dispatched.some(({ parameter, type }) => parameter !== SELF && !type) ? [...held, ANY_LOCK] : held;
}

/** Equal for legs that many holders of one lock share, by coming to the same acquisition. */
export function acquisitionKey({ held, wanted, nesting }: SourceLeg): string {
  return `${held.lock.place.lineage} ${wanted.lock.place.lineage} ${siteKey(lastStep(nesting.wait.trail).site)}`;
}

/** An order that is the same from whichever file the graph is entered. */
export function compareLegs({ nesting: { wait: a } }: SourceLeg, { nesting: { wait: b } }: SourceLeg): number {
  return (
    a.trail.length - b.trail.length ||
    compareText(a.trail.site.module.file.path, b.trail.site.module.file.path) ||
    a.trail.site.start - b.trail.site.start
  );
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

/** Each run of a function has its own local locks, so legs that it takes in turn never meet. */
function isOneAfterAnother(ring: readonly SourceLeg[]): boolean {
  return ring.every(({ nesting: { fn, isConcurrent, held } }) => {
    const { root, steps } = held.lock.place;
    const [made] = root.variable?.definitions ?? [];
    const isOwn =
      root.variable?.fn === fn && fn.parent !== undefined && steps.length === 0 && made?.kind === "call" && made.isNew;
    return isOwn && !isConcurrent;
  });
}

function asNode({ lock, mode }: Held): Use<Lock> | [] {
  const place = inFamily(lock.place);
  return place ? { lock: lockAt(place, lock), mode } : [];
}

/** Under `user:${id}`, the locks `cart:${id}` and `bill:${id}` are contended only by those who have that same gate. */
function isAllForOneKey({ held, wanted }: SourceLeg): boolean {
  const [ofHeld, ofWanted] = [held, wanted].map(({ lock }) => {
    const key = keyOfPlace(lock.place);
    return (
      key &&
      rootsOfValue(key)
        .map(({ id }) => id)
        .join()
    );
  });
  return ofHeld !== undefined && ofHeld === ofWanted;
}
