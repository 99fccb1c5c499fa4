/* What decorators make of a method, by the standard's protocol or by TypeScript's older one. */
import type { Fn } from "../../lowering/ir.js";
import type { Evaluator } from "../model/evaluator.js";
import { freshPlace } from "../model/place.js";
import { constant, functionValue, object, optionsOf, UNKNOWN, type FunctionValue, type Value } from "../model/value.js";

/** `self.method`. A decorator whose code is not known is taken to leave the method as it is. */
export function methodValue(cx: Evaluator, method: Fn, self: Value): FunctionValue {
  if (!method.decoration) return functionValue(method, undefined, self);
  const { entry, decorators } = method.decoration;
  let made = functionValue(method, undefined, self);
  for (const [index, expr] of [...decorators.entries()].reverse()) {
    const decorator = cx.unlessCircular(expr, () => cx.evaluate(expr, cx.anyRunOf(entry)));
    if (decorator.kind !== "function") continue;
    const decorate = decorator.fn.parameters.length > 2 ? changeDescriptor : replaceMethod;
    const results = decorate(cx, decorator, made, constant(method.name), `${entry.id}${index}${self.id}/`);
    const wrapper = results.flatMap((result) => optionsOf(cx.settle(result))).find((result) => isNew(result, made));
    if (wrapper?.kind === "function") made = { ...functionValue(wrapper.fn, wrapper.env, self), wraps: method };
  }
  return made;
}

function isNew(result: Value, method: FunctionValue): boolean {
  return result.kind === "function" && result.fn !== method.fn;
}

function replaceMethod(cx: Evaluator, decorator: FunctionValue, method: Value, name: Value, scope: string): Value[] {
  const context = record(`${scope}context`, { name, kind: constant("method") });
  return [cx.returned(decorator, [method, context], scope)];
}

function changeDescriptor(cx: Evaluator, decorator: FunctionValue, method: Value, name: Value, scope: string): Value[] {
  const { fn } = decorator;
  const args = [UNKNOWN, name, record(`${scope}descriptor`, { value: method })];
  const run = { fn, parent: decorator.env, scope, self: undefined, args };
  const writes = fn.module.writes.get("value")?.filter((write) => write.fn === fn) ?? [];
  return [
    ...writes.map(({ value }) => cx.evaluate(value, run)),
    cx.member(cx.returned(decorator, args, scope), "value"),
  ];
}

function record(id: string, fields: Record<string, Value>): Value {
  return object(freshPlace(id, "object"), { exists: true, fields: new Map(Object.entries(fields)) });
}
