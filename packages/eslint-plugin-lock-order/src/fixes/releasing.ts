/* Rewrites that make a release certain. */
import type { TSESTree } from "@typescript-eslint/utils";
import type { FindingOf } from "../findings/finding.js";
import { acquisitionOf } from "../libraries/row.js";
import { isTypeScript } from "../project/source-file.js";
import { AST_NODE_TYPES } from "./estree.js";
import {
  acquiringStatementAt,
  canAwaitAt,
  indentOf,
  lineBreakOf,
  methodName,
  nodesIn,
  type AcquiringStatement,
  type Source,
  type Suggestion,
} from "./syntax.js";

type Leak = FindingOf<"require-unlock">;

const RELEASED_ASYNCHRONOUSLY = /^(WebLock|AdvisoryLock|ExternalLock|KeyedLock|ordered)$/;

/** Only for TypeScript, which compiles `using` for hosts that lack it. A guard's own `unlock()` calls stay harmless. */
export function releaseByUsing(source: Source, filename: string, { site, lock }: Leak): Suggestion<"releaseByUsing"> {
  const found = acquiringStatementAt(source, site);
  if (!found?.variable || !lock.type.guardsValue || !isTypeScript(filename)) return undefined;
  const { statement } = found;
  const keyword = source.getFirstToken(statement);
  const after = statementsAfter(found);
  if (keyword?.value !== "const" || isHandedOn(source, found) || returnsOf(source, after).some(mayBePromise))
    return undefined;
  return {
    messageId: "releaseByUsing",
    fix: (fixer) =>
      fixer.replaceText(keyword, RELEASED_ASYNCHRONOUSLY.test(lock.type.export) ? "await using" : "using"),
  };
}

function statementsAfter({ statement, siblings }: AcquiringStatement): TSESTree.Node[] {
  return siblings.slice(siblings.indexOf(statement) + 1);
}

function returnsOf(source: Source, statements: readonly TSESTree.Node[]): TSESTree.ReturnStatement[] {
  return statements
    .flatMap((statement) => [...nodesIn(source, statement, false)])
    .filter((node) => node.type === AST_NODE_TYPES.ReturnStatement);
}

function mayBePromise({ argument }: TSESTree.ReturnStatement): boolean {
  return argument?.type === AST_NODE_TYPES.CallExpression;
}

/** Whether the releaser goes anywhere but into plain calls in this function, so that it may be meant to outlive it. */
function isHandedOn(source: Source, { statement, variable }: AcquiringStatement): boolean {
  const [declared] = variable ? source.getDeclaredVariables(statement) : [];
  return (declared?.references ?? []).some(({ identifier, init, from }) => {
    if (init) return false;
    const { parent } = identifier;
    const isUse =
      parent.type === AST_NODE_TYPES.MemberExpression ||
      (parent.type === AST_NODE_TYPES.CallExpression && parent.callee === identifier);
    const isAfter = parent.type === AST_NODE_TYPES.Property && source.getText(parent.key) === "after";
    return !(isUse || isAfter) || from.variableScope !== declared?.scope.variableScope;
  });
}

/** The statement that releases, as the code writes it or else as the library wants it. */
function releaseOf(
  source: Source,
  found: AcquiringStatement,
  { lock }: Leak,
): { matches: (node: TSESTree.Node) => boolean; text: string | undefined } {
  const { call, variable } = found;
  const owner = call.callee.type === AST_NODE_TYPES.MemberExpression ? source.getText(call.callee.object) : undefined;
  const { type } = lock;
  const callees = [
    ...(variable ? [variable.name, ...(type.guardRelease ?? []).map((name) => `${variable.name}.${name}`)] : []),
    ...(owner === undefined || type.isRuntime ? [] : (type.release ?? []).map((name) => `${owner}.${name}`)),
  ];
  const matches = (node: TSESTree.Node) => {
    const value = node.type === AST_NODE_TYPES.ExpressionStatement ? node.expression : undefined;
    const released = value?.type === AST_NODE_TYPES.AwaitExpression ? value.argument : value;
    return released?.type === AST_NODE_TYPES.CallExpression && callees.includes(source.getText(released.callee));
  };
  const form =
    type.package === undefined
      ? undefined
      : acquisitionOf(type, methodName(call)?.name ?? (type.isRuntime ? "lock" : "()"));
  const known = form?.try
    ? undefined
    : !variable
      ? type.releaseTakesGuard || type.isRuntime
        ? undefined
        : callees[0]
      : form?.hold === "releaser"
        ? callees[0]
        : callees[1];
  return { matches, text: form && known && `${known}();` };
}

export function releaseInFinally(source: Source, leak: Leak): Suggestion<"releaseInFinally"> {
  const found = acquiringStatementAt(source, leak.site);
  if (!found || isHandedOn(source, found)) return undefined;
  const release = releaseOf(source, found, leak);
  const after = statementsAfter(found);
  const tryIndex = after.findIndex(
    (node) => node.type === AST_NODE_TYPES.TryStatement && node.finalizer?.body.some(release.matches),
  );
  const lastIndex = tryIndex >= 0 ? tryIndex : after.findLastIndex(release.matches);
  const guarded = lastIndex >= 0 ? after.slice(0, lastIndex) : after;
  const closer = after[lastIndex];
  const inner = guarded.flatMap((statement) => [...nodesIn(source, statement, false)]).filter(release.matches);
  const releaseText =
    closer && tryIndex < 0 ? source.getText(closer) : inner[0] ? source.getText(inner[0]) : release.text;
  const [first, last] = [guarded[0], guarded.at(-1)];
  if (
    !first ||
    !last ||
    !inner.every((node) => endsItsPath(source, node)) ||
    isUsedAfter(source, guarded, closer?.range[1] ?? Infinity)
  )
    return undefined;
  if (guarded.some((node) => /^(Export|Import)|^(Function|Class)Declaration$/.test(node.type))) return undefined;
  const returned = found.isAwaited ? returnsOf(source, guarded).filter(mayBePromise) : [];
  if (returned.length > 0 && !canAwaitAt(source, first)) return undefined;

  const [indent, eol] = [indentOf(source, found.statement), lineBreakOf(source)];
  const edits: [TSESTree.Range, string][] = [
    ...inner.map((node): [TSESTree.Range, string] => [
      [source.getTokenBefore(node, { includeComments: true })?.range[1] ?? node.range[0], node.range[1]],
      "",
    ]),
    ...returned.flatMap(({ argument }): [TSESTree.Range, string][] =>
      argument ? [[[argument.range[0], argument.range[0]], "await "]] : [],
    ),
  ];
  const trailing = source
    .getCommentsAfter(found.statement)
    .findLast(({ loc }) => loc.start.line === found.statement.loc.end.line);
  const start = (trailing ?? found.statement).range[1];
  const end = closer ? (source.getTokenBefore(closer, { includeComments: true }) ?? last) : last;
  const body = indented(source, edited(source, [start, end.range[1]], edits), guarded, indent);
  const fix = (range: TSESTree.Range, text: string): Suggestion<"releaseInFinally"> => ({
    messageId: "releaseInFinally",
    fix: (fixer) => fixer.replaceTextRange(range, text),
  });
  // With no `catch` to change their meaning, the statements before a `try` can simply move into it.
  if (closer?.type === AST_NODE_TYPES.TryStatement) {
    const isMovable =
      !closer.handler &&
      closer.finalizer?.body.length === 1 &&
      !isUsedAfter(source, guarded, closer.block.range[1]) &&
      !redeclares(source, guarded, closer.block.body);
    return isMovable ? fix([start, closer.block.range[0] + 1], `${eol}${indent}try {${body}`) : undefined;
  }
  if (releaseText === undefined) return undefined;
  return fix(
    [start, (closer ?? last).range[1]],
    `${eol}${indent}try {${body}${eol}${indent}} finally {${eol}${indent}${unitOf(indent)}${releaseText}${eol}${indent}}`,
  );
}

/** A release just before a plain `return` or `throw` can give way to the `finally`. */
function endsItsPath(source: Source, node: TSESTree.Node): boolean {
  const siblings: readonly TSESTree.Node[] =
    node.parent?.type === AST_NODE_TYPES.BlockStatement ? node.parent.body : [];
  const next = siblings[siblings.indexOf(node) + 1];
  if (next?.type !== AST_NODE_TYPES.ReturnStatement && next?.type !== AST_NODE_TYPES.ThrowStatement) return false;
  return ![...nodesIn(source, next, false)].some(
    ({ type }) => type === AST_NODE_TYPES.CallExpression || type === AST_NODE_TYPES.AwaitExpression,
  );
}

function declaredBy(source: Source, statements: readonly TSESTree.Node[]) {
  return statements.flatMap((statement) => source.getDeclaredVariables(statement));
}

function isUsedAfter(source: Source, statements: readonly TSESTree.Node[], offset: number): boolean {
  const start = statements[0]?.range[0] ?? 0;
  return declaredBy(source, statements).some(({ references }) =>
    references.some(({ identifier: { range } }) => range[0] >= offset || range[0] < start),
  );
}

function redeclares(source: Source, first: readonly TSESTree.Node[], second: readonly TSESTree.Node[]): boolean {
  const names = new Set(declaredBy(source, second).map(({ name }) => name));
  return first.some((statement) =>
    [...nodesIn(source, statement, true)].some(
      (node) => node.type === AST_NODE_TYPES.Identifier && names.has(node.name),
    ),
  );
}

function edited(source: Source, [start, end]: TSESTree.Range, edits: readonly [TSESTree.Range, string][]): string {
  let text = source.text.slice(start, end);
  for (const [[from, to], replacement] of edits.toSorted(([a], [b]) => b[0] - a[0]))
    text = text.slice(0, from - start) + replacement + text.slice(to - start);
  return text;
}

function unitOf(indent: string): string {
  return indent.startsWith("\t") ? "\t" : "  ";
}

/** Indenting would change what a template that spans lines says. */
function indented(source: Source, text: string, statements: readonly TSESTree.Node[], indent: string): string {
  const hasLongTemplate = statements.some((statement) =>
    [...nodesIn(source, statement, true)].some(
      ({ type, loc }) => type === AST_NODE_TYPES.TemplateLiteral && loc.start.line < loc.end.line,
    ),
  );
  return hasLongTemplate ? text : text.replaceAll(/\n(?=[^\r\n])/g, `\n${unitOf(indent)}`);
}
