/* Follows a wrapper or a callback as part of its caller, for what a summary cannot carry: holds and closures. */
import { LIMITS } from "../../limits.js";
import { isWithin } from "../../lowering/ir.js";
import { callScope } from "../../values/call-results.js";
import { optionsOf, shortId, UNDEFINED, type FunctionValue, type Value } from "../../values/model/value.js";
import { givenValue } from "../../values/variables.js";
import { carriedBy } from "../holds/carried.js";
import { settleHolds } from "../holds/endings.js";
import type { Flow, Invocation, Outcome } from "../model/flow.js";
import { mergeExits } from "../model/joining.js";
import {
  changeHolds,
  isKeptWhenShown,
  isThrow,
  stackOf,
  withFrameSlots,
  type Exit,
  type Frame,
  type Hold,
  type State,
} from "../model/state.js";
import type { Trace } from "../model/trace.js";
import { awaitValue, promise, spawn, tasksOf } from "../tasks/tasks.js";

/** `touchesLocks` is false for a callee that is followed only for the sake of the callbacks that it is given. */
export function canInline(
  flow: Flow,
  { frame, state, args }: Invocation,
  { fn, env }: FunctionValue,
  touchesLocks: boolean,
): boolean {
  if (fn.isGenerator) return false;
  const callbacks = (values: readonly Value[] = []) =>
    carriedBy(flow, state, values, true)
      .functions.map((callback) => callback.fn.id)
      .join();
  const stack = stackOf(frame);
  // A wrapper may well be on the stack twice. It is recursion only if it has the same callbacks as well.
  const isSame = (active: Frame) =>
    active.fn === fn &&
    (active.parent?.scope ?? "") === (env?.scope ?? "") &&
    callbacks(active.args) === callbacks(args);
  if (stack.some(isSame)) return false;
  if (!touchesLocks && !fn.isCallback)
    return (
      stack.filter((active) => !active.fn.isCallback).length <= LIMITS.helperDepth &&
      flow.frames.length < LIMITS.helpers
    );
  if (frame.depth < LIMITS.inlineDepth) return true;
  flow.record({ kind: "skip", what: `wrappers nested more than ${LIMITS.inlineDepth} deep` });
  return false;
}

export function inline(flow: Flow, invocation: Invocation, callee: FunctionValue): Outcome[] {
  const { frame, call, state } = invocation;
  const body = (start: State) => runInline(flow, { ...invocation, state: start }, callee);
  let outcomes: Outcome[];
  if (!callee.fn.isAsync) outcomes = body(state);
  else if (invocation.isAwaited)
    outcomes = body(state).map((exit) => ({ state: exit.state, value: promise([], exit.value, false) }));
  else outcomes = spawn(flow, frame, state, callScope(call, frame) + callee.fn.id, call, body);

  // An acquisition that a wrapper returns is the wrapper's caller's to await.
  for (const { value } of invocation.isCallback ? [] : outcomes) {
    const [task] = value.kind === "promise" && value.holds.length > 0 ? tasksOf(flow, value.tasks) : [];
    if (task) flow.record({ kind: "pass up", task, site: call });
  }
  return outcomes;
}

/** Returns the callee's normal exits. Those that throw go on in the caller. */
export function runInline(
  flow: Flow,
  { frame: caller, call, state, args, isCallback }: Invocation,
  callee: FunctionValue,
): Exit[] {
  const { fn } = callee;
  const scope = `${shortId(callScope(call, caller) + fn.id)}/`;
  const frame = flow.frame({ fn, parent: callee.env, scope, self: callee.self, args }, caller, call);
  flow.record({ kind: "inline", fn });

  const given = carriedBy(flow, state, args).holds;
  const start = withFrameSlots(state, frame.index, initialSlots(flow, frame));
  // A callback that is given its releaser answers for it; any other callee is only lent one.
  const isHandedOver = (hold: Hold) => given.has(hold.id) && hold.style === "handle" && hold.status === "own";
  const entered =
    isCallback === true || call.callee.kind === "function"
      ? changeHolds(start, isHandedOver, { owner: frame })
      : changeHolds(start, (hold) => isHandedOver(hold) && !isKeptWhenShown(hold), { status: "lent" });

  const normal: Exit[] = [];
  for (const exit of runFrame(flow, frame, entered).exits) {
    const handedBack = changeHolds(exit.state, (hold) => hold.owner.index === frame.index, {
      owner: caller,
      ...(!fn.isCallback && { site: call }),
    });
    const after = fn.children.length === 0 ? withFrameSlots(handedBack, frame.index, undefined) : handedBack;
    if (!isThrow(exit)) normal.push({ ...exit, state: after });
    else if (fn.isCallback && isWithin(fn, caller.fn)) flow.leave({ ...exit, state: after });
    else
      flow.leave({
        ...exit,
        state: after,
        site: call,
        how: exit.how === "throw" ? (fn.isAsync ? "await" : "call") : exit.how,
      });
  }
  return normal;
}

/** Only a parameter that is assigned to needs its first value in a slot. */
export function initialSlots({ cx }: Flow, frame: Frame): Value[] {
  const slots: Value[] = [];
  for (const parameter of frame.fn.parameters)
    if (parameter.definitions.length > 0) slots[parameter.slot] = givenValue(cx, parameter, frame);
  return slots;
}

/** Runs a function to all its exits, and settles the holds that it answers for. */
export function runFrame(flow: Flow, frame: Frame, state: State): Pick<Trace, "exits" | "returnsPromise"> {
  const { fn } = frame;
  let returnsPromise = false;
  const [, exits] = flow.catching(() => {
    const [ended, left] = flow.catching(() => flow.runBlock(frame, fn.body, [state]));
    const site = { module: fn.module, start: Math.max(fn.end - 1, 0), end: fn.end };
    for (const exit of mergeExits([
      ...left,
      ...ended.map((end): Exit => ({ state: end, how: "end", site, value: UNDEFINED })),
    ])) {
      // Returning a promise is awaiting it, for an async function and for whoever awaits the summarised one.
      const isAwaited = exit.how === "return" && (fn.isAsync || !frame.caller);
      if (isAwaited && optionsOf(exit.value).some(({ kind }) => kind === "promise")) {
        returnsPromise = true;
        for (const outcome of awaitValue(flow, frame, exit.state, exit.value, exit.site))
          flow.leave({ ...exit, ...outcome });
        continue;
      }
      if (isAwaited && fn.isAsync && exit.value.kind === "lazy" && exit.value.isComputed)
        flow.mayThrow(exit.state, "call", exit.site);
      flow.leave(exit);
    }
  });
  return {
    exits: settleHolds(flow, frame, exits, (hold) => hold.owner.index === frame.index, "function"),
    returnsPromise,
  };
}
