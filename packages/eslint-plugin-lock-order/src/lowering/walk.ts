import { append, ensure, NONE } from "../collections.js";
import { lastName, type Call, type Fn, type Module, type Statement } from "./ir.js";

/** Every statement of `body` in source order, nested blocks included. */
function visitBlock(body: readonly Statement[], visit: (statement: Statement) => void): void {
  for (const statement of body) {
    visit(statement);
    for (const block of blocksOf(statement)) visitBlock(block, visit);
  }
}

export function statementsIn(body: readonly Statement[]): Statement[] {
  const statements: Statement[] = [];
  visitBlock(body, (statement) => statements.push(statement));
  return statements;
}

export function blocksOf(statement: Statement): readonly Statement[][] {
  switch (statement.kind) {
    case "if":
      return [statement.yes, statement.no];
    case "switch":
      return statement.cases.map(({ body }) => body);
    case "try":
      return [statement.body, statement.handler ?? [], statement.finalizer ?? []];
    case "loop":
    case "block":
    case "task":
      return [statement.body];
    default:
      return NONE;
  }
}

/** Visits every statement of `fn` and of the functions written inside it, with the function that it is in. */
export function forEachStatement(fn: Fn, visit: (statement: Statement, fn: Fn) => void): void {
  visitBlock(fn.body, (statement) => visit(statement, fn));
  for (const child of fn.children) forEachStatement(child, visit);
}

/** Every statement of `fn` and of the functions written inside it. */
export function statementsOf(fn: Fn): Statement[] {
  const statements: Statement[] = [];
  forEachStatement(fn, (statement) => statements.push(statement));
  return statements;
}

export function containsAwait(body: readonly Statement[]): boolean {
  return body.some((statement) => statement.kind === "await" || blocksOf(statement).some(containsAwait));
}

const calls = new WeakMap<Module, Map<string, Call[]>>();

/** A file's calls, by the last name of the callee. */
export function callsIn(module: Module): ReadonlyMap<string, readonly Call[]> {
  return ensure(calls, module, () => {
    const found = new Map<string, Call[]>();
    forEachStatement(module.top, (statement) => {
      if (statement.kind === "call") append(found, lastName(statement.call.callee) ?? "", statement.call);
    });
    return found;
  });
}
