/* Who is held up by a wait: the locks held at the time, the task that it is part of, or the function's caller. */
import { joined } from "../../collections.js";
import { admitsSeveral } from "../../values/locks/lock-operations.js";
import { excludes } from "../../order/modes.js";
import { ofAnotherRun } from "../../values/model/place.js";
import { lockAt, type Lock, type Place } from "../../values/model/value.js";
import type { Flow } from "../model/flow.js";
import {
  gatesOf,
  hasHold,
  heldOf,
  insideOf,
  stackOf,
  trailFrom,
  type Frame,
  type Hold,
  type LiveWait,
  type State,
} from "../model/state.js";
import { changeWait, waitKey, type Held, type Wait } from "../model/summary.js";
import type { Task } from "../model/trace.js";

const MAX_TESTED = 16;

/** The holds that stop while `task` waits: its own, not those of whoever started it. */
export function holdsOf(task: Task | undefined, { holds }: Pick<State, "holds">): readonly Hold[] {
  return task ? holds.filter((hold) => !hasHold(task.outer, hold)) : holds;
}

/** A wait that the flow meets in `frame`, where it stands in `state`. */
export function liveWait(frame: Frame, state: State, wait: Wait): LiveWait {
  const facts = [...state.facts.values()].filter(({ excuses, reads }) => excuses !== false || reads.length > 0);
  return { wait, frame, without: [], facts };
}

export function addToTask(task: Task, live: LiveWait): void {
  const key = `${live.frame.index} ${live.wait.trail.site.start} ${waitKey(live.wait)} ${live.without.join()}`;
  if (live.wait.trail.length < (task.waits.get(key)?.wait.trail.length ?? Infinity)) task.waits.set(key, live);
}

/** The flow waits here. `counts` leaves out holds that are known not to be in the way. */
export function emitWait(flow: Flow, state: State, live: LiveWait, counts: (hold: Hold) => boolean = () => true): void {
  flow.step();
  // A blocking wait before a task's first `await` stops whoever started the task.
  let { task } = flow.scope;
  let isEager = live.wait.isEager && !state.hasAwaited;
  for (; task && isEager; task = task.parent) isEager = !task.starterHadAwaited;

  const holds = holdsOf(task, state).filter((hold) => !live.without.includes(hold.id) && counts(hold));
  const defeats = (hold: Hold, tried: Held) =>
    hold.locks[0].place.id === tried.lock.place.id && excludes(hold.mode, tried.mode);
  if (holds.some((hold) => live.wait.behindTries.some((tried) => defeats(hold, tried)))) return;
  // Nothing runs under a try of a lock that was held already, even by whoever started this task.
  const cannotSucceed = (hold: Hold, index: number) =>
    hold.isTried &&
    !hold.locks[0].type.reentrant &&
    !admitsSeveral(hold.locks[0]) &&
    state.holds.slice(0, index).some((earlier) => defeats(earlier, heldOf(hold)));
  if (state.holds.some(cannotSucceed)) return;
  const behindTries = joined(live.wait.behindTries, gatesOf(holds.filter(({ isTried }) => isTried)));

  const facts = [...new Set([...liveWait(live.frame, state, live.wait).facts, ...live.facts])];
  // Holding a lock is a write to its state.
  const isWritten = (name: string) =>
    flow.scope.recorder.hasWritten(name) ||
    holds.some(({ locks }) => locks.some(({ place }) => name === stateOf(place)));
  const isFlagged = live.wait.isExcused || live.wait.tested.some(isWritten);
  for (const hold of holds) {
    // Only a test made while the lock was held can have been about that hold.
    const isExcused =
      isFlagged ||
      facts.some((fact) => hasHold(fact.holds, hold) && (fact.excuses === true || fact.reads.some(isWritten)));
    if (isExcused && mayBeThatLock(hold, live.wait)) continue;
    flow.record({
      kind: "nest",
      hold,
      live: isExcused === live.wait.isExcused ? live : { ...live, wait: changeWait(live.wait, { isExcused }) },
      others: holds,
      task,
      why: "awaited",
    });
  }

  if (task) {
    const givenUp = task.outer.filter((hold) => !hasHold(state.holds, hold)).map(({ id }) => id);
    const wait = changeWait(live.wait, { isEager: false, isExcused: isFlagged, behindTries });
    addToTask(task, { wait, frame: live.frame, without: [...live.without, ...givenUp], facts });
  } else {
    // The tests nearest to the wait are the likeliest to be about its lock.
    const nearestFirst = facts.toReversed().flatMap(({ reads }) => reads);
    const tested =
      nearestFirst.length === 0
        ? live.wait.tested
        : [...new Set([...live.wait.tested, ...nearestFirst])].slice(0, MAX_TESTED);
    const isExcused = isFlagged || facts.some(({ excuses }) => excuses === true || excuses === "callers");
    const trail = trailFrom(stackOf(live.frame), 0, live.wait.trail);
    const lock = forCallers(flow, live.wait.lock);
    flow.record({
      kind: "wait",
      wait: changeWait(live.wait, { lock, isEager, isExcused, tested, trail, behindTries }),
    });
  }
}

/** A lock that a helper made for this run is not the one that it makes for a caller's, even if the two are one function. */
function forCallers({ frames }: Flow, lock: Lock): Lock {
  const { place } = lock;
  const { variable, scope } = place.root;
  const isOfHelper = scope && frames.some((frame) => frame.scope === scope && frame.fn === variable?.fn);
  return isOfHelper ? lockAt(ofAnotherRun(place), lock) : lock;
}

function stateOf(place: Place): string {
  return insideOf(typeof place.steps.at(-1) === "object" ? (place.parent ?? place).name : place.name);
}

/** A context that can say "held already" leads to the very lock that is held, however the way there is spelt. */
function mayBeThatLock({ locks }: Hold, { lock: { place } }: Wait): boolean {
  return locks.some(
    (held) => held.place.id === place.id || (held.place.family === place.family && place.steps.length > 1),
  );
}
