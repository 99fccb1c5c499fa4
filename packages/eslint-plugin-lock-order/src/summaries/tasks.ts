/* Promises. Starting work only queues it; awaiting it is what makes its waits the awaiter's own. */
import { append, ensure } from "../collections.js";
import type { Site } from "../lowering/ir.js";
import { optionsOf, shortId, UNKNOWN, type Pending, type Value } from "../values/model/value.js";
import { takeHolds } from "./acquisitions.js";
import { settleHolds } from "./leaks.js";
import { isThrow, type Exit, type Frame, type Outcome, type Run, type Task } from "./run.js";
import { hasHold, withoutHolds, type Hold, type State } from "./state.js";
import { emitWait, gatesOf, holdsOf, nest } from "./waits.js";

export function newTask(run: Run, state: State, id: string, site: Site, kind: Task["kind"]): Task {
  const key = shortId(`${id} ${run.mode} ${state.holds.map((hold) => hold.id).join()}`);
  return ensure(run.tasks, key, () => ({
    id: key,
    parent: run.task,
    outer: state.holds,

    starterHadAwaited: state.hasAwaited,
    waits: new Map(),
    gated: [],
    site,
    kind,
    holds: [],
    isDetached: false,
    isTakenUp: run.mode !== "real",
  }));
}

export function promise(
  tasks: readonly string[],
  result: Value,
  canReject: boolean,
  holds: readonly string[] = [],
): Pending {
  return {
    kind: "promise",
    id: shortId(`promise(${tasks.join()};${holds.join()};${result.id};${canReject})`),
    tasks,
    holds,
    result,
    canReject,
  };
}

export function canReject(exits: readonly Exit[]): boolean {
  return exits.some((exit) => isThrow(exit) && !(exit.isFromHandler && (exit.how === "call" || exit.how === "chain")));
}

/** Runs `body` as work that its starter does not await here, and gives the starter a promise of it. */
export function spawn(
  run: Run,
  frame: Frame,
  state: State,
  id: string,
  site: Site,
  body: (state: State) => readonly Outcome[],
): Outcome[] {
  const task = newTask(run, state, id, site, "work");
  const { task: outerTask, handlers } = run;
  [run.task, run.handlers] = [task, 0];
  run.guards++;
  const [outcomes, thrown] = run.catching(() => body({ ...state, hasAwaited: false }));
  run.guards--;
  [run.task, run.handlers] = [outerTask, handlers];

  const isInner = (hold: Hold) => !hasHold(task.outer, hold);
  const ends = outcomes.map((outcome): Exit => ({ ...outcome, how: "end", site }));
  const exits = settleHolds(
    run,
    frame,
    [...ends, ...thrown],
    (hold) => isInner(hold) && hold.owner.index === frame.index,
    "task",
  );
  const givenUp = task.outer.filter((hold) => exits.some((exit) => !hasHold(exit.state.holds, hold)));
  handOnTo(run, task, givenUp);

  const fulfilled = exits.filter((exit) => !isThrow(exit));
  const after = (end: State): State => ({
    ...withoutHolds(state, ({ id }) => givenUp.some((hold) => hold.id === id)),
    slots: end.slots,
  });
  if (fulfilled.length === 0) return [{ state: after(state), value: promise([task.id], UNKNOWN, true) }];
  return fulfilled.map((exit) => {
    const gained = exit.state.holds.filter(isInner);
    for (const hold of gained) run.holds.set(hold.id, hold);
    task.holds = gained;
    return {
      state: after(exit.state),
      value: promise(
        [task.id],
        exit.value,
        canReject(thrown),
        gained.map((hold) => hold.id),
      ),
    };
  });
}

/** When a task is what releases a lock, the lock is held for as long as the task waits, awaited or not. */
function handOnTo(run: Run, task: Task, holds: readonly Hold[]): void {
  for (const hold of holds) {
    run.handedOn.set(hold.id, hold);
    for (const live of task.waits.values()) {
      if (live.without.includes(hold.id) || hold.style === "scoped") continue;
      for (const nesting of nest(run, hold, live, holdsOf(task.parent, { holds: task.outer }), task.parent))
        append(run.unlessReleased, hold.id, nesting);
    }
  }
}

export function awaitValue(
  run: Run,
  frame: Frame,
  state: State,
  value: Value,
  site: Site,
  how: "await" | "chain",
  iterates = false,
): Outcome[] {
  const options = optionsOf(value);
  const promises = options.filter((option) => option.kind === "promise");
  const paused: State = { ...state, hasAwaited: true };
  if (promises.length === 0) {
    if (options.some(mayBePromise)) run.mayThrow(paused, how, site);
    return [{ state: paused, value }];
  }
  return options.flatMap((option) => {
    if (option.kind !== "promise") return awaitValue(run, frame, state, option, site, how);
    for (const id of option.tasks) {
      const task = run.tasks.get(id);
      if (task?.kind !== "generator" || iterates) joinTask(run, paused, task);
    }
    if (option.canReject) run.mayThrow(paused, how, site);
    const holds = option.holds.flatMap((id) => run.holds.get(id) ?? []);
    return [{ state: takeHolds(run, frame, paused, holds), value: option.result }];
  });
}

function mayBePromise(value: Value): boolean {
  return (
    value.kind === "lazy" ||
    value.kind === "unknown" ||
    value.kind === "external" ||
    (value.kind === "object" && !value.fields && !value.items)
  );
}

function joinTask(run: Run, state: State, task: Task | undefined): void {
  if (!task || task === run.task) return;
  task.isTakenUp = true;
  const gates = gatesOf(holdsOf(run.task, state).filter((hold) => hasHold(task.outer, hold)));
  for (const gated of task.gated.splice(0)) {
    gated.gates = [...gated.gates, ...gates];
    run.task?.gated.push(gated);
  }
  for (const live of task.waits.values()) {
    // A task that queued for a lock before the awaiter took it is served first.
    const isInTheWay = (hold: Hold) =>
      hasHold(task.outer, hold) || !hold.locks.some(({ place }) => place.id === live.wait.lock.place.id);
    emitWait(run, state, live, isInTheWay);
  }
}
