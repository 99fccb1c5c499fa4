/* Promises. Starting work only queues it; awaiting it is what makes its waits the awaiter's own. */
import { ensure } from "../../collections.js";
import type { Site } from "../../lowering/ir.js";
import { callScope } from "../../values/call-results.js";
import { optionsOf, shortId, UNKNOWN, type Pending, type Value } from "../../values/model/value.js";
import { settleHolds } from "../holds/endings.js";
import { denied, takeHolds } from "../holds/taking.js";
import type { Flow, Invocation, Outcome } from "../model/flow.js";
import {
  gatesOf,
  hasHold,
  isThrow,
  withoutHolds,
  type Exit,
  type Frame,
  type Hold,
  type State,
} from "../model/state.js";
import type { Task } from "../model/trace.js";
import { emitWait, holdsOf } from "./waits.js";

export function newTask(flow: Flow, state: State, scope: string, site: Site, kind: Task["kind"]): Task {
  const { task: parent, trials } = flow.scope;
  const id = shortId(`${scope} ${trials.length} ${state.holds.map((hold) => hold.id).join()}`);
  return ensure(flow.tasks, id, () => {
    const task: Task = {
      id,
      parent,
      site,
      kind,
      outer: state.holds,
      starterHadAwaited: state.hasAwaited,
      waits: new Map(),
      holds: new Map(),
    };
    flow.record({ kind: "start", task });
    return task;
  });
}

export function tasksOf(flow: Flow, ids: Iterable<string>): Task[] {
  return [...ids].map((id) => flow.tasks.get(id)).filter((task) => task !== undefined);
}

export function promise(
  tasks: readonly string[],
  result: Value,
  canReject: boolean,
  holds: readonly string[] = [],
): Pending {
  const id = shortId(`promise(${tasks.join()};${holds.join()};${result.id};${canReject})`);
  return { kind: "promise", id, tasks, holds, result, canReject };
}

/** A promise of `task`, whose awaiter comes to hold `holds`. */
export function promiseHolding(task: Task, holds: readonly Hold[], result: Value, canReject: boolean): Pending {
  for (const hold of holds) task.holds.set(hold.id, hold);
  return promise(
    [task.id],
    result,
    canReject,
    holds.map(({ id }) => id),
  );
}

export function holdsGivenBy(flow: Flow, { tasks, holds }: Pending): Hold[] {
  return holds.flatMap(
    (id) =>
      tasksOf(flow, tasks)
        .findLast((task) => task.holds.has(id))
        ?.holds.get(id) ?? [],
  );
}

export function mayReject(exits: readonly Exit[]): boolean {
  return exits.some((exit) => isThrow(exit) && !(exit.isFromHandler && (exit.how === "call" || exit.how === "chain")));
}

/** Runs `body` as work that its starter does not await here, and gives the starter a promise of it. */
export function spawn(
  flow: Flow,
  frame: Frame,
  state: State,
  scope: string,
  site: Site,
  body: (state: State) => readonly Outcome[],
): Outcome[] {
  const task = newTask(flow, state, scope, site, "work");
  const [outcomes, thrown] = flow.catching(() => body({ ...state, hasAwaited: false }), {
    task,
    isGuarded: true,
    isInHandler: false,
  });

  const isInner = (hold: Hold) => !hasHold(task.outer, hold);
  const ends = outcomes.map((outcome): Exit => ({ ...outcome, how: "end", site }));
  const exits = settleHolds(
    flow,
    frame,
    [...ends, ...thrown],
    (hold) => isInner(hold) && hold.owner.index === frame.index,
    "task",
  );
  const givenUp = task.outer.filter((hold) => exits.some((exit) => !hasHold(exit.state.holds, hold)));
  for (const hold of givenUp) handOnTo(flow, task, hold, exits);

  const after = (end: State): State => ({ ...withoutHolds(state, (hold) => hasHold(givenUp, hold)), slots: end.slots });
  const fulfilled = exits.filter((exit) => !isThrow(exit));
  if (fulfilled.length === 0) return [{ state: after(state), value: promise([task.id], UNKNOWN, true) }];
  return fulfilled.map((exit) => ({
    state: after(exit.state),
    value: promiseHolding(task, exit.state.holds.filter(isInner), exit.value, mayReject(thrown)),
  }));
}

/** When a task is what releases a lock, the lock is held for as long as the task waits, awaited or not. */
function handOnTo(flow: Flow, task: Task, hold: Hold, exits: readonly Exit[]): void {
  flow.record({ kind: "hand on", hold });
  if (hold.style === "scoped") return;
  const others = holdsOf(task.parent, { holds: task.outer });
  for (const live of task.waits.values()) {
    if (!live.without.includes(hold.id))
      flow.record({ kind: "nest", hold, live, others, task: task.parent, why: "released by the waiter" });
  }
  // A release in `then` alone, or after an `await` with no `finally`.
  const failure = exits.find(
    ({ how, state, isFromHandler }) =>
      (how === "await" || (how === "chain" && !isFromHandler)) && hasHold(state.holds, hold),
  );
  if (failure) flow.record({ kind: "leave", hold, how: "await", at: failure.site, ending: "callback" });
}

export function awaitValue(
  flow: Flow,
  frame: Frame,
  state: State,
  value: Value,
  site: Site,
  source: "await" | "chain" | "loop" = "await",
): Outcome[] {
  const how = source === "chain" ? "chain" : "await";
  const paused = state.hasAwaited ? state : { ...state, hasAwaited: true };
  const options = optionsOf(value);
  if (!options.some(({ kind }) => kind === "promise")) {
    if (options.some((option) => mayBePromise(option) && !isKnownSafe(flow, state, option)))
      flow.mayThrow(paused, how, site);
    return [{ state: paused, value }];
  }
  return options.flatMap((option) => {
    if (option.kind !== "promise") return awaitValue(flow, frame, state, option, site, source);
    for (const task of tasksOf(flow, option.tasks))
      if (task.kind !== "generator" || source === "loop") joinTask(flow, paused, task);
    const holds = holdsGivenBy(flow, option);
    if (option.canReject) flow.mayThrow(denied(paused, holds), how, site);
    return [{ state: takeHolds(flow, frame, paused, holds), value: option.result }];
  });
}

function mayBePromise(value: Value): boolean {
  if (value.kind === "object") return !value.fields && !value.items;
  return value.kind === "lazy" || value.kind === "unknown" || value.kind === "external";
}

/** A stored promise is looked up only where its rejection would leave a hold behind. */
function isKnownSafe({ cx }: Flow, { holds }: State, value: Value): boolean {
  if (holds.every(({ style }) => style === "scoped") || (value.kind === "lazy" && value.isComputed)) return false;
  return optionsOf(cx.settle(value)).every((option) => option.kind === "object" && option.neverRejects);
}

function joinTask(flow: Flow, state: State, task: Task): void {
  const { task: by } = flow.scope;
  if (task === by) return;
  flow.record({
    kind: "join",
    task,
    by,
    gates: gatesOf(holdsOf(by, state).filter((hold) => hasHold(task.outer, hold))),
  });
  for (const live of task.waits.values()) {
    // A task that queued for a lock before the awaiter took it is served first, and a generator does not wait for itself.
    const isInTheWay = (hold: Hold) =>
      hasHold(task.outer, hold) ||
      !(task.holds.has(hold.id) || hold.locks.some(({ place }) => place.id === live.wait.lock.place.id));
    emitWait(flow, state, live, isInTheWay);
  }
}

/** Calls `callback` for a library that then waits for it. */
export function awaitCallback(flow: Flow, invocation: Invocation, callback: Value): Outcome[] {
  return flow
    .invoke({ ...invocation, isAwaited: true, isCallback: true }, callback)
    .flatMap(({ state, value }) => awaitValue(flow, invocation.frame, state, value, invocation.call));
}

/** `const save = synchronized(async () => ...)` is there to be called, whether or not the project shows where. */
export function callLater(flow: Flow, { frame, call, state }: Invocation, wrapped: Value): void {
  const args = [UNKNOWN, UNKNOWN, UNKNOWN];
  spawn(flow, frame, { ...state, holds: [] }, `${callScope(call, frame)}later`, call, (start) =>
    awaitCallback(flow, { frame, call, state: start, args, isAwaited: true }, wrapped),
  );
}
