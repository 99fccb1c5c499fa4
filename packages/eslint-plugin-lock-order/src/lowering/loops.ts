import type TS from "typescript";
import { ts } from "../project/typescript.js";
import { assignTo, bindPattern, lowerDeclaration } from "./bindings.js";
import type { Builder } from "./builder.js";
import { lowerDiscarded, lowerExpression } from "./expressions.js";
import { declareBlockScoped } from "./hoisting.js";
import { UNKNOWN_EXPR, type Expr } from "./ir.js";

/** Every kind of loop becomes `block { loop { leave unless test; block { body }; update } }`. */
export function lowerLoop(builder: Builder, node: TS.IterationStatement, names: string[]): void {
  const [end, nextTurn] = [{}, {}];
  const id = builder.id(node);
  const leaveUnless = (test: Expr) =>
    builder.emit({ kind: "if", test, yes: [], no: [{ kind: "jump", label: end, site: undefined }] });

  builder.scoped(() => {
    const initializer = ts.isForStatement(node) ? node.initializer : undefined;
    if (initializer && ts.isVariableDeclarationList(initializer)) {
      declareBlockScoped(builder, initializer);
      for (const declaration of initializer.declarations) lowerDeclaration(builder, declaration);
    } else if (initializer) lowerDiscarded(builder, initializer);
    const object =
      ts.isForOfStatement(node) || ts.isForInStatement(node) ? lowerExpression(builder, node.expression) : UNKNOWN_EXPR;

    // A loop over guards or releasers is sure to have a first turn.
    const isSureTurn = object.kind === "variable" || object.kind === "call" ? builder.temporary() : undefined;
    if (isSureTurn) builder.assign(isSureTurn, { kind: "operation", operator: "hasHolds", operands: [object] });

    builder.withTarget({ names, breaksByDefault: true, end, nextTurn }, () => {
      const firstSlot = builder.fn.slots;
      const body = builder.collect(() => {
        const test = ts.isWhileStatement(node) ? node.expression : ts.isForStatement(node) ? node.condition : undefined;
        if (test) leaveUnless(lowerExpression(builder, test));
        if (ts.isForOfStatement(node) || ts.isForInStatement(node)) {
          if (ts.isForOfStatement(node) && node.awaitModifier)
            builder.await(object, builder.site(node.awaitModifier), "loop");
          leaveUnless(isSureTurn ? { kind: "variable", variable: isSureTurn } : UNKNOWN_EXPR);
          if (isSureTurn) builder.assign(isSureTurn, UNKNOWN_EXPR);
          bindItem(builder, node.initializer, {
            kind: "item",
            object: ts.isForOfStatement(node) ? object : UNKNOWN_EXPR,
            loop: id,
          });
        }
        builder.emit({
          kind: "block",
          label: nextTurn,
          body: builder.collect(() => builder.statement(node.statement)),
        });
        if (ts.isForStatement(node) && node.incrementor) lowerDiscarded(builder, node.incrementor);
        if (ts.isDoStatement(node)) leaveUnless(lowerExpression(builder, node.expression));
      });
      const items = ts.isForOfStatement(node) ? object : undefined;
      builder.emit({ kind: "loop", id, items, body, firstSlot, endSlot: builder.fn.slots, site: builder.site(node) });
    });
  });
}

function bindItem(builder: Builder, target: TS.ForInitializer, item: Expr): void {
  if (!ts.isVariableDeclarationList(target)) {
    assignTo(builder, target, item);
    return;
  }
  declareBlockScoped(builder, target);
  for (const { name } of target.declarations) bindPattern(builder, name, item);
}
