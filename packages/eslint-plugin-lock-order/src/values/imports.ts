import type { Expr, Module } from "../lowering/ir.js";
import { NAMESPACE, WHOLE_MODULE } from "../lowering/imports.js";
import type { Evaluator } from "./model/evaluator.js";
import { external, UNKNOWN, type Value } from "./model/value.js";

export function importedValue(cx: Evaluator, { module, specifier, name }: Expr & { kind: "import" }): Value {
  const target = cx.codebase.imported(specifier, module);
  const isWhole = name === NAMESPACE || name === WHOLE_MODULE;
  if (!target) return external(packageFor(cx, specifier, module), isWhole ? [] : [name]);
  if (name === WHOLE_MODULE && target.exports.has(WHOLE_MODULE)) return exportedValue(cx, target, WHOLE_MODULE);
  return isWhole ? { kind: "module", id: target.id, module: target } : exportedValue(cx, target, name);
}

function packageFor(cx: Evaluator, specifier: string, importer: Module): string {
  return (
    cx.codebase.libraries.packageOf(specifier) ?? (specifier.startsWith(".") ? `${importer.id}${specifier}` : specifier)
  );
}

export function exportedValue(cx: Evaluator, module: Module, name: string): Value {
  const { codebase } = cx;
  const typedef = module.exports.has(name) ? undefined : module.typedefs.get(name);
  if (typedef) return cx.evaluate(typedef, cx.anyRunOf(module.top));
  const source = module.exports.has(name)
    ? module
    : codebase.memo(`export ${module.id} ${name}`, () => findExport(cx, module, name, new Set()));
  if (typeof source === "string") return external(source, [name]);
  const own = source?.exports.get(name);
  if (source && own) return cx.evaluate(own, cx.anyRunOf(source.top));
  if (!module.exports.has(WHOLE_MODULE))
    return name === "default" ? { kind: "module", id: module.id, module } : UNKNOWN;
  const whole = exportedValue(cx, module, WHOLE_MODULE);
  return name === "default" ? whole : cx.member(whole, name);
}

/** `owner.name`, where `module.exports` was set to `owner` and then added to. */
export function lateExport(cx: Evaluator, owner: Value, name: string): Value | undefined {
  const home = owner.kind === "function" ? owner.fn : owner.kind === "class" ? owner.definition : undefined;
  const module = home?.module ?? (owner.kind === "object" ? owner.place.root.variable?.fn.module : undefined);
  if (!module?.exports.has(WHOLE_MODULE) || !module.exports.has(name)) return undefined;
  const isWhole = cx.settle(exportedValue(cx, module, WHOLE_MODULE)).id === owner.id;
  return isWhole ? exportedValue(cx, module, name) : undefined;
}

/** Follows `export *` to the module that has `name`, or else to a lock library that may. */
function findExport(cx: Evaluator, module: Module, name: string, seen: Set<Module>): Module | string | undefined {
  cx.codebase.dependOn(module.file.path);
  if (module.exports.has(name)) return module;
  if (seen.has(module) || name === "default") return undefined;
  seen.add(module);
  let library: string | undefined;
  for (const specifier of module.reexports) {
    const file = cx.codebase.importedFile(specifier, module.file);
    if (file) cx.codebase.dependOn(file.path);
    const target = file?.mayExport(name) ? cx.codebase.module(file) : undefined;
    const found = target ? findExport(cx, target, name, seen) : cx.codebase.libraries.packageOf(specifier);
    if (typeof found === "object") return found;
    library ??= found;
  }
  return library;
}
