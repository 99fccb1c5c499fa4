/*
 * The smallest hand-written lock is one function that queues behind a promise and leaves its own in its place:
 *
 *     const result = this.tail.then(task);      the lock is `this.tail`
 *     this.tail = result.catch(() => {});
 */
import { ensure } from "../collections.js";
import type { Form, LockType } from "../libraries/row.js";
import { isAcquireVerb, RELEASE_METHODS } from "../libraries/vocabulary.js";
import { isSelf, isWithin, lastName, type Expr, type Fn, type Statement } from "../lowering/ir.js";
import { statementsOf } from "../lowering/walk.js";
import { callbackParameter, keyParameters } from "./waiting.js";

export interface PromiseChain {
  readonly type: LockType;
  readonly acquisition: Form;
  /** The field, variable or map that holds the last promise. */
  readonly tail: Expr;
}

const chains = new WeakMap<Fn, PromiseChain | null>();
const CHAIN: LockType = { export: "promise chain", acquire: {}, guardRelease: RELEASE_METHODS };

export function promiseChainOf(fn: Fn): PromiseChain | undefined {
  return ensure(chains, fn, () => read(fn) ?? null) ?? undefined;
}

function read(fn: Fn): PromiseChain | undefined {
  if (!fn.parent || fn.isCallback || (!fn.isAsync && fn.returns.length === 0)) return undefined;
  const isAcquirer =
    isAcquireVerb(fn.name ?? "", false) && fn.returns.length > 0 && fn.returns.every(({ kind }) => kind !== "constant");
  if (fn.parameters.length === 0 && !isAcquirer) return undefined;

  const statements = statementsOf(fn);
  const written = new Set(statements.map((statement) => writtenBy(statement, fn)));
  written.delete(undefined);
  if (written.size === 0) return undefined;
  const returned = new Set(fn.returns.map((expr) => (expr.kind === "await" ? expr.operand : undefined)));
  const tailOf = (statement: Statement) =>
    statement.kind === "await" && !returned.has(statement.operand) ? stateBehind(statement.operand, fn, 0) : undefined;
  const waitIndex = statements.findIndex((statement) => written.has(nameOf(tailOf(statement)?.tail)));
  const wait = statements[waitIndex] && tailOf(statements[waitIndex]);
  if (!wait) return undefined;

  const callback = callbackParameter(fn);
  const runs = statements.flatMap((statement, index) =>
    statement.kind === "call" &&
    statement.call.callee.kind === "variable" &&
    statement.call.callee.variable === callback
      ? [index]
      : [],
  );
  // A run before the wait is a way around the lock, as for a caller that holds it.
  if (callback ? runs.length === 0 || runs.some((index) => index < waitIndex) : !isAcquirer) return undefined;
  const keys = wait.key ? keyParameters(fn, callback) : [];
  if (wait.key && keys.length === 0) return undefined;
  return { type: CHAIN, tail: wait.tail, acquisition: { hold: callback ? "callback" : "releaser", keys } };
}

function nameOf(expr: Expr | undefined): string | undefined {
  return expr && lastName(expr);
}

function isState(expr: Expr, fn: Fn): boolean {
  return expr.kind === "member"
    ? isSelf(expr.object) || isState(expr.object, fn)
    : expr.kind === "variable" && !isWithin(expr.variable.fn, fn);
}

function writtenBy(statement: Statement, fn: Fn): string | undefined {
  // A promise that is settled from the start only defers work; it does not queue it.
  if (
    (statement.kind === "assign" || statement.kind === "store") &&
    (statement.value.kind === "constant" ||
      (statement.value.kind === "call" && lastName(statement.value.callee) === "resolve"))
  )
    return undefined;
  let target: Expr | undefined;
  if (statement.kind === "assign") target = { kind: "variable", variable: statement.variable };
  else if (statement.kind === "store")
    target = statement.target.kind === "index" ? statement.target.object : statement.target;
  else if (statement.kind === "call" && statement.call.callee.kind === "member" && statement.call.callee.name === "set")
    target = statement.call.callee.object;
  return target && isState(target, fn) ? lastName(target) : undefined;
}

/** The state that an awaited expression was read from, through local names and defaults. */
function stateBehind(expr: Expr, fn: Fn, depth: number): { tail: Expr; key?: Expr | undefined } | undefined {
  if (isState(expr, fn)) return { tail: expr };
  if (expr.kind === "index" && isState(expr.object, fn)) return { tail: expr.object, key: expr.key };
  if (
    expr.kind === "call" &&
    expr.callee.kind === "member" &&
    expr.callee.name === "get" &&
    isState(expr.callee.object, fn)
  )
    return { tail: expr.callee.object, key: expr.args[0] };
  const source =
    expr.kind === "variable"
      ? expr.variable.definitions[0]
      : expr.kind === "choice"
        ? expr.test
        : expr.kind === "cast"
          ? expr.operand
          : undefined;
  return source && depth < 4 ? stateBehind(source, fn, depth + 1) : undefined;
}
