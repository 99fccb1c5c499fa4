/* Where the project calls a function, which says what its parameters may hold. */
import { fileWord, WHOLE_MODULE } from "../../lowering/imports.js";
import { aliasesOf, type Call, type Fn, type Module } from "../../lowering/ir.js";
import { callsIn } from "../../lowering/walk.js";
import type { Evaluator } from "../model/evaluator.js";
import { optionsOf } from "../model/value.js";
import { constructionsOf, exportedWords, literally, shared, usePattern } from "../objects/classes.js";

/** A word that more files than this contain says too little to be worth parsing them. */
const MAX_FILES = 12;

/** The calls that are seen to run `fn`. For a constructor, each `new` of its class. */
export function callsOf(cx: Evaluator, fn: Fn): Call[] {
  const { home, name } = fn;
  if (home?.kind === "instance" && home.owner.construct === fn) return constructionsOf(cx, home.owner);
  if (name === undefined || fn.isCallback) return [];
  // A receiver may itself be a parameter. Its callers are looked at, but not theirs, so no answer depends on itself.
  const depth = Math.min(cx.callerDepth, 1);
  return cx.codebase.memo(`calls ${fn.id} ${depth}`, () => findCalls(cx.fresh(depth), fn, name)) ?? [];
}

function findCalls(cx: Evaluator, fn: Fn, name: string): Call[] {
  const { module } = fn;
  const isWholeModule = name === "default" || name === "exports";
  const words = fn.home ? [name] : exportedWords(name, module);
  const others = (fn.isPrivate && !name.startsWith("_") ? [] : words).flatMap((word) => {
    const asMethod = String.raw`\b${literally(word)}[(<]`;
    const atOnce = String.raw`|\b${literally(word)}(?:\.\w+)?["']\)\(`;
    return modulesMatching(cx, word, fn.home ? asMethod : usePattern(word, String.raw`\b`, "[(<]") + atOnce, fn);
  });
  cx.codebase.dependOn(module.file.path);

  return [...new Set([module, ...others])].flatMap((user) => {
    const names = new Set([...words, ...words.flatMap((word) => aliasesOf(user, word))]);
    if (isWholeModule) names.add(WHOLE_MODULE);
    return [...names].flatMap((each) => callsIn(user).get(each) ?? []).filter((call) => runs(cx, call, fn));
  });
}

function runs(cx: Evaluator, call: Call, fn: Fn): boolean {
  const callee = cx.settle(cx.evaluate(call.callee, cx.anyRunOf(call.fn)));
  return optionsOf(callee).some((option) => option.kind === "function" && option.fn === fn);
}

/** The files that have `word` and match `pattern`. If those are many, only the ones that also name what `user` belongs to. */
export function modulesMatching(cx: Evaluator, word: string, pattern: string, user: Fn): Module[] {
  return shared(cx, `matching ${user.id} ${pattern}`, () => findModules(cx, word, pattern, user));
}

function findModules({ codebase }: Evaluator, word: string, pattern: string, user: Fn): Module[] {
  const matching = new RegExp(pattern);
  const files = codebase.filesWith(word, matching).filter((file) => !file.isTest);
  if (files.length <= MAX_FILES) return codebase.modulesWith(word, user.module, matching);
  const owner = user.home && user.home.kind !== "record" ? user.home.owner.name : fileWord(user.module.file.path);
  const narrowed = new RegExp(String.raw`^(?=[^]*\b${literally(owner)}\b)(?=[^]*(?:${pattern}))`);
  return codebase.modulesWith(word, user.module, narrowed);
}
