/* The methods of guards, and what else the runtime does with them. */
import { capacityOf, isConnection } from "../../libraries/row.js";
import { CURSOR, GUARD_CONVERSIONS, LOCK_SET } from "../../libraries/runtime.js";
import { callScope } from "../../values/call-results.js";
import { constant, UNDEFINED, UNKNOWN, type Handle, type Lock } from "../../values/model/value.js";
import { endHolds, takeHolds } from "../holds/taking.js";
import type { Flow, Invocation, Outcome } from "../model/flow.js";
import { withoutHolds, type Hold } from "../model/state.js";
import { newTask, promise, promiseHolding } from "../tasks/tasks.js";
import { addToTask, emitWait, holdsOf } from "../tasks/waits.js";
import { acquire } from "./acquisitions.js";
import { useConnection } from "./connections.js";
import { handleOf, isReleased, waitsFor } from "./holds.js";
import { DISPOSAL, releaseHandle } from "./releases.js";
import { methodRequest } from "./requests.js";

/** `guard.name(...)`. */
export function callOnHandle(flow: Flow, invocation: Invocation, handle: Handle, name: string): Outcome[] {
  const { frame, call, state } = invocation;
  if (DISPOSAL.includes(name) || handle.type.guardRelease?.includes(name))
    return [{ state: releaseHandle(flow, frame, state, handle, call), value: UNDEFINED }];
  const answer = isReleased(state, handle, name);
  if (answer !== undefined) return [{ state, value: constant(answer) }];
  if (isConnection(handle.type)) return useConnection(flow, invocation, handle, name);
  const [first] = handle.locks;
  if (first?.type === CURSOR && name.startsWith("next")) return advanceCursor(flow, invocation, first, name === "next");
  const held = state.holds.filter(({ id }) => handle.holds.includes(id));
  const conversion = handle.type.isRuntime && !handle.parts ? GUARD_CONVERSIONS.get(name) : undefined;
  const [old] = held;
  if (!conversion || !old || held.length > 1) {
    // A hand-written lock may return anything; calling into it may be how it is released.
    const isUnderstood = handle.type.package !== undefined && !handle.type.guardRenewal?.includes(name);
    return [{ state: isUnderstood ? state : withoutHolds(state, (hold) => held.includes(hold)), value: UNKNOWN }];
  }

  const origin = `${old.origin}>${callScope(call, frame)}`;
  const isBlocking = conversion.waits ? conversion.sync === true : old.isBlocking;
  const places = { takenIn: frame, takenAt: call, owner: frame, site: call };
  const hold: Hold = {
    ...old,
    ...places,
    id: origin,
    origin,
    mode: conversion.mode ?? old.mode,
    isBlocking,
    wait: undefined,
    isDisposed: call.isDisposed,
  };
  const without = endHolds(flow, frame, state, [old]);
  const result = handleOf([hold], handle.type, true);
  const isUnchecked = invocation.args.some((arg) => arg.kind === "object" && arg.fields?.has("unchecked"));
  const request = { isSync: isBlocking, isUnchecked, hasAfter: false, try: undefined };
  const waits = conversion.waits ? waitsFor(invocation, request, { locks: old.locks, mode: "write" }, true) : [];
  if (!conversion.sync) {
    const task = newTask(flow, without, origin, call, "acquisition");
    for (const live of waits) addToTask(task, live);
    return [{ state: without, value: promiseHolding(task, [hold], result, false) }];
  }
  for (const live of waits) emitWait(flow, without, live);
  return [
    { state: takeHolds(flow, frame, without, [hold]), value: result },
    ...(conversion.try ? [{ state, value: constant(null) }] : []),
  ];
}

/** Waits for the set's locks. The guard that it gives is the cursor's to release. */
function advanceCursor(flow: Flow, invocation: Invocation, cursor: Lock, isSync: boolean): Outcome[] {
  const request = methodRequest(
    flow,
    invocation,
    [{ ...cursor, type: LOCK_SET }],
    { hold: "none", sync: isSync },
    isSync ? "next" : "nextAsync",
  );
  return request ? acquire(flow, invocation, request) : [];
}

/** A condition variable gives up one lock while it waits. Any other stays held, and may be what the notifier needs. */
export function waitOnCondvar(flow: Flow, { call, state, args }: Invocation, isAsync: boolean): Outcome[] {
  const [guard] = args;
  const own = guard?.kind === "handle" ? state.holds.find(({ id }) => guard.holds.includes(id))?.locks[0] : undefined;
  const other = holdsOf(isAsync ? flow.scope.task : undefined, state).find(
    ({ locks: [{ type, place }] }) => type.isRuntime && !capacityOf(type) && place.id !== own?.place.id,
  );
  if (own && other)
    flow.record({
      kind: "misuse",
      defect: { kind: "condvar-wait", site: call, lock: own, other: other.locks[0] },
      hold: other,
    });
  const canAbort = args.some((arg) => arg.kind === "object" && arg.fields?.has("signal"));
  return [{ state, value: isAsync ? promise([], UNKNOWN, canAbort) : UNKNOWN }];
}
