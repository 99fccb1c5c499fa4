/* The other names that something goes by in a file. */
import { isEverydayWord } from "../../libraries/vocabulary.js";
import type { Module } from "../../lowering/ir.js";
import type { Evaluator } from "../model/evaluator.js";
import { isBlank } from "../model/placing.js";
import { optionsOf, type Value } from "../model/value.js";

/**
 * The aliases of `name` whose value `fits`. Many things share a name, and a search that took every `x = y.create()` for
 * the `create` that it was after would spread to the whole project. What cannot be worked out passes only by a rare name.
 */
export function aliasesFor(cx: Evaluator, module: Module, name: string, fits: (value: Value) => boolean): string[] {
  const passes = (value: Value) => (value.kind === "unknown" || isBlank(value) ? !isEverydayWord(name) : fits(value));
  return (module.aliases.get(name) ?? []).flatMap(({ name: alias, given }) =>
    !given || optionsOf(cx.settle(cx.evaluate(given.value, cx.anyRunOf(given.fn)))).some(passes) ? alias : [],
  );
}
