import type TS from "typescript";
import { ts } from "../project/typescript.js";
import { declarePattern } from "./bindings.js";
import type { Builder } from "./builder.js";
import { newClass } from "./classes.js";
import { lowerImport } from "./modules.js";
import { declareType } from "./types.js";

/** Declares the `var`s of a function, however deep in its blocks they stand. */
export function hoistVars(builder: Builder, statements: readonly TS.Node[]): void {
  const visit = (node: TS.Node): void => {
    if (ts.isVariableDeclarationList(node)) {
      if (!(node.flags & ts.NodeFlags.BlockScoped))
        for (const { name } of node.declarations) declarePattern(builder, name);
    } else if (holdsStatements(node)) ts.forEachChild(node, visit);
  };
  if (builder.source.text.includes("var ", statements[0]?.pos)) statements.forEach(visit);
}

function holdsStatements(node: TS.Node): boolean {
  if (node.kind >= ts.SyntaxKind.FirstStatement && node.kind <= ts.SyntaxKind.LastStatement) return true;
  return ts.isBlock(node) || ts.isCaseBlock(node) || ts.isCaseOrDefaultClause(node) || ts.isCatchClause(node);
}

/** Declares what a block binds, so that a function may use a name that is declared below it. */
export function hoistBlock(builder: Builder, statements: readonly TS.Statement[]): void {
  for (const node of statements) {
    if (ts.isVariableStatement(node)) declareBlockScoped(builder, node.declarationList);
    else if (ts.isFunctionDeclaration(node) && node.name && builder.constructors.has(node.name.text)) {
      builder
        .declare(node.name.text)
        .definitions.push({ kind: "class", definition: newClass(builder, node, node.name.text) });
    } else if (
      ts.isFunctionDeclaration(node) ||
      ts.isClassDeclaration(node) ||
      ts.isEnumDeclaration(node) ||
      ts.isModuleDeclaration(node)
    ) {
      builder.declare(node.name?.text ?? "default");
    } else if (ts.isInterfaceDeclaration(node) || ts.isTypeAliasDeclaration(node)) declareType(builder, node.name.text);
    else if (ts.isImportDeclaration(node) || ts.isImportEqualsDeclaration(node)) lowerImport(builder, node);
  }
}

export function declareBlockScoped(builder: Builder, list: TS.VariableDeclarationList): void {
  if (list.flags & ts.NodeFlags.BlockScoped) for (const { name } of list.declarations) declarePattern(builder, name);
}
