import { Future } from "./event-loop.js";
import { GAVE_UP, isNullish, isPrimitive, StandIn, textOf, Thing, type Datum, type Machine } from "./data.js";

const MAX_TEXT = 2000;

const ARITHMETIC = new Map<string, (a: number, b: number) => number>([
  ["-", (a, b) => a - b],
  ["*", (a, b) => a * b],
  ["/", (a, b) => a / b],
  ["%", (a, b) => a % b],
  ["**", (a, b) => a ** b],
  ["&", (a, b) => a & b],
  ["|", (a, b) => a | b],
  ["^", (a, b) => a ^ b],
  ["<<", (a, b) => a << b],
  [">>", (a, b) => a >> b],
  [">>>", (a, b) => a >>> b],
]);

const ORDER = new Map<string, (a: number, b: number) => boolean>([
  ["<", (a, b) => a < b],
  [">", (a, b) => a > b],
  ["<=", (a, b) => a <= b],
  [">=", (a, b) => a >= b],
]);

const UNARY = new Map<string, (machine: Machine, operand: Datum) => Datum>([
  ["!", (machine, operand) => !machine.isTruthy(operand)],
  ["-", (machine, operand) => -machine.toNumber(operand)],
  ["+", (machine, operand) => machine.toNumber(operand)],
  ["~", (machine, operand) => ~machine.toNumber(operand)],
  ["++", (machine, operand) => machine.toNumber(operand) + 1],
  ["--", (machine, operand) => machine.toNumber(operand) - 1],
  ["typeof", (_, operand) => typeOf(operand)],
]);

export function operate(machine: Machine, operator: string, operands: readonly Datum[]): Datum {
  const [left, right] = operands;
  if (operands.length === 1) return UNARY.get(operator)?.(machine, left) ?? unknownAnswer();
  const order = ORDER.get(operator);
  if (order) {
    machine.traces.comparedNumbers = true;
    return order(machine.toNumber(left), machine.toNumber(right));
  }
  switch (operator) {
    case "===":
    case "==":
    case "!==":
    case "!=": {
      const isEqual = equals(machine, left, right, operator.length === 2);
      return isEqual === undefined ? unknownAnswer() : isEqual === operator.startsWith("=");
    }
    case "+":
    case "+=":
      return add(machine, operands);
    case "&&=":
      return machine.isTruthy(left) ? right : left;
    case "in":
      return right instanceof Thing ? machine.read(right, left) !== undefined : unknownAnswer();
    case "instanceof":
      return left instanceof Future || (left instanceof StandIn ? unknownAnswer() : isInstance(left, right));
    default:
      return (
        ARITHMETIC.get(operator.replace("=", ""))?.(machine.toNumber(left), machine.toNumber(right)) ?? unknownAnswer()
      );
  }
}

function unknownAnswer(): StandIn {
  return new StandIn("other", "answer");
}

function typeOf(value: Datum): Datum {
  if (value instanceof StandIn) return new StandIn("other", `typeof ${value.text}`);
  return value instanceof Thing && value.isClass ? "function" : typeof value;
}

/** Undefined when it cannot be told. */
function equals(machine: Machine, left: Datum, right: Datum, isLoose: boolean): boolean | undefined {
  const [unseen, other] = left instanceof StandIn ? [left, right] : [right, left];
  if (unseen instanceof StandIn && isPrimitive(other)) return isNullish(other) ? !machine.isTruthy(unseen) : undefined;
  // An argument may well be the imported constant that it is compared with.
  if (unseen instanceof StandIn && other instanceof StandIn && unseen.exists !== other.exists) return undefined;
  if (typeof left === "number" && typeof right === "number") machine.traces.comparedNumbers = true;
  return left === right || (isLoose && isNullish(left) && isNullish(right));
}

function isInstance(value: Datum, type: Datum): boolean {
  return value instanceof Thing && type instanceof Thing && value.maker?.definition === type.maker?.definition;
}

function add(machine: Machine, operands: readonly Datum[]): Datum {
  const isText =
    operands.some((each) => typeof each === "string") || !operands.some((each) => typeof each === "number");
  if (!isText) return operands.reduce<number>((sum, operand) => sum + machine.toNumber(operand), 0);
  const text = operands.map(textOf).join("");
  if (text.length > MAX_TEXT) throw GAVE_UP;
  return text;
}
