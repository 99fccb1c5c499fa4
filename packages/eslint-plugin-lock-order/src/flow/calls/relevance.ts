/*
 * Most calls cannot matter: no holder of a lock awaits them, and their name is not that of anything that takes,
 * releases or lends one. Passing over those unresolved is what keeps the rest of a project from being parsed.
 */
import { ensure } from "../../collections.js";
import { CALLS_ITS_RECEIVER } from "../../libraries/standard.js";
import {
  lastName,
  type Call,
  type Expr,
  type Fn,
  type MemberExpr,
  type Site,
  type Variable,
} from "../../lowering/ir.js";
import { statementsOf } from "../../lowering/walk.js";
import type { FunctionValue, Value } from "../../values/model/value.js";
import { carriedBy } from "../holds/carried.js";
import { isWatched } from "../holds/escapes.js";
import type { Flow, Invocation } from "../model/flow.js";
import { insideOf, type Frame, type State } from "../model/state.js";
import type { Summary } from "../model/summary.js";

const namesCalledIn = new WeakMap<Fn, string[]>();

export function callMatters(flow: Flow, frame: Frame, call: Call, state: State): boolean {
  const { callee, args } = call;
  const name = lastName(callee);
  const isHolding = state.holds.length > 0;
  if (holdsSomeoneUp(flow, call, state) && (!call.isNew || name === "Promise" || mayBlock(flow)))
    return !isLockFreeCall(flow, frame, call, state);
  if ((name === undefined && callee.kind !== "super") || anyMatters(flow, namesInCall(call), call)) return true;
  if (callee.kind === "variable" && isLocalFunction(flow, frame, callee.variable)) return true;
  if (mayThrowPastHold(flow, state)) return true;

  if (callee.kind === "member") {
    if (lastName(callee.object) === "Promise") return true;
    if (name === "push" ? flow.tasks.size > 0 : CALLS_ITS_RECEIVER.has(callee.name)) return true;
    if (isHolding && isOption(callee)) return true;
    // Only what this flow made, such as a guard, is known without being worked out.
    if (isHolding && flow.evaluate(callee.object, frame, state).kind !== "lazy") return true;
  }
  return args.some((arg) =>
    arg.kind === "function"
      ? isHolding || anyMatters(flow, namesWithin(arg.fn), call)
      : isHolding && mayCarry(flow, frame, state, arg),
  );
}

/** Whether the holder of some lock may come to wait for the call. */
export function holdsSomeoneUp(flow: Flow, call: Call, { holds }: State): boolean {
  const { reach } = flow.context;
  if (reach === "outline") return false;
  if (reach === "callee" || holds.length > 0) return call.mayBeAwaited || mayBlock(flow);
  // A promise that is kept in a variable may be awaited once a lock has been taken.
  return call.mayBeAwaited && call.binding !== undefined && !call.isAwaited;
}

/** Stands among the names of a project that has a blocking lock, which a call can wait for without being awaited. */
export const ANY_CALL = "*";

function mayBlock({ surroundings, fn }: Flow): boolean {
  return surroundings.isLockName(ANY_CALL, fn.module);
}

/** Only a thorough look asks whether a synchronous call is known to throw. */
function mayThrowPastHold(flow: Flow, { holds }: State): boolean {
  if (!flow.context.isThorough || flow.scope.isInHandler) return false;
  return holds.some(({ style }) => style !== "scoped") || (flow.context.reach === "callee" && !flow.fn.isAsync);
}

/** A function that is imported from a file which can come to no lock, and is given only plain data. */
function isLockFreeCall(flow: Flow, frame: Frame, { callee, args, isAwaited }: Call, state: State): boolean {
  const source = callee.kind === "variable" ? callee.variable.definitions[0] : undefined;
  if (!isAwaited || flow.context.isThorough || source?.kind !== "import") return false;
  const isPlain = (value: Value): boolean => {
    const settled = flow.cx.settle(value);
    if (settled.kind === "either") return settled.options.every(isPlain);
    if (settled.kind !== "object") return settled.kind === "constant" || settled.kind === "operation";
    return (
      settled.items?.every(isPlain) ??
      (settled.elementType?.kind === "primitive" || (settled.isForeign === true && !settled.origin))
    );
  };
  return (
    args.every(({ kind }) => kind !== "function") &&
    flow.cx.arguments(args, frame, flow.slots(state)).every(isPlain) &&
    flow.surroundings.isLockFree(source.specifier, source.module)
  );
}

/** Whether running `callback` inside a callee that holds no lock of its own can show anything. */
export function callbackMatters(
  flow: Flow,
  { state, call }: Invocation,
  callee: Summary,
  { fn }: FunctionValue,
): boolean {
  if (state.holds.length > 0) return true;
  const mayAwaitIt =
    callee.fn.isAsync ||
    callee.returnsPromise ||
    callee.fn.returns.some(({ kind }) => kind === "call" || kind === "chain");
  return mayAwaitIt && holdsSomeoneUp(flow, call, state)
    ? namesWithin(fn).length > 0
    : anyMatters(flow, [fn.name ?? "", ...namesWithin(fn)], fn);
}

function anyMatters(flow: Flow, names: readonly string[], site: Site): boolean {
  return names.some((name) => isWatched(flow, name, site));
}

/** A parameter, a closure or a releaser, rather than a file's own function or an import. */
function isLocalFunction(flow: Flow, frame: Frame, { fn, definitions: [first] }: Variable): boolean {
  const isDeclared = !fn.parent && (first?.kind === "function" || first?.kind === "class" || first?.kind === "import");
  return !isDeclared && (flow.isLive(flow.cx.runOf(fn, frame)) || (first === undefined && fn.parent !== undefined));
}

/** `options.job`, for `options: { job: () => void }`. */
function isOption({ object, name }: MemberExpr): boolean {
  const type = object.kind === "variable" && object.variable.input ? object.variable.type : undefined;
  return type?.kind === "shape" && type.members.get(name)?.kind === "callable";
}

function mayCarry(flow: Flow, frame: Frame, state: State, arg: Expr): boolean {
  const value = flow.evaluate(arg, frame, state);
  const parts = value.kind === "object" ? [...(value.fields?.values() ?? []), ...(value.items ?? [])] : [value];
  return (
    parts.some(({ kind }) => kind === "function" || kind === "either") || carriedBy(flow, state, [value]).holds.size > 0
  );
}

/** The names of the callee, of what it is a method of, and of the arguments, which may be functions or locks. */
export function namesInCall({ callee, args }: Call): string[] {
  const receiver = callee.kind === "member" ? callee.object : undefined;
  const owner =
    receiver &&
    lastName(receiver.kind === "call" ? receiver.callee : receiver.kind === "index" ? receiver.object : receiver);
  const names = owner === undefined ? [] : [CALLS_ITS_RECEIVER.has(lastName(callee) ?? "") ? owner : insideOf(owner)];
  // `limits.get(key)(job)` and `limits[key](job)` call what they look up.
  if (callee.kind === "call")
    names.push(
      ...namesInCall(callee),
      ...(callee.callee.kind === "member" ? [lastName(callee.callee.object) ?? ""] : []),
    );
  for (const expr of [callee.kind === "index" ? callee.object : callee, ...args]) {
    const name = lastName(expr);
    if (name !== undefined) names.push(name);
  }
  return names;
}

function namesWithin(fn: Fn): string[] {
  return ensure(namesCalledIn, fn, () => [
    ...new Set(statementsOf(fn).flatMap((statement) => (statement.kind === "call" ? namesInCall(statement.call) : []))),
  ]);
}
