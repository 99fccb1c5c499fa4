/* The further names that a file gives to what is sought already. */
import { lastName, type Fn, type Module } from "../lowering/ir.js";
import type { Evaluator } from "../values/model/evaluator.js";
import type { ObjectValue, Value } from "../values/model/value.js";
import { isLockObject, lineOf } from "../values/objects/classes.js";
import { aliasesFor } from "../values/origins/aliases.js";
import { namesHandedOn } from "../values/origins/handed-on.js";
import { Clues } from "./clues.js";
import { joinNames, localTo, wanted, type Names } from "./names.js";
import { namesOfParameter, Travels } from "./travels.js";
import type { Watchlist } from "./watchlist.js";

export function furtherNames(
  cx: Evaluator,
  module: Module,
  watchlist: Watchlist,
  isWrapper: (fn: Fn) => boolean,
): Names {
  const found: Partial<Names>[] = [];
  const isWatchedHere = (name: string) => watchlist.isWatched(name, module);
  const fits = (value: Value) => mayLeadToLock(cx, value, watchlist.isSought, isWatchedHere);
  // For the sought names that the file has, and their local aliases.
  const isWatched = new Map(watchlist.soughtIn(module.file.path).map((name) => [name, isWatchedHere(name)]));
  const add = (name: string, watches: boolean, isLocal = false) => {
    if (watches) found.push(isLocal ? localTo(module, [name]) : wanted([name]));
    else if (!isLocal) found.push({ sought: [name] });
  };

  for (const [source, isSourceWatched] of isWatched) {
    for (const { name, isLocal, value } of aliasesFor(cx, module, source, fits)) {
      const watches = value ? value.kind !== "object" || isLock(cx, value) : isSourceWatched;
      add(name, watches, isLocal);
      if (isLocal && !isWatched.has(name)) isWatched.set(name, watches);
    }
  }
  for (const { base, name } of module.classes) {
    const watches = base && isWatched.get(lastName(base) ?? "");
    if (watches !== undefined) add(name, watches);
  }
  const isKnown = (name: string) =>
    (isWatched.has(name) && !isWatchedHere(name)) || watchlist.mayNameLock(name, module);
  found.push(...new Travels(cx, new Clues(cx.codebase.libraries, isKnown), isWatchedHere).namesIn(module));
  const isWanted = (given: string | Fn) => (typeof given === "string" ? isWatched.has(given) : isWrapper(given));
  found.push(...namesHandedOn(cx, module, isWanted).map(namesOfParameter));
  return joinNames(found);
}

function isLock(cx: Evaluator, value: ObjectValue): boolean {
  return (value.attached ?? value.container) !== undefined || isLockObject(cx, value);
}

function mayLeadToLock(
  cx: Evaluator,
  value: Value,
  isSought: (name: string) => boolean,
  isWatched: (name: string) => boolean,
): boolean {
  if (value.kind === "external") return cx.codebase.libraries.typesOf(value.package).length > 0;
  if (value.kind !== "object") return value.kind !== "constant" && value.kind !== "operation";
  const classes = value.classes?.flatMap((definition) => lineOf(cx, definition)) ?? [];
  const types = [...classes, ...(value.interfaces ?? [])].map(({ name }) => name);
  return isLock(cx, value) || types.some(isSought) || [...(value.fields?.keys() ?? [])].some(isWatched);
}
