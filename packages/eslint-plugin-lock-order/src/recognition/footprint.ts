/* What a function does to shared state, read off its code. It picks the few functions that are worth a trial. */
import { ensure } from "../collections.js";
import { UNSEEN_METHODS } from "../libraries/vocabulary.js";
import { STORES } from "../libraries/standard.js";
import { isWithin, type Expr, type Fn, type Statement, type Variable } from "../lowering/ir.js";
import { containsAwait } from "../lowering/walk.js";
import {
  functionNamed,
  functionsIn,
  globalCalled,
  isThis,
  meaningOf,
  operandsOf,
  stepsOf,
  visitParts,
} from "./syntax.js";

/** A field of `this` by its name, or a variable from outside the function. */
export type State = string | Variable;

/** State that has no name of its own: shared memory, or a field whose key is a symbol. */
export const NAMELESS = "";

interface Footprint {
  readonly read: Set<State>;
  readonly written: Set<State>;
  readonly tested: Set<State>;
  readonly awaited: Set<State>;
  /** The file's functions that it calls or names. */
  readonly uses: Set<Fn>;
  /** The strings that it compares something with. */
  readonly words: Set<string>;
  /** It makes a promise for something else to settle, or uses shared memory. */
  canPark: boolean;
  polls: boolean;
}

/** A lock's own helpers are never further down than this. */
const MAX_DEPTH = 3;

/** Nor is an acquisition larger than this. */
const MAX_HELPERS = 12;
const MAX_STATEMENTS = 120;

const owns = new WeakMap<Fn, Footprint>();
const wholes = new WeakMap<Fn, Footprint>();

function emptyFootprint(): Footprint {
  const sets = { read: new Set<State>(), written: new Set<State>(), tested: new Set<State>() };
  return { ...sets, awaited: new Set(), uses: new Set(), words: new Set(), canPark: false, polls: false };
}

/** Of `fn` and the functions written inside it. */
export function ownFootprint(fn: Fn): Footprint {
  return ensure(owns, fn, () => {
    const footprint = emptyFootprint();
    for (const statement of functionsIn(fn).flatMap(stepsOf)) note(footprint, statement, fn);
    return footprint;
  });
}

/** With the helpers that it calls. */
export function footprintOf(fn: Fn): Footprint {
  return ensure(wholes, fn, () => {
    const whole = emptyFootprint();
    const depths = new Map([[fn, 0]]);
    for (const [each, depth] of depths) {
      const own = ownFootprint(each);
      for (const part of ["read", "written", "tested", "awaited"] as const)
        for (const state of own[part]) whole[part].add(state);
      for (const word of own.words) whole.words.add(word);
      whole.canPark ||= own.canPark || own.polls;
      whole.polls ||= own.polls;
      for (const used of own.uses) {
        whole.uses.add(used);
        if (depth < MAX_DEPTH && !depths.has(used)) depths.set(used, depth + 1);
      }
    }
    return whole;
  });
}

/** It can keep its caller waiting, and is small enough. */
export function canBeTried(fn: Fn): boolean {
  const canBlock = fn.module.file.text.includes("Atomics.");
  if (fn.isGenerator || !(fn.isAsync || fn.returns.length > 0 || canBlock)) return false;
  const size = functionsIn(fn).reduce((count, each) => count + stepsOf(each).length, 0);
  return size <= MAX_STATEMENTS && ownFootprint(fn).uses.size <= MAX_HELPERS / 2;
}

/** Every acquisition leaves a mark for the next caller, and has some way to keep that caller waiting. */
export function mayAcquire(fn: Fn): boolean {
  if (!canBeTried(fn)) return false;
  const { written, awaited, canPark, uses } = footprintOf(fn);
  return uses.size <= MAX_HELPERS && written.size > 0 && (canPark || [...awaited].some((state) => written.has(state)));
}

/** The state that an acquisition writes, with the likeliest to be the lock itself first. */
export function claimedBy(fn: Fn): State[] {
  const { written, awaited, tested } = footprintOf(fn);
  const isOutside = (state: State) => (typeof state === "string" ? state !== NAMELESS : !isWithin(state.fn, fn));
  return [...new Set([...awaited, ...tested, ...written])].filter((state) => written.has(state) && isOutside(state));
}

function note(footprint: Footprint, statement: Statement, fn: Fn): void {
  const add = (states: Set<State>, expr: Expr) => {
    for (const state of statesBehind(expr, fn, 0)) states.add(state);
  };
  for (const operand of operandsOf(statement))
    visitParts(operand, (part) => {
      if (part.kind === "operation") noteWords(footprint, part.operands);
      if (part.kind === "member" && UNSEEN_METHODS.get(part.name) === "promise") footprint.canPark = true;
      if (part.kind !== "member" && part.kind !== "variable") return;
      const used = functionNamed(part);
      if (used && !isWithin(used, fn)) footprint.uses.add(used);
      else add(footprint.read, part);
    });

  if (statement.kind === "if") visitParts(statement.test, (part) => add(footprint.tested, part));
  else if (statement.kind === "await") add(footprint.awaited, statement.operand);
  else if (statement.kind === "store") add(footprint.written, statement.target);
  else if (statement.kind === "loop") footprint.polls ||= !statement.items && containsAwait(statement.body);
  else if (statement.kind === "assign" && !isWithin(statement.variable.fn, fn))
    footprint.written.add(statement.variable);
  else if (statement.kind === "call") {
    const { callee, args } = statement.call;
    const global = globalCalled(statement.call);
    const isAtomic = global?.startsWith("Atomics.") === true;
    footprint.canPark ||=
      isAtomic || (global === "Promise" && keepsResolver(args[0])) || global === "Promise.withResolvers";
    if (isAtomic) footprint.written.add(statesBehind(args[0] ?? callee, fn, 0)[0] ?? NAMELESS);
    if (callee.kind === "member" && changesContainer(callee.name)) add(footprint.written, callee.object);
  }
}

/** A promise that only wraps a timer or a callback is not one that another caller can settle. */
function keepsResolver(executor: Expr | undefined): boolean {
  if (executor?.kind !== "function") return true;
  const { written, uses } = ownFootprint(executor.fn);
  return written.size > 0 || uses.size > 0;
}

function noteWords({ words }: Footprint, operands: readonly Expr[]): void {
  if (operands.length !== 2 || operands.some((operand) => operand.kind === "operation")) return;
  for (const operand of operands)
    if (operand.kind === "constant" && typeof operand.value === "string") words.add(operand.value);
}

function changesContainer(method: string): boolean {
  return STORES.has(method) || UNSEEN_METHODS.get(method) === "enqueue";
}

/** The state that `expr` is, or is reached through. An argument counts: it may be a table of locks. */
function statesBehind(expr: Expr, fn: Fn, depth: number): State[] {
  const behind = (parts: readonly Expr[]) =>
    depth < 6 ? parts.flatMap((part) => statesBehind(part, fn, depth + 1)) : [];
  switch (expr.kind) {
    case "variable": {
      const { variable } = expr;
      if (isThis(expr) || functionNamed(expr)) return [];
      const isOwn = isWithin(variable.fn, fn) && variable.parameter === undefined;
      return isOwn ? behind(variable.definitions.slice(0, 3)) : [variable];
    }
    case "member":
      if (!isThis(expr.object) && meaningOf(expr.object).kind !== "class") return behind([expr.object]);
      return functionNamed(expr) ? [] : [expr.name];
    case "index":
      return isThis(expr.object) ? [NAMELESS] : behind([expr.object]);
    case "call":
      return behind(globalCalled(expr)?.startsWith("Promise.") ? expr.args : [expr.callee]);
    case "choice":
      return behind([expr.yes, expr.no]);
    case "list":
      return behind(expr.items);
    case "cast":
    case "spread":
      return behind([expr.operand]);
    default:
      return [];
  }
}
