/* Judges a trace for holds that are left behind, and for releases that come once too often. */
import { groupBy } from "../collections.js";
import { isThrow, stackOf, trailAt, type Exit, type Hold } from "../flow/model/state.js";
import { mayRelease, type Defect, type Departure, type Release } from "../flow/model/summary.js";
import { eventsOf, type EventOf, type Trace } from "../flow/model/trace.js";
import type { Site, Statement } from "../lowering/ir.js";
import { isConfined } from "../lowering/uses.js";
import { statementsIn, statementsOf } from "../lowering/walk.js";
import { admitsSeveral } from "../values/locks/lock-operations.js";
import { blurredIn, holderTrail } from "./holders.js";

export function findLeaks(trace: Trace): Defect[] {
  const released = new Set(eventsOf(trace, "release").map(({ hold }) => hold.id));
  const blurred = blurredIn(trace);
  const leaks = eventsOf(trace, "leave").flatMap((left): Defect | [] => {
    const verdict = blurred.has(left.hold.origin) ? "none" : verdictOn(trace, left, released.has(left.hold.id));
    const how = departureOf(left);
    if (verdict === "none" || harmsNobody(left.hold, how)) return [];
    const leak = leakOf(left.hold, how, left.at, verdict === "unless released elsewhere");
    return { ...leak, unlessCallerReleases: verdict === "unless the caller releases" };
  });
  const inLoops = eventsOf(trace, "retake")
    .filter(
      ({ earlier, isAnotherLock }) =>
        !isAnotherLock && earlier.status === "own" && !admitsSeveral(earlier.locks[0]) && !blurred.has(earlier.origin),
    )
    .map(({ earlier }) => leakOf(earlier, "loop", earlier.site));
  const again = eventsOf(trace, "release again").filter(({ hold }) => !blurred.has(hold.origin));
  return [...leaks, ...inLoops, ...again.flatMap(judgeSecondRelease)];
}

function verdictOn(
  trace: Trace,
  left: EventOf<"leave">,
  isReleasedSomewhere: boolean,
): "leak" | "unless released elsewhere" | "unless the caller releases" | "none" {
  const { hold, how, ending } = left;
  const [lock] = hold.locks;
  const leakIf = (isLeak: boolean) => (isLeak ? "leak" : "none");
  // A lock that expires, and that no path releases, is meant to be kept until then.
  if (lock.type.expires && !isReleasedSomewhere) return "none";
  if (hold.isEndedByThrow && (how === "throw" || how === "call") && ending === "function") return "none";
  if (how === "race") return leakIf(!lock.type.isGuessed);
  if (ending === "callback") return leakIf(hold.status === "own" && hasOneKeeper(trace, left));
  // How a guard object is released is known only if some path shows it.
  if (hold.status === "wrapped") return leakIf(isReleasedSomewhere);
  if (hold.style === "handle") return "leak";

  const isCertain =
    !lock.type.isGuessed &&
    !admitsSeveral(lock) &&
    hold.status === "own" &&
    lock.place.label !== "this" &&
    ending === "function";
  if (isThrow({ how })) {
    if (isReleasedByCatcher(trace, left)) return "none";
    if (isReleasedSomewhere) return "leak";
    return isCertain && how !== "chain" ? "unless the caller releases" : "none";
  }
  if (left.isReleasedOtherwise) return "leak";
  return isCertain ? "unless released elsewhere" : "none";
}

/** Whether the callback or task that left the hold behind is the only code that could have released it. */
function hasOneKeeper({ events }: Trace, left: EventOf<"leave">): boolean {
  return !events
    .slice(events.indexOf(left))
    .some((event) => event.kind === "release handed on" && event.id === left.hold.id);
}

function departureOf({ how, ending }: EventOf<"leave">): Departure {
  if (ending === "turn") return "loop";
  return how === "chain" ? "await" : how === "jump" ? "end" : how;
}

/** A test holds locks on purpose, and a lock that dies with its function has no next caller. */
function harmsNobody({ site, locks: [{ place }] }: Hold, how: Departure): boolean {
  if (how === "loop") return false;
  if (site.module.file.isTest) return how !== "return";
  const { variable, kind } = place.root;
  const [made, other] = variable?.definitions ?? [];
  return (
    kind === "variable" &&
    variable !== undefined &&
    made?.kind === "call" &&
    made.isNew &&
    made.args.length === 0 &&
    !other &&
    place.steps.length > 0 &&
    isConfined(variable)
  );
}

function leakOf(hold: Hold, how: Departure, at: Site, unlessReleasedElsewhere = false): Defect {
  if (hold.leftAt && (how === "end" || how === "loop"))
    return leakOf({ ...hold, leftAt: undefined }, "jump", hold.leftAt, unlessReleasedElsewhere);
  return { kind: "leak", site: hold.site, lock: hold.locks[0], how, at, unlessReleasedElsewhere };
}

function judgeSecondRelease({ hold, frame, site, through }: EventOf<"release again">): Defect | [] {
  const [lock] = hold.locks;
  const { secondReleaseHurts = [], secondReleaseThrows = [], reentrant } = lock.type;
  const harmful = [...secondReleaseHurts, ...secondReleaseThrows];
  // A release through the lock does not tell the releaser that its work is done.
  const hurts = harmful.includes(through) || (hold.endedBy === "lock" && harmful.includes("lock"));
  if (!hurts || reentrant || (through === "lock" && admitsSeveral(lock))) return [];
  const kind = hold.endedBy === "failure" ? "release-without-turn" : "second-release";
  return { kind, site: holderTrail(hold, frame, trailAt(frame, site)).site, lock };
}

/** The releases that the function does for others, each with the `await` before it whose rejection would skip it. */
export function findReleases(trace: Trace, returnsHolding: boolean): Release[] {
  const released = new Set(eventsOf(trace, "release").map(({ hold }) => hold.id));
  const taken = eventsOf(trace, "acquire").flatMap(({ holds }) =>
    holds.filter((hold) => hold.takenIn.depth === 0 || released.has(hold.id)),
  );
  // A release with nothing held, on a path where the acquisition was not reached, is not a release for the caller.
  const forOthers = eventsOf(trace, "release unheld").filter(
    ({ release }) => returnsHolding || !taken.some(({ locks }) => mayRelease(release.lock, locks[0])),
  );
  return [...groupBy(forOthers, ({ release }) => release.lock.place.family).values()].flatMap((events) => {
    const [first] = events;
    if (!first) return [];
    const isStraight = (site: Site) => trace.fn.body.some((step) => step.kind === "await" && step.site === site);
    const before = ({ how, site }: Exit) => how === "await" && site.end <= first.site.start && isStraight(site);
    const skippedAt = events.every(({ site }) => site === first.site) ? trace.exits.find(before)?.site : undefined;
    return { ...first.release, skippedAt };
  });
}

/** The releases of locks that a callee has left held, by returning or by failing. */
export function findReleasesForCallees(trace: Trace): Release[] {
  const returned = eventsOf(trace, "release").filter(
    ({ hold, frame }) => hold.takenIn.fn !== frame.fn && (hold.status === "inherited" || hold.status === "drifting"),
  );
  const failed = eventsOf(trace, "leave").filter(
    (left) => left.how !== "race" && isThrow({ how: left.how }) && isReleasedByCatcher(trace, left),
  );
  return [...returned, ...failed].map(({ hold, kind }) => ({
    lock: hold.locks[0],
    depth: 0,
    isAfterFailure: kind === "leave",
  }));
}

/** Whether the function has a `try` around the callee that failed holding the lock, and then releases that lock by name. */
function isReleasedByCatcher({ fn, events }: Trace, left: EventOf<"leave">): boolean {
  const taking = stackOf(left.hold.takenIn)[1]?.calledAt;
  if (!taking || (left.at.module === fn.module && left.at.start >= fn.start && left.at.end <= fn.end)) return false;
  const isTaking = (statement: Statement) => statement.kind === "call" && statement.call === taking;
  return (
    statementsOf(fn).some((statement) => statement.kind === "try" && statementsIn(statement.body).some(isTaking)) &&
    events
      .slice(events.indexOf(left))
      .some((event) => event.kind === "release unheld" && mayRelease(event.release.lock, left.hold.locks[0]))
  );
}
