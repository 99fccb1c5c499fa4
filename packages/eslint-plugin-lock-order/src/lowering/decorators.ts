import type TS from "typescript";
import { ts } from "../project/typescript.js";
import type { Builder } from "./builder.js";
import { declareSelf, newFunction } from "./functions.js";
import { lastName, type Expr, type Fn } from "./ir.js";

/**
 * A decorated method's body runs only inside what its decorators make of it. So it gets an entry, which stands where
 * the decorators are written and calls the method as any caller would:
 *
 *     @exclusive                        function spend(amount) { return this.spend(amount); }
 *     async spend(amount) { ... }
 */
export function lowerDecorators(builder: Builder, node: TS.MethodDeclaration, method: Fn): void {
  const decorators = node.modifiers?.filter(ts.isDecorator) ?? [];
  const [first] = decorators;
  const { name, home, isAsync } = method;
  if (!first || name === undefined || !home) return;

  const site = { ...builder.site(first), end: (decorators.at(-1) ?? first).end };
  const entry = newFunction(site, builder.fn, { name, home, isAsync });
  entry.isPrivate = method.isPrivate;
  builder.within(entry, () => {
    // They are evaluated once, with the class, so they are no part of the entry's flow.
    builder.collect(() => {
      method.decoration = { entry, decorators: decorators.map(({ expression }) => builder.expression(expression)) };
    });
    declareSelf(builder);
    const args = method.parameters.map(({ name: given, type, isRest }): Expr => {
      const variable = Object.assign(builder.temporary(given), { type, isRest, input: "whole" });
      variable.parameter = entry.parameters.push(variable) - 1;
      return isRest ? { kind: "spread", operand: { kind: "variable", variable } } : { kind: "variable", variable };
    });
    const callee: Expr = { kind: "member", ...site, object: builder.reference("this"), name };
    builder.return(builder.call(site, callee, args), site);
  });
  for (const decorator of method.decoration?.decorators ?? [])
    builder.alias(lastName(decorator.kind === "call" ? decorator.callee : decorator), name);
}
