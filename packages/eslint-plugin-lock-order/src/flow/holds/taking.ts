/* How a hold begins and ends in a state. */
import { LIMITS } from "../../limits.js";
import type { Site } from "../../lowering/ir.js";
import { LimitExceeded, type Flow } from "../model/flow.js";
import { variesByTurn, withoutHolds, type Frame, type Hold, type State } from "../model/state.js";
import { holdsOf } from "../tasks/waits.js";

/** The flow holds `holds` from here on, and `frame` answers for them. */
export function takeHolds(flow: Flow, frame: Frame, state: State, holds: readonly Hold[]): State {
  if (state.holds.length + holds.length > LIMITS.holds)
    throw new LimitExceeded(`it holds more than ${LIMITS.holds} locks at once`);
  let next = state;
  for (const taken of holds) {
    const hold = taken.owner.index === frame.index ? taken : { ...taken, owner: frame, site: siteIn(frame, taken) };
    const earlier = next.holds.find(({ origin }) => origin === hold.origin);
    if (earlier) takeAgain(flow, next, earlier, hold);
    const isSameLock = (other: Hold) =>
      other.id === hold.id || (other.style === "manual" && other.locks[0].place.id === hold.locks[0].place.id);
    next = {
      ...next,
      holds: [...next.holds.filter((other) => other !== earlier), hold],
      released: next.released.filter((other) => !isSameLock(other)),
    };
  }
  return next;
}

/** The call in `frame` that a hold came out of. */
function siteIn(frame: Frame, hold: Hold): Site {
  for (let inner: Frame | undefined = hold.owner; inner; inner = inner.caller)
    if (inner.caller?.index === frame.index && inner.calledAt) return inner.calledAt;
  return hold.site;
}

function takeAgain(flow: Flow, state: State, earlier: Hold, hold: Hold): void {
  const mayDiffer = earlier.id !== hold.id || variesByTurn(hold) || hold.locks.length > 1;
  const isAnotherLock = mayDiffer && !(earlier.style === "manual" && flow.scope.recorder.hasReleased(earlier.id));
  if (isAnotherLock) repeat(flow, state, hold);
  flow.record({ kind: "retake", earlier, hold, isAnotherLock });
}

/** Each turn of a loop takes another lock and keeps it. */
export function repeat(flow: Flow, state: State, hold: Hold): void {
  flow.record({ kind: "blur", origin: hold.origin });
  const { task } = flow.scope;
  if (hold.wait && hold.locks.length === 1)
    flow.record({ kind: "nest", hold, live: hold.wait, others: holdsOf(task, state), task, why: "repeated" });
}

export function endHolds(flow: Flow, frame: Frame, state: State, holds: readonly Hold[], byLockAt?: Site): State {
  for (const hold of holds) flow.record({ kind: "release", hold, frame });
  return {
    ...withoutHolds(state, (hold) => holds.includes(hold)),
    released: [
      ...state.released,
      ...holds.map((hold) => ({ ...hold, endedBy: byLockAt && ("lock" as const), endedAt: byLockAt })),
    ],
    maybeReleased: [...new Set([...state.maybeReleased, ...holds.map(({ id }) => id)])],
  };
}

/** The state in which an acquisition of `holds` has failed. */
export function denied(state: State, holds: readonly Hold[]): State {
  const manual = holds.filter(({ style }) => style === "manual").map((hold): Hold => ({ ...hold, endedBy: "failure" }));
  return manual.length === 0 ? state : { ...state, released: [...state.released, ...manual] };
}
