/* Calls on locks and guards, and the runtime's own functions. Each gives undefined for a call that is not its kind. */
import { exportName } from "../libraries/libraries.js";
import { acquisitionOf, keysOfForm } from "../libraries/row.js";
import { ANY_RUNTIME_LOCK, CONDVAR, GROUP_FORMS, RUNTIME_PACKAGE, THREAD_KEY } from "../libraries/runtime.js";
import { lockOperation, receiverOf } from "../values/locks/lock-operations.js";
import { UNDEFINED, type Lock, type Value } from "../values/model/value.js";
import { acquire } from "./acquisitions.js";
import { escape } from "./escapes.js";
import { callOnHandle, releaseHandle, releaseLock, waitOnCondvar } from "./releases.js";
import { groupRequest, joinKeys, keysOf, methodRequest, nonEmpty, withKey } from "./requests.js";
import type { Invocation, Outcome, Run } from "./run.js";
import type { State } from "./state.js";

/** One call on one of several locks is one hold, whichever lock it is. */
export function callOnLock(run: Run, invocation: Invocation, targets: readonly Value[]): Outcome[] | undefined {
  const { call, args, isCallback } = invocation;
  if (call.isNew && !isCallback) return undefined;
  const operations = targets.flatMap((target) => lockOperation(run.cx, target, args, call) ?? []);
  const [first] = operations;
  const locks = nonEmpty(operations.map(({ lock }) => lock));
  if (!first || !locks) return undefined;

  // What a guessed lock really is, a caller may know.
  const { type, place } = first.lock;
  const parameter = place.root.kind === "parameter" ? place.root.variable : undefined;
  if (parameter && (type.isGuessed || type === ANY_RUNTIME_LOCK)) run.summary.dispatched.add(parameter);

  if (first.kind === "release") return [{ state: release(run, invocation, locks), value: UNDEFINED }];
  const request = methodRequest(run, invocation, locks, first.acquisition, first.method);
  return request && acquire(run, invocation, request);
}

function release(run: Run, invocation: Invocation, locks: readonly [Lock, ...Lock[]]): State {
  const { frame, call, state, args } = invocation;
  const [guard] = args;
  if (guard?.kind === "handle") return releaseHandle(run, frame, state, guard, call);
  const [{ type }] = locks;
  const keyCounts = type.releaseTakesGuard ? [] : Object.values(type.acquire).map((form) => keysOfForm(form).length);
  const keys = keysOf(run, invocation, type, joinKeys(args.slice(0, Math.max(0, ...keyCounts))));
  return releaseLock(
    run,
    frame,
    state,
    keys.flatMap((key) => withKey(locks, key)),
    call,
  );
}

/** `release()`, or a method of a guard. */
export function callOnHold(run: Run, invocation: Invocation, target: Value): Outcome[] | undefined {
  const { frame, call, state, args } = invocation;
  if (target.kind === "handle") {
    return [{ state: escape(run, frame, releaseHandle(run, frame, state, target, call), args), value: UNDEFINED }];
  }
  const method = receiverOf(target);
  if (method?.receiver.kind !== "handle" || /^(call|apply|bind)$/.test(method.name)) return undefined;
  return callOnHandle(run, invocation, method.receiver, method.name);
}

/** `lock(a, b)` and its kin, the same through the thread's key, and the waits of a `Condvar`. */
export function callRuntime(run: Run, invocation: Invocation, target: Value): Outcome[] | undefined {
  const method = receiverOf(target);
  const type = method?.receiver.kind === "object" ? method.receiver.lock?.type : undefined;
  if (type === CONDVAR && method?.name.startsWith("wait"))
    return waitOnCondvar(run, invocation, method.name === "waitAsync");

  const isImported = target.kind === "external" && target.package === RUNTIME_PACKAGE;
  const verb = isImported ? exportName(target.path) : type === THREAD_KEY && method?.name;
  const form = verb && acquisitionOf({ acquire: GROUP_FORMS }, verb);
  return form ? acquire(run, invocation, groupRequest(run, invocation, form, verb)) : undefined;
}
