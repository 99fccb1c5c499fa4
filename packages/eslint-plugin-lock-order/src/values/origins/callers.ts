/* Where the project calls a function, which says what its parameters may hold. */
import { fileWord, WHOLE_MODULE } from "../../lowering/imports.js";
import { aliasesOf, type Call, type Fn, type Module } from "../../lowering/ir.js";
import { callsIn } from "../../lowering/walk.js";
import type { SourceFile } from "../../project/source-file.js";
import { Word } from "../../project/word-filter.js";
import type { Evaluator } from "../model/evaluator.js";
import { optionsOf } from "../model/value.js";
import { constructionsOf, exportedWords, literally, usePattern } from "../objects/classes.js";

/** A word that more files than this contain says too little to be worth parsing them. */
const MAX_FILES = 12;

/**
 * The first `most` calls that are seen to run `fn`; no file is parsed for later ones. For a constructor, each `new` of
 * its class.
 */
export function callsOf(cx: Evaluator, fn: Fn, most: number): Call[] {
  const { home, name } = fn;
  if (home?.kind === "instance" && home.owner.construct === fn) return constructionsOf(cx, home.owner).slice(0, most);
  if (name === undefined || fn.isCallback) return [];
  // A receiver may itself be a parameter. Its callers are looked at, but not theirs, so no answer depends on itself.
  const depth = Math.min(cx.callerDepth, 1);
  return cx.codebase.memo(`calls ${fn.id} ${depth} ${most}`, () => findCalls(cx.fresh(depth), fn, name, most)) ?? [];
}

function findCalls(cx: Evaluator, fn: Fn, name: string, most: number): Call[] {
  const { module } = fn;
  const isWholeModule = name === "default" || name === "exports";
  const words = fn.home ? [name] : exportedWords(name, module);
  const others = (fn.isPrivate && !name.startsWith("_") ? [] : words).flatMap((word) => {
    const asMethod = String.raw`\b${literally(word)}[(<]`;
    const atOnce = String.raw`|\b${literally(word)}(?:\.\w+)?["']\)\(`;
    return filesMatching(cx, word, fn.home ? asMethod : usePattern(word, String.raw`\b`, "[(<]") + atOnce, fn);
  });

  const found: Call[] = [];
  for (const file of new Set([module.file, ...others])) {
    const user = cx.codebase.module(file);
    if (!user) continue;
    const names = new Set([...words, ...words.flatMap((word) => aliasesOf(user, word))]);
    if (isWholeModule) names.add(WHOLE_MODULE);
    for (const call of [...names].flatMap((each) => callsIn(user).get(each) ?? []))
      if (runs(cx, call, fn) && found.push(call) === most) return found;
  }
  return found;
}

function runs(cx: Evaluator, call: Call, fn: Fn): boolean {
  const callee = cx.settle(cx.evaluate(call.callee, cx.anyRunOf(call.fn)));
  return optionsOf(callee).some((option) => option.kind === "function" && option.fn === fn);
}

export function modulesMatching(cx: Evaluator, word: string, pattern: string, user: Fn): Module[] {
  return filesMatching(cx, word, pattern, user).flatMap((file) => cx.codebase.module(file) ?? []);
}

/** The files that have `word` and match `pattern`. If those are many, only the ones that also name what `user` belongs to. */
function filesMatching({ codebase }: Evaluator, word: string, pattern: string, user: Fn): readonly SourceFile[] {
  const { home, module } = user;
  const files = codebase.filesWith(word, module.file, pattern);
  if (files.filter(({ isTest }) => !isTest).length <= MAX_FILES) return files;
  const owner = new Word(home && home.kind !== "record" ? home.owner.name : fileWord(module.file.path));
  return files.filter((file) => file.has(owner));
}
