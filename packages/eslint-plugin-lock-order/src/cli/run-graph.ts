/* Adds the orders that `lock-order run` saw to the graph of those in the source. */
import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { compareText, ensure, groupBy, uniqueBy } from "../collections.js";
import { findCycles, type Use } from "../order/cycles.js";
import { isFile } from "../project/disk.js";
import { LINE_BREAK } from "../project/source-file.js";
import type { ReportedOrder, ReportedTake } from "../run/report.js";
import { sortNames, spotIn, type Edge, type LockGraph, type Occurrence } from "./lock-graph.js";

/** The last identifier of a name, which is what a declared order lists. */
function bareName(name: string): string {
  return /([\w$]+)(?:\[.*\]|\(.*\)| \(\d+\))?$/.exec(name)?.[1] ?? name;
}

/** The graph's name for a lock that the run saw. The source may call it something else, or not show it at all. */
function nameIn(graph: LockGraph, take: ReportedTake, other: ReportedTake): string {
  const isNamesake = (name: string) => bareName(name) === bareName(take.lock);
  const takenHere = graph.acquisitions.filter(({ file, line }) => file === take.file && line === take.line);
  const here = [...new Set(takenHere.map(({ lock }) => lock))].filter((lock) => graph.locks.includes(lock));
  const sharesLine = other.file === take.file && other.line === take.line;
  const hasKey = (name: string) => take.key !== undefined && name.includes(JSON.stringify(take.key));
  const choices = [
    graph.locks.filter((name) => isNamesake(name) && hasKey(name)),
    here.filter(isNamesake),
    graph.locks.filter(isNamesake),
    sharesLine ? [] : here,
  ];
  return choices.find((names) => names.length === 1)?.[0] ?? take.lock;
}

function occurrenceOf({ wanted, rule }: ReportedOrder, linesOf: (file: string) => string[]): Occurrence {
  const spot = spotIn(wanted.file, linesOf(wanted.file), wanted.line);
  const chain = wanted.stack
    .flatMap((frame) => frame.function ?? [])
    .slice(0, 4)
    .reverse();
  return { ...spot, chain, acquisition: spot, rule, seenInRun: true };
}

/** The edges on a cycle that has a leg from each side, which neither the linter nor the run could see whole. */
function mixedCycles(edges: readonly Edge[], isRead: (edge: Edge) => boolean): Set<Edge> {
  const entering = groupBy(edges, ({ to }) => to);
  const outerLocks = (lock: string) => entering.get(lock)?.map(({ from }) => from) ?? [];
  const use = (lock: string): Use<string> => ({ lock, mode: "write" });
  const legs = edges
    .filter((edge) => edge.from !== edge.to && !isRead(edge))
    .map((edge) => ({ edge, held: use(edge.from), wanted: use(edge.to) }));
  const isOnly = (seenInRun: true | undefined, { sites }: Edge) => sites.every((site) => site.seenInRun === seenInRun);
  const { found } = findCycles(legs, {
    key: (lock: string) => lock,
    isWritePreferring: () => false,
    // An edge does not keep its gates, so any lock that both its ends are taken under may be one.
    gatesOf: ({ edge }) => [
      outerLocks(edge.from)
        .filter((lock) => outerLocks(edge.to).includes(lock))
        .map(use),
    ],
    isImpossible: (ring) =>
      !ring.some(({ edge }) => isOnly(true, edge)) || !ring.some(({ edge }) => isOnly(undefined, edge)),
    variant: ({ edge }) => `${isOnly(true, edge)} ${isOnly(undefined, edge)}`,
  });
  return new Set([...found.keys()].map(({ edge }) => edge));
}

export function withRunOrders(graph: LockGraph, orders: readonly ReportedOrder[], cwd: string): LockGraph {
  if (orders.length === 0) return graph;
  const texts = new Map<string, string[]>();
  const linesOf = (file: string) =>
    ensure(texts, file, () =>
      isFile(resolve(cwd, file)) ? readFileSync(resolve(cwd, file), "utf8").split(LINE_BREAK) : [],
    );
  const capacities = new Map(graph.capacities);
  const idOf = ({ from, to }: Edge) => JSON.stringify([from, to]);
  const withReads = new Set<string>();
  const seen = orders.map((order): Edge => {
    const { held, wanted, rule } = order;
    const [from, to] = [nameIn(graph, held, wanted), nameIn(graph, wanted, held)];
    if (held.slots !== undefined) capacities.set(from, held.slots);
    if (wanted.slots !== undefined) capacities.set(to, wanted.slots);
    const edge = { from, to, cycle: rule !== null, sites: [occurrenceOf(order, linesOf)] };
    if (held.mode !== "write" || wanted.mode !== "write") withReads.add(idOf(edge));
    return edge;
  });

  const merged = [...groupBy([...graph.edges, ...seen], idOf)]
    .sort(([a], [b]) => compareText(a, b))
    .map(([, alike]) =>
      alike.reduce((a, b) => ({
        ...a,
        cycle: a.cycle || b.cycle,
        sites: uniqueBy([...a.sites, ...b.sites], ({ file, line }) => `${file}:${line}`),
      })),
    );
  const mixed = mixedCycles(merged, (edge) => withReads.has(idOf(edge)));
  const edges = merged.map((edge) => (mixed.has(edge) ? { ...edge, cycle: true } : edge));
  const locks = [...new Set([...graph.locks, ...edges.flatMap(({ from, to }) => [from, to])])].sort(compareText);
  const listed = (name: string) => (graph.order?.includes(name) ? name : bareName(name));
  const order =
    graph.order && !edges.some(({ cycle }) => cycle)
      ? sortNames(
          [...graph.order, ...seen.flatMap(({ from, to }) => [from, to].map(listed))],
          edges.map(({ from, to }) => [listed(from), listed(to)]),
        )
      : null;
  return { ...graph, locks, capacities, edges, order };
}
