/* The lock graph as plain data, which every format draws. */
import { compareText, ensure, groupBy, uniqueBy } from "../collections.js";
import type { GraphEdge } from "../findings/deadlocks.js";
import { orderName } from "../findings/order.js";
import { callsOf, fileOf, functionName, lineOf } from "../findings/wording.js";
import { lastStep } from "../flow/model/summary.js";
import type { Site } from "../lowering/ir.js";
import { LINE_BREAK } from "../project/source-file.js";
import { isBareParameter } from "../values/model/place.js";
import type { Lock } from "../values/model/value.js";

const CONTEXT_LINES = 3;
const MAX_LINE_LENGTH = 200;

export interface Spot {
  readonly file: string;
  readonly line: number;
  /** The lines around it, starting at `firstLine`. */
  readonly code: readonly string[];
  readonly firstLine: number;
}

export interface Occurrence extends Spot {
  /** The function that holds the lock, then the calls that lead to the acquisition. */
  readonly chain: readonly string[];
  readonly acquisition: Spot;
  /** The rule that reports it. */
  readonly rule: string | null;
}

export interface Edge {
  readonly from: string;
  readonly to: string;
  /** It lies on a cycle that can deadlock. */
  readonly cycle: boolean;
  readonly sites: readonly Occurrence[];
}

/** How many holders a limiter or a pool admits; null if the code does not say. */
export type Capacity = number | null;

export interface LockGraph {
  readonly locks: readonly string[];
  /** Of the locks that admit several holders. */
  readonly capacities: ReadonlyMap<string, Capacity>;
  readonly acquisitions: readonly { readonly file: string; readonly line: number; readonly lock: string }[];
  readonly edges: readonly Edge[];
  /** For `settings["lock-order"].order`; null if no list fits the code. */
  readonly order: readonly string[] | null;
}

interface Node {
  name: string;
  readonly lock: Lock;
}

/** A wrapper's parameter is no lock of its own: its callers' locks are. */
function isPlaceholder({ place }: Lock): boolean {
  return isBareParameter(place) && place.label !== "this";
}

/** One node for each lock, or for each class of locks that the code does not tell apart. */
export function lockNodes(locks: readonly Lock[]): { nodes: Node[]; nodeOf: (lock: Lock) => Node | undefined } {
  const lineages = new Set(locks.map(({ place }) => place.lineage));
  const keyOf = ({ place: { lineage }, rank }: Lock) => {
    if (rank) return JSON.stringify(rank);
    const endings = [...lineage.matchAll(/\//g)].map(({ index }) => lineage.slice(index)).reverse();
    return endings.find((ending) => lineages.has(ending)) ?? lineage;
  };
  const byKey = new Map<string, Node>();
  for (const lock of locks
    .filter((each) => !isPlaceholder(each))
    .sort((a, b) => a.place.lineage.length - b.place.lineage.length)) {
    const { className, name, label, steps } = lock.place;
    const isOfClass = className !== undefined && typeof steps.at(-1) === "string" && keyOf(lock).lastIndexOf("/") === 0;
    ensure(byKey, keyOf(lock), () => ({ name: lock.rank?.name ?? (isOfClass ? `${className}.${name}` : label), lock }));
  }
  const nodes = [...byKey.values()].sort((a, b) => compareText(a.name, b.name));
  for (const namesakes of groupBy(nodes, ({ name }) => name).values())
    namesakes.slice(1).forEach((node, index) => (node.name += ` (${index + 2})`));
  return { nodes, nodeOf: (lock) => byKey.get(keyOf(lock)) };
}

export function buildGraph(
  acquired: readonly { site: Site; lock: Lock }[],
  nestings: readonly GraphEdge[],
  cwd: string,
): LockGraph {
  const { nodes, nodeOf } = lockNodes([
    ...acquired.map(({ lock }) => lock),
    ...nestings.flatMap(({ nesting }) => [nesting.held.lock, nesting.wait.lock]),
  ]);
  const links = nestings.flatMap((edge) => {
    const [from, to] = [nodeOf(edge.nesting.held.lock), nodeOf(edge.nesting.wait.lock)];
    return from && to ? { ...edge, from, to } : [];
  });
  const groups = [...groupBy(links, ({ from, to }) => JSON.stringify([from.name, to.name]))].sort(([a], [b]) =>
    compareText(a, b),
  );
  const reach = reachability(links.map(({ from, to }) => [from, to]));
  const brokenOrders = links.filter(({ problem, from, to }) => problem === "no-unordered-locks" && from !== to);
  const onBrokenCycle = [...new Set(brokenOrders.filter(({ from, to }) => reach(to, from)).map(({ from }) => from))];

  const edges = groups.flatMap(([, group]): Edge | [] => {
    const [first] = group;
    if (!first) return [];
    const { from, to } = first;
    // A leg that keeps a declared order is not reported, but it is as much part of the cycle as the one that breaks it.
    const closesBrokenOrder = from !== to && onBrokenCycle.some((node) => reach(to, node) && reach(node, from));
    const cycle =
      closesBrokenOrder ||
      group.some(({ problem }) => problem !== undefined && (problem !== "no-unordered-locks" || from === to));
    const occurrences = group
      .toSorted((a, b) => Number(a.problem === undefined) - Number(b.problem === undefined))
      .map((link) => occurrenceOf(link, cwd));
    return { from: from.name, to: to.name, cycle, sites: uniqueBy(occurrences, ({ file, line }) => `${file}:${line}`) };
  });
  const nameIn = ({ lock }: Node) => lock.rank?.name ?? orderName(lock);
  const order = edges.some(({ cycle }) => cycle)
    ? null
    : sortNames(
        nodes.flatMap((node) => nameIn(node) ?? []),
        links.map(({ from, to }) => [nameIn(from), nameIn(to)]),
      );
  const acquisitions = acquired.map(({ site, lock }) => ({
    file: fileOf(site, cwd),
    line: lineOf(site),
    lock: nodeOf(lock)?.name ?? lock.place.label,
  }));
  return { locks: nodes.map(({ name }) => name), capacities: new Map(), acquisitions, edges, order };
}

function reachability(links: readonly [Node, Node][]): (from: Node, to: Node) => boolean {
  const leaving = groupBy(links, ([from]) => from);
  const reached = new Map<Node, Set<Node>>();
  return (from, to) =>
    ensure(reached, from, () => {
      const found = new Set([from]);
      for (const node of found) for (const [, next] of leaving.get(node) ?? []) found.add(next);
      return found;
    }).has(to);
}

/** Each name after all that it is taken under, and otherwise alphabetically. */
function sortNames(
  names: readonly string[],
  links: readonly [string | undefined, string | undefined][],
): string[] | null {
  const before = groupBy(
    links.filter(([from, to]) => from !== undefined && from !== to),
    ([, to]) => to,
  );
  const left = new Set(names.toSorted());
  const order: string[] = [];
  while (left.size > 0) {
    const next = [...left].find((name) => !before.get(name)?.some(([from]) => left.has(from ?? "")));
    if (next === undefined) return null;
    left.delete(next);
    order.push(next);
  }
  return order;
}

function occurrenceOf({ nesting: { wait }, problem }: GraphEdge, cwd: string): Occurrence {
  const holder = functionName(wait.trail.fn);
  const chain = [...(holder === undefined ? [] : [holder]), ...callsOf(wait.trail)];
  return {
    ...spotOf(wait.trail.site, cwd),
    chain,
    acquisition: spotOf(lastStep(wait.trail).site, cwd),
    rule: problem ?? null,
  };
}

const linesOf = new WeakMap<object, string[]>();

function spotOf(site: Site, cwd: string): Spot {
  const { file } = site.module;
  const line = lineOf(site);
  const firstLine = Math.max(line - CONTEXT_LINES, 1);
  const lines = ensure(linesOf, file, () => file.text.split(LINE_BREAK));
  const code = lines.slice(firstLine - 1, line + CONTEXT_LINES).map((text) => text.slice(0, MAX_LINE_LENGTH));
  return { file: fileOf(site, cwd), line, code, firstLine };
}
