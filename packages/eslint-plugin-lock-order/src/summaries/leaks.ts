/* Decides, where a function or a task ends, whether each hold it took is handed back to its caller or leaked. */
import { namesAnAcquirer } from "../libraries/vocabulary.js";
import type { Site } from "../lowering/ir.js";
import { admitsSeveral } from "../values/locks/lock-operations.js";
import { isParameterOf } from "../values/model/place.js";
import { carriedBy } from "./escapes.js";
import { isThrow, type Exit, type Frame, type Run } from "./run.js";
import { hasHold, withoutHolds, type Hold, type State } from "./state.js";
import type { Defect, Departure } from "./summary.js";

/** A hold that has come up through this many functions is part of a protocol that no one flow shows. */
const MAX_HAND_BACKS = 3;

export function leakOf(hold: Hold, how: Departure, at: Site, unlessReleasedElsewhere = false): Defect {
  if (hold.leftAt && (how === "end" || how === "loop"))
    return leakOf({ ...hold, leftAt: undefined }, "jump", hold.leftAt, unlessReleasedElsewhere);
  return { kind: "leak", site: hold.site, lock: hold.locks[0], how, at, unlessReleasedElsewhere };
}

export function reportLeak(run: Run, hold: Hold, how: Departure, at: Site, unlessReleasedElsewhere = false): void {
  run.report(leakOf(hold, how, at, unlessReleasedElsewhere), hold);
}

function reachableIn(run: Run, state: State, isVisible: (frame: number) => boolean): Set<string> {
  return carriedBy(
    run,
    state,
    state.slots.flatMap((slots, index) => (slots && isVisible(index) ? slots : [])),
    true,
  ).holds;
}

/** At the end of a turn, the variables of the loop's body are gone, and with them any releaser they held. */
export function dropUnreachable(run: Run, frame: Frame, state: State, loop: Site, turnEnd: Site): State {
  const isOfThisLoop = (hold: Hold) =>
    hold.style === "handle" &&
    hold.status === "own" &&
    hold.owner.index === frame.index &&
    hold.site.start >= loop.start &&
    hold.site.end <= loop.end;
  if (!state.holds.some(isOfThisLoop)) return state;
  const reachable = reachableIn(run, state, (index) => isOnStack(frame, index));
  const lost = state.holds.filter((hold) => isOfThisLoop(hold) && !reachable.has(hold.id));
  for (const hold of lost) reportLeak(run, hold, "loop", turnEnd);
  return withoutHolds(state, (hold) => lost.includes(hold));
}

function isOnStack(frame: Frame | undefined, index: number): boolean {
  for (let current = frame; current; current = current.caller) if (current.index === index) return true;
  return false;
}

/** Returns `exits` with only those of the `owned` holds that live on. */
export function settleHolds(
  run: Run,
  frame: Frame,
  exits: readonly Exit[],
  owned: (hold: Hold) => boolean,
  ending: "function" | "task",
): Exit[] {
  return exits.map((exit) => {
    if (!exit.state.holds.some(owned)) return exit;
    const returned = carriedBy(run, exit.state, isThrow(exit) ? [] : [exit.value], true).holds;
    const inOuterVariable =
      ending === "function"
        ? reachableIn(run, exit.state, (index) => isOnStack(frame.caller, index))
        : namedIn(run, frame, exit.state);
    const holds = exit.state.holds.flatMap((hold) => {
      if (!owned(hold)) return hold;
      if (returned.has(hold.id) || hold.style === "scoped") return hold;
      if (hold.status === "lent") return [];
      if (hold.status === "stored") return !isThrow(exit) && passesOnStored(run, frame, hold) ? hold : [];
      if (hold.style === "manual") return settleManual(run, frame, hold, exit, exits, ending);
      if (inOuterVariable.has(hold.id) || isKeptByFile(run, frame, hold, exit)) return ending === "task" ? [] : hold;
      leak(run, hold, exit);
      return [];
    });
    return { ...exit, state: { ...exit.state, holds } };
  });
}

/** The holds whose releasers are in variables that the program named. */
function namedIn(run: Run, frame: Frame, state: State): Set<string> {
  const values = state.slots.flatMap((slots, index) =>
    isOnStack(frame, index)
      ? (slots?.filter((_, slot) => run.variables.get(`${index} ${slot}`)?.isTemporary === false) ?? [])
      : [],
  );
  return carriedBy(run, state, values, true).holds;
}

/** At the top of a file, a releaser in a variable may be there for a function, or another file, to call later. */
function isKeptByFile(run: Run, frame: Frame, hold: Hold, exit: Exit): boolean {
  if (frame.fn.parent || isThrow(exit) || run.released.has(hold.id)) return false;
  const { children, module } = frame.fn;
  const exported = [...module.exports.values()].flatMap((value) => (value.kind === "variable" ? value.variable : []));
  const shared = [...exported, ...children.flatMap(({ captures }) => [...captures])];
  const values = shared.map(({ slot }) => exit.state.slots[frame.index]?.[slot]);
  return carriedBy(run, exit.state, values, true).holds.has(hold.id);
}

/** Code that locks on demand would otherwise make every function above it one that returns holding. */
function passesOnStored(run: Run, frame: Frame, hold: Hold): boolean {
  const isItsPurpose = hold.takenIn.index === frame.index || namesAnAcquirer(frame.fn.name ?? "");
  return isItsPurpose && !run.released.has(hold.origin) && !isHandedBackTooFar(hold, frame);
}

function isHandedBackTooFar(hold: Hold, frame: Frame): boolean {
  return hold.takenIn.depth - frame.depth >= MAX_HAND_BACKS;
}

function leak(run: Run, hold: Hold, { how, site }: Exit): void {
  // A promise handler that releases has taken the hold over, whether or not it also covers a rejection.
  if (how === "chain") {
    if (!run.released.has(hold.id)) reportLeak(run, hold, "await", site);
  } else reportLeak(run, hold, how === "jump" ? "end" : how, site);
}

/** With no releaser to return, holding at the end is how `begin()` works, and also how a forgotten release looks. */
function settleManual(
  run: Run,
  frame: Frame,
  hold: Hold,
  exit: Exit,
  exits: readonly Exit[],
  ending: "function" | "task",
): Hold | [] {
  const { fn } = frame;
  const [lock] = hold.locks;
  const isReleasedSomewhere = run.released.has(hold.id);
  const isCertain =
    !lock.type.isGuessed && !admitsSeveral(lock) && hold.status === "own" && lock.place.label !== "this";
  if (ending === "function" && fn.isCallback && frame.caller) return hold;
  if (isThrow(exit)) {
    if (isReleasedSomewhere || (isCertain && exit.how !== "chain" && ending === "function")) leak(run, hold, exit);
    return [];
  }
  const releasing = exits.filter(
    (other) => !isThrow(other) && other.state.maybeReleased.includes(hold.id) && !hasHold(other.state.holds, hold),
  );
  // `true` for held and `false` for not held is a try of the function's own.
  const tells = (other: Exit) =>
    run.truth(other.state, other.value) === false && run.truth(exit.state, exit.value) !== false;
  if (!releasing.every(tells)) {
    leak(run, hold, exit);
    return [];
  }
  const isMeantToHold =
    namesAnAcquirer(fn.name ?? "") ||
    (isParameterOf(lock.place.root, fn) && lock.place.steps.length === 0) ||
    releasing.length > 0;
  const cameFromAcquirer =
    hold.status === "inherited" &&
    hold.takenIn.depth === frame.depth + 1 &&
    namesAnAcquirer(hold.takenIn.fn.name ?? "") &&
    !admitsSeveral(lock);
  // A test of a lock leaves it held on purpose.
  if (!isMeantToHold && !fn.module.file.isTest && ending === "function" && (isCertain || cameFromAcquirer))
    reportLeak(run, hold, exit.how === "return" ? "return" : "end", exit.site, true);
  if (isHandedBackTooFar(hold, frame)) return [];
  if (ending === "task") return hold;
  // A hold that passes through a function not meant to return one belongs to a state machine, not to that function's caller.
  return { ...hold, status: hold.status === "own" || isMeantToHold ? "inherited" : "lent" };
}
