/* Turns a wait into nestings, one for each lock held at the time. */
import { ensure } from "../collections.js";
import { siteKey, type Fn, type Site } from "../lowering/ir.js";
import { admitsSeveral } from "../values/locks/lock-operations.js";
import type { Lock } from "../values/model/value.js";
import { wereOrdered } from "./ordering.js";
import { stackOf, type Frame, type LiveWait, type Run, type Task } from "./run.js";
import { hasHold, type Fact, type Hold, type State } from "./state.js";
import { choiceOf, waitKey, type Gated, type Held, type Nesting, type Trail, type Wait } from "./summary.js";

const MAX_TESTED = 8;

export function trailAt(frame: Frame, site: Site, next?: Trail): Trail {
  return { site, fn: frame.fn, next, length: (next?.length ?? 0) + 1 };
}

function heldOf(hold: Hold, lock: Lock = hold.locks[0]): Held {
  return { lock, mode: hold.mode, isBlocking: hold.isBlocking, isSync: hold.isSync, site: hold.takenAt };
}

/** The holds that stop while `task` waits: its own, not those of whoever started it. */
export function holdsOf(task: Task | undefined, state: Pick<State, "holds">): Hold[] {
  return state.holds.filter((hold) => !(task && hasHold(task.outer, hold)));
}

export function gatesOf(holds: readonly Hold[]): Held[] {
  return holds.filter(({ locks }) => locks.length === 1 && !admitsSeveral(locks[0])).map((hold) => heldOf(hold));
}

export function addGated<T extends Gated>(run: Run, gated: T): T {
  run.task?.gated.push(gated);
  return gated;
}

/** The flow waits here. `counts` leaves out holds that are known not to be in the way. */
export function emitWait(run: Run, state: State, live: LiveWait, counts: (hold: Hold) => boolean = () => true): void {
  if (run.mode === "trial") return;
  // A blocking wait before a task's first `await` stops whoever started the task.
  let { task } = run;
  let isEager = live.wait.isEager && !state.hasAwaited;
  for (; task && isEager; task = task.parent) isEager = !task.starterHadAwaited;

  const facts = [...new Set([...state.facts.values(), ...live.facts])].filter(
    (fact) => fact.excuses || fact.reads.length > 0,
  );
  const excuses = (fact: Fact) => fact.excuses || fact.reads.some((name) => run.written.has(name));
  const isFlagged = live.wait.isExcused || live.wait.tested.some((name) => run.written.has(name));
  const holds = holdsOf(task, state).filter((hold) => !live.without.includes(hold.id) && counts(hold));
  for (const hold of holds) {
    // Only a test made while the lock was held can have been about that hold.
    const isExcused = isFlagged || facts.some((fact) => excuses(fact) && hasHold(fact.holds, hold));
    if (!isExcused || !mayBeThatLock(hold, live.wait))
      nest(run, hold, { ...live, wait: { ...live.wait, isExcused } }, holds, task);
  }

  if (task) {
    const givenUp = task.outer.filter((hold) => !hasHold(state.holds, hold)).map(({ id }) => id);
    addToTask(task, {
      wait: { ...live.wait, isEager: false, isExcused: isFlagged },
      frame: live.frame,
      without: [...live.without, ...givenUp],
      facts,
    });
  } else if (run.mode === "real") {
    const tested = [...new Set([...live.wait.tested, ...facts.flatMap(({ reads }) => reads)])].slice(0, MAX_TESTED);
    const isExcused = isFlagged || facts.some((fact) => fact.excuses);
    run.summary.waits.push({
      ...live.wait,
      isEager,
      isExcused,
      tested,
      trail: trailFrom(stackOf(live.frame), 0, live.wait.trail),
    });
  }
}

/** A context that can say "held already" leads to the very lock that is held, however the way there is spelt. */
function mayBeThatLock({ locks }: Hold, { lock: { place } }: Wait): boolean {
  return locks.some(
    (held) => held.place.id === place.id || (held.place.family === place.family && place.steps.length > 1),
  );
}

/** A wait that the flow meets in `frame`, where it stands in `state`. */
export function liveWait(frame: Frame, state: State, wait: Wait): LiveWait {
  return { wait, frame, without: [], facts: [...state.facts.values()] };
}

export function addToTask(task: Task, live: LiveWait): void {
  const key = `${live.frame.index} ${live.wait.trail.site.start} ${waitKey(live.wait)} ${live.without.join()}`;
  if (live.wait.trail.length < (task.waits.get(key)?.wait.trail.length ?? Infinity)) task.waits.set(key, live);
}

export function nest(
  run: Run,
  hold: Hold,
  live: LiveWait,
  holds: readonly Hold[],
  task: Task | undefined,
  isRepeat = false,
): Nesting[] {
  if (run.mode === "trial" || admitsSeveral(live.wait.lock)) return [];
  run.step();
  const trail = holderTrail(hold, live.frame, live.wait.trail);
  const gates = gatesOf(holds.filter((other) => other !== hold));
  // The same choice twice is the same lock twice.
  const isSameChoice = live.wait.choice === choiceOf(hold.locks);
  return hold.locks
    .filter(
      (lock) =>
        !admitsSeveral(lock) && !(isSameChoice && hold.locks.length > 1 && lock.place.id !== live.wait.lock.place.id),
    )
    .map((lock) => {
      const wait: Wait = { ...live.wait, trail, choice: isSameChoice ? "" : live.wait.choice + choiceOf(hold.locks) };
      const key = `${hold.id} ${lock.place.id} ${siteKey(trail.site)} ${trail.length} ${waitKey(wait)} ${holds.map(({ id }) => id).join()} ${run.mode} ${isRepeat}`;
      return ensure(run.nestingKeys, key, () => {
        const isOrdered = wereOrdered(run, lock.place, wait.lock.place);
        const nesting: Nesting = {
          held: heldOf(hold, lock),
          wait,
          gates,
          fn: run.summary.fn,
          isOrdered,
          isRepeat,
          isOffered: run.mode === "offer",
          boundAt: undefined,
        };
        run.summary.nestings.push(nesting);
        task?.gated.push(nesting);
        if (!isRepeat) run.origins.set(nesting, hold.origin);
        if (hold.status !== "own" && !isRepeat) run.ifReleased.set(nesting, hold.id);
        return nesting;
      });
    });
}

function trailFrom(stack: readonly Frame[], from: number, inner: Trail): Trail {
  let trail = inner;
  for (let index = stack.length - 1; index > from; index--) {
    const { caller, calledAt } = stack[index] ?? {};
    if (caller && calledAt) trail = trailAt(caller, calledAt, trail);
  }
  return trail;
}

/**
 * The part of the way to `inner` that starts in the function that holds the lock. Under a wrapper, that is
 * the callback that the wrapper was given, not the wrapper, which all its users share.
 */
export function holderTrail(hold: Hold, frame: Frame, inner: Trail): Trail {
  const stack = stackOf(frame);
  const taken = stackOf(hold.takenIn);
  const common = stack.findLastIndex((each, index) => each.index === taken[index]?.index);
  const isWrittenAbove = ({ fn, parent, calledAt }: Frame) => {
    let around = parent;
    while (around?.fn.isCallback && !stack.slice(0, common + 1).some(({ scope }) => scope === around?.scope))
      around = around.parent;
    // A function that is offered to a callback has no call of its own to point at.
    const isOffered = calledAt?.module === fn.module && calledAt.start === fn.start && calledAt.end === fn.end;
    return (fn.isCallback || isOffered) && stack.slice(0, common + 1).some(({ scope }) => scope === around?.scope);
  };
  const holder = Math.max(common, stack.findLastIndex(isWrittenAbove));
  // A function that was passed by name has no such place; the call that passed it stands for it.
  const next = stack[holder + 1]?.fn ?? inner.next?.fn;
  const passedTo = stack.findIndex((each, index) => index > 0 && index <= holder && receives(each, next));
  return trailFrom(stack, passedTo > 0 ? passedTo - 1 : holder, inner);
}

function receives({ args }: Frame, fn: Fn | undefined): boolean {
  return (
    args?.some((arg) => {
      const value = arg.kind === "lazy" ? arg.value : arg.kind === "bound" ? arg.callee : arg;
      return value.kind === "function" && value.fn === fn;
    }) ?? false
  );
}
