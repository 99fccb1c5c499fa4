/* Calls on locks and guards, and the runtime's own functions. Each gives undefined for a call that is not its kind. */
import { exportName } from "../../libraries/libraries.js";
import { acquisitionOf, isConnection, keysOfForm } from "../../libraries/row.js";
import { ANY_RUNTIME_LOCK, CONDVAR, GROUP_FORMS, RUNTIME_PACKAGE, THREAD_KEY } from "../../libraries/runtime.js";
import { callScope } from "../../values/call-results.js";
import { lockOperation, receiverOf } from "../../values/locks/lock-operations.js";
import { partResult } from "../../values/locks/results.js";
import { freshPlace } from "../../values/model/place.js";
import { UNDEFINED, UNKNOWN, type Lock, type Value } from "../../values/model/value.js";
import { escape } from "../holds/escapes.js";
import type { Flow, Invocation, Outcome } from "../model/flow.js";
import type { State } from "../model/state.js";
import { acquire } from "./acquisitions.js";
import { callForPart } from "./builders.js";
import { callOnHandle, waitOnCondvar } from "./guards.js";
import { releaseHandle, releaseLock } from "./releases.js";
import { groupRequest, joinKeys, keysOf, methodRequest, nonEmpty, withKey } from "./requests.js";

/** One call on one of several locks is one hold, whichever lock it is. */
export function callOnLock(flow: Flow, invocation: Invocation, targets: readonly Value[]): Outcome[] | undefined {
  const { call, args, isCallback } = invocation;
  if (call.isNew && !isCallback) return undefined;
  const ended = callOnTransaction(flow, invocation, targets);
  if (ended) return ended;
  const operations = targets.flatMap((target) => lockOperation(flow.cx, target, args, call) ?? []);
  const [first] = operations;
  const locks = nonEmpty(operations.map(({ lock }) => lock));
  if (!first || !locks) return callForPart(flow, invocation, targets);

  // What a guessed lock really is, a caller may know.
  const { type, place } = first.lock;
  const parameter = place.root.kind === "parameter" ? place.root.variable : undefined;
  if (parameter && (type.isGuessed || type === ANY_RUNTIME_LOCK))
    flow.record({ kind: "ask", question: "dispatched", parameter });

  if (first.kind === "release") return [{ state: release(flow, invocation, locks), value: UNDEFINED }];
  const request = methodRequest(
    flow,
    invocation,
    locks,
    first.acquisition,
    first.method,
    operations.length === targets.length,
  );
  const [target = UNKNOWN] = targets;
  const given = partResult(flow.cx, target, args, freshPlace(callScope(call, invocation.frame), "result"));
  return request && acquire(flow, invocation, request, given);
}

/** `trx.commit()`, on the handle that a transaction's callback is given. */
function callOnTransaction(flow: Flow, invocation: Invocation, [target]: readonly Value[]): Outcome[] | undefined {
  const { receiver, name = "" } = (target && receiverOf(target)) ?? {};
  const guard = receiver?.kind === "object" ? receiver.lock?.guard : undefined;
  return guard?.type.guardRelease?.includes(name) ? callOnHandle(flow, invocation, guard, name) : undefined;
}

function release(flow: Flow, invocation: Invocation, locks: readonly [Lock, ...Lock[]]): State {
  const { frame, call, state, args } = invocation;
  const [guard] = args;
  if (guard?.kind === "handle") return releaseHandle(flow, frame, state, guard, call);
  const [{ type }] = locks;
  const keyCounts = type.releaseTakesGuard ? [] : Object.values(type.acquire).map((form) => keysOfForm(form).length);
  const keys = keysOf(flow, invocation, type, joinKeys(args.slice(0, Math.max(0, ...keyCounts))));
  return releaseLock(
    flow,
    frame,
    state,
    keys.flatMap((key) => withKey(locks, key)),
    call,
  );
}

/** `release()`, or a method of a guard. */
export function callOnHold(flow: Flow, invocation: Invocation, target: Value): Outcome[] | undefined {
  const { frame, call, state, args } = invocation;
  if (target.kind === "handle" && target.isGuard && isConnection(target.type))
    return callOnHandle(flow, invocation, target, "()");
  if (target.kind === "handle") {
    return [{ state: escape(flow, frame, releaseHandle(flow, frame, state, target, call), args), value: UNDEFINED }];
  }
  const method = receiverOf(target);
  if (method?.receiver.kind !== "handle" || /^(call|apply|bind)$/.test(method.name)) return undefined;
  return callOnHandle(flow, invocation, method.receiver, method.name);
}

/** `lock(a, b)` and its kin, the same through the thread's key, and the waits of a `Condvar`. */
export function callRuntime(flow: Flow, invocation: Invocation, target: Value): Outcome[] | undefined {
  const method = receiverOf(target);
  const type = method?.receiver.kind === "object" ? method.receiver.lock?.type : undefined;
  if (type === CONDVAR && method?.name.startsWith("wait"))
    return waitOnCondvar(flow, invocation, method.name === "waitAsync");

  const isImported = target.kind === "external" && target.package === RUNTIME_PACKAGE;
  const verb = isImported ? exportName(target.path) : type === THREAD_KEY && method?.name;
  const form = verb && acquisitionOf({ acquire: GROUP_FORMS }, verb);
  return form ? acquire(flow, invocation, groupRequest(flow, invocation, form, verb)) : undefined;
}
