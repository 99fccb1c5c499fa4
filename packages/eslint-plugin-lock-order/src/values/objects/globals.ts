/* What the project keeps on `globalThis`. */
import { GLOBAL_OBJECTS, STANDARD_GLOBALS } from "../../libraries/standard.js";
import { isGlobalObject, type Module } from "../../lowering/ir.js";
import type { Evaluator } from "../model/evaluator.js";
import { rootPlace } from "../model/place.js";
import { combine } from "../model/placing.js";
import { external, object, type Value } from "../model/value.js";
import { literally, shared } from "./classes.js";

/** The global variable `name`, as code in `near` sees it. */
export function globalValue(cx: Evaluator, name: string, near: Module): Value {
  const given = external("", [name]);
  if (STANDARD_GLOBALS.has(name) || GLOBAL_OBJECTS.has(name)) return given;
  return cx.lazy(given.id, name, "local", () => cx.unlessCircular(given.id, () => written(cx, name, near) ?? given));
}

function written(cx: Evaluator, name: string, near: Module): Value | undefined {
  const writing = String.raw`[.["']${literally(name)}["']?\]?\s*(\?\?|\|\|)?=[^=]`;
  const assignment = String.raw`^(?=[^]*\b(${[...GLOBAL_OBJECTS].join("|")})\b)(?=[^]*${writing})`;
  const values = shared(cx, `global ${name} ${near.file.isTest}`, () => cx.codebase.modulesWith(name, near, assignment))
    .flatMap(({ writes }) => writes.get(name) ?? [])
    .filter((write) => isGlobalObject(write.object))
    .map(({ value, fn }) => cx.settle(cx.evaluate(value, cx.anyRunOf(fn))));
  const place = rootPlace({ kind: "global", id: `global:${name}` }, name);
  const value = combine(values, place);
  // Anything else is a flag or a polyfill.
  if (value.kind !== "object" || !(value.lock ?? value.classes ?? value.fields ?? value.container)) return undefined;
  return value.place.root.variable?.fn.parent ? object(place, value) : value;
}
