/* Locks that the code does not show being made: the pool behind a model class, and clients known by their use. */
import { ANYWHERE } from "../../codebase/codebase.js";
import { partType } from "../../libraries/parts.js";
import type { LockType } from "../../libraries/row.js";
import type { Call, Class, Module } from "../../lowering/ir.js";
import { statementsOf } from "../../lowering/walk.js";
import type { Evaluator } from "../model/evaluator.js";
import { rootPlace } from "../model/place.js";
import { object, type External, type ObjectValue, type Value } from "../model/value.js";
import { baseValue, lineOf, literally } from "../objects/classes.js";
import { lockBelow, lockMadeWith, lockOver } from "./making.js";

/** The part of a lock that a class is, if it extends a library's model. */
export function modelLock(cx: Evaluator, model: Value & { kind: "class" }): ObjectValue | undefined {
  const line = lineOf(cx, model.definition);
  const top = line.at(-1);
  const base = top && baseValue(cx, top);
  const row = base?.kind === "external" ? cx.codebase.libraries.exported(base.package, base.path) : undefined;
  if (base?.kind !== "external" || !row?.boundBy) return undefined;

  const { boundBy } = row;
  const lock = lockMadeWith(cx, partType(row, boundBy.part), undefined);
  const place = rootPlace({ kind: "global", id: model.id }, model.definition.name);
  for (const call of bindingsOf(cx, line, base, boundBy.method)) {
    const below = lockBelow(cx, cx.arguments(call.args, cx.runOf(call.fn, model.env)), [boundBy]);
    if (below?.kind === "object") return lockOver(below, lock, place);
  }
  return object(place, { exists: true, lock });
}

/** The calls of the static `method` on one of the classes, nearest class first, or else on the library's own. */
function bindingsOf(cx: Evaluator, line: readonly Class[], base: External, method: string): Call[] {
  const callsOn = (id: string, { name, module }: Pick<Class, "name" | "module">) => {
    const written = `(?<![\\w$])${literally(name)}\\s*\\.${method}\\(`;
    return cx.codebase
      .modulesWith(name, module, written)
      .flatMap((each) => callsOfMethod(each, method))
      .filter(
        ({ callee, fn }) =>
          callee.kind === "member" && cx.settle(cx.evaluate(callee.object, cx.anyRunOf(fn))).id === id,
      );
  };
  const [nearest] = line;
  const search = () => [
    ...line.flatMap((definition) => callsOn(definition.id, definition)),
    ...(nearest ? callsOn(base.id, { name: base.path.at(-1) ?? "", module: nearest.module }) : []),
  ];
  return cx.codebase.memo(`bindings ${nearest?.id}`, search) ?? [];
}

function callsOfMethod(module: Module, method: string): Call[] {
  return statementsOf(module.top).flatMap((statement) => {
    const call = statement.kind === "call" ? statement.call : undefined;
    return call?.callee.kind === "member" && call.callee.name === method ? call : [];
  });
}

/** An object of unknown origin is a library's client if the project calls one of that library's own methods on it. */
export function lockKnownByUse(cx: Evaluator, value: ObjectValue, member: string): ObjectValue | undefined {
  if (value.lock ?? value.classes ?? value.fields ?? value.container) return undefined;
  const type = cx.codebase.libraries.knownByUse.find(
    (row) => row.knownBy?.includes(member) || receiversOf(cx, row)?.has(value.place.name),
  );
  return type && object(value.place, value, { lock: lockMadeWith(cx, type, undefined) });
}

/** The names on which the project calls the row's `knownBy` methods. */
function receiversOf({ codebase }: Evaluator, row: LockType): Set<string> | undefined {
  return codebase.memo(row, () => {
    const names = new Set<string>();
    for (const method of row.knownBy ?? []) {
      const written = new RegExp(`(#?[\\w$]+)\\s*\\.${literally(method)}\\b`, "g");
      for (const file of codebase.filesWith(method, ANYWHERE)) {
        for (const [, name = ""] of file.text.matchAll(written)) names.add(name);
      }
    }
    return names;
  });
}
