/* The other names that something goes by in a file. */
import { isEverydayWord } from "../../libraries/vocabulary.js";
import type { Alias, Module } from "../../lowering/ir.js";
import type { Evaluator } from "../model/evaluator.js";
import { isBlank } from "../model/placing.js";
import { optionsOf, type Value } from "../model/value.js";

export interface Named extends Pick<Alias, "name" | "isLocal"> {
  /** Undefined if it is only a renaming, or cannot be worked out. */
  readonly value: Value | undefined;
}

/**
 * The aliases of `name` whose value `fits`. Many things share a name, and a search that took every `x = y.create()` for
 * the `create` that it was after would spread to the whole project. What cannot be worked out passes only by a rare name.
 */
export function aliasesFor(cx: Evaluator, module: Module, name: string, fits: (value: Value) => boolean): Named[] {
  const isUnclear = (value: Value) => value.kind === "unknown" || isBlank(value);
  return (module.aliases.get(name) ?? []).flatMap(({ given, ...alias }) => {
    const options = given ? optionsOf(cx.settle(cx.evaluate(given.value, cx.anyRunOf(given.fn)))) : [];
    const value = options.find((option) => !isUnclear(option) && fits(option));
    return !given || value || (options.some(isUnclear) && !isEverydayWord(name)) ? { ...alias, value } : [];
  });
}
