/* Where a file leaves values for later: in fields, in variables of outer functions, and in the lists and maps that those hold. */
import { append, ensure } from "../collections.js";
import { CONTAINER_METHODS, GIVES_ELEMENT, GIVES_SUBSET, RUNS_CALLBACK, SORTS, STORES } from "../libraries/standard.js";
import {
  isSelf,
  lastName,
  UNKNOWN_EXPR,
  type Call,
  type Expr,
  type Fn,
  type MemberExpr,
  type Module,
  type Variable,
} from "./ir.js";
import { callsIn, forEachStatement, statementsOf } from "./walk.js";

/** `this.listeners.get(event).push(listener)` leaves `listener` in `this.listeners`, under `event` and then some position. */
export interface Deposit {
  readonly store: MemberExpr | { readonly kind: "variable"; readonly variable: Variable };
  readonly keys: readonly Expr[];
  readonly value: Expr;
  readonly fn: Fn;
}

const MAX_KEYS = 3;

const deposits = new WeakMap<Module, Map<string, Deposit[]>>();

/** By the name of the field or variable. */
export function depositsIn(module: Module): ReadonlyMap<string, readonly Deposit[]> {
  return ensure(deposits, module, () => {
    const found = new Map<string, Deposit[]>();
    forEachStatement(module.top, (statement, fn) => {
      const leave = (target: Expr, keys: Expr[], value: Expr) => {
        for (const [position, part] of partsOf(value))
          for (const [store, path] of storesBehind(target, [...keys, ...position], new Set()))
            append(found, nameOf(store), {
              store,
              keys: path,
              value: part,
              fn,
            });
      };
      if (statement.kind === "store") leave(statement.target, [], statement.value);
      else if (statement.kind === "assign" && statement.variable.fn !== fn)
        leave({ kind: "variable", variable: statement.variable }, [], statement.value);
      else if (statement.kind === "call") {
        const { callee, args } = statement.call;
        const [key = UNKNOWN_EXPR, value = UNKNOWN_EXPR] = args;
        if (callee.kind !== "member" || !STORES.has(callee.name)) return;
        if (callee.name === "set") leave(callee.object, [key], value);
        else leave(callee.object, [], { kind: "list", id: "", items: args });
      }
    });
    return found;
  });
}

/** A list that is stored leaves each of its items, one key further down. */
function partsOf(value: Expr): [position: Expr[], part: Expr][] {
  if (value.kind === "constant" || value.kind === "operation" || value.kind === "unknown") return [];
  const isConcat = value.kind === "call" && value.callee.kind === "member" && value.callee.name === "concat";
  const items = isConcat ? value.args : value.kind === "list" ? value.items : undefined;
  if (!items) return [[[], value]];
  return items
    .filter(({ kind }) => kind !== "constant")
    .map((item) => [
      [UNKNOWN_EXPR],
      item.kind === "spread" ? { kind: "index", object: item.operand, key: FIRST } : item,
    ]);
}

const FIRST: Expr = { kind: "constant", value: 0 };

/** Each field or variable on the way to `target`, with the keys that lead on from it. */
function storesBehind(target: Expr, keys: Expr[], seen: Set<Variable>): [Deposit["store"], Expr[]][] {
  if (keys.length > MAX_KEYS) return [];
  switch (target.kind) {
    case "member":
      return [
        [target, keys],
        ...storesBehind(target.object, [{ kind: "constant", value: target.name }, ...keys], seen),
      ];
    case "index":
      return storesBehind(target.object, [target.key, ...keys], seen);
    case "call": {
      const { callee, args } = target;
      if (callee.kind !== "member") return [];
      if (lastName(callee.object) === "Array" || lastName(callee.object) === "Object")
        return storesBehind(args[0] ?? UNKNOWN_EXPR, keys, seen);
      if (GIVES_SUBSET.has(callee.name) || SORTS.has(callee.name)) return storesBehind(callee.object, keys, seen);
      const key = callee.name === "get" ? args[0] : UNKNOWN_EXPR;
      return key && GIVES_ELEMENT.has(callee.name) ? storesBehind(callee.object, [key, ...keys], seen) : [];
    }
    case "item":
      return storesBehind(target.object, [UNKNOWN_EXPR, ...keys], seen);
    case "list":
      return target.items.flatMap((item) => (item.kind === "spread" ? storesBehind(item.operand, keys, seen) : []));
    case "choice":
      return storesBehind(target.yes, keys, seen);
    case "cast":
    case "default":
      return storesBehind(target.operand, keys, seen);
    case "variable": {
      const { home } = target.variable.fn;
      const variable = isSelf(target) ? (home?.kind === "record" ? home.record.variable : undefined) : target.variable;
      if (!variable || seen.has(variable)) return [];
      seen.add(variable);
      // Adding to a list that a variable was set to adds to it wherever else it is kept.
      const sources = keys.length > 0 ? variable.definitions.flatMap((source) => storesBehind(source, keys, seen)) : [];
      return [[{ kind: "variable", variable }, keys], ...sources];
    }
    default:
      return [];
  }
}

const runFrom = new WeakMap<Module, Set<string>>();

/** The names of the fields and variables whose elements the file calls, or whose elements' methods it awaits. */
export function storesRunFrom(module: Module): ReadonlySet<string> {
  return ensure(runFrom, module, () => {
    const names = new Set<string>();
    const note = (expr: Expr, keys: Expr[]) => {
      for (const [store, path] of storesBehind(expr, keys, new Set())) if (path.length > 0) names.add(nameOf(store));
    };
    for (const call of [...callsIn(module).values()].flat()) {
      const run = codeRunBy(call);
      if (run.kind === "variable") for (const source of run.variable.definitions) note(source, []);
      else if (run.kind === "index" || run.kind === "call" || run.kind === "cast") note(run, []);
      if (call.callee.kind === "member" && RUNS_CALLBACK.has(call.callee.name) && call.args.some(runsItsArgument))
        note(call.callee.object, [UNKNOWN_EXPR]);
    }
    return names;
  });
}

/** The function that is called, or the object whose method is awaited. */
function codeRunBy({ callee, mayBeAwaited }: Call): Expr {
  if (callee.kind !== "member") return callee;
  const isRun =
    callee.name === "call" || callee.name === "apply" || (mayBeAwaited && !CONTAINER_METHODS.has(callee.name));
  return isRun ? callee.object : UNKNOWN_EXPR;
}

function runsItsArgument(callback: Expr): boolean {
  if (callback.kind !== "function") return false;
  return statementsOf(callback.fn).some((statement) => {
    const run = statement.kind === "call" ? codeRunBy(statement.call) : undefined;
    return run?.kind === "variable" && run.variable.fn === callback.fn && run.variable.input !== undefined;
  });
}

function nameOf(store: Deposit["store"]): string {
  return store.kind === "member" ? store.name : store.variable.name;
}
