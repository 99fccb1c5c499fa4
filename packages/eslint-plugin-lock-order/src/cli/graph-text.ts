/* The graph as text, Mermaid, DOT and JSON. Whatever a name or a path contains, it stays text. */
import { styleText } from "node:util";
import { printable } from "../printable.js";
import type { Edge, LockGraph, Occurrence } from "./lock-graph.js";
import { describeCapacity } from "./lock-names.js";
import { printableJson } from "./text.js";

const MAX_SITES_ON_AN_ARROW = 3;
export const RED = "#d1242f";

export function chainOf({ chain }: Occurrence): string {
  return chain.map((name) => `${name}()`).join(" → ");
}

function describe(site: Occurrence): string {
  return printable(`${site.file}:${site.line} ${chainOf(site)}`.trim()) + (site.seenInRun ? " (seen in a run)" : "");
}

export function conclusionOf({ edges, order }: LockGraph): string {
  if (edges.length === 0) return "No lock is taken under another.";
  if (order)
    return `No cycle. For settings["lock-order"]:\norder: ${printable(JSON.stringify(order).replaceAll('","', '", "'))}`;
  if (edges.some(({ cycle }) => cycle)) return "No order fits until an edge of each cycle is turned round.";
  return "No cycle can deadlock, but no list of names fits: opposite orders sit under a gate or a sort, or two locks have one name.";
}

/** A lock's name, with its capacity if it has several slots. */
export function captionOf(lock: string, { capacities }: LockGraph): string {
  const capacity = capacities.get(lock);
  return capacity === undefined ? lock : `${lock} (${describeCapacity(capacity)})`;
}

export function neverNested({ locks, edges }: LockGraph): string[] {
  const nested = new Set(edges.flatMap(({ from, to }) => [from, to]));
  return locks.filter((name) => !nested.has(name));
}

function idsOf({ locks }: LockGraph): (lock: string) => string {
  const indexes = new Map(locks.map((lock, index) => [lock, index]));
  return (lock) => `n${indexes.get(lock)}`;
}

export function asText(graph: LockGraph): string {
  const hasColour = process.stdout.isTTY && process.stdout.hasColors();
  const alone = neverNested(graph).map((lock) => captionOf(lock, graph));
  const cyclesFirst = graph.edges.toSorted((a, b) => Number(b.cycle) - Number(a.cycle));
  const edges = cyclesFirst.map(({ from, to, cycle, sites }) => {
    const arrow = printable(`${captionOf(from, graph)} → ${captionOf(to, graph)}${cycle ? "  [cycle]" : ""}`);
    return [cycle && hasColour ? styleText("red", arrow) : arrow, ...sites.map((site) => `    ${describe(site)}`)].join(
      "\n",
    );
  });
  const parts =
    graph.locks.length === 0
      ? ["No locks found."]
      : [edges.join("\n"), alone.length > 0 ? `Never nested: ${printable(alone.join(", "))}` : "", conclusionOf(graph)];
  return `${parts.filter(Boolean).join("\n\n")}\n`;
}

function labelLines({ sites }: Edge): string[] {
  const more = sites.length - MAX_SITES_ON_AN_ARROW;
  return [...sites.slice(0, MAX_SITES_ON_AN_ARROW).map(describe), ...(more > 0 ? [`and ${more} more`] : [])];
}

/** The order as a comment, in JSON with no character that a renderer acts on. */
function orderComment(marker: string, { order }: LockGraph): string[] {
  const json = printable(JSON.stringify(order)).replaceAll(
    /[%{}<>]/g,
    (character) => `\\u00${character.charCodeAt(0).toString(16)}`,
  );
  return order ? [`  ${marker} order: ${json}`] : [];
}

export function asMermaid(graph: LockGraph): string {
  const escape = (text: string) =>
    text
      .replaceAll(/[^\p{L}\p{N} .,/()→-]/gu, (character) => `#${character.codePointAt(0)};`)
      .replaceAll(/#58;(?=\d)/g, ":");
  const id = idsOf(graph);
  return [
    "flowchart LR",
    ...graph.locks.map((name) => `  ${id(name)}["${escape(printable(captionOf(name, graph)))}"]`),
    ...graph.edges.map(
      (edge) => `  ${id(edge.from)} -->|"${labelLines(edge).map(escape).join("<br>")}"| ${id(edge.to)}`,
    ),
    ...graph.edges.flatMap(({ cycle }, index) =>
      cycle ? `  linkStyle ${index} stroke:${RED},stroke-width:2px,color:${RED}` : [],
    ),
    ...orderComment("%%", graph),
    "",
  ].join("\n");
}

/** For use between DOT's double quotes. */
export function dotText(text: string): string {
  return printable(text).replaceAll(/["\\]/g, "\\$&").replaceAll("&", "&amp;");
}

export function asDot(graph: LockGraph): string {
  const id = idsOf(graph);
  return [
    "digraph locks {",
    "  rankdir=LR;",
    "  node [shape=box];",
    ...graph.locks.map((name) => `  ${id(name)} [label="${dotText(captionOf(name, graph))}"];`),
    ...graph.edges.map(
      (edge) =>
        `  ${id(edge.from)} -> ${id(edge.to)} [label="${labelLines(edge).map(dotText).join("\\n")}"${edge.cycle ? ", color=red, fontcolor=red" : ""}];`,
    ),
    ...orderComment("//", graph),
    "}",
    "",
  ].join("\n");
}

export function asJson({ locks, capacities, edges, order, acquisitions }: LockGraph): string {
  const plain = edges.map((edge) => ({
    ...edge,
    sites: edge.sites.map(({ file, line, chain, acquisition, rule, seenInRun }) => ({
      file,
      line,
      chain,
      acquisition: { file: acquisition.file, line: acquisition.line },
      rule,
      seenInRun,
    })),
  }));
  return printableJson({
    version: 1,
    locks,
    capacities: Object.fromEntries(capacities),
    edges: plain,
    order,
    acquisitions,
  });
}
