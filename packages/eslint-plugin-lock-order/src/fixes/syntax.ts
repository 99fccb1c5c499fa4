/* Finds a finding's place in ESLint's own syntax tree, where rewrites are made. */
import type { TSESLint, TSESTree } from "@typescript-eslint/utils";
import type { Site } from "../lowering/ir.js";
import { AST_NODE_TYPES, astUtils } from "./estree.js";

export type Source = Readonly<TSESLint.SourceCode>;
export type Suggestion<Id extends string> = TSESLint.SuggestionReportDescriptor<Id> | undefined;

/** The innermost node that spans exactly `site`, which may be in another file. */
export function nodeAt(source: Source, site: Site): TSESTree.Node | undefined {
  if (site.module.file.text !== source.text) return undefined;
  let node: TSESTree.Node | null | undefined = source.getNodeByRangeIndex(site.start);
  while (node && node.range[1] < site.end) node = node.parent;
  return node?.range[0] === site.start && node.range[1] === site.end ? node : undefined;
}

export function callAt(source: Source, site: Site): TSESTree.CallExpression | undefined {
  const node = nodeAt(source, site);
  return node?.type === AST_NODE_TYPES.CallExpression ? node : undefined;
}

export function enclosingFunction(node: TSESTree.Node): TSESTree.FunctionLike | undefined {
  let current = node.parent;
  while (current && !astUtils().isFunction(current)) current = current.parent;
  return current ?? undefined;
}

export function canAwaitAt(source: Source, node: TSESTree.Node): boolean {
  for (let current = node.parent; current; current = current.parent) {
    if (astUtils().isFunction(current)) return current.async;
    if (current.type === AST_NODE_TYPES.PropertyDefinition || current.type === AST_NODE_TYPES.StaticBlock) return false;
  }
  return source.ast.sourceType === "module";
}

/** `node` and the nodes inside it. Functions are entered only if `intoFunctions` is set. */
export function* nodesIn(source: Source, node: TSESTree.Node, intoFunctions: boolean): Generator<TSESTree.Node> {
  yield node;
  if (!intoFunctions && astUtils().isFunction(node)) return;
  for (const key of source.visitorKeys[node.type] ?? []) {
    const children = (node as unknown as Record<string, TSESTree.Node | (TSESTree.Node | null)[] | null | undefined>)[
      key
    ];
    for (const child of [children].flat()) if (child) yield* nodesIn(source, child, intoFunctions);
  }
}

export function methodName({ callee }: TSESTree.CallExpression): TSESTree.Identifier | undefined {
  const isNamed =
    callee.type === AST_NODE_TYPES.MemberExpression &&
    !callee.computed &&
    callee.property.type === AST_NODE_TYPES.Identifier;
  return isNamed ? (callee.property as TSESTree.Identifier) : undefined;
}

/** A statement that is nothing but an acquisition: `await m.lock();` or `const guard = await m.lock();`. */
export interface AcquiringStatement {
  readonly statement: TSESTree.VariableDeclaration | TSESTree.ExpressionStatement;
  readonly call: TSESTree.CallExpression;
  readonly variable: TSESTree.Identifier | undefined;
  readonly isAwaited: boolean;
  readonly siblings: readonly TSESTree.Node[];
}

export function asAcquiringStatement(statement: TSESTree.Node | undefined): AcquiringStatement | undefined {
  const isDeclaration = statement?.type === AST_NODE_TYPES.VariableDeclaration;
  if (!isDeclaration && statement?.type !== AST_NODE_TYPES.ExpressionStatement) return undefined;
  const [declarator, another] = isDeclaration ? statement.declarations : [];
  const value = isDeclaration ? declarator?.init : statement.expression;
  const call = value?.type === AST_NODE_TYPES.AwaitExpression ? value.argument : value;
  const { parent } = statement;
  if (
    another ||
    call?.type !== AST_NODE_TYPES.CallExpression ||
    (parent.type !== AST_NODE_TYPES.BlockStatement && parent.type !== AST_NODE_TYPES.Program)
  )
    return undefined;
  if (declarator && declarator.id.type !== AST_NODE_TYPES.Identifier) return undefined;
  return {
    statement,
    call,
    variable: declarator?.id as TSESTree.Identifier | undefined,
    isAwaited: call !== value,
    siblings: parent.body,
  };
}

export function acquiringStatementAt(source: Source, site: Site): AcquiringStatement | undefined {
  const call = callAt(source, site);
  let statement: TSESTree.Node | undefined = call;
  while (
    statement &&
    statement.type !== AST_NODE_TYPES.VariableDeclaration &&
    statement.type !== AST_NODE_TYPES.ExpressionStatement
  )
    statement = statement.parent;
  const found = asAcquiringStatement(statement);
  return found?.call === call ? found : undefined;
}

export function indentOf(source: Source, node: TSESTree.Node): string {
  return /^\s*/.exec(source.lines[node.loc.start.line - 1] ?? "")?.[0] ?? "";
}

export function lineBreakOf(source: Source): string {
  return source.text.includes("\r\n") ? "\r\n" : "\n";
}
