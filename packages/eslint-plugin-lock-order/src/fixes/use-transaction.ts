/* Sends a query through the transaction that it is written in, instead of through the pool. */
import type { TSESTree } from "@typescript-eslint/utils";
import type { FindingOf } from "../findings/finding.js";
import { acquisitionOf, type LockType } from "../libraries/row.js";
import { isTypeScript } from "../project/source-file.js";
import { AST_NODE_TYPES } from "./estree.js";
import { callAt, nodeAt, type Source, type Suggestion } from "./syntax.js";

/** Only ever a suggestion: the query then sees the transaction's changes, and is rolled back with it. */
export function useTransaction(
  source: Source,
  finding: FindingOf<"no-pool-starvation" | "no-self-deadlock">,
): Suggestion<"useTransaction"> {
  const { site, heldAt, isDirect } = finding;
  const through = finding.lock.type;
  const opening = heldAt && callAt(source, heldAt);
  const node = nodeAt(source, site);
  const call = node?.type === AST_NODE_TYPES.AwaitExpression ? node.argument : node;
  const inner = opening && call && handleInScope(source, opening, call);
  if (!opening || !call || inner === undefined || through.kind !== "database") return undefined;
  const offer = (range: TSESTree.Range, text: string): Suggestion<"useTransaction"> => ({
    messageId: "useTransaction",
    data: { inner },
    fix: (fixer) => fixer.replaceTextRange(range, text),
  });

  if (through.transactionOption !== undefined) {
    const insertion = isDirect ? optionInsertion(call, through, inner) : undefined;
    return insertion && offer([insertion.at, insertion.at], insertion.text);
  }
  const outer = source.getText(receiverOf(opening));
  const isOuter = (each: TSESTree.Node) => source.getText(each) === outer;
  const { outerOnly } = through;
  const head = isDirect ? chainOf(call).find(isOuter) : undefined;
  if (head) {
    const member = head.parent?.type === AST_NODE_TYPES.MemberExpression ? source.getText(head.parent.property) : "";
    return outerOnly?.includes(member) ? undefined : offer(head.range, inner);
  }
  // A handle that lacks some of the pool's members does not fit a parameter of the pool's type.
  const fits = outerOnly === undefined || !isTypeScript(site.module.file.path);
  const argument = fits && call.type === AST_NODE_TYPES.CallExpression ? call.arguments.find(isOuter) : undefined;
  return argument && offer(argument.range, inner);
}

/** The name of the callback's parameter, if that name means the same at `use`. */
function handleInScope(source: Source, opening: TSESTree.CallExpression, use: TSESTree.Node): string | undefined {
  const callback = opening.arguments.find(
    (arg) => arg.type === AST_NODE_TYPES.ArrowFunctionExpression || arg.type === AST_NODE_TYPES.FunctionExpression,
  );
  const [parameter] = callback?.params ?? [];
  if (parameter?.type !== AST_NODE_TYPES.Identifier) return undefined;
  let scope: ReturnType<Source["getScope"]> | null = source.getScope(use);
  while (scope && !scope.set.has(parameter.name)) scope = scope.upper;
  return scope?.block === callback ? parameter.name : undefined;
}

/** `a.b().c`, `a.b()`, `a.b` and `a`. */
function chainOf(node: TSESTree.Node): TSESTree.Node[] {
  if (node.type === AST_NODE_TYPES.CallExpression) return [node, ...chainOf(node.callee)];
  if (node.type === AST_NODE_TYPES.TaggedTemplateExpression) return [node, ...chainOf(node.tag)];
  return node.type === AST_NODE_TYPES.MemberExpression ? [node, ...chainOf(node.object)] : [node];
}

/** `this.db`, in `this.db.transaction().execute(fn)`. */
function receiverOf(call: TSESTree.CallExpression): TSESTree.Node {
  const { callee } = call;
  if (callee.type !== AST_NODE_TYPES.MemberExpression) return callee;
  return callee.object.type === AST_NODE_TYPES.CallExpression ? receiverOf(callee.object) : callee.object;
}

function optionInsertion(call: TSESTree.Node, type: LockType, inner: string): { at: number; text: string } | undefined {
  if (call.type !== AST_NODE_TYPES.CallExpression || call.callee.type !== AST_NODE_TYPES.MemberExpression)
    return undefined;
  const { property } = call.callee;
  const name = type.transactionOption;
  const rules = property.type === AST_NODE_TYPES.Identifier ? acquisitionOf(type, property.name)?.when : undefined;
  const position = rules?.find(({ option }) => option === name)?.argument;
  if (typeof position !== "number") return undefined;

  const entry = name === inner ? inner : `${name}: ${inner}`;
  const options = call.arguments[position];
  if (!options) {
    const last = call.arguments.at(-1);
    if (call.arguments.length < position) return undefined;
    return last ? { at: last.range[1], text: `, { ${entry} }` } : { at: call.range[1] - 1, text: `{ ${entry} }` };
  }
  if (options.type !== AST_NODE_TYPES.ObjectExpression) return undefined;
  const isPlain = (each: TSESTree.ObjectLiteralElement) =>
    each.type === AST_NODE_TYPES.Property && each.key.type === AST_NODE_TYPES.Identifier && each.key.name !== name;
  if (!options.properties.every(isPlain)) return undefined;
  const last = options.properties.at(-1);
  return last ? { at: last.range[1], text: `, ${entry}` } : { at: options.range[0] + 1, text: ` ${entry} ` };
}
