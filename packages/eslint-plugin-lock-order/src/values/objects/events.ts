/* Emitters that await their listeners, such as `emitAsync`. A plain `emit` does not, and is never followed. */
import type { Class, Module } from "../../lowering/ir.js";
import type { Evaluator } from "../model/evaluator.js";
import { optionsOf, type Value } from "../model/value.js";
import { lineOf } from "./classes.js";

export { AWAITS_LISTENERS } from "../../libraries/dispatchers.js";

function classesOf(cx: Evaluator, value: Value): Class[] {
  return optionsOf(cx.settle(value)).flatMap((option) => (option.kind === "object" ? (option.classes ?? []) : []));
}

/** The functions that the project registers for `event` on an object of the emitter's class. */
export function listenersOf(cx: Evaluator, emitter: Value, event: string, near: Module): Value[] {
  const word = /[\p{ID_Start}$_][\p{ID_Continue}$]*/u.exec(event)?.[0];
  const own = classesOf(cx, emitter);
  if (word === undefined) return [];
  const isRelated = (other: Class) =>
    own.some((each) => lineOf(cx, each).includes(other) || lineOf(cx, other).includes(each));
  const quoted = new RegExp(`["'\`]${event.replaceAll(/\W/g, ".")}["'\`]`);
  return cx.codebase.modulesWith(word, near, quoted).flatMap(({ subscriptions }) =>
    (subscriptions.get(event) ?? []).flatMap(({ callee, args: [, listener], fn }) => {
      const env = cx.anyRunOf(fn);
      const target = callee.kind === "member" ? cx.settle(cx.evaluate(callee.object, env)) : undefined;
      const isThatEmitter = target && (target.id === emitter.id || classesOf(cx, target).some(isRelated));
      return listener && isThatEmitter ? cx.evaluate(listener, env) : [];
    }),
  );
}
