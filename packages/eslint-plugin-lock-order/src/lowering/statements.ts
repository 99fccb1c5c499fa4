import type TS from "typescript";
import { isTypeScript } from "../project/source-file.js";
import { ts } from "../project/typescript.js";
import { classNamedBy, lowerDeclaration } from "./bindings.js";
import type { Builder } from "./builder.js";
import { lowerClass } from "./classes.js";
import { hoistBlock, hoistVars } from "./hoisting.js";
import { lowerDiscarded, lowerExpression } from "./expressions.js";
import { lowerFunction } from "./functions.js";
import { UNDEFINED_EXPR, UNKNOWN_EXPR, type Expr, type RecordExpr, type Statement } from "./ir.js";
import { declareJsDocTypes } from "./jsdoc.js";
import { lowerLoop } from "./loops.js";
import { lowerExport } from "./modules.js";
import { propertyName } from "./syntax.js";
import { annotationOf, lowerTypeDeclaration } from "./types.js";

/** The statements of a function or a file. */
export function lowerBody(builder: Builder, statements: readonly TS.Statement[]): void {
  hoistVars(builder, statements);
  hoistBlock(builder, statements);
  if (builder.hasJsDocTypes && !builder.fn.parent) declareJsDocTypes(builder);
  lowerSequence(builder, statements);
}

function lowerBlock(builder: Builder, statements: readonly TS.Statement[]): Statement[] {
  return builder.collect(() =>
    builder.scoped(() => {
      hoistBlock(builder, statements);
      lowerSequence(builder, statements);
    }),
  );
}

/** `using` becomes a `try` around the rest of its block, with the disposal as its `finally`. */
function lowerSequence(builder: Builder, statements: readonly TS.Statement[]): void {
  for (const [index, node] of statements.entries()) {
    if (ts.isVariableStatement(node) && node.declarationList.flags & ts.NodeFlags.Using) {
      lowerUsing(builder, node.declarationList.declarations, () => lowerSequence(builder, statements.slice(index + 1)));
      return;
    }
    lowerStatement(builder, node);
    if (!builder.fn.parent) lowerExport(builder, node);
  }
}

function lowerUsing(
  builder: Builder,
  [first, ...others]: readonly TS.VariableDeclaration[],
  lowerRest: () => void,
): void {
  if (!first) return lowerRest();
  lowerDeclaration(builder, first);
  const variable = builder.lookUp(propertyName(first.name) ?? "");
  const [value] = variable?.definitions ?? [];
  const made = value?.kind === "await" ? value.operand : value;
  if (made?.kind === "call") made.isDisposed = true;
  const body = builder.collect(() => lowerUsing(builder, others, lowerRest));
  builder.emit({
    kind: "try",
    body,
    handler: undefined,
    finalizer: variable && [{ kind: "dispose", variable, site: builder.site(first) }],
  });
}

export function lowerStatement(builder: Builder, node: TS.Statement, labels: string[] = []): void {
  const branch = (statement: TS.Statement | undefined) =>
    statement ? builder.collect(() => lowerStatement(builder, statement)) : [];
  if (ts.isExpressionStatement(node)) lowerDiscarded(builder, node.expression);
  else if (ts.isVariableStatement(node)) {
    const isAmbient = node.modifiers?.some((modifier) => modifier.kind === ts.SyntaxKind.DeclareKeyword);
    for (const declaration of node.declarationList.declarations) lowerDeclaration(builder, declaration, isAmbient);
  } else if (ts.isIfStatement(node)) {
    builder.emit({
      kind: "if",
      test: lowerExpression(builder, node.expression),
      yes: branch(node.thenStatement),
      no: branch(node.elseStatement),
    });
  } else if (ts.isBlock(node)) for (const statement of lowerBlock(builder, node.statements)) builder.emit(statement);
  else if (ts.isReturnStatement(node)) {
    builder.return(node.expression ? lowerExpression(builder, node.expression) : UNDEFINED_EXPR, builder.site(node));
  } else if (ts.isThrowStatement(node))
    builder.emit({ kind: "throw", value: lowerExpression(builder, node.expression), site: builder.site(node) });
  else if (ts.isTryStatement(node)) lowerTry(builder, node);
  else if (ts.isIterationStatement(node, false)) lowerLoop(builder, node, labels);
  else if (ts.isSwitchStatement(node)) lowerSwitch(builder, node);
  else if (ts.isBreakOrContinueStatement(node)) lowerJump(builder, node);
  else if (ts.isLabeledStatement(node)) {
    const names = [...labels, node.label.text];
    builder.withTarget({ names, breaksByDefault: false, end: {} }, () =>
      lowerStatement(builder, node.statement, names),
    );
  } else if (ts.isFunctionDeclaration(node)) lowerFunctionDeclaration(builder, node);
  else if (ts.isClassDeclaration(node)) {
    builder
      .declare(node.name?.text ?? "default")
      .definitions.push({ kind: "class", definition: lowerClass(builder, node) });
  } else if (ts.isInterfaceDeclaration(node) || ts.isTypeAliasDeclaration(node)) lowerTypeDeclaration(builder, node);
  else if (ts.isEnumDeclaration(node)) lowerEnum(builder, node);
  else if (ts.isModuleDeclaration(node)) lowerNamespace(builder, node);
}

function lowerJump(builder: Builder, node: TS.BreakOrContinueStatement): void {
  const isBreak = ts.isBreakStatement(node);
  const target = builder.targets.findLast(
    ({ names, breaksByDefault, nextTurn }) =>
      (isBreak || nextTurn) && (node.label ? names.includes(node.label.text) : breaksByDefault),
  );
  const label = isBreak ? target?.end : target?.nextTurn;
  if (label) builder.emit({ kind: "jump", label, site: builder.site(node) });
}

function lowerTry(builder: Builder, { tryBlock, catchClause, finallyBlock }: TS.TryStatement): void {
  const body = lowerBlock(builder, tryBlock.statements);
  let handler: Statement[] | undefined;
  builder.scoped(() => {
    const name = propertyName(catchClause?.variableDeclaration?.name);
    if (name !== undefined) builder.declare(name).definitions.push(UNKNOWN_EXPR);
    handler = catchClause && lowerBlock(builder, catchClause.block.statements);
  });
  builder.emit({ kind: "try", body, handler, finalizer: finallyBlock && lowerBlock(builder, finallyBlock.statements) });
}

function lowerSwitch(builder: Builder, node: TS.SwitchStatement): void {
  const subject = lowerExpression(builder, node.expression);
  const { clauses } = node.caseBlock;
  const matches = (value: TS.Expression): Expr => ({
    kind: "operation",
    operator: "===",
    operands: [subject, lowerExpression(builder, value)],
  });
  builder.withTarget({ names: [], breaksByDefault: true, end: {} }, () =>
    builder.scoped(() => {
      for (const clause of clauses) hoistBlock(builder, clause.statements);
      const cases = clauses.map((clause) => ({
        test: ts.isCaseClause(clause) ? matches(clause.expression) : undefined,
        body: builder.collect(() => lowerSequence(builder, clause.statements)),
      }));
      // In TypeScript, a switch that returns from every case and has no default is how a union is covered.
      const isOpenType = subject.kind === "variable" && subject.variable.type?.kind === "primitive";
      const allLeave = cases.length > 1 && cases.every(({ body }) => leavesOrFallsThrough(body));
      builder.emit({
        kind: "switch",
        cases,
        isExhaustive: allLeave && !isOpenType && isTypeScript(builder.module.file.path),
      });
    }),
  );
}

function leavesOrFallsThrough(body: readonly Statement[]): boolean {
  const last = body.at(-1);
  return !last || last.kind === "return" || last.kind === "throw";
}

function lowerFunctionDeclaration(builder: Builder, node: TS.FunctionDeclaration): void {
  const name = node.name?.text ?? "default";
  const variable = builder.declare(name);
  const owner = classNamedBy({ kind: "variable", variable });
  if (!node.body) {
    const returns = annotationOf(builder, node);
    variable.type ??= returns && { kind: "callable", returns };
  } else if (owner) {
    owner.construct = lowerFunction(builder, node, { name, home: { kind: "instance", owner } });
  } else {
    const fn = lowerFunction(builder, node, { name });
    fn.isPrivate = true;
    variable.definitions.push({ kind: "function", fn });
  }
}

function defineRecord(builder: Builder, node: TS.Node, name: string): RecordExpr {
  const { definitions } = builder.declare(name);
  const record: RecordExpr = { kind: "record", id: builder.id(node), fn: builder.fn, fields: new Map(), spreads: [] };
  // A namespace may add to a class or function of the same name, which stays what the name stands for.
  if (definitions.length === 0) definitions.push(record);
  return record;
}

function lowerEnum(builder: Builder, node: TS.EnumDeclaration): void {
  const { fields } = defineRecord(builder, node, node.name.text);
  let next: number | undefined = 0;
  for (const { name, initializer } of node.members) {
    const value: Expr = initializer
      ? lowerExpression(builder, initializer)
      : next === undefined
        ? UNKNOWN_EXPR
        : { kind: "constant", value: next };
    next = value.kind === "constant" && typeof value.value === "number" ? value.value + 1 : undefined;
    fields.set(propertyName(name) ?? "", value);
  }
}

function lowerNamespace(builder: Builder, { name, body }: TS.ModuleDeclaration): void {
  if (!body || !ts.isModuleBlock(body)) return;
  const { fields } = defineRecord(builder, body, name.text);
  builder.scoped(() => {
    hoistVars(builder, body.statements);
    hoistBlock(builder, body.statements);
    for (const statement of body.statements) {
      lowerStatement(builder, statement);
      lowerExport(builder, statement, fields);
    }
  });
}
