/* What a parameter holds for code that outlives the call, such as the closures that a factory returns. */
import { SELF, type Call, type Fn, type Variable } from "../../lowering/ir.js";
import { callsIn } from "../../lowering/walk.js";
import type { Evaluator } from "../model/evaluator.js";
import { isBlank, isCallable, settleIn, traitsOf } from "../model/placing.js";
import { isNullish, object, type Value } from "../model/value.js";
import { isLockClass } from "../objects/classes.js";
import { callsOf } from "./callers.js";

/** More calls than this are not going to agree. */
const MAX_CALLS = 8;

/** `declared`, which is all that the parameter's own function says of it, with what the project's calls add. */
export function passedValue(cx: Evaluator, variable: Variable, declared: Value): Value {
  const { fn, parameter = SELF, isRest } = variable;
  if (parameter === SELF || isRest || declared.kind !== "object" || declared.isForeign) return declared;
  if (declared.classes?.every((definition) => !isLockClass(cx, definition))) return declared;
  if (cx.amongCallers(() => callsOf(cx, fn, MAX_CALLS + 1)).length > MAX_CALLS) return declared;
  const passed = argumentsFor(cx, variable);
  return passed.some(isCallable) && isWrappedWork(fn, parameter) ? declared : agreed(passed, declared);
}

/** What holds for every one of `passed`. */
export function agreed(passed: readonly Value[], declared: Value): Value {
  const present = passed.filter((value) => !isNullish(value));
  const [first] = present;
  if (!first || declared.kind !== "object") return declared;
  if (present.every(({ id }) => id === first.id)) {
    if (isCallable(first)) return first;
    if (first.kind === "object" && first.isExact && !first.container) return settleIn(first, declared.place);
  }
  const objects = present.filter((value) => value.kind === "object");
  if (objects.length < present.length || objects.some(isBlank)) return declared;
  const { classes, lock, origin } = traitsOf(objects);
  return object(declared.place, declared, {
    classes: declared.classes ?? classes,
    lock: objects.every((value) => value.lock?.type === lock?.type) ? (lock ?? declared.lock) : declared.lock,
    origin: declared.origin ?? origin,
    candidates: objects.every((value) => value.fields ?? value.candidates) ? objects : undefined,
  });
}

/**
 * `synchronized(work)` returns a function that stands for `work`, and what `work` does is judged where it is passed.
 * A function that the factory's own code puts to use, such as one that takes a lock for it, is not like that.
 */
function isWrappedWork(factory: Fn, position: number): boolean {
  const parameter = factory.parameters[position];
  if (!parameter || !factory.returns.some(({ kind }) => kind === "function")) return false;
  const uses = (callsIn(factory.module).get(parameter.name) ?? []).filter(
    ({ callee }) => callee.kind === "variable" && callee.variable.fn === factory,
  );
  return (
    uses.length === 0 ||
    uses.some((call) => {
      if (call.args.length > 0) return !call.args.some(({ kind }) => kind === "function");
      return call.fn.returns.some((returned) => (returned.kind === "await" ? returned.operand : returned) === call);
    })
  );
}

/** What some of the project's calls pass for a parameter. */
export function argumentsFor(cx: Evaluator, { fn, parameter = SELF }: Variable): Value[] {
  const given = (call: Call) => cx.arguments(call.args, cx.anyRunOf(call.fn))[parameter] ?? [];
  return cx.amongCallers(() =>
    callsOf(cx, fn, MAX_CALLS + 1)
      .slice(0, MAX_CALLS)
      .flatMap(given)
      .map((value) => cx.settle(value)),
  );
}
