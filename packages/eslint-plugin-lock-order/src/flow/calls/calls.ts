/* Decides what a call is: one on a lock, of a function of the project, of a built-in, or of unknown code. */
import { tellsIfHeld } from "../../libraries/libraries.js";
import { ORDERING_CALL, SORTING_CALL, STORES } from "../../libraries/standard.js";
import { ORDERING_PREDICATE } from "../../libraries/vocabulary.js";
import { lastName, type Call } from "../../lowering/ir.js";
import { callResult } from "../../values/call-results.js";
import {
  either,
  functionValue,
  isNullish,
  object,
  optionsOf,
  UNDEFINED,
  UNKNOWN,
  type Value,
} from "../../values/model/value.js";
import { lineOf } from "../../values/objects/classes.js";
import { keyedPlace } from "../../values/objects/containers.js";
import { handlersOf, mayDispatch } from "../../values/objects/events.js";
import { assumeOmitted, noteComparisons } from "../control/conditions.js";
import { carriedBy } from "../holds/carried.js";
import { escape } from "../holds/escapes.js";
import { continuesChain, forgetBuilders } from "../locks/builders.js";
import { heldQueryId } from "../locks/holds.js";
import { callOnHold, callOnLock, callRuntime } from "../locks/lock-calls.js";
import type { Flow, Invocation, Outcome } from "../model/flow.js";
import { changeHolds, insideOf, type Frame, type State } from "../model/state.js";
import { callOnPromise } from "../tasks/promises.js";
import { callBuiltIn } from "./built-ins.js";
import { callFunction } from "./function-calls.js";
import { noteDispatch, notePassedOver } from "./questions.js";
import { callMatters, holdsSomeoneUp } from "./relevance.js";
import { callUnknown } from "./unknown-calls.js";

/** A call that was passed over has no value yet. It is worked out if and when it is read. */
export type CallOutcome = Outcome | { readonly state: State; readonly value: undefined };

export function runCall(flow: Flow, frame: Frame, call: Call, before: State): CallOutcome[] {
  const state = forgetBuilders(flow, frame, before, call);
  const { callee, isAwaited } = call;
  const name = lastName(callee) ?? "";
  const args = () => flow.cx.arguments(call.args, frame, flow.slots(state));
  const receiver = () => (callee.kind === "member" ? flow.evaluate(callee.object, frame, state) : UNKNOWN);

  noteOrdering(flow, call, name, () => [receiver(), ...args()]);
  if (callee.kind === "member" && STORES.has(name))
    flow.record({ kind: "write", name: insideOf(lastName(callee.object) ?? name) });
  const query = callee.kind === "member" && heldQuery(flow, name, receiver, args);
  if (query) return [{ state, value: query }];
  if (mayDispatch(name) && holdsSomeoneUp(flow, call, state)) {
    const found = handlersOf(flow.cx, call, receiver(), args());
    if (found)
      return invoke(
        flow,
        { frame, call, state, args: found.args, isAwaited, isCallback: true },
        either([...found.handlers, UNKNOWN]),
      );
  }
  if (
    continuesChain(flow, frame, call, state) ||
    callMatters(flow, frame, call, state) ||
    isGivenAcquisition(flow, frame, call, state)
  )
    return invoke(flow, { frame, call, state, args: args(), isAwaited }, flow.evaluate(callee, frame, state));

  const isOutlined = flow.context.reach === "outline" && call.mayBeAwaited;
  const mayCarry = state.holds.length + flow.tasks.size > 0 || call.args.some(({ kind }) => kind === "function");
  const given = mayCarry || isOutlined ? args() : [];
  if (isOutlined) notePassedOver(flow, state, given);
  if (holdsSomeoneUp(flow, call, state) || state.holds.some(({ style }) => style !== "scoped"))
    flow.record({ kind: "assume" });
  const after = mayCarry ? escape(flow, frame, state, given) : state;
  flow.mayThrow(after, "call", call);
  return [{ state: after, value: undefined }];
}

/** `using(store.write(), job)` takes the lock by awaiting its argument, whatever it is called. */
function isGivenAcquisition(flow: Flow, frame: Frame, { args }: Call, state: State): boolean {
  return args.some((arg) => {
    const given = arg.kind === "call" ? flow.slots(state).read(frame, arg.slot) : undefined;
    return given && optionsOf(given).some((value) => value.kind === "promise" && value.holds.length > 0);
  });
}

/** Notes a sort, a comparison by a helper, or an asserted comparison. `operands` are the receiver and the arguments. */
function noteOrdering(flow: Flow, { args, isDiscarded }: Call, name: string, operands: () => Value[]): void {
  if (ORDERING_CALL.test(name) || (args.length === 2 && !isDiscarded && ORDERING_PREDICATE.test(name)))
    flow.record({ kind: "compare", values: operands(), isSort: SORTING_CALL.test(name) });
  else if (isDiscarded && args[0]?.kind === "operation")
    for (const operand of operands()) noteComparisons(flow, operand);
}

/** `mutex.isLocked()`, or `lock.isBusy(key)`. */
function heldQuery({ cx }: Flow, name: string, receiver: () => Value, args: () => Value[]): Value | undefined {
  if (!cx.codebase.libraries.mayTellIfHeld(name)) return undefined;
  const lock = cx.settle(receiver());
  if (lock.kind !== "object" || (lock.lock ? !tellsIfHeld(lock.lock.type, name) : lock.container)) return undefined;
  const [key] = args();
  const owner = key ? object(keyedPlace(lock.place, cx.key(key)), lock) : lock;
  return { ...cx.lazy(heldQueryId(owner.place), name, "result", () => UNKNOWN), owner };
}

export function invoke(flow: Flow, invocation: Invocation, callee: Value): Outcome[] {
  flow.step();
  const settled = flow.cx.settle(callee);
  const options = optionsOf(settled).filter(
    (target) => !isNullish(target) && !isOwnInterface(invocation.frame, target),
  );
  const started = options.length > 1 ? options.filter((target) => isOfStartedGuard(invocation.state, target)) : [];
  const targets = started.length > 0 ? started : options;
  if (targets.length === 0) return [{ state: invocation.state, value: UNDEFINED }];
  const onLock = callOnLock(flow, invocation, targets);
  if (onLock) return onLock;

  if (targets.length > 1) noteDispatch(flow, invocation, targets);
  // A field that may hold a releaser or nothing is called only when it holds one.
  const hasReleaser = targets.some(({ kind }) => kind === "handle");
  const hasFallback = settled.kind === "either" && settled.isFallback;
  return targets.flatMap((target, index) => {
    if (hasReleaser && target.kind === "unknown") return [];
    const state = hasFallback && index > 0 ? assumeOmitted(invocation.state, settled.id) : invocation.state;
    return callTarget(flow, { ...invocation, state }, target);
  });
}

/** A guard that takes its slot on first use holds one only on the paths where it was the one that was used. */
function isOfStartedGuard({ holds }: State, target: Value): boolean {
  const guard = target.kind === "method" ? target.receiver : undefined;
  return guard?.kind === "handle" && guard.deferred !== undefined && holds.some(({ id }) => guard.holds.includes(id));
}

/** A class that wraps another implementation of its own interface is not taken to wrap itself. */
function isOwnInterface(frame: Frame, target: Value): boolean {
  if (target.kind !== "function" || target.self?.kind !== "object" || !target.self.interfaces) return false;
  let { fn } = frame;
  while (!fn.home && fn.parent) fn = fn.parent;
  return fn.home?.kind === "instance" && target.fn.home?.kind === "instance" && fn.home.owner === target.fn.home.owner;
}

function callTarget(flow: Flow, invocation: Invocation, target: Value): Outcome[] {
  switch (target.kind) {
    case "function":
      return callFunction(flow, invocation, target);
    case "bound":
      return invoke(flow, { ...invocation, args: [...target.args, ...invocation.args] }, target.callee);
    case "class":
      return construct(flow, invocation, target);
    default:
      return (
        callOnHold(flow, invocation, target) ??
        callRuntime(flow, invocation, target) ??
        callOnPromise(flow, invocation, target) ??
        callBuiltIn(flow, invocation, target) ??
        callUnknown(flow, invocation, target)
      );
  }
}

function construct(flow: Flow, invocation: Invocation, target: Value & { kind: "class" }): Outcome[] {
  const { frame, call, state, args } = invocation;
  const value = flow.cx.settle(callResult(flow.cx, call, target, args, frame));
  const constructor = lineOf(flow.cx, target.definition).find((definition) => definition.construct)?.construct;
  // An object that is given a releaser is a guard: it carries the hold, and its methods may end it.
  const given = state.holds.length > 0 ? carriedBy(flow, state, args, true).holds : undefined;
  if (given?.size)
    return [
      {
        state: changeHolds(state, ({ id, style, isDisposed }) => given.has(id) && style !== "scoped" && !isDisposed, {
          status: "wrapped",
        }),
        value,
      },
    ];
  const outcomes = constructor
    ? callFunction(flow, { ...invocation, isAwaited: false }, functionValue(constructor, undefined, value))
    : [{ state: escape(flow, frame, state, args) }];
  return outcomes.map((outcome) => ({ state: outcome.state, value }));
}
