/* Decides what a call is: one on a lock, of a function of the project, of a built-in, or of unknown code. */
import { lastName, type Call } from "../lowering/ir.js";
import { callResult } from "../values/call-results.js";
import { either, functionValue, isNullish, optionsOf, UNDEFINED, UNKNOWN, type Value } from "../values/model/value.js";
import { lineOf } from "../values/objects/classes.js";
import { STORES } from "../values/objects/containers.js";
import { handlersOf, mayDispatch } from "../values/objects/events.js";
import { callBuiltIn } from "./built-ins.js";
import { assumeOmitted } from "./conditions.js";
import { carriedBy, escape } from "./escapes.js";
import { callFunction } from "./function-calls.js";
import { callOnHold, callOnLock, callRuntime } from "./lock-calls.js";
import { noteOrderingCall } from "./ordering.js";
import { noteDispatch } from "./questions.js";
import { callMatters } from "./relevance.js";
import type { Frame, Invocation, Outcome, Run } from "./run.js";
import type { State } from "./state.js";
import { callUnknown } from "./unknown-calls.js";

/** A call that was passed over has no value yet. It is worked out if and when it is read. */
export type CallOutcome = Outcome | { readonly state: State; readonly value: undefined };

export function runCall(run: Run, frame: Frame, call: Call, state: State): CallOutcome[] {
  const { callee, isAwaited } = call;
  const name = lastName(callee) ?? "";
  const args = () => run.cx.arguments(call.args, frame, run.slots(state));
  const receiver = () => (callee.kind === "member" ? run.evaluate(callee.object, frame, state) : UNKNOWN);

  noteOrderingCall(run, call, () => [receiver(), ...args()]);
  if (callee.kind === "member" && STORES.has(name)) run.written.add(lastName(callee.object) ?? name);
  if (name === "isLocked" && call.args.length === 0) return [{ state, value: isLockedQuery(run, receiver()) }];
  const sent = mayDispatch(name) && call.mayBeAwaited ? handlersOf(run.cx, call, receiver(), args()) : undefined;
  if (sent) {
    const invocation = { frame, call, state, args: sent.args, isAwaited, isCallback: true };
    return invoke(run, invocation, either([...sent.handlers, UNKNOWN]));
  }
  if (callMatters(run, frame, call, state)) {
    return invoke(run, { frame, call, state, args: args(), isAwaited }, run.evaluate(callee, frame, state));
  }
  const mayCarry = state.holds.length + run.tasks.size > 0 || call.args.some(({ kind }) => kind === "function");
  const after = mayCarry ? escape(run, frame, state, args()) : state;
  run.mayThrow(after, "call", call);
  return [{ state: after, value: undefined }];
}

/** Every `isLocked()` of one lock is the same question, so that an answer can be remembered. */
function isLockedQuery({ cx }: Run, lock: Value): Value {
  return { ...cx.lazy(`${cx.settle(lock).id}.isLocked`, "isLocked", "result", () => UNKNOWN), owner: lock };
}

export function invoke(run: Run, invocation: Invocation, callee: Value): Outcome[] {
  run.step();
  const settled = run.cx.settle(callee);
  const targets = optionsOf(settled).filter(
    (target) => !isNullish(target) && !isOwnInterface(invocation.frame, target),
  );
  if (targets.length === 0) return [{ state: invocation.state, value: UNDEFINED }];
  const onLock = callOnLock(run, invocation, targets);
  if (onLock) return onLock;

  if (targets.length > 1) noteDispatch(run, invocation, targets);
  // A field that may hold a releaser or nothing is called only when it holds one.
  const hasReleaser = targets.some(({ kind }) => kind === "handle");
  const hasFallback = settled.kind === "either" && settled.isFallback;
  return targets.flatMap((target, index) => {
    if (hasReleaser && target.kind === "unknown") return [];
    const state = hasFallback && index > 0 ? assumeOmitted(invocation.state, settled.id) : invocation.state;
    return callTarget(run, { ...invocation, state }, target);
  });
}

/** A class that wraps another implementation of its own interface is not taken to wrap itself. */
function isOwnInterface(frame: Frame, target: Value): boolean {
  if (target.kind !== "function" || target.self?.kind !== "object" || !target.self.interfaces) return false;
  let { fn } = frame;
  while (!fn.home && fn.parent) fn = fn.parent;
  return fn.home?.kind === "instance" && target.fn.home?.kind === "instance" && fn.home.owner === target.fn.home.owner;
}

function callTarget(run: Run, invocation: Invocation, target: Value): Outcome[] {
  switch (target.kind) {
    case "function":
      return callFunction(run, invocation, target);
    case "bound":
      return invoke(run, { ...invocation, args: [...target.args, ...invocation.args] }, target.callee);
    case "class":
      return construct(run, invocation, target);
    default:
      return (
        callOnHold(run, invocation, target) ??
        callRuntime(run, invocation, target) ??
        callBuiltIn(run, invocation, target) ??
        callUnknown(run, invocation, target)
      );
  }
}

function construct(run: Run, invocation: Invocation, target: Value & { kind: "class" }): Outcome[] {
  const { frame, call, state, args } = invocation;
  const value = run.cx.settle(callResult(run.cx, call, target, args, frame));
  const constructor = lineOf(run.cx, target.definition).find((definition) => definition.construct)?.construct;
  // An object that is given a releaser, as a guard class is, answers for it from then on.
  const start = escape(run, frame, state, carriedBy(run, state, args).holds.size > 0 ? args : []);
  const given = start === state ? args : args.map(() => UNKNOWN);
  const outcomes = constructor
    ? callFunction(
        run,
        { ...invocation, state: start, args: given, isAwaited: false },
        functionValue(constructor, undefined, value),
      )
    : [{ state: escape(run, frame, start, args) }];
  return outcomes.map((outcome) => ({ state: outcome.state, value }));
}
