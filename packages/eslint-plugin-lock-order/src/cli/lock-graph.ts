/* The lock graph as plain data, which every format draws. */
import { compareText, ensure, groupBy, uniqueBy } from "../collections.js";
import type { GraphEdge } from "../findings/deadlocks.js";
import { orderNames } from "../findings/order.js";
import { callsOf, fileOf, functionName, lineOf } from "../findings/wording.js";
import { lastStep } from "../flow/model/summary.js";
import type { Site } from "../lowering/ir.js";
import { LINE_BREAK } from "../project/source-file.js";
import type { Capacity, NamedLock } from "./lock-names.js";
import type { Acquisition, Survey } from "./survey.js";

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
  /** It comes from a report of `lock-order run`, and the source does not show it. */
  readonly seenInRun?: true;
}

export interface Edge {
  readonly from: string;
  readonly to: string;
  /** It lies on a cycle that can deadlock. */
  readonly cycle: boolean;
  readonly sites: readonly Occurrence[];
}

export interface LockGraph {
  readonly locks: readonly string[];
  /** Of the locks that can admit several holders. */
  readonly capacities: ReadonlyMap<string, Capacity>;
  readonly acquisitions: readonly Acquisition[];
  readonly edges: readonly Edge[];
  /** For `settings["lock-order"].order`; null if no list fits the code. */
  readonly order: readonly string[] | null;
}

export function buildGraph(survey: Survey): LockGraph {
  const {
    names,
    edges: nestings,
    inputs: { cwd },
  } = survey;
  const links = nestings.flatMap((edge) => {
    const [from, to] = [names.of(edge.nesting.held.lock), names.of(edge.nesting.wait.lock)];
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
  const order = edges.some(({ cycle }) => cycle) ? null : suggestOrder(names.all, links);
  const capacities = new Map(
    names.all.flatMap(({ name, capacity }) => (capacity === undefined ? [] : [[name, capacity] as const])),
  );
  return { locks: names.all.map(({ name }) => name), capacities, acquisitions: survey.acquisitions(), edges, order };
}

/** A field goes by `Class.field` where its own name would stand for several locks. */
function suggestOrder(
  locks: readonly NamedLock[],
  links: readonly { from: NamedLock; to: NamedLock }[],
): string[] | null {
  const choicesOf = ({ lock }: NamedLock) => (lock.rank ? [lock.rank.name] : orderNames(lock));
  const namesakes = groupBy(locks, (lock) => choicesOf(lock).at(-1));
  const nameOf = (lock: NamedLock) => {
    const choices = choicesOf(lock);
    return namesakes.get(choices.at(-1))?.length === 1 ? choices.at(-1) : choices[0];
  };
  const pairs = links.filter(({ from, to }) => from !== to).map(({ from, to }) => [nameOf(from), nameOf(to)] as const);
  // Two locks with one name cannot be put one before the other.
  if (pairs.some(([from, to]) => from !== undefined && from === to)) return null;
  return sortNames(
    locks.flatMap((lock) => nameOf(lock) ?? []),
    pairs,
  );
}

function reachability(links: readonly [NamedLock, NamedLock][]): (from: NamedLock, to: NamedLock) => boolean {
  const leaving = groupBy(links, ([from]) => from);
  const reached = new Map<NamedLock, Set<NamedLock>>();
  return (from, to) =>
    ensure(reached, from, () => {
      const found = new Set([from]);
      for (const node of found) for (const [, next] of leaving.get(node) ?? []) found.add(next);
      return found;
    }).has(to);
}

/** Each name after all that it is taken under, and otherwise alphabetically. */
export function sortNames(
  names: readonly string[],
  links: readonly (readonly [string | undefined, string | undefined])[],
): string[] | null {
  const before = groupBy(
    links.filter(([from]) => from !== undefined),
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
  const lines = ensure(linesOf, file, () => file.text.split(LINE_BREAK));
  return spotIn(fileOf(site, cwd), lines, lineOf(site));
}

export function spotIn(file: string, lines: readonly string[], line: number): Spot {
  const firstLine = Math.max(line - CONTEXT_LINES, 1);
  const code = lines.slice(firstLine - 1, line + CONTEXT_LINES).map((text) => text.slice(0, MAX_LINE_LENGTH));
  return { file, line, code, firstLine };
}
