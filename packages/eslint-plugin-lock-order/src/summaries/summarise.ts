import type { Codebase } from "../codebase/codebase.js";
import { compareText, groupBy, uniqueBy } from "../collections.js";
import { LIMITS } from "../limits.js";
import { SELF, siteKey, type Fn } from "../lowering/ir.js";
import { createEvaluator } from "../values/expressions.js";
import { parameterBehind } from "../values/model/value.js";
import { reportUnawaitedAcquisitions } from "./early-release.js";
import { escape } from "./escapes.js";
import { initialSlots, runFrame } from "./inlining.js";
import { mayRelease } from "./releases.js";
import { isThrow, LimitExceeded, Run, type Exit, type Frame } from "./run.js";
import { START, withFrameSlots } from "./state.js";
import { Summary, waitKey, type Context, type Defect, type Nesting, type Summaries, type Wait } from "./summary.js";
import { canReject } from "./tasks.js";

/** Paths to locks of one class that a summary keeps. Recursion over a tree would list them without end. */
const WAITS_PER_FAMILY = 8;

/** Never throws: a function that cannot be followed gets an empty summary that says why. */
export function summarise(codebase: Codebase, summaries: Summaries, fn: Fn, context: Context): Summary {
  try {
    return follow(new Run(createEvaluator(codebase), new Summary(fn), summaries, context), context);
  } catch (error) {
    const summary = new Summary(fn);
    const reason =
      error instanceof LimitExceeded
        ? error.message
        : error instanceof RangeError
          ? "it is nested too deeply"
          : `of an internal error (${String(error)})`;
    summary.skipped = `all of it, because ${reason}`;
    return summary;
  }
}

function follow(run: Run, context: Context): Summary {
  const { summary, cx } = run;
  const { fn } = summary;
  cx.onUndecided = (value) => {
    const parameter = parameterBehind(value);
    if (parameter && parameter.parameter !== SELF) summary.tested.add(parameter);
  };
  const frame = run.frame({ fn, parent: context.env, scope: "", self: undefined, args: undefined });
  const slots = initialSlots(run, frame);
  for (const [parameter, value] of context.known) slots[parameter.slot] = value;

  const exits = runFrame(run, frame, withFrameSlots(START, frame.index, slots));
  finish(run, frame, exits);
  return summary;
}

function finish(run: Run, frame: Frame, exits: readonly Exit[]): void {
  const { summary } = run;
  for (const exit of exits) if (exit.how === "return") escape(run, frame, { ...exit.state, holds: [] }, [exit.value]);
  reportUnawaitedAcquisitions(run);
  summary.returnsHolding =
    summary.fn.parent !== undefined && exits.some((exit) => !isThrow(exit) && exit.state.holds.length > 0);
  // A function in which nothing was seen to fail may be a stub or a hook, unless it has awaited or caught something.
  const isSeenSafe =
    exits.some(({ state }) => state.hasAwaited) ||
    summary.fn.body.some((statement) => statement.kind === "try" && statement.handler);
  summary.canReject = !isSeenSafe || canReject(summary.fn.isAsync ? exits : exits.filter(({ how }) => how !== "call"));

  const stands = (record: Defect | Nesting) =>
    !run.withdrawn.has(record) && !run.blurred.has(run.origins.get(record) ?? "");
  const isConfirmed = (nesting: Nesting) =>
    !run.ifReleased.has(nesting) || run.released.has(run.ifReleased.get(nesting) ?? "");
  summary.defects = uniqueBy(
    summary.defects.filter(stands),
    (defect) => `${siteKey(defect.site)} ${defect.kind} ${defect.kind === "leak" && defect.how}`,
  );
  summary.nestings = uniqueBy(
    summary.nestings.filter((nesting) => stands(nesting) && isConfirmed(nesting)),
    nestingKey,
  ).slice(0, LIMITS.waits * 8);
  summary.waits = shortest(summary);
  summary.acquisitions = uniqueBy(summary.acquisitions, ({ site, lock }) => `${siteKey(site)} ${lock.place.lineage}`);
  // A release with nothing held, on a path where the acquisition was not reached, is not a release for the caller.
  const own = [...run.holds.values()].filter((hold) => hold.takenIn.depth === 0 || run.released.has(hold.id));
  summary.releases = uniqueBy(
    summary.releases.filter(
      (released) => summary.returnsHolding || !own.some(({ locks }) => mayRelease(released, locks[0])),
    ),
    ({ place }) => place.family,
  );
}

function nestingKey({ held, wait, gates, isOrdered, isRepeat, isOffered }: Nesting): string {
  return `${siteKey(wait.trail.site)} ${held.lock.place.id} ${held.mode} ${waitKey(wait)} ${gates.map(({ lock, mode }) => lock.place.id + mode).join()} ${isOrdered} ${isRepeat} ${isOffered}`;
}

/** Each wait once, by its shortest trail. The choice must not depend on the order in which callees were summarised. */
function shortest(summary: Summary): Wait[] {
  const sorted = summary.waits.toSorted(
    (a, b) =>
      a.lock.place.steps.length - b.lock.place.steps.length ||
      a.trail.length - b.trail.length ||
      a.trail.site.start - b.trail.site.start ||
      compareText(a.lock.place.label, b.lock.place.label),
  );
  const distinct = [...groupBy(sorted, waitKey).values()].map((alike) =>
    alike.reduce((first, other) => ({ ...first, tested: first.tested.filter((name) => other.tested.includes(name)) })),
  );
  const families = groupBy(distinct, ({ lock }) =>
    lock.place.root.kind === "parameter" ? lock.place.family : lock.place.id,
  );
  const waits = [...families.values()].flatMap((family) => family.slice(0, WAITS_PER_FAMILY));
  if (waits.length > LIMITS.waits)
    summary.skipped = `some of the locks it waits for, as there are more than ${LIMITS.waits}`;
  return waits.slice(0, LIMITS.waits);
}
