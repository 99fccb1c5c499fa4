/* The parts of the standard library, and other packages' helpers, that run callbacks. */
import type { Helper } from "../../libraries/helpers.js";
import { RUNS_CALLBACK } from "../../libraries/standard.js";
import { callResult, callScope } from "../../values/call-results.js";
import { mayBeFunction } from "../../values/locks/forms.js";
import { helperOf } from "../../values/locks/helpers.js";
import { receiverOf } from "../../values/locks/lock-operations.js";
import { freshPlace, itemKey } from "../../values/model/place.js";
import { either, functionValue, object, optionsOf, UNDEFINED, UNKNOWN, type Value } from "../../values/model/value.js";
import { carriedBy } from "../holds/carried.js";
import { escape } from "../holds/escapes.js";
import { repeat } from "../holds/taking.js";
import type { Flow, Invocation, Outcome } from "../model/flow.js";
import { hasHold, insideOf, variesByTurn, withoutHolds, type Hold, type State } from "../model/state.js";
import { awaitCallback, promise, spawn } from "../tasks/tasks.js";

export function callBuiltIn(flow: Flow, invocation: Invocation, target: Value): Outcome[] | undefined {
  const { frame, call, state, args } = invocation;
  const [first = UNDEFINED, second] = args;
  const helper = helperOf(flow.cx, target);
  const helped = helper && callHelper(flow, invocation, helper, target);
  if (helped) return helped;
  if (target.kind === "external")
    return target.package === "" && target.path.join(".") === "Array.from" && second
      ? forEach(flow, invocation, first, second, target)
      : undefined;

  const method = receiverOf(target);
  if (!method) return undefined;
  const { receiver, name } = method;
  if (name === "bind" && receiver.kind !== "object")
    return [{ state, value: callResult(flow.cx, call, target, args, frame) }];
  if ((name === "call" || name === "apply") && (receiver.kind !== "object" || !receiver.classes)) {
    const spread = second?.kind === "object" && second.items ? second.items : [UNKNOWN, UNKNOWN, UNKNOWN, UNKNOWN];
    const callee =
      receiver.kind === "function" && receiver.fn.self
        ? { ...receiver, ...functionValue(receiver.fn, receiver.env, first) }
        : receiver;
    return flow.invoke({ ...invocation, args: name === "call" ? args.slice(1) : spread }, callee);
  }
  return RUNS_CALLBACK.has(name) && args.length > 0 ? forEach(flow, invocation, receiver, first, target) : undefined;
}

function callHelper(flow: Flow, invocation: Invocation, helper: Helper, target: Value): Outcome[] | undefined {
  const { frame, call, state, args } = invocation;
  // A timer with a signal can be aborted.
  if (helper.isTimer && !args.some((arg) => arg.kind === "object" && arg.fields))
    return [{ state, value: promise([], UNKNOWN, false) }];
  const mayFail = helper.fails ?? (helper.throws && args.some(({ kind }) => kind !== "constant"));
  if (mayFail && !flow.scope.isInHandler) flow.mayThrow(state, "throw", call);
  const callback =
    helper.callback === "last"
      ? args.findLast((arg) => mayBeFunction(flow.cx, arg))
      : args[helper.callback ?? args.length];
  if (!callback) return undefined;

  // A context such as an AsyncLocalStorage now says something else to whoever asks it.
  const context = receiverOf(target)?.receiver;
  if (context?.kind === "object") flow.record({ kind: "write", name: insideOf(context.place.name) });
  const given = [
    ...args.slice(args.indexOf(callback) + 1).filter((arg) => arg.kind !== "object" || !arg.fields),
    UNKNOWN,
    UNKNOWN,
  ];
  if (!helper.givesPromise) return flow.invoke({ ...invocation, args: given, isCallback: true }, callback);
  return spawn(flow, frame, state, callScope(call, frame), call, (start) => {
    flow.mayThrow(start, "await", call);
    return awaitCallback(flow, { ...invocation, state: start, args: [UNKNOWN, UNKNOWN] }, callback).map((outcome) => ({
      ...outcome,
      value: UNKNOWN,
    }));
  });
}

/** `map`, `forEach` and the like run their callback at once, for each element or for none. */
function forEach(flow: Flow, invocation: Invocation, list: Value, callback: Value, target: Value): Outcome[] {
  const { frame, call, state, args } = invocation;
  const scope = callScope(call, frame);
  const method = receiverOf(target)?.name;
  const element = flow.cx.element(list, itemKey(scope, frame));
  const given = method === "reduce" ? [UNKNOWN, element, UNKNOWN] : [element, UNKNOWN, UNKNOWN];
  // The releasers in a list are handed on to the callback, one by one.
  const start = escape(flow, frame, state, carriedBy(flow, state, [list]).holds.size > 0 ? [list] : []);
  const outcomes = flow.invoke(
    { frame, call, state: start, args: given, isAwaited: false, isCallback: true },
    callback,
  );

  const isNew = (hold: Hold) => !hasHold(start.holds, hold);
  const after = (end: State): State => {
    for (const hold of end.holds) if (isNew(hold) && variesByTurn(hold)) repeat(flow, end, hold);
    return { ...withoutHolds(end, isNew), released: start.released };
  };
  const promises = outcomes.flatMap(({ value }) => optionsOf(value)).filter((value) => value.kind === "promise");
  if (method !== "forEach")
    for (const { state: end, value } of outcomes) escape(flow, frame, { ...end, holds: [] }, [value]);
  const one = either(promises.map(({ tasks, canReject }) => promise(tasks, UNKNOWN, canReject)));
  const all = object(freshPlace(scope, "results"), {
    exists: true,
    container: "list",
    items: [one],
    element: outcomes.every(({ value }) => value.kind === "promise") ? one : UNKNOWN,
  });
  const value =
    promises.length === 0 ? callResult(flow.cx, call, target, args, frame) : method === "reduce" ? one : all;
  const ends = outcomes.map((outcome) => after(outcome.state));
  const releasesSomething = ends.some((end) => end.holds.length < start.holds.length);
  return [...ends, ...(releasesSomething ? [] : [start])].map((end) => ({ state: end, value }));
}
