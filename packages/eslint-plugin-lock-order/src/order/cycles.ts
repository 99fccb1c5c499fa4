/*
 * Finds the legs of a lock graph that lie on a cycle which flows could really be stuck in. It knows nothing of source
 * code, so orders that are read from a program's text and orders that are seen as it runs get one judgement.
 */
import { ensure, groupBy } from "../collections.js";
import type { Mode } from "../libraries/row.js";
import { LIMITS } from "../limits.js";
import { canBlock, excludes } from "./modes.js";

/** A lock, and the mode in which it is held or wanted. */
export interface Use<Lock> {
  readonly lock: Lock;
  readonly mode: Mode;
}

/** A wait for one lock while another is held. A try never waits, so it is no leg, though what it took may be `held`. */
export interface Leg<Lock> {
  readonly held: Use<Lock>;
  readonly wanted: Use<Lock>;
}

/** What the search needs to know of locks and legs. */
export interface Graph<Lock, L extends Leg<Lock>> {
  /** Equal for locks that are alike in every way that matters here. */
  readonly key: (lock: Lock) => string;
  /** Equal for any two locks that may be the same. By default, `key`. */
  readonly node?: (lock: Lock) => string;
  /** For two locks of one node. By default they are. */
  readonly mayBeSame?: (a: Lock, b: Lock) => boolean;
  readonly isWritePreferring: (lock: Lock) => boolean | undefined;
  /** The other locks that are held around a leg, once for each way to reach it. */
  readonly gatesOf: (leg: L) => readonly (readonly Use<Lock>[])[];
  /** Whether every flow on `ring` that holds `lock` holds the very same one, alone. By default it does. */
  readonly isGate?: (lock: Lock, ring: readonly L[]) => boolean;
  /** Rules out a ring for a reason of the caller's own. Legs with one `variant` must be alike for this and `isGate`. */
  readonly isImpossible?: (ring: readonly L[]) => boolean;
  readonly variant?: (leg: L) => string;
}

export interface Cycles<L> {
  /** For each leg on a cycle, the other legs of a shortest one, in order. */
  readonly found: Map<L, L[]>;
  /** Legs whose search reached its limit. */
  readonly givenUp: L[];
}

/** Legs that differ only in where they are written, under one set of gates. */
interface Edge<Lock, L> {
  readonly leg: L;
  readonly legs: L[];
  readonly gates: readonly Use<Lock>[];
  readonly from: string;
  readonly to: string;
}

interface Path<E> {
  readonly edge: E;
  readonly before: Path<E> | undefined;
  /** The gates met so far, which decide what may come next. */
  readonly gates: string;
}

/** Looks for a cycle through each of `starts`, by default through every leg. */
export function findCycles<Lock, L extends Leg<Lock>>(
  legs: readonly L[],
  graph: Graph<Lock, L>,
  starts: (leg: L) => boolean = () => true,
): Cycles<L> {
  const { key, node = key } = graph;
  const looping = onLoops(legs.map((leg) => ({ leg, from: node(leg.held.lock), to: node(leg.wanted.lock) })));
  if (!looping.some(({ leg }) => starts(leg))) return { found: new Map(), givenUp: [] };
  // Gates only rule cycles out, and may take a search through callers to know.
  const ungated = search(looping, { ...graph, gatesOf: () => [[]] }, starts);
  return ungated.found.size + ungated.givenUp.length === 0 ? ungated : search(looping, graph, starts);
}

function search<Lock, L extends Leg<Lock>>(
  links: readonly { leg: L; from: string; to: string }[],
  graph: Graph<Lock, L>,
  starts: (leg: L) => boolean,
): Cycles<L> {
  const keyOf = ({ lock, mode }: Use<Lock>) => graph.key(lock) + mode;
  const cycles: Cycles<L> = { found: new Map(), givenUp: [] };
  const edges = new Map<string, Edge<Lock, L>>();
  for (const { leg, from, to } of links) {
    for (const gates of graph.gatesOf(leg)) {
      const id = `${[leg.held, leg.wanted, ...gates].map(keyOf).join(" ")} ${graph.variant?.(leg)}`;
      ensure(edges, id, () => ({ leg, legs: [], gates, from, to })).legs.push(leg);
    }
  }
  const leaving = groupBy(edges.values(), ({ from }) => from);
  const settled = new Set<Edge<Lock, L>>();
  for (const edge of edges.values()) {
    const ring = settled.has(edge) || !edge.legs.some(starts) ? undefined : shortestRing(edge, leaving, graph);
    if (ring === "too many") cycles.givenUp.push(...edge.legs);
    // Each leg of a short ring looks for its own shortest; a long one serves all its legs, to stay linear.
    else
      ring?.slice(0, ring.length > 8 ? undefined : 1).forEach((member, index) => {
        settled.add(member);
        const others = [...ring.slice(index + 1), ...ring.slice(0, index)].map(({ leg }) => leg);
        for (const leg of member.legs.filter(starts))
          if (others.length < (cycles.found.get(leg)?.length ?? Infinity)) cycles.found.set(leg, others);
      });
  }
  return cycles;
}

/** Drops links into a lock that nothing is taken under, and out of one that is never nested, until none is left to drop. */
function onLoops<Link extends { from: string; to: string }>(links: readonly Link[]): Link[] {
  const leaving = groupBy(links, ({ from }) => from);
  const entering = groupBy(links, ({ to }) => to);
  const alive = new Set(links);
  const degrees = new Map([...leaving.values(), ...entering.values()].map((group) => [group, group.length]));
  const degree = (group: Link[] | undefined) => (group && degrees.get(group)) ?? 0;
  const suspects = [...new Set([...leaving.keys(), ...entering.keys()])];
  for (let node; (node = suspects.pop()) !== undefined;) {
    const [out, into] = [leaving.get(node), entering.get(node)];
    if ((degree(out) === 0) === (degree(into) === 0)) continue;
    for (const link of [...(out ?? []), ...(into ?? [])]) {
      if (!alive.delete(link)) continue;
      for (const group of [leaving.get(link.from), entering.get(link.to)])
        if (group) degrees.set(group, degree(group) - 1);
      suspects.push(link.from, link.to);
    }
  }
  return [...alive];
}

function shortestRing<Lock, L extends Leg<Lock>, E extends Edge<Lock, L>>(
  start: E,
  leaving: ReadonlyMap<string, E[]>,
  graph: Graph<Lock, L>,
): E[] | "too many" | undefined {
  const { key, node = key, mayBeSame = () => true, isGate = () => true } = graph;
  const waitsFor = ({ leg: { wanted } }: E, { leg: { held } }: E) =>
    mayBeSame(wanted.lock, held.lock) && canBlock(held.mode, wanted.mode, graph.isWritePreferring(wanted.lock));
  // Two legs that both need one lock to themselves cannot be under way together.
  const shareAGate = (a: E, b: E) =>
    [a.leg.held, ...a.gates].some((x) =>
      [b.leg.held, ...b.gates].some(
        (y) =>
          excludes(x.mode, y.mode) &&
          node(x.lock) === node(y.lock) &&
          mayBeSame(x.lock, y.lock) &&
          isGate(x.lock, [a.leg, b.leg]),
      ),
    );
  const closes = (ring: E[], last: E) =>
    ring.length > 1 &&
    last.to === start.from &&
    waitsFor(last, start) &&
    !graph.isImpossible?.(ring.map(({ leg }) => leg));

  const queue: Path<E>[] = [{ edge: start, before: undefined, gates: "" }];
  const seen = new Map<E, Set<string>>();
  for (const path of queue) {
    if (queue.length > LIMITS.cycleSearch) return "too many";
    const ring = edgesOf(path);
    const next = leaving.get(path.edge.to) ?? [];
    // A dense graph is spared the search when one more leg closes the ring.
    for (const edge of [...next.filter(({ to }) => to === start.from), ...next.filter(({ to }) => to !== start.from)]) {
      if (!waitsFor(path.edge, edge) || ring.some((earlier) => earlier === edge || shareAGate(earlier, edge))) continue;
      if (closes([...ring, edge], edge)) return [...ring, edge];
      const met = new Set([...path.gates.split(" "), ...edge.gates.map(({ lock, mode }) => key(lock) + mode)]);
      const gates = [...met].sort().join(" ");
      const known = ensure(seen, edge, () => new Set<string>());
      if (!known.has(gates)) queue.push({ edge, before: path, gates });
      known.add(gates);
    }
  }
  return undefined;
}

function edgesOf<E>(path: Path<E>): E[] {
  const edges: E[] = [];
  for (let current: Path<E> | undefined = path; current; current = current.before) edges.push(current.edge);
  return edges.reverse();
}
