import type { FindingOf } from "../findings/finding.js";
import { AST_NODE_TYPES } from "./estree.js";
import { nodeAt, type Source, type Suggestion } from "./syntax.js";

/** Only ever a suggestion: a lock's name is its place in the order. */
export function renameLock(source: Source, { site, data }: FindingOf<"consistent-lock-name">): Suggestion<"rename"> {
  const node = nodeAt(source, site);
  const name =
    node?.type === AST_NODE_TYPES.NewExpression || node?.type === AST_NODE_TYPES.CallExpression
      ? node.arguments[Number(data.position)]
      : undefined;
  if (name?.type !== AST_NODE_TYPES.Literal) return undefined;
  const quoted = JSON.stringify(data.expected);
  const keepsQuotes = name.raw.startsWith("'") && !/['\\]/.test(quoted);
  return {
    messageId: "rename",
    data,
    fix: (fixer) => fixer.replaceText(name, keepsQuotes ? `'${data.expected}'` : quoted),
  };
}
