/* What the command writes to the standard error. */
import { plural } from "../cli/text.js";
import { uniqueBy } from "../collections.js";
import { printable } from "../printable.js";
import { labeller, modeText, type Finding } from "./findings.js";
import type { LockStatus, Take, Tally, Timed } from "./protocol.js";
import { siteText, type Taking } from "./takes.js";

const FRAMES_SHOWN = 6;

export function print(lines: readonly string[]): void {
  process.stderr.write(`${lines.map(printable).join("\n")}\n`);
}

function stackLines({ stack, inside }: Taking, indent: string): string[] {
  const frames = uniqueBy(stack, siteText)
    .slice(0, FRAMES_SHOWN)
    .map((place) => (place.name ? `at ${place.name} (${siteText(place)})` : `at ${siteText(place)}`));
  // The package alone, since its own frames are of no use to the reader.
  const library = inside && /.*node_modules\/((?:@[^/]+\/)?[^/]+)/.exec(inside.file)?.[1];
  return [...(library ? [`through ${library}`] : []), ...frames].map((line) => indent + line);
}

export function findingLines({ rule, message, sites, steps }: Finding): string[] {
  return [
    "",
    `lock-order: ${siteText(sites[0])}  ${rule}`,
    `  ${message}`,
    ...steps.flatMap(({ title, taking }) => [`    ${title}`, ...stackLines(taking, "      ")]),
    "",
  ];
}

function duration(milliseconds: number): string {
  return milliseconds < 1000 ? `${Math.round(milliseconds)} ms` : `${(milliseconds / 1000).toFixed(1)} s`;
}

export function statusLines(locks: readonly LockStatus[], resolve: (take: Take) => Taking): string[] {
  const timed = (take: Timed) => ({ ...resolve(take), age: take.age });
  const statuses = locks.map((status) => ({
    ...status,
    holders: status.holders.map(timed),
    waiters: status.waiters.map(timed),
  }));
  const label = labeller(statuses.flatMap(({ holders, waiters }) => [...holders, ...waiters]));
  const list = (verb: string, takings: readonly (Taking & Pick<Timed, "age">)[], count: number) => [
    ...takings.flatMap((taking) => [
      `    ${verb}${modeText(taking)} for ${duration(taking.age)}`,
      ...stackLines(taking, "      "),
    ]),
    ...(count > takings.length ? [`    ${verb} by ${count - takings.length} more`] : []),
  ];
  return statuses.flatMap(({ holders, waiters, holderCount, waiterCount }) =>
    [...holders, ...waiters]
      .slice(0, 1)
      .flatMap((first) => [
        `  ${label(first)}`,
        ...(holderCount === 0 ? ["    no holder is known on this thread"] : list("held", holders, holderCount)),
        ...list("wanted", waiters, waiterCount),
      ]),
  );
}

export function summaryLine(findings: number, { locks, acquisitions }: Tally): string {
  const seen = `${plural(locks, "lock")} and ${plural(acquisitions, "acquisition")}`;
  if (acquisitions === 0) return `lock-order: saw ${seen}, so nothing was checked.`;
  return `lock-order: ${findings === 0 ? "no findings" : plural(findings, "finding")}; saw ${seen}.`;
}
