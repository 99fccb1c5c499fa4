import { CURSOR, GUARD_CONVERSIONS, LOCK_SET } from "../libraries/runtime.js";
import type { Site, Variable } from "../lowering/ir.js";
import { callScope } from "../values/call-results.js";
import { isUndeclared } from "../values/model/place.js";
import { constant, optionsOf, UNDEFINED, UNKNOWN, type Handle, type Lock, type Value } from "../values/model/value.js";
import { acquire, handleOf, takeHolds, waitsFor } from "./acquisitions.js";
import { invoke } from "./calls.js";
import { impliedCall } from "./escapes.js";
import { methodRequest } from "./requests.js";
import type { Frame, Invocation, Outcome, Run } from "./run.js";
import { withoutHolds, type Hold, type State } from "./state.js";
import { newTask, promise } from "./tasks.js";
import { addToTask, emitWait, holderTrail, holdsOf, trailAt } from "./waits.js";

const DISPOSAL = ["Symbol.dispose", "Symbol.asyncDispose"];

function end(run: Run, state: State, holds: readonly Hold[]): State {
  if (run.mode === "real") for (const { id, origin } of holds) run.released.add(id).add(origin);
  const maybeReleased = [
    ...state.maybeReleased,
    ...holds.map(({ id }) => id).filter((id) => !state.maybeReleased.includes(id)),
  ];
  return {
    ...withoutHolds(state, (hold) => holds.includes(hold)),
    released: [...state.released, ...holds],
    maybeReleased,
  };
}

/** Something else releases or takes over the hold too, so what rested on there being only one way is withdrawn. */
export function noteAnotherRelease(run: Run, holdId: string): void {
  for (const record of run.unlessReleased.get(holdId) ?? []) run.withdrawn.add(record);
}

function reportSecond(run: Run, frame: Frame, site: Site, hold: Hold, through: "result" | "lock"): void {
  if (!hold.locks[0].type.secondReleaseHurts?.includes(through) || hold.locks[0].type.reentrant) return;
  run.report(
    { kind: "second-release", site: holderTrail(hold, frame, trailAt(frame, site)).site, lock: hold.locks[0] },
    hold,
  );
}

export function releaseHandle(run: Run, frame: Frame, state: State, handle: Handle, site: Site): State {
  if (handle.holds.length === 0)
    return handle.locks.length > 0 ? releaseLock(run, frame, state, handle.locks, site, "result") : state;
  for (const id of handle.holds) {
    const earlier = state.released.find((hold) => hold.id === id);
    if (earlier) reportSecond(run, frame, site, earlier, "result");
    else if (run.mode === "real" && !state.holds.some((hold) => hold.id === id)) noteAnotherRelease(run, id);
  }
  return end(
    run,
    state,
    state.holds.filter(({ id }) => handle.holds.includes(id)),
  );
}

/** Two spellings that may well be one lock: taking them for one can only hide a report. */
export function mayRelease(released: Lock, held: Lock): boolean {
  const [a, b] = [released.place, held.place];
  const unkeyed = (family: string) => family.replace(/\[[^\]]*\]$/, "");
  const areDifferentKeys = /\[.+\]$/.test(a.lineage) && /\[.+\]$/.test(b.lineage) && a.family !== b.family;
  return (
    (unkeyed(a.family) === unkeyed(b.family) || (a.name === b.name && (isUndeclared(a) || isUndeclared(b)))) &&
    !areDifferentKeys
  );
}

export function releaseLock(
  run: Run,
  frame: Frame,
  state: State,
  locks: readonly Lock[],
  site: Site,
  through: "result" | "lock" = "lock",
): State {
  const isNamed = (hold: Hold) => hold.locks.some(({ place }) => locks.some((lock) => lock.place.id === place.id));
  const isAlike = (hold: Hold) => hold.locks.some((held) => locks.some((lock) => mayRelease(lock, held)));
  // A callback that runs later answers for every hold that it may mean.
  if (run.mode === "trial")
    return end(
      run,
      state,
      state.holds.filter((hold) => isNamed(hold) || isAlike(hold)),
    );
  const exact = state.holds.findLast(isNamed);
  const earlier = exact ? undefined : state.released.findLast(isNamed);
  if (earlier) {
    if (through === "lock" && earlier.style !== "scoped") reportSecond(run, frame, site, earlier, through);
    return state;
  }
  const hold = exact ?? state.holds.findLast(isAlike);
  if (hold) {
    const cameFromCallee = hold.status === "inherited" || (hold.status === "lent" && hold.takenIn.depth > frame.depth);
    if (hold.takenIn.fn !== frame.fn && cameFromCallee) run.summary.releasesForCallee.push(hold.locks[0]);
    return end(run, state, [hold]);
  }
  if (run.mode !== "real") return state;
  for (const handed of run.handedOn.values()) if (isAlike(handed)) noteAnotherRelease(run, handed.id);
  run.summary.releases.push(...locks);
  return state;
}

/** The end of a `using` block. */
export function dispose(run: Run, frame: Frame, state: State, variable: Variable, site: Site): State[] {
  return optionsOf(run.evaluate({ kind: "variable", variable }, frame, state)).flatMap((value) => {
    if (value.kind === "handle")
      return [
        releaseHandle(
          run,
          frame,
          state,
          { ...value, holds: value.holds.filter((id) => !state.released.some((hold) => hold.id === id)), locks: [] },
          site,
        ),
      ];
    if (state.holds.length === 0) return [state];
    const method = DISPOSAL.map((name) => run.cx.settle(run.cx.member(value, name))).find(
      ({ kind }) => kind === "function" || kind === "handle" || kind === "method",
    );
    if (!method || value.kind === "promise") return [state];
    const call = impliedCall(frame, site);
    const [outcomes] = run.catching(() =>
      invoke(run, { frame, call, state, args: [], isAwaited: true, isCallback: true }, method),
    );
    return outcomes.map((outcome) => outcome.state);
  });
}

/** `guard.name(...)`. */
export function callOnHandle(run: Run, invocation: Invocation, handle: Handle, name: string): Outcome[] {
  const { frame, call, state } = invocation;
  if (DISPOSAL.includes(name) || handle.type.guardRelease?.includes(name))
    return [{ state: releaseHandle(run, frame, state, handle, call), value: UNDEFINED }];
  const [first] = handle.locks;
  if (first?.type === CURSOR && name.startsWith("next")) return advanceCursor(run, invocation, first, name === "next");
  const held = state.holds.filter(({ id }) => handle.holds.includes(id));
  const conversion = handle.type.isRuntime && !handle.parts ? GUARD_CONVERSIONS.get(name) : undefined;
  const [old] = held;
  if (!conversion || !old || held.length > 1) {
    // A hand-written lock may return anything; calling into it may be how it is released.
    const isUnderstood = handle.type.package !== undefined && name !== "extend";
    return [{ state: isUnderstood ? state : withoutHolds(state, (hold) => held.includes(hold)), value: UNKNOWN }];
  }

  const origin = `${old.origin}>${callScope(call, frame)}`;
  const isBlocking = conversion.waits ? conversion.sync === true : old.isBlocking;
  const hold: Hold = {
    ...old,
    id: origin,
    origin,
    mode: conversion.mode ?? old.mode,
    isBlocking,
    wait: undefined,
    isDisposed: call.isDisposed,
    takenIn: frame,
    takenAt: call,
    owner: frame,
    site: call,
  };
  run.holds.set(hold.id, hold);
  const without = end(run, state, [old]);
  const result: Value = handleOf([hold], handle.type, true);
  const isUnchecked = invocation.args.some((arg) => arg.kind === "object" && arg.fields?.has("unchecked"));
  const waits = conversion.waits
    ? waitsFor(
        invocation,
        { isSync: isBlocking, isUnchecked, hasAfter: false, try: undefined },
        { locks: old.locks, mode: "write" },
        true,
      )
    : [];
  if (!conversion.sync) {
    const task = newTask(run, without, origin, call, "acquisition");
    task.holds = [hold];
    for (const live of waits) addToTask(task, live);
    return [{ state: without, value: promise([task.id], result, false, [hold.id]) }];
  }
  for (const live of waits) emitWait(run, without, live);
  return [
    { state: takeHolds(run, frame, without, [hold]), value: result },
    ...(conversion.try ? [{ state, value: constant(null) }] : []),
  ];
}

/** Waits for the set's locks. The guard that it gives is the cursor's to release. */
function advanceCursor(run: Run, invocation: Invocation, cursor: Lock, isSync: boolean): Outcome[] {
  const request = methodRequest(
    run,
    invocation,
    [{ ...cursor, type: LOCK_SET }],
    { hold: "none", sync: isSync },
    isSync ? "next" : "nextAsync",
  );
  return request ? acquire(run, invocation, request) : [];
}

/** A condition variable gives up one lock while it waits. Any other stays held, and may be what the notifier needs. */
export function waitOnCondvar(run: Run, { call, state, args }: Invocation, isAsync: boolean): Outcome[] {
  const [guard] = args;
  const own = guard?.kind === "handle" ? state.holds.find(({ id }) => guard.holds.includes(id)) : undefined;
  const other = holdsOf(isAsync ? run.task : undefined, state).find(
    (hold) =>
      hold.locks[0].type.isRuntime &&
      hold.locks[0].type.permits === undefined &&
      hold.locks[0].place.id !== own?.locks[0].place.id,
  );
  if (own && other) run.report({ kind: "condvar-wait", site: call, lock: own.locks[0], other: other.locks[0] }, other);
  const canAbort = args.some((arg) => arg.kind === "object" && arg.fields?.has("signal"));
  return [{ state, value: isAsync ? promise([], UNKNOWN, canAbort) : UNKNOWN }];
}
