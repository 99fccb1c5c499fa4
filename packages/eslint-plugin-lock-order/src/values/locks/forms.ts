/* Which form of an acquisition a call's arguments choose, and what its options change. */
import { USUAL_OPTIONS } from "../../libraries/catalog.js";
import type { Form } from "../../libraries/row.js";
import type { Evaluator } from "../model/evaluator.js";
import { optionsOf, type Lock, type Value } from "../model/value.js";
import { argumentAt, effectsOf, isFunction, type CallEffects, type Truth } from "./inputs.js";

/** It is a function, or nothing is known of it. */
export function mayBeFunction(cx: Evaluator, value: Value): boolean {
  const isBlank = (option: Value) =>
    option.kind === "object"
      ? !(option.fields ?? option.container ?? option.shapes ?? option.classes)
      : option.kind !== "constant" && option.kind !== "operation";
  return isFunction(cx, value) || optionsOf(cx.settle(value)).some(isBlank);
}

export function formFor(cx: Evaluator, form: Form, args: readonly Value[]): Form {
  const { withCallback } = form;
  if (!withCallback) return form;
  if (args.slice(withCallback.completion).some((arg) => isFunction(cx, arg))) return withCallback;
  // An argument that cannot be seen is the callback only where nothing else is usually given.
  const { callback, hold } = withCallback;
  const candidate = callback === "worker" ? undefined : argumentAt(args, callback ?? "last");
  const isExpected = callback !== undefined || hold === "callback";
  return candidate && isExpected && mayBeFunction(cx, candidate) ? withCallback : form;
}

/** A rule with no position looks among `args.options`, which leaves out the keys and the callback. */
export function callEffects(
  cx: Evaluator,
  { type, effects }: Lock,
  form: Form,
  args: { readonly all: readonly Value[]; readonly options: readonly Value[] },
  truth: Truth,
): CallEffects {
  const isPlainLock = (type.kind ?? "lock") === "lock";
  const rules = [...(type.whenCalled ?? (isPlainLock ? USUAL_OPTIONS : [])), ...(form.when ?? [])];
  let found: CallEffects = { ...effects };
  for (const rule of rules)
    found = { ...found, ...effectsOf(cx, rule.argument === undefined ? args.options : args.all, [rule], truth) };
  return found;
}
