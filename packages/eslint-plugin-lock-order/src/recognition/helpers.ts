/* The project's other files that a lock may be built from: its queue, its deferred promise, its pause. */
import { ensure } from "../collections.js";
import { LIMITS } from "../limits.js";
import type { Module } from "../lowering/ir.js";
import { lowerFile } from "../lowering/lower.js";
import type { SourceFile } from "../project/source-file.js";
import type { Helpers } from "./machine/imports.js";

/** The file that an import leads to, if it is the project's. */
export type Resolve = (specifier: string, importer: SourceFile) => SourceFile | undefined;

/** Null for a file that is no helper. */
const lowered = new WeakMap<SourceFile, Module | null>();

export function mayBeHelper({ text }: SourceFile): boolean {
  return text.length <= LIMITS.helperSize;
}

/**
 * A helper is lowered apart from the module that the analysis reads, so what is found in one file never rests on what
 * was found in another. A file that `hasLocks` of its own is no helper: code that uses those only wraps them.
 */
export function helpersThrough(resolve: Resolve, hasLocks: (module: Module) => boolean): Helpers {
  const lower = (file: SourceFile) => {
    const module = lowerFile(file);
    return hasLocks(module) ? null : module;
  };
  return (specifier, importer, name) => {
    const file = resolve(specifier, importer.file);
    if (!file || !mayBeHelper(file) || (name !== undefined && !file.mayExport(name))) return undefined;
    return ensure(lowered, file, () => lower(file)) ?? undefined;
  };
}
