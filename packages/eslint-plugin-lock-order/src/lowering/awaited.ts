import { PASSES_PROMISES_ON } from "../libraries/standard.js";
import { lastName, type Expr } from "./ir.js";

/** Marks the calls that `expr` may get a promise from. Those left unmarked start nothing that is waited for. */
export function markMayBeAwaited(expr: Expr, seen: Set<Expr>): void {
  if (seen.has(expr)) return;
  seen.add(expr);
  if (expr.kind === "call") expr.mayBeAwaited = true;
  for (const source of sourcesOf(expr)) markMayBeAwaited(source, seen);
}

function sourcesOf(expr: Expr): readonly Expr[] {
  switch (expr.kind) {
    case "call":
      return PASSES_PROMISES_ON.has(lastName(expr.callee) ?? "")
        ? [...expr.args, expr.callee]
        : expr.args.filter(({ kind }) => kind === "call" || kind === "list");
    case "variable":
      return expr.variable.definitions;
    case "choice":
      return [expr.yes, expr.no];
    case "list":
      return expr.items;
    case "cast":
    case "spread":
      return [expr.operand];
    case "member":
      return expr.object.kind === "call" ? [expr.object] : [];
    case "item":
    case "index":
      return [expr.object];
    default:
      return [];
  }
}
