/* What a function would need to know of its arguments to be followed further. Its callers answer where they can. */
import { lastName, SELF, type Variable } from "../../lowering/ir.js";
import { callsIn } from "../../lowering/walk.js";
import { isTypeScript } from "../../project/source-file.js";
import { receiverOf } from "../../values/locks/lock-operations.js";
import { NOWHERE } from "../../values/model/place.js";
import { parameterBehind, type FunctionValue, type Value } from "../../values/model/value.js";
import { isWatched } from "../holds/escapes.js";
import type { Flow, Invocation } from "../model/flow.js";
import type { State } from "../model/state.js";
import type { Question, Summary } from "../model/summary.js";
import { argumentFor } from "./contexts.js";

function ask(flow: Flow, question: Question, parameter: Variable): void {
  flow.record({ kind: "ask", question, parameter });
}

/** Which of `targets` runs depends on the class of the receiver. */
export function noteDispatch(flow: Flow, { state, call }: Invocation, targets: readonly Value[]): void {
  const isUrgent = state.holds.length > 0 || isWatched(flow, lastName(call.callee) ?? "", call);
  for (const target of targets) {
    const receiver = target.kind === "function" ? target.self : receiverOf(target)?.receiver;
    for (const parameter of receiver ? parametersIn(receiver) : []) {
      ask(flow, "dispatched", parameter);
      const isUntyped = target.kind !== "function" && parameter.parameter !== SELF && !parameter.type;
      if (isUntyped && isUrgent && flow.context.reach !== "outline") ask(flow, "lendsTo", parameter);
    }
  }
}

/** `limit(job)` or `db("books").first()`, on a parameter with no type: a caller may know it for a limiter or a pool. */
export function noteUseOfParameter(flow: Flow, { frame, call, state, isCallback }: Invocation): void {
  if (isCallback || !call.mayBeAwaited) return;
  let head = call.callee;
  let isChain = false;
  while (head.kind === "member" || head.kind === "call") {
    isChain ||= head.kind === "call";
    head = head.kind === "call" ? head.callee : head.object;
  }
  const fits =
    isChain ||
    (head === call.callee &&
      call.args.some(({ kind }) => kind === "function" || kind === "constant" || kind === "list"));
  const parameter = fits && head.kind === "variable" ? parameterBehind(flow.evaluate(head, frame, state)) : undefined;
  if (!parameter || parameter.type || parameter.parameter === SELF) return;
  ask(flow, "dispatched", parameter);
  if (!isChain && flow.context.reach !== "outline" && isWatched(flow, parameter.name, parameter.fn))
    ask(flow, "lendsTo", parameter);
}

export function noteInvoked(flow: Flow, state: State, parameter: Variable): void {
  ask(flow, "invoked", parameter);
  if (state.holds.length > 0) ask(flow, "lendsTo", parameter);
}

/** An outline does not look into a call, so a function that is passed to it may be called there. */
export function notePassedOver(flow: Flow, state: State, args: readonly Value[]): void {
  for (const arg of args) {
    const parameter = arg.kind === "lazy" && arg.input === "whole" ? arg.parameter : undefined;
    if (parameter && mayBeCallback(flow, parameter)) noteInvoked(flow, state, parameter);
  }
}

function mayBeCallback({ cx }: Flow, parameter: Variable): boolean {
  const { type, fn, isTemporary, name } = parameter;
  // TypeScript takes a bare parameter's type from what the function is assigned to, which is not read.
  const isCalled = () =>
    callsIn(fn.module)
      .get(name)
      ?.some(({ callee }) => callee.kind === "variable" && callee.variable === parameter);
  if (!type) return !isTemporary && (!isTypeScript(fn.module.file.path) || isCalled() === true);
  const declared = type.kind === "named" || type.kind === "union" ? cx.typed(NOWHERE, type) : undefined;
  return type.kind === "callable" || (declared?.kind === "object" && declared.returns !== undefined);
}

/** What the callee needs to know of its arguments, the caller needs to know of those it only passes on. */
export function inheritQuestions(
  flow: Flow,
  { state, args }: Invocation,
  callee: FunctionValue,
  summary: Summary,
): void {
  const isActive = summary.touchesLocks || summary.invoked.length > 0;
  for (const question of ["invoked", "dispatched", "tested"] as const) {
    if (question === "tested" && !isActive) continue;
    for (const parameter of summary[question]) {
      const sources = parameter.fn === callee.fn ? parametersIn(argumentFor(parameter, callee, args)) : [parameter];
      const isLent = summary.lendsTo.includes(parameter) || (question !== "tested" && state.holds.length > 0);
      for (const source of sources) {
        ask(flow, question, source);
        if (isLent && source.parameter !== SELF && (question === "invoked" || !source.type))
          ask(flow, "lendsTo", source);
      }
    }
  }
}

function parametersIn(value: Value): Variable[] {
  if (value.kind === "either") return value.options.flatMap(parametersIn);
  if (value.kind === "operation") return value.operands.flatMap(parametersIn);
  if (value.kind === "object" && value.place.root.kind === "fresh")
    return [...(value.fields?.values() ?? []), ...(value.spreads ?? [])].flatMap(parametersIn);
  const parameter = parameterBehind(value);
  return parameter ? [parameter] : [];
}
