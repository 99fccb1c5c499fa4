/* Splits the graph into pictures small enough to read, cycles first, and has Graphviz draw them. */
import { instance } from "@viz-js/viz";
import { groupBy } from "../collections.js";
import { captionOf, dotText, RED } from "./graph-text.js";
import type { Edge, LockGraph } from "./lock-graph.js";

export const ARROWS_IN_A_PICTURE = 30;
export const ARROWS_ON_A_PAGE = 150;
const MAX_CAPTION_LENGTH = 60;
const GREY = "#57606a";

/** Each picture is a connected part of the graph, or one cycle of a part that is too tangled to draw whole. */
export function choosePictures({ edges }: LockGraph): { cycles: Edge[][]; others: Edge[][] } {
  let room = ARROWS_ON_A_PAGE;
  const fit = (pictures: Edge[][]) =>
    pictures.flatMap((picture) => {
      const shown = picture.slice(0, Math.min(room, ARROWS_IN_A_PICTURE));
      room -= shown.length;
      return shown.length > 0 ? [shown] : [];
    });
  const tangles = connectedParts(edges.filter(({ cycle }) => cycle));
  const cycles = fit(tangles.flatMap((part) => (part.length > ARROWS_IN_A_PICTURE ? firstCycles(part) : [part])));
  return { cycles, others: fit(connectedParts(edges.filter(({ cycle }) => !cycle))) };
}

function connectedParts(edges: readonly Edge[]): Edge[][] {
  const parents = new Map<string, string>();
  const leaderOf = (lock: string) => {
    let leader = lock;
    for (let next; (next = parents.get(leader)) !== undefined;) leader = next;
    if (leader !== lock) parents.set(lock, leader);
    return leader;
  };
  for (const { from, to } of edges) if (leaderOf(from) !== leaderOf(to)) parents.set(leaderOf(to), leaderOf(from));
  return [...groupBy(edges, ({ from }) => leaderOf(from)).values()];
}

/** A picture's worth of cycles: self-deadlocks, and then each edge with a shortest way back. */
function firstCycles(edges: readonly Edge[]): Edge[][] {
  const leaving = groupBy(edges, ({ from }) => from);
  const cycles: Edge[][] = [];
  for (const edge of edges.toSorted((a, b) => Number(b.from === b.to) - Number(a.from === a.to))) {
    const drawn = cycles.flat();
    if (drawn.length >= ARROWS_IN_A_PICTURE) break;
    if (drawn.includes(edge)) continue;
    const ways = new Map([[edge.to, [edge]]]);
    for (const [lock, way] of ways) {
      if (ways.has(edge.from)) break;
      for (const next of leaving.get(lock) ?? []) if (!ways.has(next.to)) ways.set(next.to, [...way, next]);
    }
    cycles.push(ways.get(edge.from) ?? [edge]);
  }
  return cycles;
}

/** Gives the SVG of a picture. Each arrow is a link to `anchorOf` its edge. */
export async function createPainter(graph: LockGraph, anchorOf: (edge: Edge) => string) {
  const graphviz = await instance();
  let painted = 0;
  return (edges: readonly Edge[]): string => {
    const locks = [...new Set(edges.flatMap(({ from, to }) => [from, to]))];
    const id = (lock: string) => `n${locks.indexOf(lock)}`;
    const arrow = (edge: Edge) => {
      const colour = edge.cycle ? RED : GREY;
      const look = `color="${colour}", fontcolor="${colour}", penwidth=${edge.cycle ? 1.8 : 1.1}`;
      const link = `href="#${anchorOf(edge)}", tooltip="Show the code"`;
      return `${id(edge.from)} -> ${id(edge.to)} [label=" ${label(placeOf(edge))} ", ${look}, ${link}];`;
    };
    // Graphviz knows the widths of Courier, and every monospaced font is close to them.
    const dot = `digraph {
      graph [id=picture${painted++}, rankdir=LR, bgcolor=transparent, nodesep=0.35, ranksep=0.3, pad=0.1];
      node [shape=box, style="rounded,filled", fillcolor="#f6f8fa", color="${GREY}", fontname=Courier, fontsize=10.5, height=0.4, margin="0.15,0.05"];
      edge [fontname=Courier, fontsize=9, arrowsize=0.8];
      ${locks.map((lock) => `${id(lock)} [label="${label(captionOf(lock, graph))}"];`).join("\n")}
      ${edges.map(arrow).join("\n")}
    }`;
    const svg = graphviz.renderString(dot, { format: "svg" });
    // The titles would show the internal ids as tooltips.
    return svg.slice(svg.indexOf("<svg")).replaceAll(/<!--.*?-->\n|<title>.*?<\/title>\n/g, "");
  };
}

function placeOf({ sites }: Edge): string {
  const [first] = sites;
  return `${first?.file.split("/").at(-1)}:${first?.line}${sites.length > 1 ? ` +${sites.length - 1}` : ""}`;
}

function label(text: string): string {
  const characters = [...text];
  const isLong = characters.length > MAX_CAPTION_LENGTH;
  return dotText(isLong ? `…${characters.slice(-MAX_CAPTION_LENGTH).join("")}` : text);
}
