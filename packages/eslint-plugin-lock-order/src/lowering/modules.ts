import type TS from "typescript";
import { ts } from "../project/typescript.js";
import type { Builder } from "./builder.js";
import { fileWord, importedWord, NAMESPACE, WHOLE_MODULE } from "./imports.js";
import type { Expr, MemberExpr } from "./ir.js";
import { hasModifier, typeName } from "./syntax.js";

function imported(builder: Builder, specifier: string, name: string): Expr {
  return { kind: "import", module: builder.module, specifier, name };
}

export function lowerImport(
  builder: Builder,
  node: TS.ImportDeclaration | TS.ImportEqualsDeclaration | TS.JSDocImportTag,
): void {
  const source = !ts.isImportEqualsDeclaration(node)
    ? node.moduleSpecifier
    : ts.isExternalModuleReference(node.moduleReference)
      ? node.moduleReference.expression
      : undefined;
  if (!source || !ts.isStringLiteral(source)) return;
  const bind = (local: TS.Identifier, name: string) => {
    builder.declare(local.text).definitions = [imported(builder, source.text, name)];
    builder.alias(importedWord({ specifier: source.text, name }), local.text);
  };
  if (ts.isImportEqualsDeclaration(node)) return bind(node.name, WHOLE_MODULE);
  const { name, namedBindings } = node.importClause ?? {};
  if (name) bind(name, "default");
  if (namedBindings && ts.isNamespaceImport(namedBindings)) bind(namedBindings.name, NAMESPACE);
  else
    for (const element of namedBindings?.elements ?? [])
      bind(element.name, (element.propertyName ?? element.name).text);
}

/** Records what a top-level statement exports, once the statement itself is lowered. */
export function lowerExport(builder: Builder, node: TS.Statement, exports = builder.module.exports): void {
  const exportLocal = (local: string, name: string) => {
    const variable = builder.lookUp(local) ?? builder.lookUp(typeName(local));
    if (variable) exports.set(name, { kind: "variable", variable });
    builder.alias(local, name === "default" ? fileWord(builder.module.file.path) : name);
  };
  if (ts.isExportAssignment(node)) {
    exportWhole(
      builder,
      node.isExportEquals ? WHOLE_MODULE : "default",
      builder.expression(node.expression, "default"),
    );
  } else if (ts.isExportDeclaration(node)) {
    const { exportClause, moduleSpecifier } = node;
    const specifier = moduleSpecifier && ts.isStringLiteral(moduleSpecifier) ? moduleSpecifier.text : undefined;
    if (!exportClause) builder.module.reexports.push(specifier ?? "");
    else if (ts.isNamespaceExport(exportClause))
      exports.set(exportClause.name.text, imported(builder, specifier ?? "", NAMESPACE));
    else {
      for (const { name, propertyName = name } of exportClause.elements) {
        if (specifier === undefined) exportLocal(propertyName.text, name.text);
        else {
          exports.set(name.text, imported(builder, specifier, propertyName.text));
          builder.alias(importedWord({ specifier, name: propertyName.text }), name.text);
        }
      }
    }
  } else if (hasModifier(node, ts.SyntaxKind.ExportKeyword)) {
    const isDefault = hasModifier(node, ts.SyntaxKind.DefaultKeyword);
    for (const name of declaredNames(node)) exportLocal(name, isDefault ? "default" : name);
  }
}

function declaredNames(node: TS.Node): string[] {
  if (ts.isVariableStatement(node)) return node.declarationList.declarations.flatMap(declaredNames);
  const { name } = node as { name?: TS.BindingName };
  if (!name) return ts.isOmittedExpression(node) ? [] : ["default"];
  return "elements" in name ? [...name.elements].flatMap(declaredNames) : [name.text];
}

/** Held by a variable, so that every importer gets the same object. */
function exportValue(builder: Builder, name: string, value: Expr, variableName = name): void {
  const variable = builder.temporary(variableName);
  variable.isTemporary = false;
  variable.definitions.push(value);
  builder.module.exports.set(name, { kind: "variable", variable });
}

function exportWhole(builder: Builder, name: string, value: Expr): void {
  const word = fileWord(builder.module.file.path);
  exportValue(builder, name, value, word);
  builder.name(value, word, false);
  builder.alias(
    value.kind === "function" ? value.fn.name : value.kind === "class" ? value.definition.name : undefined,
    word,
  );
}

function isModuleExports(expr: Expr): boolean {
  return (
    expr.kind === "member" && expr.name === "exports" && expr.object.kind === "global" && expr.object.name === "module"
  );
}

/** `exports`, `module.exports`, or a variable that was set to one of them. */
export function isOwnExports(expr: Expr): boolean {
  const value = expr.kind === "variable" && !expr.variable.fn.parent ? expr.variable.definitions[0] : expr;
  return value !== undefined && (isModuleExports(value) || (value.kind === "global" && value.name === "exports"));
}

export function lowerCommonJsExport(builder: Builder, target: MemberExpr, value: Expr): void {
  if (isModuleExports(target)) exportWhole(builder, WHOLE_MODULE, value);
  // Compilers start with `exports.a = exports.b = void 0`.
  else if (isOwnExports(target.object) && !(value.kind === "constant" && value.value === undefined))
    exportValue(builder, target.name, value);
}

/** A function stops being private to its file when an export leads to it. */
export function publish(expr: Expr, seen = new Set<Expr>()): void {
  if (seen.has(expr)) return;
  seen.add(expr);
  if (expr.kind === "function") expr.fn.isPrivate = false;
  else if (expr.kind === "variable") for (const definition of expr.variable.definitions) publish(definition, seen);
  else if (expr.kind === "record") for (const field of expr.fields.values()) publish(field, seen);
  else if (expr.kind === "cast") publish(expr.operand, seen);
}
