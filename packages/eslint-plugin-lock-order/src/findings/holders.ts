/* What is known of the holds in one file: from its own functions, and from callers that give them their locks. */
import { compareText, uniqueBy } from "../collections.js";
import type { Discovery } from "../discovery/discovery.js";
import {
  isParametric,
  type AcquisitionRecord,
  type BlindSpot,
  type Defect,
  type Nesting,
  type Summary,
} from "../flow/model/summary.js";
import { SELF, siteKey, type Fn, type Site, type Variable } from "../lowering/ir.js";
import type { Callers } from "./callers.js";

/** Functions that pass a lock on, one to the next, between the code that has it and the code that takes it. */
const MAX_CALLER_DEPTH = 4;

/** All that is sited in one file. */
export interface Holds {
  readonly summaries: readonly Summary[];
  readonly nestings: readonly Nesting[];
  readonly defects: readonly Defect[];
  readonly acquisitions: readonly AcquisitionRecord[];
  readonly blindSpots: readonly BlindSpot[];
}

export function holdsIn(discovery: Discovery, callers: Callers, path: string): Holds {
  const own = discovery.holdersIn(path);
  const isHere = ({ module }: Site) => module.file.path === path;
  const all = new Set(own);
  let asking = own.flatMap((summary) => needsArguments(summary, isHere));
  for (let depth = 0; depth < MAX_CALLER_DEPTH && asking.length > 0; depth++) {
    const more = [...new Set(asking)]
      .flatMap((fn) => callers.summariesAround(fn, "likely"))
      .filter((summary) => !all.has(summary));
    const called = new Set(asking);
    for (const summary of more) all.add(summary);
    asking = more
      .filter(({ calls }) => calls.some(({ callee }) => called.has(callee)))
      .flatMap((summary) => needsArguments(summary, isHere));
  }
  const summaries = [...new Set([...all].flatMap((summary) => [summary, ...summary.specialised]))];
  return {
    summaries: own,
    nestings: summaries
      .flatMap(({ nestings }) => nestings.filter(({ wait }) => isHere(wait.trail.site)))
      .sort(compareNestings),
    defects: summaries.flatMap(({ defects }) => defects.filter(({ site }) => isHere(site))),
    acquisitions: uniqueBy(
      summaries.flatMap(({ acquisitions }) => acquisitions.filter(({ site }) => isHere(site))),
      ({ site, lock }) => siteKey(site) + lock.place.lineage,
    ),
    blindSpots: uniqueBy(
      own.flatMap(({ blindSpots }) => blindSpots.filter(({ site }) => isHere(site))),
      ({ site }) => siteKey(site),
    ),
  };
}

/** The functions whose callers can say which locks these are, or what an argument of unknown class does with them. */
function needsArguments(
  { fn, nestings, dispatched, lendsTo, acquisitions }: Summary,
  isHere: (site: Site) => boolean,
): Fn[] {
  const isLock = (parameter: Variable) => acquisitions.some(({ lock }) => lock.place.root.variable === parameter);
  const unknown = dispatched.filter(
    (parameter) => parameter.parameter !== SELF && (lendsTo.includes(parameter) || isLock(parameter)),
  );
  const isOpen = nestings.some((nesting) => isHere(nesting.wait.trail.site) && isParametric(nesting));
  return [...(isOpen ? [fn] : []), ...unknown.map((parameter) => parameter.fn)];
}

/** The first nesting at a spot words its report, so the plainest comes first, whatever was summarised first. */
function compareNestings(a: Nesting, b: Nesting): number {
  const [x, y] = [a.wait.trail, b.wait.trail];
  return (
    x.site.start - y.site.start ||
    Number(a.boundAt !== undefined) - Number(b.boundAt !== undefined) ||
    x.length - y.length ||
    b.held.site.start - a.held.site.start ||
    compareText(a.wait.lock.place.label, b.wait.lock.place.label) ||
    compareText(a.held.lock.place.label, b.held.lock.place.label)
  );
}
