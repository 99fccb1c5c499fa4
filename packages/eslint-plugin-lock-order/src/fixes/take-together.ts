/* Rewrites acquisitions that follow one another, or nest through callbacks, as one `lock(a, b)`. */
import type { TSESTree } from "@typescript-eslint/utils";
import type { FindingOf, RuleName } from "../findings/finding.js";
import { AST_NODE_TYPES } from "./estree.js";
import { runtimeFunction, unusedName, type Reference } from "./imports.js";
import {
  acquiringStatementAt,
  asAcquiringStatement,
  callAt,
  enclosingFunction,
  indentOf,
  lineBreakOf,
  methodName,
  nodesIn,
  type AcquiringStatement,
  type Source,
  type Suggestion,
} from "./syntax.js";

const GUARD_METHOD = /^(lock|write|read)(Async)?$/;
const CALLBACK_METHOD = /^with(Lock|Write|Read)(Async)?$/;

export function takeTogether(
  source: Source,
  { site, heldAt, lock, isAllRuntime }: FindingOf<RuleName>,
): Suggestion<"takeTogether"> {
  if (!heldAt || !isAllRuntime || lock.type.permits !== undefined) return undefined;
  const [first, second] = [acquiringStatementAt(source, heldAt), acquiringStatementAt(source, site)];
  if (first?.variable && second?.variable) return mergeDeclarations(source, first, second);
  const [outer, inner] = [callAt(source, heldAt), callAt(source, site)];
  return outer && inner && mergeCallbacks(source, outer, inner);
}

function mentions(source: Source, node: TSESTree.Node, names: readonly string[]): boolean {
  return [...nodesIn(source, node, true)].some(
    (each) =>
      each.type === AST_NODE_TYPES.Identifier &&
      names.includes(each.name) &&
      !(each.parent.type === AST_NODE_TYPES.MemberExpression && each.parent.property === each && !each.parent.computed),
  );
}

/** `after` only says that the two are nested; any other option would be lost. */
function hasOnlyAfter(options: readonly TSESTree.Node[], source: Source): boolean {
  return options.every(
    (node) =>
      node.type === AST_NODE_TYPES.ObjectExpression &&
      node.properties.every((property) => /^after\b/.test(source.getText(property))),
  );
}

/** The locks as arguments of a group, and what must be imported for that. */
function groupOf(
  source: Source,
  calls: readonly TSESTree.CallExpression[],
  verb: string,
): { group: Reference; locks: string; imports: Reference[] } | undefined {
  const [first] = calls;
  const isRead = (call: TSESTree.CallExpression) => /read/i.test(methodName(call)?.name ?? "");
  const group = first && runtimeFunction(source, first, verb);
  const read = first && calls.some(isRead) ? runtimeFunction(source, first, "read") : undefined;
  const locks = calls.map((call) => {
    const lock = call.callee.type === AST_NODE_TYPES.MemberExpression ? source.getText(call.callee.object) : "";
    return isRead(call) ? `${read?.text}(${lock})` : lock;
  });
  return group && { group, locks: locks.join(", "), imports: read ? [group, read] : [group] };
}

function mergeDeclarations(
  source: Source,
  first: AcquiringStatement,
  second: AcquiringStatement,
): Suggestion<"takeTogether"> {
  const kindOf = ({ statement }: AcquiringStatement) =>
    statement.type === AST_NODE_TYPES.VariableDeclaration ? statement.kind : undefined;
  const method = methodName(first.call)?.name ?? "";
  const isAlike = (other: AcquiringStatement | undefined): other is AcquiringStatement => {
    const name = (other && methodName(other.call)?.name) ?? "";
    if (!other?.variable || kindOf(other) !== kindOf(first) || other.isAwaited !== first.isAwaited) return false;
    return (
      GUARD_METHOD.test(name) &&
      name.endsWith("Async") === first.isAwaited &&
      method.endsWith("Async") === first.isAwaited &&
      hasOnlyAfter(other.call.arguments, source)
    );
  };
  // A third lock right after them would be nested under the group, so it joins too.
  const all = first.siblings.map(asAcquiringStatement);
  let [start, end] = [first.siblings.indexOf(first.statement), first.siblings.indexOf(first.statement)];
  while (
    isAlike(all[start - 1]) &&
    (all[start - 1]?.call.arguments.length ?? 0) === 0 &&
    methodName(all[start - 1]?.call ?? first.call)?.name.startsWith("lock")
  )
    start--;
  while (
    isAlike(all[end + 1]) &&
    (end < first.siblings.indexOf(second.statement) ||
      methodName(all[end + 1]?.call ?? first.call)?.name.startsWith("lock"))
  )
    end++;
  const run = all.slice(start, end + 1).filter(isAlike);
  const names = run.map(({ variable }) => variable?.name ?? "");
  const [head, last] = [run[0], run.at(-1)];
  if (
    !head ||
    !last ||
    !isAlike(first) ||
    !run.some(({ statement }) => statement === second.statement) ||
    head.call.arguments.length > 0
  )
    return undefined;
  const range: TSESTree.Range = [head.statement.range[0], last.statement.range[1]];
  const hasComments = source.getAllComments().some(({ range: [at] }) => at > range[0] && at < range[1]);
  if (hasComments || run.some(({ call }) => mentions(source, call.callee, names))) return undefined;

  const merged = groupOf(
    source,
    run.map(({ call }) => call),
    first.isAwaited ? "lockAsync" : "lock",
  );
  if (!merged) return undefined;
  const call = `${merged.group.text}(${merged.locks})`;
  const value = first.isAwaited ? `await ${call}` : call;
  const held = unusedName(source, "held");
  const text = kindOf(first)?.includes("using")
    ? `${kindOf(first)} ${held} = ${value};${lineBreakOf(source)}${indentOf(source, head.statement)}const [${names.join(", ")}] = ${held};`
    : `${kindOf(first)} [${names.join(", ")}] = ${value};`;
  return {
    messageId: "takeTogether",
    data: { call },
    fix: (fixer) => [...merged.imports.flatMap(({ fixes }) => fixes(fixer)), fixer.replaceTextRange(range, text)],
  };
}

function callbackOf(call: TSESTree.CallExpression): TSESTree.ArrowFunctionExpression | undefined {
  const [callback, options] = call.arguments;
  const isPlain =
    CALLBACK_METHOD.test(methodName(call)?.name ?? "") &&
    !options &&
    callback?.type === AST_NODE_TYPES.ArrowFunctionExpression;
  return isPlain && callback.params.every((parameter) => parameter.type === AST_NODE_TYPES.Identifier)
    ? callback
    : undefined;
}

/** `a.withLock((x) => b.withLock((y) => ...))`, where the outer callback does nothing else. */
function mergeCallbacks(
  source: Source,
  outer: TSESTree.CallExpression,
  inner: TSESTree.CallExpression,
): Suggestion<"takeTogether"> {
  const [outerCallback, innerCallback] = [callbackOf(outer), callbackOf(inner)];
  if (!outerCallback || !innerCallback || enclosingFunction(inner) !== outerCallback) return undefined;
  const isAsync = methodName(outer)?.name.endsWith("Async") === true;
  const rest =
    source.text.slice(outerCallback.body.range[0], inner.range[0]) +
    source.text.slice(inner.range[1], outerCallback.body.range[1]);
  const names = [outerCallback, innerCallback].map(({ params: [guard] }) =>
    guard?.type === AST_NODE_TYPES.Identifier ? guard.name : "",
  );
  if (!/^(\{\s*(return\s+)?)?(await\s+)?;?\s*\}?$/.test(rest) || isAsync !== methodName(inner)?.name.endsWith("Async"))
    return undefined;
  if (mentions(source, inner.callee, names) || (names[0] !== "" && names[0] === names[1])) return undefined;

  const merged = groupOf(source, [outer, inner], isAsync ? "withLockAsync" : "withLock");
  if (!merged) return undefined;
  const parameter = names.join("") === "" ? "" : `[${names.join(", ").replace(/, $/, "")}]`;
  const body = source.getText(innerCallback.body);
  const callback = `${innerCallback.async ? "async " : ""}(${parameter}) => ${innerCallback.body.type === AST_NODE_TYPES.ObjectExpression || innerCallback.body.type === AST_NODE_TYPES.SequenceExpression ? `(${body})` : body}`;
  const call = `${merged.group.text}([${merged.locks}], `;
  return {
    messageId: "takeTogether",
    data: { call: `${call}…)` },
    fix: (fixer) => [
      ...merged.imports.flatMap(({ fixes }) => fixes(fixer)),
      fixer.replaceText(outer, `${call}${callback})`),
    ],
  };
}
