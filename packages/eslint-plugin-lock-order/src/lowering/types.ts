import type TS from "typescript";
import { BOXED_TYPES } from "../libraries/standard.js";
import { ts } from "../project/typescript.js";
import type { Builder } from "./builder.js";
import type { Expr, Type, TypeDeclaration } from "./ir.js";
import { WHOLE_MODULE } from "./imports.js";
import { propertyName, typeName } from "./syntax.js";

const UNKNOWN: Type = { kind: "unknown" };
const NOTHING: Type = { kind: "nothing" };
const PRIMITIVE: Type = { kind: "primitive" };

/** The type written on a declaration, in TypeScript or in a JSDoc comment. */
export function annotationOf(
  builder: Builder,
  node: TS.Node & { readonly type?: TS.TypeNode | undefined },
): Type | undefined {
  const written = node.type ?? (builder.hasJsDocTypes ? ts.getJSDocType(node) : undefined);
  return written && lowerType(builder, written);
}

export function declareTypeParameters(
  builder: Builder,
  parameters: readonly TS.TypeParameterDeclaration[] | undefined,
): void {
  for (const { name, constraint } of parameters ?? []) {
    const declaration = declareType(builder, name.text);
    if (constraint) declaration.parts.push(lowerType(builder, constraint));
  }
}

export function declareType(builder: Builder, name: string): TypeDeclaration {
  const { definitions } = builder.declare(typeName(name));
  if (definitions[0]?.kind === "type") return definitions[0].declaration;
  const declaration = { name, module: builder.module, parts: [] };
  definitions.push({ kind: "type", declaration });
  return declaration;
}

export function lowerTypeDeclaration(builder: Builder, node: TS.InterfaceDeclaration | TS.TypeAliasDeclaration): void {
  const { parts } = declareType(builder, node.name.text);
  builder.scoped(() => {
    declareTypeParameters(builder, node.typeParameters);
    if (ts.isTypeAliasDeclaration(node)) parts.push(lowerType(builder, node.type));
    else {
      parts.push(lowerShape(builder, node));
      for (const clause of node.heritageClauses ?? [])
        parts.push(...clause.types.map((type) => lowerType(builder, type)));
    }
  });
}

export function lowerType(builder: Builder, node: TS.TypeNode): Type {
  if (ts.isTypeReferenceNode(node)) return lowerNamed(builder, node.typeName, node.typeArguments);
  if (ts.isExpressionWithTypeArguments(node)) return lowerNamed(builder, node.expression, node.typeArguments);
  if (ts.isArrayTypeNode(node)) return { kind: "list", element: lowerType(builder, node.elementType) };
  if (ts.isUnionTypeNode(node) || ts.isIntersectionTypeNode(node)) {
    return { kind: "union", options: node.types.map((type) => lowerType(builder, type)) };
  }
  if (ts.isTupleTypeNode(node)) {
    return { kind: "list", element: { kind: "union", options: node.elements.map((type) => lowerType(builder, type)) } };
  }
  if (ts.isTypeLiteralNode(node)) return lowerShape(builder, node);
  if (ts.isJSDocTypeLiteral(node)) return lowerProperties(builder, node);
  if (ts.isFunctionTypeNode(node)) return { kind: "callable", returns: lowerType(builder, node.type) };
  if (ts.isTypeQueryNode(node))
    return { kind: "typeof", module: builder.module, target: entity(builder, node.exprName, false) };
  if (ts.isImportTypeNode(node)) return lowerImportType(builder, node);
  if (ts.isLiteralTypeNode(node)) return node.literal.kind === ts.SyntaxKind.NullKeyword ? NOTHING : PRIMITIVE;
  if (isWrapper(node)) return lowerType(builder, node.type);
  switch (node.kind) {
    case ts.SyntaxKind.UndefinedKeyword:
    case ts.SyntaxKind.VoidKeyword:
      return NOTHING;
    case ts.SyntaxKind.StringKeyword:
    case ts.SyntaxKind.NumberKeyword:
    case ts.SyntaxKind.BooleanKeyword:
    case ts.SyntaxKind.BigIntKeyword:
      return PRIMITIVE;
    default:
      return UNKNOWN;
  }
}

function isWrapper(node: TS.TypeNode): node is TS.TypeNode & { type: TS.TypeNode } {
  return (
    ts.isParenthesizedTypeNode(node) ||
    ts.isNamedTupleMember(node) ||
    (ts.isTypeOperatorNode(node) && node.operator === ts.SyntaxKind.ReadonlyKeyword) ||
    ts.isJSDocNullableType(node) ||
    ts.isJSDocNonNullableType(node) ||
    ts.isJSDocOptionalType(node)
  );
}

function lowerNamed(builder: Builder, name: TS.Node, typeArguments: readonly TS.TypeNode[] = []): Type {
  const target = entity(builder, name, true);
  const last = ts.isQualifiedName(name) ? name.right : ts.isPropertyAccessExpression(name) ? name.name : name;
  if (target.kind === "global" && BOXED_TYPES.has(target.name)) return PRIMITIVE;
  if (target.kind === "global" && target.name === "Function") return { kind: "callable", returns: UNKNOWN };
  const args = typeArguments.map((type) => lowerType(builder, type));
  return { kind: "named", module: builder.module, target, name: ts.isIdentifier(last) ? last.text : "", args };
}

function lowerImportType(builder: Builder, node: TS.ImportTypeNode): Type {
  const { argument, qualifier } = node;
  if (!ts.isLiteralTypeNode(argument) || !ts.isStringLiteral(argument.literal)) return UNKNOWN;
  if (qualifier && !ts.isIdentifier(qualifier)) return UNKNOWN;
  const name = qualifier?.text ?? WHOLE_MODULE;
  const target: Expr = { kind: "import", module: builder.module, specifier: argument.literal.text, name };
  if (node.isTypeOf) return { kind: "typeof", module: builder.module, target };
  return {
    kind: "named",
    module: builder.module,
    target,
    name,
    args: node.typeArguments?.map((type) => lowerType(builder, type)) ?? [],
  };
}

function entity(builder: Builder, node: TS.Node, isType: boolean): Expr {
  if (ts.isIdentifier(node)) {
    const variable = (isType ? builder.lookUp(typeName(node.text)) : undefined) ?? builder.lookUp(node.text);
    return variable ? { kind: "variable", variable } : { kind: "global", name: node.text };
  }
  const [left, right] = ts.isQualifiedName(node)
    ? [node.left, node.right]
    : ts.isPropertyAccessExpression(node)
      ? [node.expression, node.name]
      : [];
  if (!left || !right) return { kind: "unknown" };
  return {
    kind: "member",
    module: builder.module,
    start: node.pos,
    end: node.end,
    object: entity(builder, left, false),
    name: right.text,
  };
}

function lowerShape(builder: Builder, node: TS.TypeLiteralNode | TS.InterfaceDeclaration): Type {
  const members = new Map<string, Type>();
  for (const member of node.members) {
    const name = ts.isIndexSignatureDeclaration(member) ? "[]" : propertyName(member.name);
    if (name === undefined) continue;
    const { type } = member as { type?: TS.TypeNode };
    const written = type ? lowerType(builder, type) : UNKNOWN;
    members.set(name, ts.isMethodSignature(member) ? { kind: "callable", returns: written } : written);
  }
  return { kind: "shape", id: builder.id(node), members };
}

function lowerProperties(builder: Builder, node: TS.JSDocTypeLiteral): Type {
  const members = new Map<string, Type>();
  for (const { name, typeExpression } of node.jsDocPropertyTags ?? [])
    if (typeExpression)
      members.set((ts.isIdentifier(name) ? name : name.right).text, lowerType(builder, typeExpression.type));
  return { kind: "shape", id: builder.id(node), members };
}
