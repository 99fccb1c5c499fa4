/* The shared places in which inline locks keep a promise or a flag, and the code that reads and writes them. */
import { isSelf, isWithin, type Expr, type Fn, type Statement, type TaskStatement } from "../../lowering/ir.js";
import { statementsIn } from "../../lowering/walk.js";
import { globalCalled, meaningOf, stepsOf } from "../syntax.js";

/** A field or an outer variable, or with `key` one entry of the table that is kept there. */
export interface Tail {
  /** Equal for two mentions of one place. */
  readonly id: string;
  readonly holder: Expr;
  readonly key: Expr | undefined;
}

export interface Write {
  readonly fn: Fn;
  readonly statement: Statement;
  readonly tail: Tail;
  /** Undefined when the place is emptied. */
  readonly value: Expr | undefined;
}

const TRUE: Expr = { kind: "constant", value: true };
const COMBINATORS = new Set(["Promise.all", "Promise.allSettled", "Promise.race", "Promise.resolve"]);
const MAX_HOPS = 8;

function pathOf(expr: Expr): string | undefined {
  const meaning = meaningOf(expr);
  if (isSelf(meaning)) {
    const { home, id } = meaning.variable.fn;
    return home ? `${home.kind} ${home.kind === "record" ? home.record.id : home.owner.id}` : id;
  }
  if (expr.kind === "variable") return `${expr.variable.fn.id}${expr.variable.slot}`;
  if (expr.kind === "cast") return pathOf(expr.operand);
  const object = expr.kind === "member" ? pathOf(expr.object) : undefined;
  return expr.kind === "member" && object !== undefined ? `${object}.${expr.name}` : undefined;
}

/** A variable is shared if it outlives the call of `fn`, and of the function that only calls `fn` back. */
function isShared(holder: Expr, fn: Fn): boolean {
  if (holder.kind !== "variable") return true;
  const { variable } = holder;
  let caller = fn;
  while (caller.isCallback && caller.parent?.parent) caller = caller.parent;
  return variable.parameter !== undefined || !variable.fn.parent || !isWithin(variable.fn, caller);
}

function tailAt(holder: Expr, key: Expr | undefined, fn: Fn): Tail | undefined {
  const path = isShared(holder, fn) ? pathOf(holder) : undefined;
  const isBareArgument = !key && holder.kind === "variable" && holder.variable.fn === fn;
  return path === undefined || isBareArgument ? undefined : { id: key ? `${path}[]` : path, holder, key };
}

/** The place that `expr` reads: `this.tail`, `tails[key]`, `tails.get(key)` or `busy.has(key)`. */
export function tailOf(expr: Expr, fn: Fn): Tail | undefined {
  if (expr.kind === "index") return tailAt(expr.object, expr.key, fn);
  if (expr.kind !== "call") return tailAt(expr, undefined, fn);
  const { callee, args } = expr;
  const looksUp = callee.kind === "member" && (callee.name === "get" || callee.name === "has") && args.length === 1;
  return looksUp ? tailAt(callee.object, args[0], fn) : undefined;
}

export function writesIn(fn: Fn): Write[] {
  return stepsOf(fn).flatMap((statement) => {
    const { tail, value } = writtenBy(statement, fn) ?? {};
    const isEmpty = value?.kind === "constant" && !value.value;
    return tail ? [{ fn, statement, tail, value: isEmpty ? undefined : value }] : [];
  });
}

function writtenBy(statement: Statement, fn: Fn): { tail: Tail | undefined; value: Expr | undefined } | undefined {
  if (statement.kind === "store") return { tail: tailOf(statement.target, fn), value: statement.value };
  if (statement.kind === "assign")
    return { tail: tailOf({ kind: "variable", variable: statement.variable }, fn), value: statement.value };
  if (statement.kind !== "call" || statement.call.callee.kind !== "member") return undefined;
  const { object, name } = statement.call.callee;
  const [key, value] = statement.call.args;
  if (!key || (name !== "set" && name !== "add" && name !== "delete")) return undefined;
  return { tail: tailAt(object, key, fn), value: name === "add" ? TRUE : value };
}

/** What a chain waits for before its first handler runs. */
export function headOf({ body }: TaskStatement): (Statement & { kind: "await" }) | undefined {
  for (const statement of statementsIn(body)) if (statement.kind === "await") return statement;
  return undefined;
}

/** `expr` and whatever its promise waits for, as far as local names, chains and combinators show. */
export function sourcesOf(expr: Expr, fn: Fn, hops = 0): Expr[] {
  const further = hops < MAX_HOPS ? nextSources(expr, fn) : [];
  return [expr, ...further.flatMap((source) => sourcesOf(source, fn, hops + 1))];
}

function nextSources(expr: Expr, fn: Fn): readonly Expr[] {
  switch (expr.kind) {
    case "variable": {
      const { definitions, fn: home } = expr.variable;
      const isAlias = definitions.length === 1 && home.parent !== undefined && home !== fn;
      return isAlias || !tailOf(expr, fn) ? definitions.slice(0, 3) : [];
    }
    case "chain": {
      const head = headOf(expr.task);
      return head ? [head.operand] : [];
    }
    case "choice":
      return [expr.yes, expr.no];
    case "cast":
      return [expr.operand];
    case "list":
      return expr.items;
    case "record":
      return [...expr.fields.values()];
    // `before.done`, where the tail holds a record.
    case "member":
      return expr.object.kind === "call" || (expr.object.kind === "variable" && !tailOf(expr.object, fn))
        ? [expr.object]
        : [];
    case "call":
      return COMBINATORS.has(globalCalled(expr) ?? "") ? expr.args : [];
    default:
      return [];
  }
}

/** The mention of one of `ids` that `expr` gets its promise from. */
export function tailBehind(expr: Expr, fn: Fn, isWanted: (id: string) => boolean): Tail | undefined {
  return sourcesOf(expr, fn)
    .map((source) => tailOf(source, fn))
    .find((tail) => tail && isWanted(tail.id));
}
