import type { Codebase } from "../codebase/codebase.js";
import { ORDERED_LOCKS } from "../libraries/runtime.js";
import { fileWord } from "../lowering/imports.js";
import type { Module } from "../lowering/ir.js";
import { createEvaluator } from "../values/expressions.js";
import { libraryType } from "../values/locks/library-locks.js";
import { freshPlace } from "../values/model/place.js";
import type { Finding } from "./finding.js";

/** Runtime locks whose name is not that of the variable or field that they are made for. */
export function findMisnamedLocks(codebase: Codebase, module: Module): Finding[] {
  const cx = createEvaluator(codebase);
  return module.creations.flatMap((call): Finding[] => {
    if (
      !call.binding ||
      !call.args.some(
        ({ kind }) => kind === "constant" || kind === "variable" || kind === "member" || kind === "operation",
      )
    )
      return [];
    const env = cx.anyRunOf(call.fn);
    const callee = cx.settle(cx.evaluate(call.callee, env));
    const type = callee.kind === "external" ? libraryType(cx, callee, "") : undefined;
    const position = type && ORDERED_LOCKS.get(type)?.name;
    const name = position === undefined ? undefined : cx.primitive(cx.arguments(call.args, env)[position]);
    const expected = call.binding.name.replace(/^#/, "");
    const isExportedWhole =
      expected === "exports" ||
      (module.exports.get("default")?.kind === "variable" &&
        expected === fileWord(module.file.path) &&
        !call.fn.parent &&
        !call.binding.isField);
    if (
      !type ||
      typeof name !== "string" ||
      name === expected ||
      name === call.binding.name ||
      isExportedWhole ||
      expected.startsWith("[")
    )
      return [];
    const lock = { type, place: freshPlace("", expected) };
    return [
      {
        rule: "consistent-lock-name",
        messageId: "differentName",
        site: call,
        lock,
        data: { name, expected, position: String(position) },
      },
    ];
  });
}
