/* Makes a function's summary from its trace, by one pass for each kind of judgement. */
import { compareText, groupBy, NONE, uniqueBy } from "../collections.js";
import { heldOf, isThrow } from "../flow/model/state.js";
import {
  waitKey,
  type AcquisitionRecord,
  type Defect,
  type Question,
  type Release,
  type Summary,
  type Wait,
} from "../flow/model/summary.js";
import { eventsOf, type Trace } from "../flow/model/trace.js";
import { mayReject } from "../flow/tasks/tasks.js";
import { LIMITS } from "../limits.js";
import { siteKey, type Expr, type Fn } from "../lowering/ir.js";
import { admitsSeveral } from "../values/locks/lock-operations.js";
import type { Evaluator } from "../values/model/evaluator.js";
import { isBareParameter } from "../values/model/place.js";
import { findEarlyReleases } from "./early-release.js";
import { findLeaks, findReleases, findReleasesForCallees } from "./leaks.js";
import { findCalls, findNestings } from "./nestings.js";

/** Paths to locks of one class that a summary keeps. Recursion over a tree would list them without end. */
const WAITS_PER_FAMILY = 8;

export function emptySummary(fn: Fn, skipped?: string): Summary {
  return {
    fn,
    waits: NONE,
    nestings: NONE,
    releases: NONE,
    yieldsHolding: NONE,
    yieldsWritten: NONE,
    returnsHolding: false,
    returnsPromise: false,
    canReject: false,
    throws: false,
    touchesLocks: false,
    assumes: false,
    invoked: NONE,
    dispatched: NONE,
    tested: NONE,
    lendsTo: NONE,
    defects: NONE,
    acquisitions: NONE,
    blindSpots: NONE,
    calls: NONE,
    releasesForCallee: NONE,
    storesIn: NONE,
    inlined: NONE,
    specialised: NONE,
    skipped,
  };
}

/** Summaries are many and their lists mostly empty. */
function distinct<T>(values: readonly T[], keyOf: (value: T) => unknown = (value) => value): readonly T[] {
  return values.length === 0 ? NONE : uniqueBy(values, keyOf);
}

export function summarise(trace: Trace, cx: Evaluator): Summary {
  const { fn, exits, returnsPromise } = trace;
  const asked = (question: Question) =>
    distinct(eventsOf(trace, "ask").flatMap((ask) => (ask.question === question ? ask.parameter : [])));
  const general: Summary = {
    ...emptySummary(fn, eventsOf(trace, "skip").at(-1)?.what),
    returnsPromise,
    canReject: canFail(trace),
    throws: throwsOnBadInput(trace),
    assumes: trace.events.some(({ kind }) => kind === "assume"),
    invoked: asked("invoked"),
    dispatched: asked("dispatched"),
    tested: asked("tested"),
    lendsTo: asked("lendsTo"),
    calls: distinct(findCalls(trace)),
    inlined: distinct(eventsOf(trace, "inline").map((event) => event.fn)),
    specialised: distinct(specialisedIn(trace)),
  };
  if (
    !trace.events.some(
      ({ kind }) => kind === "acquire" || kind === "wait" || kind === "bind" || kind === "release unheld",
    )
  )
    return general;

  const returnsHolding = fn.parent !== undefined && exits.some((exit) => !isThrow(exit) && exit.state.holds.length > 0);
  const waits = shortestWaits(trace);
  const releases = findReleases(trace, returnsHolding);
  const defects = [...findLeaks(trace), ...findEarlyReleases(trace), ...releases.flatMap(skippedRelease)];
  const atYields = eventsOf(trace, "pause").flatMap(({ how, frame, holds }) =>
    how === "yield" && !frame.caller ? holds : [],
  );
  return {
    ...general,
    touchesLocks: true,
    returnsHolding,
    waits: distinct(waits.slice(0, LIMITS.waits)),
    nestings: distinct(findNestings(trace, cx)),
    releases: distinct(releases),
    releasesForCallee: distinct(findReleasesForCallees(trace)),
    yieldsHolding: distinct(
      atYields.map((hold) => heldOf(hold)),
      ({ lock }) => lock.place.id,
    ),
    yieldsWritten: distinct(atYields.length > 0 ? eventsOf(trace, "write").map(({ name }) => name) : NONE),
    defects: distinct(
      defects,
      (defect) => `${siteKey(defect.site)} ${defect.kind} ${defect.kind === "leak" && defect.how}`,
    ),
    acquisitions: distinct(acquisitionsIn(trace), ({ site, lock }) => `${siteKey(site)} ${lock.place.lineage}`),
    blindSpots: distinct(
      eventsOf(trace, "lose sight").map(({ spot }) => spot),
      ({ site }) => siteKey(site),
    ),
    storesIn: distinct(eventsOf(trace, "store").map(({ name }) => name)),
    skipped:
      waits.length > LIMITS.waits
        ? `some of the locks it waits for, as there are more than ${LIMITS.waits}`
        : general.skipped,
  };
}

/** Those that have something to show, however far down. */
function specialisedIn(trace: Trace): Summary[] {
  const all = eventsOf(trace, "specialise").flatMap(({ summary }) => [summary, ...summary.specialised]);
  const shown = all.filter(
    ({ acquisitions, nestings, defects }) => acquisitions.length + nestings.length + defects.length > 0,
  );
  return uniqueBy(shown, ({ fn, waits }) => fn.id + waits.map(waitKey).join());
}

function skippedRelease({ lock, depth, skippedAt: site }: Release): Defect | [] {
  const isCertain = depth === 0 && !lock.type.isGuessed && !admitsSeveral(lock) && !isBareParameter(lock.place);
  return site && isCertain && !site.module.file.isTest ? { kind: "skipped-release", site, lock } : [];
}

function acquisitionsIn(trace: Trace): AcquisitionRecord[] {
  return eventsOf(trace, "acquire").flatMap(({ record, calls }) => [
    record,
    ...calls.map((site) => ({ ...record, site, isWrapped: true })),
  ]);
}

/** A function in which nothing was seen to fail may be a stub or a hook, unless it has awaited or caught something. */
function canFail({ fn, exits }: Trace): boolean {
  const isSeenSafe =
    exits.some(({ state }) => state.hasAwaited) ||
    fn.body.some((statement) => statement.kind === "try" && statement.handler);
  return !isSeenSafe || mayReject(fn.isAsync ? exits : exits.filter(({ how }) => how !== "call"));
}

/** Neither `assert(condition)` nor `unreachable(value)` counts: they throw only on a bug. */
function throwsOnBadInput({ fn, exits }: Trace): boolean {
  if (fn.isAsync || fn.isGenerator || !exits.some(({ how }) => how === "throw")) return false;
  const isCondition = (test: Expr): boolean =>
    test.kind === "variable"
      ? test.variable === fn.parameters[0]
      : test.kind === "operation" && test.operator === "!" && test.operands.every(isCondition);
  const isAssertion = fn.body.some((statement) => statement.kind === "if" && isCondition(statement.test));
  return !isAssertion && (fn.parameters.length === 0 || exits.some((exit) => !isThrow(exit)));
}

/** Each wait once, by its shortest trail. The choice must not depend on the order in which callees were summarised. */
function shortestWaits(trace: Trace): Wait[] {
  const sorted = eventsOf(trace, "wait")
    .map(({ wait }) => wait)
    .sort(
      (a, b) =>
        a.lock.place.steps.length - b.lock.place.steps.length ||
        a.trail.length - b.trail.length ||
        a.trail.site.start - b.trail.site.start ||
        compareText(a.lock.place.label, b.lock.place.label),
    );
  const once = [...groupBy(sorted, waitKey).values()].map((alike) =>
    alike.reduce((first, other) => ({ ...first, tested: first.tested.filter((name) => other.tested.includes(name)) })),
  );
  const families = groupBy(once, ({ lock }) =>
    lock.place.root.kind === "parameter" ? lock.place.family : lock.place.id,
  );
  return [...families.values()].flatMap((family) => family.slice(0, WAITS_PER_FAMILY));
}
