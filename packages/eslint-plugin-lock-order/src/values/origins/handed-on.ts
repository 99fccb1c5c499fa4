/* The names that a value goes on under once it is passed to a constructor or a factory. */
import { lastName, type Call, type Expr, type Fn, type Module } from "../../lowering/ir.js";
import { callsIn, statementsOf } from "../../lowering/walk.js";
import type { Evaluator } from "../model/evaluator.js";
import { optionsOf, type Value } from "../model/value.js";
import { lineOf } from "../objects/classes.js";

export interface HandedOn {
  readonly maker: Fn;
  /** What it calls the parameter. */
  readonly name: string;
}

/** The parameters that are given something which `isWanted`, by a call in `module`, and that keep it for later. */
export function namesHandedOn(cx: Evaluator, module: Module, isWanted: (given: string | Fn) => boolean): HandedOn[] {
  const isGiven = (arg: Expr): boolean => {
    if (arg.kind === "function") return isWanted(arg.fn);
    if (arg.kind === "call")
      return (
        isGiven(arg.callee) ||
        (arg.callee.kind === "member" && arg.callee.name === "bind" && isGiven(arg.callee.object))
      );
    const name = lastName(arg);
    return name !== undefined && isWanted(name);
  };
  return [...callsIn(module).values()].flat().flatMap((call) => {
    const positions = makesSomething(call) ? call.args.flatMap((arg, position) => (isGiven(arg) ? position : [])) : [];
    return namesOfParameters(cx, call, positions).filter(isKept);
  });
}

/** What the code behind `call` calls the arguments at these positions. */
export function namesOfParameters(cx: Evaluator, call: Call, positions: readonly number[]): HandedOn[] {
  const callees = positions.length > 0 ? optionsOf(cx.settle(cx.evaluate(call.callee, cx.anyRunOf(call.fn)))) : [];
  return callees
    .flatMap((callee) => codeOf(cx, callee) ?? [])
    .flatMap((maker) =>
      positions.flatMap((position) => maker.parameters[position]?.name ?? []).map((name) => ({ maker, name })),
    );
}

function makesSomething(call: Call): boolean {
  return call.isNew || call.binding !== undefined || (call.callee.kind !== "member" && call.fn.returns.includes(call));
}

function codeOf(cx: Evaluator, callee: Value): Fn | undefined {
  if (callee.kind === "function") return callee.fn;
  return callee.kind === "class"
    ? lineOf(cx, callee.definition).find(({ construct }) => construct)?.construct
    : undefined;
}

function isKept({ maker: fn, name }: HandedOn): boolean {
  if (fn.isAsync) return false;
  const isCaptured = fn.children.some(
    ({ isCallback, captures }) => !isCallback && [...captures].some((each) => each.name === name),
  );
  const isStored = statementsOf(fn).some(
    (statement) => statement.kind === "store" && lastName(statement.value) === name,
  );
  return isCaptured || isStored;
}
