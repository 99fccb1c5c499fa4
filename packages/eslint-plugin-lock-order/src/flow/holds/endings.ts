/* Decides, where a function, a task or a turn of a loop ends, which of its holds live on and which are left behind. */
import type { Fn, Site } from "../../lowering/ir.js";
import { assignedIn } from "../../lowering/uses.js";
import { statementsOf } from "../../lowering/walk.js";
import { isParameterOf } from "../../values/model/place.js";
import type { Flow } from "../model/flow.js";
import {
  hasHold,
  isThrow,
  stackOf,
  withoutHolds,
  type Exit,
  type Frame,
  type Hold,
  type State,
} from "../model/state.js";
import { carriedBy } from "./carried.js";

/** A hold that has come up through this many functions is part of a protocol that no one flow shows. */
const MAX_HAND_BACKS = 3;

/** The holds whose releasers are in the slots of `frame` and its callers. */
function reachableFrom(flow: Flow, state: State, frame: Frame | undefined, onlyNamed = false): Set<string> {
  const values = (frame ? stackOf(frame) : []).flatMap(({ index, fn }) =>
    (state.slots[index] ?? []).filter((_, slot) => !onlyNamed || assignedIn(fn).get(slot)?.isTemporary === false),
  );
  return carriedBy(flow, state, values, true).holds;
}

/** At the end of a turn, the variables of the loop's body are gone, and with them any releaser they held. */
export function dropUnreachable(flow: Flow, frame: Frame, state: State, loop: Site): State {
  const isOfThisLoop = ({ style, status, owner, site }: Hold) =>
    style === "handle" &&
    status === "own" &&
    owner.index === frame.index &&
    site.start >= loop.start &&
    site.end <= loop.end;
  if (!state.holds.some(isOfThisLoop)) return state;
  const reachable = reachableFrom(flow, state, frame);
  const lost = state.holds.filter((hold) => isOfThisLoop(hold) && !reachable.has(hold.id));
  for (const hold of lost)
    flow.record({ kind: "leave", hold, how: "end", at: { ...loop, start: loop.end - 1 }, ending: "turn" });
  return withoutHolds(state, (hold) => lost.includes(hold));
}

interface End {
  readonly frame: Frame;
  readonly exit: Exit;
  /** All the ways in which it ends. */
  readonly exits: readonly Exit[];
  readonly ending: "function" | "task";
}

/** Returns `exits` with only those of the `owned` holds that live on. */
export function settleHolds(
  flow: Flow,
  frame: Frame,
  exits: readonly Exit[],
  owned: (hold: Hold) => boolean,
  ending: End["ending"],
): Exit[] {
  return exits.map((exit) => {
    const { state } = exit;
    if (!state.holds.some(owned)) return exit;
    const end = { frame, exit, exits, ending };
    const returned = carriedBy(flow, state, isThrow(exit) ? [] : [exit.value], true).holds;
    const holds = state.holds.flatMap((hold) => {
      if (!owned(hold) || returned.has(hold.id) || hold.style === "scoped") return hold;
      if (hold.status === "lent" || hold.status === "drifting") return [];
      if (hold.status === "stored") return !isThrow(exit) && passesOnStored(flow, hold, end) ? hold : [];
      return hold.style === "manual" ? settleManual(flow, hold, end) : settleHandle(flow, hold, end);
    });
    return { ...exit, state: { ...state, holds } };
  });
}

function noteLeft(flow: Flow, hold: Hold, { exit, ending }: End, isReleasedOtherwise = false): void {
  flow.record({ kind: "leave", hold, how: exit.how, at: exit.site, ending, isReleasedOtherwise });
}

function settleHandle(flow: Flow, hold: Hold, end: End): Hold | [] {
  const { frame, exit, ending } = end;
  const outside =
    ending === "function"
      ? reachableFrom(flow, exit.state, frame.caller)
      : reachableFrom(flow, exit.state, frame, true);
  if (outside.has(hold.id) || isKeptByFile(flow, hold, end)) return ending === "task" ? [] : hold;
  noteLeft(flow, hold, end);
  return [];
}

/** At the top of a file, a releaser in a variable may be there for a function, or another file, to call later. */
function isKeptByFile(flow: Flow, hold: Hold, { frame, exit }: End): boolean {
  if (frame.fn.parent || isThrow(exit) || flow.scope.recorder.hasReleased(hold.id)) return false;
  const { children, module } = frame.fn;
  const exported = [...module.exports.values()].flatMap((value) => (value.kind === "variable" ? value.variable : []));
  const shared = [...exported, ...children.flatMap(({ captures }) => [...captures])];
  const values = shared.map(({ slot }) => exit.state.slots[frame.index]?.[slot]);
  return carriedBy(flow, exit.state, values, true).holds.has(hold.id);
}

/** Taking the lock is what the function is for: it always ends holding it, and awaits nothing after taking it. */
function isItsPurpose(hold: Hold, { frame, exits }: End): boolean {
  const awaitsLater = frame.fn.body.some((step) => step.kind === "await" && step.site.start > hold.site.end);
  return !awaitsLater && exits.every((exit) => isThrow(exit) || hasHold(exit.state.holds, hold));
}

function isHandedBackTooFar(hold: Hold, frame: Frame): boolean {
  return hold.takenIn.depth - frame.depth >= MAX_HAND_BACKS;
}

/** Code that locks on demand would otherwise make every function above it one that returns holding. */
function passesOnStored(flow: Flow, hold: Hold, end: End): boolean {
  const { frame } = end;
  const isPassedOn =
    hold.takenIn.index === frame.index ||
    (frame.fn.parameters.length === 0 && onlyCalls(frame.fn)) ||
    isItsPurpose(hold, end);
  return isPassedOn && !flow.scope.recorder.hasReleased(hold.origin) && !isHandedBackTooFar(hold, frame);
}

function onlyCalls(fn: Fn): boolean {
  return statementsOf(fn).filter(({ kind }) => kind === "await").length <= 1;
}

/** With no releaser to return, holding at the end is how `begin()` works, and also how a forgotten release looks. */
function settleManual(flow: Flow, hold: Hold, end: End): Hold | [] {
  const { frame, exit, exits, ending } = end;
  if (ending === "function" && frame.fn.isCallback && frame.caller) return hold;
  const releasing = exits.filter(
    (other) => !isThrow(other) && other.state.maybeReleased.includes(hold.id) && !hasHold(other.state.holds, hold),
  );
  // `true` for held and `false` for not held is a try of the function's own.
  const tells = (other: Exit) =>
    flow.truth(other.state, other.value) === false && flow.truth(exit.state, exit.value) !== false;
  if (isThrow(exit) || !releasing.every(tells)) {
    noteLeft(flow, hold, end, !isThrow(exit));
    return [];
  }
  const { root, steps } = hold.locks[0].place;
  const isForCaller = releasing.length > 0 || (isParameterOf(root, frame.fn) && steps.length === 0);
  if (!isForCaller) noteLeft(flow, hold, end);
  if (isHandedBackTooFar(hold, frame)) return [];
  if (ending === "task") return hold;
  return {
    ...hold,
    status: hold.status === "own" || isForCaller || isItsPurpose(hold, end) ? "inherited" : "drifting",
  };
}
