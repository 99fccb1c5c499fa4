/* What happens to holds, promises and callbacks that go where the flow cannot follow. */
import { append } from "../collections.js";
import { UNKNOWN_EXPR, type Call, type Site } from "../lowering/ir.js";
import { lockOperation } from "../values/locks/lock-operations.js";
import { UNKNOWN, type FunctionValue, type Value } from "../values/model/value.js";
import { repeat, variesByTurn } from "./acquisitions.js";
import { runInline } from "./inlining.js";
import { leakOf } from "./leaks.js";
import { mayRelease, noteAnotherRelease } from "./releases.js";
import type { Exit, Frame, Invocation, Run } from "./run.js";
import { hasHold, withoutHolds, withSlot, type Hold, type State } from "./state.js";
import { awaitValue } from "./tasks.js";

export interface Carried {
  readonly holds: Set<string>;
  readonly tasks: Set<string>;
  readonly functions: FunctionValue[];
  /** Methods of locks, such as `mutex.release.bind(mutex)`. */
  readonly methods: Value[];
  hasSettler: boolean;
}

/** What can be reached from `values`; with `throughClosures`, also through the variables that functions capture. */
export function carriedBy(
  run: Run,
  state: State,
  values: Iterable<Value | undefined>,
  throughClosures = false,
): Carried {
  const carried: Carried = { holds: new Set(), tasks: new Set(), functions: [], methods: [], hasSettler: false };
  const pending = new Set(values);
  for (const value of pending) {
    switch (value?.kind) {
      case "handle":
        for (const id of value.holds) carried.holds.add(id);
        break;
      case "promise":
        for (const id of value.tasks) carried.tasks.add(id);
        pending.add(value.result);
        break;
      case "either":
        for (const option of value.options) pending.add(option);
        break;
      case "object":
        for (const part of [...(value.fields?.values() ?? []), ...(value.items ?? [])]) pending.add(part);
        break;
      case "bound":
        for (const part of [value.callee, ...value.args]) pending.add(part);
        break;
      case "method":
        carried.methods.push(value);
        pending.add(value.receiver);
        break;
      case "settler":
        carried.hasSettler = true;
        break;
      case "function":
        carried.functions.push(value);
        if (throughClosures)
          for (const variable of value.fn.captures) {
            const home = run.cx.runOf(variable.fn, value.env);
            pending.add(run.slots(state).read(home, variable.slot) ?? home.args?.[variable.parameter ?? -1]);
          }
    }
  }
  return carried;
}

/** `values` are stored, queued or passed to unknown code. Whatever can release a hold now answers for it. */
export function escape(run: Run, frame: Frame, state: State, values: readonly Value[], intoCollection = false): State {
  const hasHolds = state.holds.length + run.handedOn.size > 0;
  // Only a release by name, such as `this.release` or `this.finish`, can hide behind a lazy value.
  const mayHideRelease = state.holds.some(({ style, status }) => style === "manual" || status === "stored");
  const settled = values.map((value) =>
    value.kind === "lazy" &&
    !value.isComputed &&
    (mayHideRelease ||
      run.summaries.isWatched(value.name) ||
      (hasHolds && value.source === "local" && !value.parameter))
      ? run.cx.settle(value)
      : value,
  );
  const direct = carriedBy(run, state, settled);
  if (direct.holds.size + direct.tasks.size + direct.functions.length + direct.methods.length === 0 && !mayHideRelease)
    return state;

  const all = carriedBy(run, state, settled, true);
  for (const id of all.tasks) markTakenUp(run, id);
  const gone = new Set(
    [...direct.holds].filter((id) => !state.holds.some((hold) => hold.id === id && hold.isDisposed)),
  );
  for (const id of direct.holds) noteAnotherRelease(run, id);
  for (const value of [...settled, ...direct.methods]) {
    const operation =
      value.kind === "method" || value.kind === "function" ? lockOperation(run.cx, value, []) : undefined;
    const locks =
      operation?.kind === "release"
        ? [operation.lock]
        : value.kind === "handle" && value.holds.length === 0
          ? value.locks
          : [];
    for (const hold of state.holds) if (locks.some((lock) => mayRelease(lock, hold.locks[0]))) gone.add(hold.id);
  }

  let next = state;
  for (const callback of direct.functions) {
    if (run.mode === "real" && !callback.fn.isCallback)
      run.summary.calls.push({ callee: callback.fn, caller: run.summary.fn, isDirect: false, gates: [] });
    if (hasHolds) for (const id of releasedLater(run, frame, state, callback)) gone.add(id);
    next = forgetAssigned(run, next, callback);
  }
  for (const hold of state.holds) {
    if (!gone.has(hold.id) || hold.style === "scoped") continue;
    if (run.mode === "real") run.handedOn.set(hold.id, hold);
    if (intoCollection && variesByTurn(hold)) repeat(run, state, hold);
  }
  return withoutHolds(next, (hold) => gone.has(hold.id) && hold.style !== "scoped");
}

function markTakenUp(run: Run, id: string): void {
  const task = run.tasks.get(id);
  if (task && run.mode === "real") task.isTakenUp = true;
}

/** A function that runs at some other time may have changed the variables that it assigns. */
export function forgetAssigned(run: Run, state: State, { fn, env }: FunctionValue): State {
  let next = state;
  for (const variable of fn.assigns) {
    const home = run.cx.runOf(variable.fn, env);
    const current = run.slots(next).read(home, variable.slot);
    if (run.isLive(home) && current?.kind === "constant")
      next = withSlot(next, home.index, variable.slot, run.cx.evaluate({ kind: "variable", variable }, home));
  }
  return next;
}

/** A call that the code does not write: a disposal, or a callback run on trial. */
export function impliedCall({ fn }: Frame, { module, start, end }: Site): Call {
  const flags = { isNew: false, isAwaited: true, mayBeAwaited: true, isDiscarded: true, isDisposed: false };
  return {
    kind: "call",
    module,
    start,
    end,
    fn,
    callee: UNKNOWN_EXPR,
    args: [],
    typeArguments: [],
    slot: -start,
    binding: undefined,
    ...flags,
  };
}

function trial(run: Run, frame: Frame, state: State, callback: FunctionValue, mode: "trial" | "offer"): Exit[] {
  const outer = { mode: run.mode, task: run.task };
  run.mode = mode;
  run.trials.push(callback.fn);
  const call = impliedCall(frame, callback.fn);
  const invocation: Invocation = {
    frame,
    call,
    state,
    args: callback.fn.parameters.map(() => UNKNOWN),
    isAwaited: true,
    isCallback: true,
  };
  const [exits] = run.catching(() =>
    runInline(run, invocation, callback).flatMap((exit) =>
      awaitValue(run, frame, exit.state, exit.value, call, "await").map((outcome) => ({ ...exit, ...outcome })),
    ),
  );
  run.trials.pop();
  Object.assign(run, outer);
  return exits;
}

/** Runs a deferred callback on trial, to see which holds it is there to release. */
function releasedLater(run: Run, frame: Frame, state: State, callback: FunctionValue): string[] {
  const captured = carriedBy(run, state, [callback], true).holds;
  const candidates = [
    ...state.holds,
    ...[...run.handedOn.values()].filter((hold) => !hasHold(state.holds, hold)),
  ].filter(
    (hold) =>
      captured.has(hold.id) ||
      hold.style === "manual" ||
      hold.status === "stored" ||
      (hold.locks[0].type.release?.length && !hold.locks[0].type.isRuntime && hold.style !== "scoped"),
  );
  // A callback that schedules itself again hands on whatever it has.
  if (candidates.length === 0 || run.trials.includes(callback.fn) || run.trials.length > 3)
    return candidates.map(({ id }) => id);

  const exits = trial(run, frame, { ...state, holds: candidates }, callback, "trial");
  const keeps = (exit: Exit, hold: Hold) => hasHold(exit.state.holds, hold);
  return candidates.flatMap((hold) => {
    if (exits.every((exit) => keeps(exit, hold)))
      return captured.has(hold.id) && !hold.locks[0].type.guardsValue ? hold.id : [];
    noteAnotherRelease(run, hold.id);
    const early = exits.find((exit) => exit.how === "return" && keeps(exit, hold));
    if (early && hold.status === "own" && !run.handedOn.has(hold.id) && !run.unlessReleased.has(hold.id)) {
      const leak = leakOf(hold, "return", early.site);
      run.report(leak, hold);
      append(run.unlessReleased, hold.id, leak);
    }
    return hold.id;
  });
}

/** Functions handed to a callback that runs under a lock, as a transaction's methods are, are there to be called under it. */
export function offer(run: Run, { frame, state, args }: Invocation): void {
  if (run.mode !== "real") return;
  for (const offered of carriedBy(run, state, args).functions) trial(run, frame, state, offered, "offer");
}
