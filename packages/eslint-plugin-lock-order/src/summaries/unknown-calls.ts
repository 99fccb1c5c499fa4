/* Calls whose code is not known: a parameter, another package's function, a method of an object of unknown class. */
import { namesAReleaser } from "../libraries/vocabulary.js";
import { SELF, type Variable } from "../lowering/ir.js";
import { isPromiseType } from "../values/annotations.js";
import { callResult, callScope } from "../values/call-results.js";
import { receiverOf } from "../values/locks/lock-operations.js";
import { parameterBehind, UNKNOWN, type Value } from "../values/model/value.js";
import { STORES } from "../values/objects/containers.js";
import { escape, offer } from "./escapes.js";
import { noteDispatch } from "./questions.js";
import { releaseLock } from "./releases.js";
import type { Invocation, Outcome, Run } from "./run.js";
import type { Hold, State } from "./state.js";
import { newTask, promise } from "./tasks.js";

/** So common on built-in objects that an unknown receiver is not worth asking callers about. */
const COMMON_METHODS =
  /^(push|pop|shift|slice|splice|concat|join|split|includes|indexOf|has|keys|values|entries|trim|replace|startsWith|endsWith|test|match|to[A-Z]\w+|log|warn|error|debug|info|on|off|once|emit)$/;
const PROMISE_APIS = /^:fetch$|^(node:)?(fs|timers|stream|dns)\/promises:|^(node:)?fs:(default\.)?promises\./;

export function callUnknown(run: Run, invocation: Invocation, target: Value): Outcome[] {
  const { frame, call, args } = invocation;
  const { receiver, name = "" } = receiverOf(target) ?? {};
  const callback = receiver ? undefined : callbackBehind(target);
  if (callback) noteCallback(run, invocation, callback);
  else if (receiver?.kind === "object" && !receiver.isForeign && !receiver.classes && !COMMON_METHODS.test(name)) {
    noteDispatch(run, invocation, [target]);
  }

  const released = receiver && releasedBy(invocation.state, receiver, name);
  if (released) return [{ state: releaseLock(run, frame, invocation.state, released.locks, call), value: UNKNOWN }];

  // Printing a guard hands nothing on.
  const isPrinting = target.kind === "external" && target.path[0] === "console";
  const state = isPrinting ? invocation.state : escape(run, frame, invocation.state, args, STORES.has(name));
  run.mayThrow(state, "call", call);
  const result = callResult(run.cx, call, target, args, frame);
  if (!givesPromise(target, callback)) return [{ state, value: result }];
  return [{ state, value: promise([newTask(run, state, callScope(call, frame), call, "work").id], result, true) }];
}

/** The parameter that supplies `target`, itself or as a property of a plain object. */
function callbackBehind(target: Value): Variable | undefined {
  const parameter = target.kind === "object" && target.place.ownerClasses === "" ? parameterBehind(target) : undefined;
  return parameter?.parameter === SELF ? undefined : parameter;
}

function noteCallback(run: Run, invocation: Invocation, parameter: Variable): void {
  run.summary.invoked.add(parameter);
  if (invocation.state.holds.length === 0) return;
  run.summary.lendsTo.add(parameter);
  offer(run, invocation);
}

/** `session._unlock()`, while one of the session's locks is held. */
function releasedBy({ holds }: State, receiver: Value, name: string): Hold | undefined {
  if (!namesAReleaser(name.replace(/^#/, ""))) return undefined;
  return holds.findLast(({ style, locks }) => style === "manual" && locks[0].place.id.startsWith(`${receiver.id}.`));
}

function givesPromise(target: Value, callback: Variable | undefined): boolean {
  const annotated = target.kind === "object" ? isPromiseType(target.returns) : undefined;
  // An async function that takes a callback expects async ones too.
  const isUntypedCallback = callback?.fn.isAsync === true && callback.type === undefined;
  return annotated ?? (isUntypedCallback || PROMISE_APIS.test(target.id));
}
