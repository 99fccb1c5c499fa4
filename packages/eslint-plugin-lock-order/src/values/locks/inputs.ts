/* Reads the arguments and options that a row asks about. */
import type { Capacity, Condition, Effects, Input, Position, Rule } from "../../libraries/row.js";
import type { Evaluator } from "../model/evaluator.js";
import { truthOf } from "../model/truth.js";
import { optionsOf, UNDEFINED, UNKNOWN, type Value } from "../model/value.js";

const UNLIMITED = /^:(Infinity|Number\.(POSITIVE_INFINITY|MAX_SAFE_INTEGER|MAX_VALUE))$/;

export function isFunction(cx: Evaluator, value: Value): boolean {
  return optionsOf(cx.settle(value)).some(
    (option) => option.kind === "function" || option.kind === "bound" || (option.kind === "object" && option.returns),
  );
}

export function argumentAt(args: readonly Value[], position: Position): Value | undefined {
  return position === "last" ? args.at(-1) : args[position];
}

/** `UNDEFINED` if it is surely left out, and `UNKNOWN` if the object that would have it cannot be seen. */
export function inputIn(cx: Evaluator, args: readonly Value[], { argument, option }: Input): Value {
  const candidates = argument === undefined ? args : [argumentAt(args, argument) ?? UNDEFINED];
  if (option === undefined) return candidates[0] ?? UNDEFINED;
  const found = candidates.map((arg) => option.split(".").reduce((owner, name) => optionOf(cx, owner, name), arg));
  const seen = found.find((value) => value !== UNKNOWN && value.id !== UNDEFINED.id);
  return seen ?? (found.includes(UNKNOWN) ? UNKNOWN : UNDEFINED);
}

function isPrimitiveGlobal({ id }: Value): boolean {
  return UNLIMITED.test(id) || id.startsWith(":process.env.");
}

function optionOf(cx: Evaluator, owner: Value, name: string): Value {
  const settled = cx.settle(owner);
  if (settled.kind === "object" && !settled.fields) cx.onUndecided(settled);
  if (settled.kind === "constant" || settled.kind === "function" || isPrimitiveGlobal(settled)) return UNDEFINED;
  if (settled.kind !== "object") return UNKNOWN;
  const field = settled.fields?.get(name);
  // A field as it is written keeps what a flow knows of it, such as that it is a parameter.
  if (field) return field === UNKNOWN ? cx.member(settled, name) : field;
  const isComplete = settled.isClosed === true && settled.record?.fn.module.writes.has(name) !== true;
  return isComplete || settled.container === "list" || settled.lock ? UNDEFINED : UNKNOWN;
}

/** `given` is there but its truth is not known, and `hidden` may or may not be there. */
type Verdict = boolean | "given" | "hidden";

/** How to tell whether a value is truthy. A flow knows more than the text does. */
export type Truth = (value: Value) => boolean | undefined;

export function verdictOn(cx: Evaluator, args: readonly Value[], condition: Condition, truth?: Truth): Verdict {
  if (condition.argument === undefined && condition.option === undefined) return true;
  const value = inputIn(cx, args, condition);
  if (condition.isList)
    return optionsOf(cx.settle(value)).some((each) => each.kind === "object" && each.container === "list");
  if (value === UNKNOWN) return "hidden";
  if (!condition.is) return (truth ? truth(value) : truthOf(cx, value)) ?? "given";
  const given = cx.key(value);
  if (given.kind !== "constant") return "hidden";
  const matches = (allowed: unknown) =>
    typeof allowed === "string" && allowed.endsWith("*")
      ? String(given.value).startsWith(allowed.slice(0, -1))
      : allowed === given.value;
  return condition.is.some(matches);
}

export interface CallEffects extends Effects {
  /** Whether it skips depends on something that is not known. */
  readonly maySkip?: boolean;
  readonly part?: string;
}

/** What the rules that hold for `args` say. */
export function effectsOf(cx: Evaluator, args: readonly Value[], rules: readonly Rule[], truth?: Truth): CallEffects {
  let effects: CallEffects = {};
  for (const rule of rules) {
    const verdict = verdictOn(cx, args, rule, truth);
    if (verdict === false) continue;
    if (verdict === true || (verdict === "given" && !rule.skips)) effects = { ...effects, ...rule };
    else if (rule.skips && !rule.is) effects = { ...effects, maySkip: true };
  }
  return effects;
}

/** The number of slots, `Infinity` if there is no limit, and undefined if it is not known. */
export function slotsOf(cx: Evaluator, args: readonly Value[], capacity: readonly Capacity[]): number | undefined {
  for (const entry of capacity) {
    const { slots, slotsAt } = entry;
    if (slots !== undefined || slotsAt !== undefined) {
      if (verdictOn(cx, args, entry) !== true) continue;
      if (slotsAt !== undefined) return slotsOf(cx, args, [{ option: slotsAt }, { slots: "unbounded" }]);
      return slots === "unbounded" ? Infinity : slots;
    }
    const given = cx.key(inputIn(cx, args, entry));
    if (given.kind === "constant" && typeof given.value === "number") return given.value;
    if (UNLIMITED.test(given.id)) return Infinity;
    const isNoNumber =
      given.kind === "constant" || given.kind === "function" || (given.kind === "object" && given.fields);
    if (!isNoNumber) return undefined;
  }
  return undefined;
}
