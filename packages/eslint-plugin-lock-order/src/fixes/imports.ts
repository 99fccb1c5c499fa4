import type { TSESLint, TSESTree } from "@typescript-eslint/utils";
import { isRuntimeSpecifier, RUNTIME_PACKAGE } from "../libraries/runtime.js";
import { AST_NODE_TYPES, astUtils } from "./estree.js";
import { lineBreakOf, type Source } from "./syntax.js";

export interface Reference {
  /** How to write it at the node that it was asked for. */
  readonly text: string;
  readonly fixes: (fixer: TSESLint.RuleFixer) => TSESLint.RuleFix[];
}

/** The first of `name`, `name2`, … that nothing in the file is called. */
export function unusedName(source: Source, name: string): string {
  const taken = new Set(
    source.scopeManager?.scopes.flatMap((scope) => [
      ...scope.variables.map((variable) => variable.name),
      ...scope.through.map(({ identifier }) => identifier.name),
    ]),
  );
  let candidate = name;
  for (let suffix = 2; taken.has(candidate); suffix++) candidate = `${name}${suffix}`;
  return candidate;
}

/** A way to call one of the runtime's functions at `node`, importing it if need be. */
export function runtimeFunction(source: Source, node: TSESTree.Node, name: string): Reference | undefined {
  const imports = source.ast.body.filter((statement) => statement.type === AST_NODE_TYPES.ImportDeclaration);
  const ours = imports.filter(
    ({ source: { value }, importKind }) =>
      isRuntimeSpecifier(value) && !/\/(postgres|web-locks)$/.test(value) && importKind !== "type",
  );
  const isVisible = (local: TSESTree.Identifier) =>
    astUtils().findVariable(source.getScope(node), local.name)?.identifiers.includes(local);
  for (const specifier of ours.flatMap(({ specifiers }) => specifiers)) {
    if (!isVisible(specifier.local)) continue;
    if (specifier.type === AST_NODE_TYPES.ImportNamespaceSpecifier)
      return { text: `${specifier.local.name}.${name}`, fixes: () => [] };
    if (specifier.type === AST_NODE_TYPES.ImportSpecifier && source.getText(specifier.imported) === name)
      return { text: specifier.local.name, fixes: () => [] };
  }

  const text = unusedName(source, name);
  const lastNamed = ours
    .flatMap(({ specifiers }) => specifiers)
    .findLast(({ type }) => type === AST_NODE_TYPES.ImportSpecifier);
  const imported = text === name ? name : `${name} as ${text}`;
  if (lastNamed) return { text, fixes: (fixer) => [fixer.insertTextAfter(lastNamed, `, ${imported}`)] };

  const specifier = /["'](lock-order)["']/.exec(source.text)?.[1] ?? RUNTIME_PACKAGE;
  const isCommonJs =
    imports.length === 0 && (source.ast.sourceType !== "module" || /\brequire\(|\bmodule\.exports\b/.test(source.text));
  const line = isCommonJs
    ? `const { ${imported.replace(" as ", ": ")} } = require("${specifier}");`
    : `import { ${imported} } from "${specifier}";`;
  const first = source.ast.body.find(
    (statement) => !(statement.type === AST_NODE_TYPES.ExpressionStatement && statement.directive),
  );
  return first && { text, fixes: (fixer) => [fixer.insertTextBefore(first, line + lineBreakOf(source))] };
}
