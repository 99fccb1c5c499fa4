/* Where lowered code uses its variables. */
import { append, ensure } from "../collections.js";
import { isSelf, lastName, type Expr, type Fn, type Module, type Statement, type Variable } from "./ir.js";
import { forEachStatement, statementsOf } from "./walk.js";

export function expressionsOf(statement: Statement): readonly Expr[] {
  switch (statement.kind) {
    case "call":
      return [statement.call.callee, ...statement.call.args];
    case "await":
    case "yield":
      return [statement.operand];
    case "store":
      return [statement.target, statement.value];
    case "if":
      return [statement.test];
    default:
      return "value" in statement ? [statement.value] : [];
  }
}

/** A call's own parts belong to its statement. */
export function partsOf(expr: Expr): readonly Expr[] {
  if (expr.kind === "record") return [...expr.fields.values(), ...expr.spreads.map(({ value }) => value)];
  if (expr.kind === "list") return expr.items;
  if (expr.kind === "operation") return expr.operands;
  if (expr.kind === "choice") return [...new Set([expr.test, expr.yes, expr.no])];
  if (expr.kind === "index") return [expr.object, expr.key];
  if (expr.kind === "member" || expr.kind === "item") return [expr.object];
  return "operand" in expr && expr.kind !== "await" ? [expr.operand] : [];
}

/** The fields and variables that an expression reads, outermost first. */
export function namesIn(expr: Expr): string[] {
  const parts = expr.kind === "call" ? [expr.callee, ...expr.args] : partsOf(expr);
  const own = (expr.kind === "member" || expr.kind === "variable") && !isSelf(expr) ? lastName(expr) : undefined;
  return [...(own ? [own] : []), ...parts.flatMap(namesIn)];
}

export interface VariableUse {
  readonly statement: Statement;
  /** The expression that the variable is directly a part of. */
  readonly within: Expr | undefined;
}

const uses = new WeakMap<Fn, Map<Variable, VariableUse[]>>();

export function usesOf(variable: Variable): readonly VariableUse[] {
  const collect = () => {
    const found = new Map<Variable, VariableUse[]>();
    const visit = (expr: Expr, statement: Statement, within?: Expr) => {
      if (expr.kind === "variable" && expr.variable.fn === variable.fn)
        append(found, expr.variable, { statement, within });
      for (const part of partsOf(expr)) visit(part, statement, expr);
    };
    for (const statement of statementsOf(variable.fn))
      for (const expr of expressionsOf(statement)) visit(expr, statement);
    return found;
  };
  return ensure(uses, variable.fn, collect).get(variable) ?? [];
}

/** Whether only its own function can get at the object in `variable`, until it is returned if `mayBeReturned`. */
export function isConfined(variable: Variable, mayBeReturned = false): boolean {
  const { fn, parameter } = variable;
  if (!fn.parent || parameter !== undefined || fn.children.some(({ captures }) => captures.has(variable))) return false;
  return usesOf(variable).every(
    ({ statement, within }) => within?.kind === "member" || (mayBeReturned && statement.kind === "return"),
  );
}

const leaving = new WeakMap<Module, Set<string>>();

/** Whether the file's variables of this name are only called, or have their methods called, and are not exported. */
export function staysInFile(module: Module, name: string): boolean {
  const collect = () => {
    const names = new Set<string>();
    const visit = (expr: Expr) => {
      if (expr.kind === "variable") names.add(expr.variable.name);
      else partsOf(expr).forEach(visit);
    };
    const isCalled = (callee: Expr) => (callee.kind === "member" ? callee.object : callee).kind === "variable";
    for (const exported of module.exports.values()) {
      visit(exported);
      if (exported.kind === "variable") exported.variable.definitions.forEach(visit);
    }
    forEachStatement(module.top, (step) =>
      (step.kind === "call" && isCalled(step.call.callee) ? step.call.args : expressionsOf(step)).forEach(visit),
    );
    return names;
  };
  return !ensure(leaving, module, collect).has(name);
}

const assignments = new WeakMap<Fn, Map<number, Variable>>();

/** The variables of `fn` that are assigned to, by slot. */
export function assignedIn(fn: Fn): ReadonlyMap<number, Variable> {
  const isOwn = (statement: Statement) =>
    statement.kind === "assign" && statement.variable.fn === fn ? statement.variable : [];
  return ensure(
    assignments,
    fn,
    () =>
      new Map(
        statementsOf(fn)
          .flatMap(isOwn)
          .map((variable) => [variable.slot, variable]),
      ),
  );
}
