import type { Evaluator } from "./evaluator.js";
import { isNullish, type Operation, type Value } from "./value.js";

type Verdict = boolean | undefined;

/** What a flow has learnt from the conditions it passed. */
export type Known = (value: Value) => Verdict;

const EQUALITIES = new Set(["===", "==", "!==", "!="]);

function agreed(verdicts: readonly Verdict[]): Verdict {
  return verdicts.every((verdict) => verdict === verdicts[0]) ? verdicts[0] : undefined;
}

function not(verdict: Verdict): Verdict {
  return verdict === undefined ? undefined : !verdict;
}

function settleCheaply(cx: Evaluator, value: Value): Value {
  if (value.kind !== "lazy" || value.isComputed) return value;
  if (!value.parameter) return cx.settle(value);
  cx.onUndecided(value);
  return value;
}

/** Whether the value is neither `null` nor `undefined`. */
export function isPresent(cx: Evaluator, value: Value): Verdict {
  const settled = settleCheaply(cx, value);
  if (settled.kind === "either") return agreed(settled.options.map((option) => isPresent(cx, option)));
  if (settled.kind === "constant") return !isNullish(settled);
  return settled.kind === "operation" ? undefined : truthOf(cx, settled);
}

export function truthOf(cx: Evaluator, value: Value, known?: Known): Verdict {
  const learnt = known?.(value);
  if (learnt !== undefined) return learnt;
  switch (value.kind) {
    case "lazy":
      // What was learnt may be newer than the value that a variable was given, so it stops here.
      return settleCheaply(cx, value) === value ? undefined : truthOf(cx, cx.settle(value));
    case "constant":
      return Boolean(value.value);
    case "either":
      return agreed(value.options.map((option) => truthOf(cx, option, known)));
    case "operation":
      return truthOfOperation(cx, value, known);
    case "object":
      if (value.exists) return true;
      cx.onUndecided(value);
      return undefined;
    case "unknown":
    case "external":
    case "method":
      return undefined;
    default:
      return true;
  }
}

function truthOfOperation(cx: Evaluator, value: Operation, known: Known | undefined): Verdict {
  const { operator, operands } = value;
  const plain = asPlainTest(value);
  if (plain && operator === "!") return not(truthOf(cx, plain.subject, known));
  if (operator === "&&" || operator === "||") {
    const verdicts = operands.map((operand) => truthOf(cx, operand, known));
    return verdicts.includes(operator === "||") ? operator === "||" : agreed(verdicts);
  }
  const [first, second] = operands;
  if (operator === "in" && first?.kind === "constant" && second) {
    const owner = settleCheaply(cx, second);
    return owner.kind === "object" && (owner.isClosed || owner.fields?.has(String(first.value)))
      ? owner.fields?.has(String(first.value))
      : undefined;
  }
  if (!EQUALITIES.has(operator) || !first || !second) return undefined;
  const learnt = plain && known?.(plain.subject);
  if (plain && learnt !== undefined) return learnt === plain.holdsWhenTruthy;
  const left = settleCheaply(cx, first);
  // The other side is often a constant from a file that nothing else needs.
  if (left.kind === "lazy" || (left.kind === "object" && !left.exists)) {
    cx.onUndecided(left);
    return undefined;
  }
  const right = settleCheaply(cx, second);
  const equal = areEqual(cx, left, right, operator.length === 3) ?? areEqual(cx, right, left, operator.length === 3);
  return operator.startsWith("!") ? not(equal) : equal;
}

function areEqual(cx: Evaluator, value: Value, other: Value, isStrict: boolean): Verdict {
  if (other.kind !== "constant") return undefined;
  if (value.kind === "either")
    return agreed(value.options.map((option) => areEqual(cx, settleCheaply(cx, option), other, isStrict)));
  if (value.kind === "constant")
    return value.value === other.value || (!isStrict && isNullish(value) && isNullish(other));
  if (value.kind === "operation" && value.operator === "typeof" && value.operands[0]) {
    const type = typeOf(cx, settleCheaply(cx, value.operands[0]));
    return type === undefined ? undefined : type === other.value;
  }
  return isPresent(cx, value) && isNullish(other) ? false : undefined;
}

function typeOf(cx: Evaluator, value: Value): string | undefined {
  if (value.kind === "constant") return typeof value.value;
  if (value.kind === "function" || (value.kind === "handle" && !value.isGuard)) return "function";
  if (value.kind === "object") cx.onUndecided(value);
  return value.kind === "object" && value.fields ? "object" : undefined;
}

/** Reads `!x`, `x != null` and `x === true` as tests of whether `x` is there. */
export function asPlainTest({
  operator,
  operands,
}: Operation): { subject: Value; holdsWhenTruthy: boolean } | undefined {
  const [first, second] = operands;
  if (operator === "!" && first) return { subject: first, holdsWhenTruthy: false };
  if (!EQUALITIES.has(operator) || !first || !second) return undefined;
  const [subject, other] = first.kind === "constant" ? [second, first] : [first, second];
  if (other.kind !== "constant" || !(isNullish(other) || typeof other.value === "boolean")) return undefined;
  return { subject, holdsWhenTruthy: (other.value === true) !== operator.startsWith("!") };
}
