/* Small questions about a syntax node. */
import type TS from "typescript";
import { ts } from "../project/typescript.js";

/** Types have names of their own, which may also be the names of values. */
export function typeName(name: string): string {
  return `type ${name}`;
}

export function hasModifier(node: TS.Node, kind: TS.SyntaxKind): boolean {
  return (node as { modifiers?: readonly TS.Node[] }).modifiers?.some((modifier) => modifier.kind === kind) ?? false;
}

export function propertyName(node: TS.PropertyName | TS.BindingName | undefined): string | undefined {
  if (!node) return undefined;
  if (ts.isComputedPropertyName(node)) return constantKey(node.expression);
  return "text" in node ? node.text : undefined;
}

/** The property that `object[key]` stands for, if `key` is a string or a well-known symbol. */
export function constantKey(key: TS.Expression): string | undefined {
  if (ts.isStringLiteralLike(key)) return key.text;
  const isWellKnown =
    ts.isPropertyAccessExpression(key) && ts.isIdentifier(key.expression) && key.expression.text === "Symbol";
  return isWellKnown ? `Symbol.${key.name.text}` : undefined;
}

/** Whether a JSDoc comment stands before it. A node has a parent only in a file whose comments were parsed. */
export function hasComment(node: TS.Node | undefined): boolean {
  return (node as { jsDoc?: unknown } | undefined)?.jsDoc !== undefined;
}
