/* The graph as one HTML file. It is laid out here, and each edge is a link to its code, so the page needs no script. */
import { ARROWS_IN_A_PICTURE, ARROWS_ON_A_PAGE, choosePictures, createPainter } from "./graph-pictures.js";
import { captionOf, chainOf, conclusionOf, neverNested, RED } from "./graph-text.js";
import type { Edge, LockGraph, Occurrence, Spot } from "./lock-graph.js";
import { printable } from "../printable.js";

const PLACES_OF_AN_ARROW = 10;

const STYLE = `
body { margin: 0; height: 100vh; display: grid; grid-template-rows: minmax(0, 1fr) fit-content(45vh); font: 14px/1.45 system-ui, sans-serif; color: #1f2328; background: #fff; }
main, aside { padding: 12px 20px; overflow: auto; }
aside { border-top: 1px solid #d0d7de; background: #f6f8fa; }
h1, h2, h3, p { margin: 0 0 6px; } h1 { font-size: 18px; } h2 { font-size: 16px; } h3 { font-size: 14px; margin-top: 12px; }
main h2 { margin-top: 18px; } main p { white-space: pre-wrap; } h2.cycle { color: ${RED}; }
.pictures { display: flex; flex-wrap: wrap; align-items: center; gap: 12px 36px; } svg { flex: none; max-width: max(100%, 1500px); height: auto; }
svg text, pre, code { font-family: ui-monospace, "DejaVu Sans Mono", Menlo, Consolas, monospace; }
svg .edge text { translate: 0 -3px; } svg a:hover path, svg a:focus path { stroke-width: 3; } svg a:focus { outline: none; font-weight: bold; }
svg a .target, svg a:is(:hover, :focus) .target { stroke: transparent; stroke-width: 12; }
code { display: inline-block; margin: 0 6px 6px 0; padding: 2px 8px; font-size: 12px; background: #f6f8fa; border: 1px solid #d0d7de; border-radius: 6px; }
section:not(:target), section:target ~ #hint { display: none; } section { scroll-margin-top: 12px; }
pre { margin: 4px 0; padding: 6px 0; overflow: auto; font-size: 12px; line-height: 1.5; background: #fff; border: 1px solid #d0d7de; tab-size: 2; }
pre > * { display: block; } mark { background: #fff8c5; } pre i { display: inline-block; width: 7ch; padding-right: 2ch; text-align: right; font-style: normal; color: #6e7781; user-select: none; }
`;

function escape(text: string): string {
  return printable(text).replaceAll(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

function listing({ code, firstLine, line }: Spot): string {
  const lines = code.map((text, index) => {
    const tag = firstLine + index === line ? "mark" : "span";
    return `<${tag}><i>${firstLine + index}</i>${text.split("\t").map(escape).join("\t")}</${tag}>`;
  });
  return `<pre>${lines.join("")}</pre>`;
}

function occurrence(site: Occurrence): string {
  const { file, line, rule, acquisition } = site;
  const isElsewhere = acquisition.file !== file || acquisition.line !== line;
  return [
    `<h3>${escape(`${file}:${line}`)}${rule === null ? "" : ` · ${rule}`}</h3><p>${escape(chainOf(site))}</p>${listing(site)}`,
    isElsewhere ? `<p>Taken at ${escape(`${acquisition.file}:${acquisition.line}`)}</p>${listing(acquisition)}` : "",
  ].join("");
}

function codeOf({ from, to, cycle, sites }: Edge, anchor: string): string {
  const more = sites.length - PLACES_OF_AN_ARROW;
  return [
    `<section id="${anchor}"><h2${cycle ? ' class="cycle"' : ""}>${escape(`${from} → ${to}`)}</h2>`,
    ...sites.slice(0, PLACES_OF_AN_ARROW).map(occurrence),
    more > 0 ? `<p>And ${more} more, which <code>lock-order graph</code> lists.</p>` : "",
    "</section>",
  ].join("");
}

/** A thin line is hard to click, so each arrow gets a wide one that cannot be seen. */
function withClickTargets(svg: string): string {
  return svg.replaceAll(/<path fill="none"[^>]* d="([^"]*)"\/>/g, '<path class="target" fill="none" d="$1"/>$&');
}

export async function asHtml(graph: LockGraph): Promise<string> {
  const { cycles, others } = choosePictures(graph);
  const drawn = [...new Set([...cycles, ...others].flat())];
  const anchorOf = (edge: Edge) => `edge-${drawn.indexOf(edge)}`;
  const paint = await createPainter(graph, anchorOf);
  const part = (heading: string, pictures: Edge[][]) =>
    pictures.length > 0
      ? `${heading}<div class="pictures">${withClickTargets(pictures.map(paint).join(""))}</div>`
      : "";

  const alone = neverNested(graph).map((lock) => `<code>${escape(captionOf(lock, graph))}</code>`);
  const conclusion = graph.locks.length > 0 ? conclusionOf(graph) : "No locks found.";
  const limit =
    `The page shows ${drawn.length} of ${graph.edges.length} arrows: at most ${ARROWS_IN_A_PICTURE} in a picture and ` +
    `${ARROWS_ON_A_PAGE} in all. Give fewer paths, or use another format.`;
  const isCut = drawn.length < graph.edges.length;
  if (isCut) process.stderr.write(`note: ${limit}\n`);

  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>Lock graph</title>
<style>${STYLE}</style>
<main>
<h1>Lock graph</h1>
<p>An arrow leads from a held lock to one taken under it. ${conclusion.split("\n").map(escape).join("\n")}</p>
${isCut ? `<p><strong>${limit}</strong></p>` : ""}
${part('<h2 class="cycle">Cycles that can deadlock</h2>', cycles)}
${part(`<h2>${cycles.length > 0 ? "Other nested locks" : "Nested locks"}</h2>`, others)}
${alone.length > 0 ? `<h2>Never nested</h2>${alone.join("")}` : ""}
</main>
<aside>${drawn.map((edge) => codeOf(edge, anchorOf(edge))).join("\n")}<p id="hint">${drawn.length > 0 ? "Click an arrow to see its code." : ""}</p></aside>
</html>
`;
}
