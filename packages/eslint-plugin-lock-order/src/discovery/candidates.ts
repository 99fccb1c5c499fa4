/* Picks the functions of a file that are worth a summary, by the names in their calls. */
import { append, ensure } from "../collections.js";
import { namesInCall } from "../flow/calls/relevance.js";
import type { Summary } from "../flow/model/summary.js";
import type { Libraries } from "../libraries/libraries.js";
import { isConnection } from "../libraries/row.js";
import { CONTAINER_METHODS, CONVERTING_METHODS } from "../libraries/standard.js";
import {
  isWithin,
  type Call,
  type Expr,
  type Fn,
  type Module,
  type Statement,
  type Type,
  type Variable,
} from "../lowering/ir.js";
import { callsIn, statementsIn, statementsOf } from "../lowering/walk.js";
import { recognise } from "../recognition/index.js";
import type { Evaluator } from "../values/model/evaluator.js";
import { NOWHERE } from "../values/model/place.js";
import { isBlank } from "../values/model/placing.js";
import { Clues } from "./clues.js";
import { hintsIn } from "./hints.js";
import type { Watchlist } from "./watchlist.js";

const indexes = new WeakMap<Module, Map<string, Fn[]>>();

/** The functions of the file, by the names that they call or pass to a call. */
function functionsByName(module: Module): ReadonlyMap<string, readonly Fn[]> {
  return ensure(indexes, module, () => {
    const index = new Map<string, Fn[]>();
    const visit = (fn: Fn) => {
      for (const statement of statementsIn(fn.body)) {
        for (const name of statement.kind === "call" ? namesInCall(statement.call) : [])
          if (index.get(name)?.at(-1) !== fn) append(index, name, fn);
      }
      fn.children.forEach(visit);
    };
    visit(module.top);
    return index;
  });
}

export function functionsNaming(module: Module, name: string): readonly Fn[] {
  return functionsByName(module).get(name) ?? [];
}

/** The functions of a file that call anything by the name of a lock or a wrapper. */
export function candidatesIn(module: Module, watchlist: Watchlist, libraries: Libraries): Fn[] {
  const clues = new Clues(libraries, (name) => watchlist.mayNameLock(name, module));
  const importsLock = hintsIn(module.file, libraries).types.some((type) => !isConnection(type));
  // `items.map(…)` is seldom a limiter's `map`.
  const needsClue = (name: string) =>
    !importsLock &&
    (CONTAINER_METHODS.has(name) || CONVERTING_METHODS.has(name)) &&
    watchlist.isOnlyMethod(name, module);
  const found = new Set(recognise(module).inlineHolders);
  for (const [name, functions] of functionsByName(module)) {
    if (!watchlist.isWatched(name, module)) continue;
    if (!needsClue(name)) for (const fn of functions) found.add(fn);
    else for (const { callee, fn } of callsIn(module).get(name) ?? []) if (clues.mayBeLock(callee)) found.add(fn);
  }
  return [...found].sort((a, b) => a.start - b.start);
}

/** A callback is summarised as part of the function around it, or on its own if that does not run it. */
export function summariesOf(candidates: Iterable<Fn>, summaryOf: (fn: Fn) => Summary): Summary[] {
  const summaries = new Map<Fn, Summary>();
  const followed = new Set<Fn>();
  const add = (fn: Fn) => {
    if (fn.isCallback && fn.parent) add(fn.parent);
    if (summaries.has(fn) || (fn.isCallback && followed.has(fn))) return;
    const summary = summaryOf(fn);
    summaries.set(fn, summary);
    for (const inlined of summary.inlined) if (isWithin(inlined, fn)) followed.add(inlined);
  };
  for (const fn of [...new Set(candidates)].sort((a, b) => a.start - b.start || b.end - a.end)) add(fn);
  return [...summaries.values()];
}

/**
 * It can pass no hold on. Either nothing can call it by name and it stores nothing, as with the body of a test, or it is
 * given no function and takes its locks only for the length of a callback.
 */
export function keepsLocksToItself(cx: Evaluator, fn: Fn, isLockName: (name: string) => boolean): boolean {
  let holder = fn;
  while (holder.isCallback && holder.parent) holder = holder.parent;
  if (!holder.parent && statementsOf(fn).every(({ kind }) => kind !== "store") && fn.assigns.size === 0) return true;
  // A callback that is given something and is not `async` may be there to keep a releaser.
  const isPlain = (arg: Expr) =>
    (arg.kind === "function" && (arg.fn.parameters.length === 0 || arg.fn.isAsync)) || arg.kind === "global";
  const isScoped = (call: Call) => call.mayBeAwaited && call.args.some(isPlain);
  const isSafe = (step: Statement) =>
    step.kind !== "call" || isScoped(step.call) || !namesInCall(step.call).some(isLockName);
  return (
    !holder.isGenerator &&
    statementsIn(fn.body).every(isSafe) &&
    [...holder.captures].every((variable) => !variable.fn.parent) &&
    holder.parameters.every((parameter) => isData(cx, parameter))
  );
}

/** Its annotation shows that it is no function, and no literal or list that may have one. */
function isData(cx: Evaluator, { type, name, fn }: Variable): boolean {
  if (
    !type ||
    callsIn(fn.module)
      .get(name)
      ?.some((call) => isWithin(call.fn, fn))
  )
    return false;
  const declared = cx.typed(NOWHERE, type.kind === "list" ? type.element : type);
  if (declared.kind !== "object" || declared.returns || declared.container) return false;
  const hasFunction = ({ members }: Type & { kind: "shape" }) =>
    [...members.values()].some(({ kind }) => kind === "callable");
  return declared.shapes ? !declared.shapes.some(hasFunction) : !isBlank(declared);
}
