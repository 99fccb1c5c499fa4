import type TS from "typescript";
import { ts } from "../project/typescript.js";
import { assignTo, classNamedBy, store } from "./bindings.js";
import type { Builder } from "./builder.js";
import { lowerCall, lowerTaggedTemplate } from "./calls.js";
import { lowerClass } from "./classes.js";
import { lowerFunction } from "./functions.js";
import {
  isGlobalObject,
  UNDEFINED_EXPR,
  UNKNOWN_EXPR,
  type Choice,
  type Expr,
  type Home,
  type RecordExpr,
} from "./ir.js";
import { constantKey, hasComment, propertyName } from "./syntax.js";
import { annotationOf, lowerType } from "./types.js";

const ORDER_COMPARISONS = new Set(["<", ">", "<=", ">="]);

/** Emits the effects of `node` and returns its value. `name` is what a function or class written here is called. */
export function lowerExpression(builder: Builder, node: TS.Expression, name?: string): Expr {
  if (ts.isIdentifier(node)) return builder.reference(node.text);
  if (ts.isPropertyAccessExpression(node)) return member(builder, node, node.name.text);
  if (node.kind === ts.SyntaxKind.ThisKeyword) return builder.reference("this");
  if (ts.isCallExpression(node) || ts.isNewExpression(node)) return lowerCall(builder, node);
  if (ts.isStringLiteralLike(node)) return { kind: "constant", value: node.text };
  if (ts.isNumericLiteral(node)) return { kind: "constant", value: Number(node.text) };
  if (ts.isBinaryExpression(node)) return lowerBinary(builder, node);
  if (ts.isObjectLiteralExpression(node)) return lowerRecord(builder, node);
  if (ts.isArrowFunction(node) || ts.isFunctionExpression(node))
    return { kind: "function", fn: lowerFunction(builder, node, { name }) };
  if (ts.isAwaitExpression(node)) return builder.await(lowerExpression(builder, node.expression), builder.site(node));
  if (ts.isPrefixUnaryExpression(node) || ts.isPostfixUnaryExpression(node)) return lowerUnary(builder, node);
  if (ts.isParenthesizedExpression(node))
    return withJsDocType(builder, node, lowerExpression(builder, node.expression, name));
  if (ts.isNonNullExpression(node) || ts.isSatisfiesExpression(node) || ts.isExpressionWithTypeArguments(node)) {
    return lowerExpression(builder, node.expression, name);
  }
  if (ts.isAsExpression(node) || ts.isTypeAssertionExpression(node)) {
    const operand = lowerExpression(builder, node.expression, name);
    return ts.isConstTypeReference(node.type)
      ? operand
      : { kind: "cast", operand, type: lowerType(builder, node.type) };
  }
  if (ts.isArrayLiteralExpression(node)) {
    return { kind: "list", id: builder.id(node), items: node.elements.map((item) => lowerExpression(builder, item)) };
  }
  if (ts.isElementAccessExpression(node)) return lowerElementAccess(builder, node);
  if (ts.isConditionalExpression(node)) {
    const [yes, no] = [node.whenTrue, node.whenFalse];
    return choose(
      builder,
      "?:",
      lowerExpression(builder, node.condition),
      () => lowerExpression(builder, yes),
      () => lowerExpression(builder, no),
    );
  }
  if (ts.isTemplateExpression(node)) {
    const operands: Expr[] = [{ kind: "constant", value: node.head.text }];
    for (const span of node.templateSpans)
      operands.push(lowerExpression(builder, span.expression), { kind: "constant", value: span.literal.text });
    return { kind: "operation", operator: "+", operands };
  }
  if (ts.isTaggedTemplateExpression(node)) return lowerTaggedTemplate(builder, node);
  if (ts.isSpreadElement(node)) return { kind: "spread", operand: lowerExpression(builder, node.expression) };
  if (ts.isTypeOfExpression(node))
    return { kind: "operation", operator: "typeof", operands: [lowerExpression(builder, node.expression)] };
  if (ts.isClassExpression(node)) return { kind: "class", definition: lowerClass(builder, node, name) };
  if (ts.isVoidExpression(node)) {
    lowerDiscarded(builder, node.expression);
    return UNDEFINED_EXPR;
  }
  if (ts.isDeleteExpression(node)) {
    builder.emit({ kind: "store", target: lowerExpression(builder, node.expression), value: UNDEFINED_EXPR });
    return UNKNOWN_EXPR;
  }
  if (ts.isYieldExpression(node)) {
    const operand = node.expression ? lowerExpression(builder, node.expression) : UNDEFINED_EXPR;
    builder.emit({ kind: "yield", operand, site: builder.site(node) });
    return UNKNOWN_EXPR;
  }
  switch (node.kind) {
    case ts.SyntaxKind.TrueKeyword:
    case ts.SyntaxKind.FalseKeyword:
      return { kind: "constant", value: node.kind === ts.SyntaxKind.TrueKeyword };
    case ts.SyntaxKind.NullKeyword:
      return { kind: "constant", value: null };
    case ts.SyntaxKind.SuperKeyword: {
      const self = builder.reference("this");
      return { kind: "super", home: self.kind === "variable" ? self.variable.fn.home : undefined, self };
    }
    default:
      lowerParts(builder, node);
      return UNKNOWN_EXPR;
  }
}

/** JSX and the like: whatever they contain goes somewhere that cannot be followed. */
function lowerParts(builder: Builder, node: TS.Node): void {
  ts.forEachChild(node, (child) => {
    if (!ts.isExpression(child)) lowerParts(builder, child);
    else if (!ts.isJsxAttribute(node) || child !== node.name) {
      builder.emit({ kind: "store", target: UNKNOWN_EXPR, value: lowerExpression(builder, child) });
    }
  });
}

export function lowerDiscarded(builder: Builder, node: TS.Expression): void {
  const discard = (expr: Expr): void => {
    if (expr.kind === "call") expr.isDiscarded = true;
    else if (expr.kind === "chain") expr.task.isDropped = true;
    else if (expr.kind === "await" && expr.operand.kind !== "chain") discard(expr.operand);
    else if (expr.kind === "choice") [expr.yes, expr.no].filter((branch) => branch !== expr.test).forEach(discard);
  };
  discard(lowerExpression(builder, node));
}

function member(builder: Builder, node: TS.PropertyAccessExpression | TS.ElementAccessExpression, name: string): Expr {
  const object = lowerExpression(builder, node.expression);
  const start = object.kind === "member" ? object.start : node.getStart(builder.source);
  return { kind: "member", module: builder.module, start, end: node.end, object, name };
}

function lowerElementAccess(builder: Builder, node: TS.ElementAccessExpression): Expr {
  const key = node.argumentExpression;
  const name = constantKey(key);
  if (name !== undefined) return member(builder, node, name);
  const [object, index] = [lowerExpression(builder, node.expression), lowerExpression(builder, key)];
  // `globalThis[KEY]`, with a symbol for a key, is named after the constant that holds the symbol.
  const isGlobal = index.kind === "variable" && !index.variable.fn.parent && isGlobalObject(object);
  if (isGlobal) return { kind: "member", ...builder.site(node), object, name: index.variable.name };
  return { kind: "index", object, key: index };
}

function lowerUnary(builder: Builder, node: TS.PrefixUnaryExpression | TS.PostfixUnaryExpression): Expr {
  const operator = ts.tokenToString(node.operator) ?? "";
  const operand = lowerExpression(builder, node.operand);
  const result: Expr = { kind: "operation", operator, operands: [operand] };
  if (operator !== "++" && operator !== "--") return result;
  store(builder, operand, result);
  const before: Expr = { kind: "operation", operator: operator === "++" ? "--" : "++", operands: [operand] };
  return { kind: "unknown", rightAfter: ts.isPrefixUnaryExpression(node) ? operand : before };
}

function lowerBinary(builder: Builder, node: TS.BinaryExpression): Expr {
  const { kind } = node.operatorToken;
  const operator = ts.tokenToString(kind) ?? "";
  if (operator === "=")
    return assignTo(
      builder,
      node.left,
      lowerAssigned(builder, node),
      hasComment(node.parent) ? annotationOf(builder, node) : undefined,
    );
  if (operator === ",") {
    lowerDiscarded(builder, node.left);
    return lowerExpression(builder, node.right);
  }
  const left = lowerExpression(builder, node.left);
  const right = () => lowerExpression(builder, node.right);
  if (operator === "&&") return choose(builder, operator, left, right, () => left);
  if (operator === "||" || operator === "??") return choose(builder, operator, left, () => left, right);
  if (operator === "||=" || operator === "??=") {
    const fill = () => {
      store(builder, left, right());
      return left;
    };
    choose(builder, operator === "??=" ? "??" : "||", left, () => left, fill);
    return left;
  }
  const operands = [left, right()];
  if (ORDER_COMPARISONS.has(operator) && operands.every((operand) => operand.kind !== "constant"))
    builder.fn.compares = true;
  const result: Expr = { kind: "operation", operator, operands };
  if (kind < ts.SyntaxKind.FirstCompoundAssignment || kind > ts.SyntaxKind.LastCompoundAssignment) return result;
  store(builder, left, result);
  return { kind: "unknown", rightAfter: left };
}

/** The right side of `=`. A function put on a prototype is a method of that class. */
function lowerAssigned(builder: Builder, { left, right }: TS.BinaryExpression): Expr {
  if (!ts.isPropertyAccessExpression(left))
    return lowerExpression(builder, right, ts.isIdentifier(left) ? left.text : undefined);
  const object = left.expression;
  if (
    ts.isFunctionExpression(right) &&
    ts.isPropertyAccessExpression(object) &&
    object.name.text === "prototype" &&
    ts.isIdentifier(object.expression)
  ) {
    const owner = classNamedBy(builder.reference(object.expression.text));
    if (owner)
      return {
        kind: "function",
        fn: lowerFunction(builder, right, { name: left.name.text, home: { kind: "instance", owner } }),
      };
  }
  return lowerExpression(builder, right, nameOfProperty(builder, left.name.text));
}

/** What a decorator makes a descriptor's `value` is known by the decorator's name, and has none of its own. */
function nameOfProperty({ fn }: Builder, property: string): string | undefined {
  return property === "value" && fn.parameters.length === 3 ? undefined : property;
}

/** A `@type` comment before a parenthesis is a cast. */
function withJsDocType(builder: Builder, node: TS.Expression, operand: Expr): Expr {
  const written = hasComment(node) && operand.kind !== "function" ? ts.getJSDocType(node) : undefined;
  return written ? { kind: "cast", operand, type: lowerType(builder, written) } : operand;
}

function choose(
  builder: Builder,
  operator: Choice["operator"],
  test: Expr,
  lowerYes: () => Expr,
  lowerNo: () => Expr,
): Expr {
  let [yes, no] = [test, test];
  const yesEffects = builder.collect(() => (yes = lowerYes()));
  const noEffects = builder.collect(() => (no = lowerNo()));
  if (yesEffects.length + noEffects.length === 0) return { kind: "choice", operator, test, yes, no, slot: undefined };

  const slot = builder.slot();
  yesEffects.push({ kind: "result", slot, value: yes });
  noEffects.push({ kind: "result", slot, value: no });
  const condition: Expr =
    operator === "??" ? { kind: "operation", operator: "!=", operands: [test, UNDEFINED_EXPR] } : test;
  builder.emit({ kind: "if", test: condition, yes: yesEffects, no: noEffects });
  return { kind: "choice", operator, test, yes, no, slot };
}

function lowerRecord(builder: Builder, node: TS.ObjectLiteralExpression): Expr {
  const record: RecordExpr = { kind: "record", id: builder.id(node), fn: builder.fn, fields: new Map(), spreads: [] };
  const home: Home = { kind: "record", record };
  for (const property of node.properties) {
    if (ts.isSpreadAssignment(property)) {
      record.spreads.push({
        value: lowerExpression(builder, property.expression),
        overrides: [...record.fields.keys()],
      });
      continue;
    }
    const name = propertyName(property.name) ?? `[${property.pos}]`;
    const written = ts.isPropertyAssignment(property) ? property.initializer : property;
    let value: Expr;
    if (ts.isShorthandPropertyAssignment(written)) value = builder.reference(name);
    else if (ts.isExpression(written) && !ts.isFunctionExpression(written))
      value = lowerExpression(builder, written, nameOfProperty(builder, name));
    else
      value = {
        kind: ts.isGetAccessor(written) ? "getter" : "function",
        fn: lowerFunction(builder, written, { name: nameOfProperty(builder, name), home }),
      };
    if (ts.isSetAccessor(written)) continue;
    if (value.kind !== "function") builder.name(value, name, true);
    record.fields.set(name, value);
  }
  return record;
}
