/* A file of plain functions, which imports only such files, has nowhere to keep a lock or a callback. */
import type { Codebase } from "../codebase/codebase.js";
import type { Expr, Module, Variable } from "../lowering/ir.js";
import { mayMakeLock } from "./hints.js";

const PLAIN = new Set<Expr["kind"]>(["function", "import", "constant", "type"]);

export function isLockFree(codebase: Codebase, path: string, mayHold: (path: string) => boolean): boolean {
  const compute = () => {
    const file = codebase.fileAt(path);
    if (!file || mayMakeLock(file, codebase.libraries) || mayHold(path)) return false;
    if (!codebase.glance(file, hasNoState, (isPlain) => !isPlain)) return false;
    return file.specifiers.every((specifier) => {
      const imported = codebase.importedFile(specifier, file);
      return !imported || isLockFree(codebase, imported.path, mayHold);
    });
  };
  // A circle of imports that is still being looked at counts as not free.
  return codebase.memo(`lock-free ${path}`, compute) ?? false;
}

function hasNoState(module: Module | undefined): boolean {
  if (module?.classes.length !== 0) return false;
  const isPlain = ({ definitions: [first, second] }: Variable) => !second && (!first || PLAIN.has(first.kind));
  const isPlainValue = (value: Expr): boolean =>
    value.kind === "variable" ? isPlain(value.variable) : PLAIN.has(value.kind);
  return (
    [...module.exports.values()].every(isPlainValue) &&
    module.top.children.every(({ captures }) => [...captures].every(isPlain))
  );
}
