import type { TSESTree } from "@typescript-eslint/utils";
import { acquisitionOf } from "../libraries/row.js";
import { GROUP_FORMS } from "../libraries/runtime.js";
import type { Site } from "../lowering/ir.js";
import type { Lock } from "../values/model/value.js";
import { AST_NODE_TYPES, astUtils } from "./estree.js";
import { runtimeFunction } from "./imports.js";
import { canAwaitAt, methodName, nodeAt, type Source, type Suggestion } from "./syntax.js";

const BINDS_TIGHTLY = new Set([
  AST_NODE_TYPES.CallExpression,
  AST_NODE_TYPES.Identifier,
  AST_NODE_TYPES.MemberExpression,
  AST_NODE_TYPES.NewExpression,
  AST_NODE_TYPES.ChainExpression,
]);

/** What to put before and after `node` to await it. */
function awaiting(node: TSESTree.Node): [string, string] {
  const isOperand =
    node.parent?.type === AST_NODE_TYPES.MemberExpression ||
    (node.parent?.type === AST_NODE_TYPES.CallExpression && node.parent.callee === node);
  if (isOperand) return ["(await ", ")"];
  return BINDS_TIGHTLY.has(node.type) ? ["await ", ""] : ["await (", ")"];
}

/** For a returned promise or an acquisition that nothing awaits. */
export function addAwait(source: Source, site: Site): Suggestion<"addAwait"> {
  const found = nodeAt(source, site);
  const node = found?.type === AST_NODE_TYPES.ReturnStatement ? found.argument : found;
  if (!node || !canAwaitAt(source, node) || node.parent?.type === AST_NODE_TYPES.UnaryExpression) return undefined;
  const [before, after] = awaiting(node);
  return {
    messageId: "addAwait",
    fix: (fixer) => [fixer.insertTextBefore(node, before), fixer.insertTextAfter(node, after)],
  };
}

function asyncTwin(lock: Lock, method: string, isGroup: boolean): string | undefined {
  const twin = method.startsWith("blocking") ? method.slice("blocking".length).toLowerCase() : `${method}Async`;
  const exists = isGroup
    ? Object.hasOwn(GROUP_FORMS, twin)
    : twin === "upgradeAsync" || acquisitionOf(lock.type, twin) !== undefined;
  // A reentrant lock's async holds do not nest as its blocking ones do.
  return exists && !lock.type.reentrant && !method.startsWith("try") && (isGroup || !lock.type.spins)
    ? twin
    : undefined;
}

/** `lock()` becomes `await lockAsync()`. `site` is the call, or its callback. */
export function useAsyncForm(source: Source, site: Site, lock: Lock): Suggestion<"useAsyncForm"> {
  const found = nodeAt(source, site);
  const call = astUtils().isFunction(found) ? found.parent : found;
  if (call?.type !== AST_NODE_TYPES.CallExpression) return undefined;
  const isAwaited = call.parent.type === AST_NODE_TYPES.AwaitExpression;
  const isPassedOn =
    astUtils().isFunction(found) &&
    (call.parent.type === AST_NODE_TYPES.ReturnStatement ||
      call.parent.type === AST_NODE_TYPES.ArrowFunctionExpression);
  if (!canAwaitAt(source, call) && !isPassedOn) return undefined;

  const name = methodName(call) ?? (call.callee.type === AST_NODE_TYPES.Identifier ? call.callee : undefined);
  const isFunction = name === call.callee;
  const method = name && asyncTwin(lock, name.name, isFunction);
  const replacement =
    method === undefined
      ? undefined
      : isFunction
        ? runtimeFunction(source, call, method)
        : { text: method, fixes: () => [] };
  if (!name || !replacement) return undefined;
  const [before, after] = isAwaited || !canAwaitAt(source, call) ? ["", ""] : awaiting(call);
  const rewritten = `${before}${source.text.slice(call.range[0], name.range[0])}${replacement.text}${source.text.slice(name.range[1], call.range[1])}${after}`;
  return {
    messageId: "useAsyncForm",
    data: { method },
    fix: (fixer) => [...replacement.fixes(fixer), fixer.replaceText(call, rewritten)],
  };
}
