/* Calls whose code is not known: a parameter, another package's function, a method of an object of unknown class. */
import { exportName } from "../../libraries/libraries.js";
import { CALLS_ITS_RECEIVER, COMMON_METHODS, STORES } from "../../libraries/standard.js";
import { namesAReleaser } from "../../libraries/vocabulary.js";
import { SELF, type Call, type Variable } from "../../lowering/ir.js";
import { isPromiseType } from "../../values/annotations.js";
import { callResult, callScope } from "../../values/call-results.js";
import { helperOf } from "../../values/locks/helpers.js";
import { receiverOf } from "../../values/locks/lock-operations.js";
import { parameterBehind, UNKNOWN, type Value } from "../../values/model/value.js";
import { escape, offer } from "../holds/escapes.js";
import { releaseLock } from "../locks/releases.js";
import type { Flow, Invocation, Outcome } from "../model/flow.js";
import type { Hold, State } from "../model/state.js";
import { newTask, promise } from "../tasks/tasks.js";
import { holdsOf } from "../tasks/waits.js";
import { noteDispatch, noteInvoked, noteUseOfParameter } from "./questions.js";

export function callUnknown(flow: Flow, invocation: Invocation, target: Value): Outcome[] {
  const { frame, call, args } = invocation;
  const { receiver, name = "" } = receiverOf(target) ?? {};
  const callback = callbackBehind(target, isMethodCall(call) ? receiver : undefined);
  if (callback) {
    noteInvoked(flow, invocation.state, callback);
    if (invocation.state.holds.length > 0) offer(flow, invocation);
  }
  if (receiver?.kind === "object" && !receiver.isForeign && !receiver.classes && !COMMON_METHODS.test(name))
    noteDispatch(flow, invocation, [target]);
  noteUseOfParameter(flow, invocation);
  if (!callback) noteBlindSpot(flow, invocation, target);

  const released = receiver && releasedBy(invocation.state, receiver, name);
  if (released) return [{ state: releaseLock(flow, frame, invocation.state, released.locks, call), value: UNKNOWN }];

  // Printing a guard hands nothing on.
  const isPrinting = target.kind === "external" && target.path[0] === "console";
  const destination = {
    intoCollection: STORES.has(name),
    isUse: invocation.isAwaited,
    at: callback ? undefined : call,
  };
  const state = isPrinting ? invocation.state : escape(flow, frame, invocation.state, args, destination);
  flow.mayThrow(state, "call", call);
  const result = callResult(flow.cx, call, target, args, frame);
  if (!givesPromise(flow, target, receiver ? undefined : callback)) return [{ state, value: result }];
  return [{ state, value: promise([newTask(flow, state, callScope(call, frame), call, "work").id], result, true) }];
}

/** A function that was taken out of its object, as `const original = descriptor.value` is, is no longer its method. */
function isMethodCall({ callee }: Call): boolean {
  return callee.kind !== "variable" && !(callee.kind === "member" && CALLS_ITS_RECEIVER.has(callee.name));
}

/** The parameter that supplies `target`, itself or as a property that is annotated as a function. */
function callbackBehind(target: Value, receiver: Value | undefined): Variable | undefined {
  if (target.kind !== "object" || target.place.ownerClasses !== "") return undefined;
  const isPickedOut =
    receiver?.kind === "object" &&
    !receiver.interfaces &&
    receiver.place.steps.length === 0 &&
    target.returns !== undefined;
  const parameter = !receiver || isPickedOut ? parameterBehind(target) : undefined;
  return parameter?.parameter === SELF ? undefined : parameter;
}

/** An awaited call under a lock that may run a callback, or that is of a stored function which nobody is seen to supply. */
function noteBlindSpot(flow: Flow, { call, state, args, isCallback }: Invocation, target: Value): void {
  const lock = holdsOf(flow.scope.task, state).at(-1)?.locks[0];
  if (!lock || !call.mayBeAwaited) return;
  if (
    args.some(
      (arg) => arg.kind === "function" && (arg.fn.isAsync || arg.fn.returns.some(({ kind }) => kind === "call")),
    )
  ) {
    if (target.kind === "external" && target.package === "") return;
    const helper =
      target.kind === "external" ? { package: target.package, name: exportName(target.path) || "default" } : undefined;
    flow.record({ kind: "lose sight", spot: { what: "callback", site: call, lock, helper } });
  } else if (
    target.kind === "object" &&
    !isCallback &&
    (target.holder ? target.returns && target.holder.classes : !target.isForeign)
  ) {
    flow.record({ kind: "lose sight", spot: { what: "function", site: call, lock } });
  }
}

/** `session._unlock()` on an object of unknown class, while one of its locks is held. */
function releasedBy({ holds }: State, receiver: Value, name: string): Hold | undefined {
  if (!namesAReleaser(name.replace(/^#/, ""))) return undefined;
  return holds.findLast(({ style, locks }) => style === "manual" && locks[0].place.id.startsWith(`${receiver.id}.`));
}

function givesPromise({ cx }: Flow, target: Value, callback: Variable | undefined): boolean {
  const annotated = target.kind === "object" ? isPromiseType(target.returns) : undefined;
  // An async function that takes a callback expects async ones too.
  const isUntypedCallback = callback?.fn.isAsync === true && callback.type === undefined;
  return annotated ?? (isUntypedCallback || helperOf(cx, target)?.givesPromise === true);
}
