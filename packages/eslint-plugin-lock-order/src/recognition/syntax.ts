/* Small questions about lowered code. */
import { ensure } from "../collections.js";
import { isSelf, type Call, type Expr, type Fn, type Statement } from "../lowering/ir.js";
import { expressionsOf, partsOf } from "../lowering/uses.js";
import { statementsIn } from "../lowering/walk.js";

/** `fn` and every function inside it, outer ones first. */
export function functionsIn(fn: Fn): Fn[] {
  const found: Fn[] = [];
  const visit = (each: Fn) => {
    found.push(each);
    each.children.forEach(visit);
  };
  visit(fn);
  return found;
}

const ownStatements = new WeakMap<Fn, Statement[]>();

/** The statements of `fn` as it was written, without those of the functions inside it. */
export function stepsOf(fn: Fn): readonly Statement[] {
  return ensure(ownStatements, fn, () => statementsIn(fn.body));
}

export function callsIn(statements: Iterable<Statement>): Call[] {
  return [...statements].filter((statement) => statement.kind === "call").map(({ call }) => call);
}

/** The expressions that the statement itself reads. */
export function operandsOf(statement: Statement): readonly Expr[] {
  return statement.kind === "switch" ? statement.cases.flatMap(({ test }) => test ?? []) : expressionsOf(statement);
}

/** Calls `visit` on `expr` and its parts. The parts of a call belong to that call's statement, and are left out. */
export function visitParts(expr: Expr, visit: (part: Expr) => void): void {
  visit(expr);
  for (const part of expr.kind === "unknown" && expr.rightAfter ? [expr.rightAfter] : partsOf(expr))
    visitParts(part, visit);
}

/** What a name that is given only one thing stands for, through casts. */
export function meaningOf(expr: Expr): Expr {
  let current = expr;
  for (let hops = 0; hops < 8; hops++) {
    const definitions = current.kind === "variable" ? current.variable.definitions : [];
    const next = current.kind === "cast" ? current.operand : definitions.length === 1 ? definitions[0] : undefined;
    if (!next) break;
    current = next;
  }
  return current;
}

/** `this`, or another name for it. */
export function isThis(expr: Expr): boolean {
  return isSelf(meaningOf(expr));
}

/** `Promise.all` for a call of it; undefined for a call of anything but a global. */
export function globalCalled({ callee }: Call): string | undefined {
  if (callee.kind === "global") return callee.name;
  return callee.kind === "member" && callee.object.kind === "global"
    ? `${callee.object.name}.${callee.name}`
    : undefined;
}

/** The function of this file that `expr` names: a local one, or a method of `this` or of a class. */
export function functionNamed(expr: Expr): Fn | undefined {
  const meaning = meaningOf(expr);
  if (meaning.kind === "function") return meaning.fn;
  if (meaning.kind !== "member") return undefined;
  const object = meaningOf(meaning.object);
  const home = isSelf(object) ? object.variable.fn.home : undefined;
  const record = home?.kind === "record" ? home.record : object.kind === "record" ? object : undefined;
  const members =
    object.kind === "class"
      ? object.definition.statics
      : home && home.kind !== "record"
        ? home.owner[home.kind === "static" ? "statics" : "members"]
        : undefined;
  const member = members?.get(meaning.name);
  const value = record?.fields.get(meaning.name) ?? member?.definitions[0]?.value;
  return member?.method ?? member?.getter ?? (value?.kind === "function" ? value.fn : undefined);
}
