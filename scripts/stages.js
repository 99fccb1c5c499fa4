/* Prints what each stage of the analysis hands on for one file: `node scripts/stages.js <file>`, after a build. */
import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { projectOf, reportOn } from "../packages/eslint-plugin-lock-order/dist/findings/projects.js";

const at = ({ module, start }) => `line ${module.file.position(start).line}`;
const nameOf = (fn) => (fn.parent ? (fn.name ?? `the function at ${at(fn)}`) : "the file");
const held = (hold) => hold.locks.map(({ place }) => place.label).join(" or ");
const way = ({ site, next }) => (next ? `${at(site)} → ${way(next)}` : at(site));
const wanted = ({ lock, trail }) => `${lock.place.label}, ${way(trail)}`;
const pair = ({ held: outer, wait }) => `${outer.lock.place.label} then ${wanted(wait)}`;

/** The other events are bookkeeping for these. */
const EVENTS = {
  acquire: ({ record }) => `${record.lock.place.label}, ${at(record.site)}`,
  wait: ({ wait }) => wanted(wait),
  nest: ({ hold, live }) => `${held(hold)} then ${wanted(live.wait)}`,
  bind: ({ nesting }) => pair(nesting),
  release: ({ hold }) => held(hold),
  "release again": ({ hold, site }) => `${held(hold)}, ${at(site)}`,
  "release unheld": ({ release }) => release.lock.place.label,
  "hand on": ({ hold }) => held(hold),
  leave: ({ hold, how, at: site }) => `${held(hold)}, by ${how} at ${at(site)}`,
  "return past": ({ hold, site }) => `${held(hold)}, ${at(site)}`,
  "lose sight": ({ spot }) => `of a ${spot.what}, ${at(spot.site)}`,
};

function summaryLines({ waits, nestings, releases, defects, returnsHolding }) {
  return [
    ...waits.map((wait) => `waits for ${wanted(wait)}`),
    ...nestings.map((nesting) => `nests ${pair(nesting)}`),
    ...releases.map(({ lock }) => `releases ${lock.place.label}`),
    ...defects.map(
      ({ kind, lock, how, site }) => `${kind} of ${lock.place.label}${how ? ` by ${how}` : ""}, ${at(site)}`,
    ),
    ...(returnsHolding ? ["returns holding"] : []),
  ];
}

const withoutPath = (name) => name.split("\0").at(-1);

export function printStages(path, cwd) {
  const report = reportOn({ path, text: readFileSync(path, "utf8") }, {}, cwd);
  const { discovery } = projectOf(path, {}, cwd).analysis;
  const holders = discovery.holdersIn(path);
  const trace = (fn) => discovery.summaries.traceOf(fn, { reach: "holder" }).events;
  const sections = [
    [
      "names",
      Object.entries(discovery.watchlist.names).map(([kind, names]) => `${kind}: ${names.map(withoutPath).join(", ")}`),
    ],
    ...holders.flatMap((summary) => [
      [
        `trace of ${nameOf(summary.fn)}`,
        trace(summary.fn).flatMap((event) =>
          event.kind in EVENTS ? `${event.kind} ${EVENTS[event.kind](event)}` : [],
        ),
      ],
      [`summary of ${nameOf(summary.fn)}`, summaryLines(summary)],
    ]),
    ["graph", report.edges.map(({ nesting, problem }) => `${pair(nesting)}: ${problem ?? "fine"}`)],
    ["findings", report.findings.map(({ rule, messageId, site }) => `${at(site)}: ${rule} ${messageId}`)],
  ];
  return sections.map(([title, lines]) => [title, ...lines.map((line) => `  ${line}`)].join("\n")).join("\n");
}

if (import.meta.url === pathToFileURL(process.argv[1]).href)
  console.log(printStages(resolve(process.argv[2]), process.cwd()));
