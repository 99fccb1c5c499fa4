/* What a function would need to know of its arguments to be followed further. Its callers answer where they can. */
import { mayBeLockCall } from "../libraries/vocabulary.js";
import { lastName, SELF, type Variable } from "../lowering/ir.js";
import { receiverOf } from "../values/locks/lock-operations.js";
import { isParameterOf, mayBeSame, rootsOf } from "../values/model/place.js";
import { parameterBehind, type FunctionValue, type Value } from "../values/model/value.js";
import { argumentFor } from "./contexts.js";
import type { Invocation, Run } from "./run.js";
import type { Nesting, Summary } from "./summary.js";

/** Which of `targets` runs depends on the class of the receiver. */
export function noteDispatch(run: Run, { state, call }: Invocation, targets: readonly Value[]): void {
  const name = lastName(call.callee) ?? "";
  const mayBeRwLock = /^(read|write)$/.test(name) && call.args.length === 0 && run.summaries.isWatched(name);
  const isUrgent = state.holds.length > 0 || mayBeLockCall(name) || mayBeRwLock;
  for (const target of targets) {
    const receiver = target.kind === "function" ? target.self : receiverOf(target)?.receiver;
    for (const parameter of receiver ? parametersIn(receiver) : []) {
      run.summary.dispatched.add(parameter);
      const isUntyped = target.kind !== "function" && parameter.parameter !== SELF && !parameter.type;
      if (isUntyped && isUrgent) run.summary.lendsTo.add(parameter);
    }
  }
}

/** What the callee needs to know of its arguments, the caller needs to know of those it only passes on. */
export function inheritQuestions(run: Run, { state, args }: Invocation, callee: FunctionValue, summary: Summary): void {
  const isActive = summary.touchesLocks || summary.invoked.size > 0;
  for (const question of ["invoked", "dispatched", "tested"] as const) {
    if (question === "tested" && !isActive) continue;
    for (const parameter of summary[question]) {
      const sources = parameter.fn === callee.fn ? parametersIn(argumentFor(parameter, callee, args)) : [parameter];
      const isLent = summary.lendsTo.has(parameter) || (question !== "tested" && state.holds.length > 0);
      for (const source of sources) {
        run.summary[question].add(source);
        if (isLent && source.parameter !== SELF && (question === "invoked" || !source.type))
          run.summary.lendsTo.add(source);
      }
    }
  }
}

function parametersIn(value: Value): Variable[] {
  if (value.kind === "either") return value.options.flatMap(parametersIn);
  if (value.kind === "operation") return value.operands.flatMap(parametersIn);
  if (value.kind === "object" && value.place.root.kind === "fresh")
    return [...(value.fields?.values() ?? [])].flatMap(parametersIn);
  const parameter = parameterBehind(value);
  return parameter ? [parameter] : [];
}

/** Whether a caller's arguments can say more about which locks these are. */
export function isParametric({ held, wait, fn, isRepeat }: Nesting): boolean {
  if (held.lock.place.id === wait.lock.place.id && !isRepeat) return false;
  const places = [held.lock.place, wait.lock.place];
  // `this` says enough by its class, unless it may turn out to be the very object that the other lock belongs to.
  const mayBeThatObject =
    places.some(({ root }) => root.kind === "variable" || root.kind === "global") &&
    mayBeSame(held.lock.place, wait.lock.place);
  return places.some((place) =>
    rootsOf(place).some(
      (root) =>
        isParameterOf(root, fn) && (root.variable?.parameter !== SELF || place.isInjected === true || mayBeThatObject),
    ),
  );
}
