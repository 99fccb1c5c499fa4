import type TS from "typescript";
import { append, ensure } from "../collections.js";
import { ts } from "../project/typescript.js";
import type { Builder } from "./builder.js";
import {
  isSelf,
  lastName,
  UNDEFINED_EXPR,
  UNKNOWN_EXPR,
  type Class,
  type Expr,
  type Member,
  type Type,
  type Variable,
} from "./ir.js";
import { lowerCommonJsExport } from "./modules.js";
import { propertyName } from "./syntax.js";
import { annotationOf } from "./types.js";

export function declarePattern(builder: Builder, name: TS.BindingName): void {
  if (ts.isIdentifier(name)) builder.declare(name.text);
  else for (const element of name.elements) if (ts.isBindingElement(element)) declarePattern(builder, element.name);
}

export function lowerDeclaration(builder: Builder, node: TS.VariableDeclaration, isAmbient = false): void {
  const name = propertyName(node.name);
  const variable = name === undefined ? undefined : builder.lookUp(name);
  const type = annotationOf(builder, node);
  if (variable && type) variable.type = type;
  if (!node.initializer) {
    if (variable && !isAmbient) builder.assign(variable, UNDEFINED_EXPR);
    return;
  }
  const value = builder.expression(node.initializer, name);
  if (value.kind === "function") value.fn.isPrivate = true;
  bindPattern(builder, node.name, type && !variable ? { kind: "cast", operand: value, type } : value);
}

/** Gives each name of a declaration or parameter its part of `value`. */
export function bindPattern(builder: Builder, name: TS.BindingName, value: Expr, input?: Variable["input"]): void {
  if (ts.isIdentifier(name)) {
    const variable = builder.lookUp(name.text) ?? builder.declare(name.text);
    variable.input = input;
    builder.name(value, name.text, false);
    builder.assign(variable, value);
    return;
  }
  const whole = value.kind === "call" || value.kind === "import" ? value : builder.pin(value);
  name.elements.forEach((element, index) => {
    if (!ts.isBindingElement(element)) return;
    const key = ts.isArrayBindingPattern(name) ? index : propertyName(element.propertyName ?? element.name);
    const part = element.dotDotDotToken ? whole : pick(builder, whole, key, element);
    if (typeof key === "string" && ts.isIdentifier(element.name)) builder.alias(key, element.name.text, part);
    bindPattern(builder, element.name, withDefault(builder, part, element.initializer), input && "part");
  });
}

/** A default is read only when the value is known to be missing, so its calls are not part of the flow. */
export function withDefault(builder: Builder, operand: Expr, initializer: TS.Expression | undefined): Expr {
  if (!initializer) return operand;
  let fallback = UNKNOWN_EXPR;
  builder.collect(() => (fallback = builder.expression(initializer)));
  return { kind: "default", operand, fallback };
}

function pick(builder: Builder, object: Expr, key: string | number | undefined, node: TS.Node): Expr {
  if (key === undefined) return UNKNOWN_EXPR;
  if (typeof key === "number") return { kind: "index", object, key: { kind: "constant", value: key } };
  return { kind: "member", ...builder.site(node), object, name: key };
}

/** Lowers `target = value`, and returns what the assignment evaluates to. `type` is from a comment before it. */
export function assignTo(builder: Builder, target: TS.Expression, value: Expr, type?: Type): Expr {
  if (ts.isArrayLiteralExpression(target) || ts.isObjectLiteralExpression(target)) {
    const whole = builder.pin(value);
    if (ts.isArrayLiteralExpression(target)) {
      target.elements.forEach((element, index) => assignTo(builder, element, pick(builder, whole, index, element)));
    } else {
      for (const property of target.properties) {
        const inner = ts.isPropertyAssignment(property)
          ? property.initializer
          : ts.isShorthandPropertyAssignment(property)
            ? property.name
            : undefined;
        if (inner) assignTo(builder, inner, pick(builder, whole, propertyName(property.name), property));
      }
    }
    return whole;
  }
  const place = builder.expression(target);
  store(builder, place, value);
  const member = type && place.kind === "member" ? memberAt(place.object, place.name) : undefined;
  if (member) member.type ??= type;
  return place;
}

export function store(builder: Builder, target: Expr, value: Expr): void {
  if (target.kind === "variable") {
    const { name, fn } = target.variable;
    builder.name(value, name, false);
    if (builder.fn.parent && !fn.parent)
      builder.alias(lastName(value.kind === "call" ? value.callee : value), name, value, true);
    builder.assign(target.variable, value);
    return;
  }
  if (target.kind === "member") {
    builder.name(value, target.name, true);
    lowerCommonJsExport(builder, target, value);
    append(builder.module.writes, target.name, { object: target.object, value, fn: builder.fn });
    const member = memberAt(target.object, target.name);
    if (member && value.kind === "function" && !isSelf(target.object)) member.method = value.fn;
    else member?.definitions.push({ value, fn: builder.fn });
  } else if (target.kind === "index") {
    noteInsertion(builder, target.object, value);
  }
  builder.emit({ kind: "store", target, value });
}

export function noteInsertion(builder: Builder, container: Expr, value: Expr): void {
  const name = lastName(container);
  if (name === undefined) return;
  append(builder.module.writes, `${name}[]`, { object: container, value, fn: builder.fn });
  if (value.kind !== "call") return;
  builder.alias(lastName(value.callee), name, value.isNew ? undefined : value, true);
  if (!value.isNew && !value.binding) builder.module.creations.push(value);
}

export function memberOf(members: Map<string, Member>, name: string): Member {
  return ensure(members, name, () => ({ definitions: [] }));
}

/** The class member that a write to `this.name`, `Class.name` or `Class.prototype.name` defines. */
function memberAt(object: Expr, name: string): Member | undefined {
  const home = isSelf(object) ? object.variable.fn.home : undefined;
  if (home && home.kind !== "record")
    return memberOf(home.kind === "static" ? home.owner.statics : home.owner.members, name);
  const onPrototype = object.kind === "member" && object.name === "prototype";
  const owner = classNamedBy(onPrototype ? object.object : object);
  return owner && memberOf(onPrototype ? owner.members : owner.statics, name);
}

export function classNamedBy(expr: Expr): Class | undefined {
  const definition = expr.kind === "variable" ? expr.variable.definitions[0] : undefined;
  return definition?.kind === "class" ? definition.definition : undefined;
}
