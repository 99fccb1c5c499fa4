/* Keys. One key under one conversion is one key, wherever the conversion is written. */
import { CONVERTING_FUNCTIONS, CONVERTING_METHODS, VARYING_CALL } from "../libraries/standard.js";
import { lastName, type Fn } from "../lowering/ir.js";
import { statementsOf } from "../lowering/walk.js";
import type { Evaluator } from "./model/evaluator.js";
import { constant, operation, UNKNOWN, type External, type FunctionValue, type Value } from "./model/value.js";

/** The operator of `String(x)`, `x.toString()` and `${x}`. */
const AS_TEXT = "String()";

/** Settled throughout, with constant parts joined. */
export function keyOf(cx: Evaluator, value: Value): Value {
  const settled = cx.settle(value);
  if (settled.kind !== "operation") return settled;
  const { operator } = settled;
  const operands = settled.operands.map((operand) => keyOf(cx, operand));
  if (operands.includes(UNKNOWN)) return UNKNOWN;
  if (operator === "+") return sum(operands);
  const [only] = operands.length === 1 ? operands : [];
  return only && operator === AS_TEXT ? asText(only) : operation(operator, operands);
}

function isText(key: Value): boolean {
  if (key.kind === "constant") return typeof key.value === "string";
  return key.kind === "operation" && (key.operator === AS_TEXT || (key.operator === "+" && key.operands.some(isText)));
}

function asText(key: Value): Value {
  if (key.kind === "constant") return constant(String(key.value));
  return isText(key) ? key : operation(AS_TEXT, [key]);
}

/** `"user:" + id`, `` `user:${id}` `` and `` `${PREFIX}:${String(id)}` `` all come out as `"user:" + id`. */
function sum(operands: readonly Value[]): Value {
  const numbers = operands.flatMap((key) =>
    key.kind === "constant" && typeof key.value === "number" ? key.value : [],
  );
  if (numbers.length === operands.length) return constant(numbers.reduce((total, number) => total + number));
  if (!operands.some(isText)) return operation("+", operands);

  const parts: Value[] = [];
  for (const part of operands.flatMap((key) => (key.kind === "operation" && isText(key) ? key.operands : key))) {
    const last = parts.at(-1);
    if (part.kind !== "constant") parts.push(part);
    else if (last?.kind === "constant") parts[parts.length - 1] = constant(`${last.value}${part.value}`);
    else if (part.value !== "") parts.push(asText(part));
  }
  return parts.length > 1 ? operation("+", parts) : asText(parts[0] ?? constant(""));
}

/** `receiver.name(...args)`, if it is a conversion such as `toLowerCase()`. */
export function convertedByMethod(
  cx: Evaluator,
  receiver: Value,
  name: string,
  args: readonly Value[],
): Value | undefined {
  if (name === "toString" && args.length === 0) return operation(AS_TEXT, [receiver]);
  if (name === "join" && receiver.kind === "object" && receiver.items?.length && !receiver.element) {
    const separator = args[0] ?? constant(",");
    const parts = receiver.items.flatMap((item, index) => [index === 0 ? constant("") : separator, item]);
    return operation("+", parts);
  }
  return CONVERTING_METHODS.has(name) ? conversion(cx, name, [receiver, ...args]) : undefined;
}

/** `callee(...args)`, if it is a conversion such as `String(id)` or `path.resolve(file)`. */
export function convertedByFunction(cx: Evaluator, callee: External, args: readonly Value[]): Value | undefined {
  const steps = [callee.package.replace(/^node:/, ""), ...callee.path];
  const name = steps.filter((step) => step !== "" && step !== "default").join(".");
  return CONVERTING_FUNCTIONS.has(name) && args.length > 0 ? conversion(cx, name, args) : undefined;
}

/** The result of a function of the project that is too intricate to follow, if only its arguments decide it. */
export function convertedByProject(
  cx: Evaluator,
  { fn, self }: FunctionValue,
  args: readonly Value[],
): Value | undefined {
  if (args.length === 0 || fn.name === undefined || !isPure(fn)) return undefined;
  return conversion(cx, fn.name, self?.kind === "object" && fn.home ? [self, ...args] : args);
}

function isPure(fn: Fn): boolean {
  if (fn.isAsync || fn.assigns.size > 0) return false;
  return statementsOf(fn).every((statement) => {
    if (statement.kind !== "call") return statement.kind !== "store";
    const { callee, args } = statement.call;
    // With nothing to go by, a function can only be asked for something new.
    return (args.length > 0 || callee.kind === "member") && !VARYING_CALL.test(lastName(callee) ?? "");
  });
}

function conversion(cx: Evaluator, name: string, args: readonly Value[]): Value {
  // A literal is a new object each time, but what it is converted to depends on its contents alone.
  const contents = (arg: Value): readonly Value[] => {
    const value = cx.settle(arg);
    if (value.kind !== "object" || value.place.root.kind !== "fresh" || value.element) return [arg];
    return value.items ?? (value.isClosed && value.fields ? [...value.fields.values()] : [arg]);
  };
  return operation(`${name}()`, args.flatMap(contents));
}
