import type TS from "typescript";
import { ts } from "../project/typescript.js";
import { memberOf, store } from "./bindings.js";
import type { Builder } from "./builder.js";
import { lowerDecorators } from "./decorators.js";
import { declareSelf, lowerFunction, newFunction } from "./functions.js";
import type { Class, Home } from "./ir.js";
import { hasModifier, propertyName } from "./syntax.js";
import { annotationOf, declareTypeParameters, lowerType } from "./types.js";

export function newClass(builder: Builder, node: TS.Node, name: string): Class {
  const definition: Class = {
    ...builder.site(node),
    id: `${builder.id(node)}c`,
    name,
    scope: builder.fn,
    base: undefined,
    interfaces: [],
    construct: undefined,
    baseArguments: undefined,
    members: new Map(),
    statics: new Map(),
  };
  builder.module.classes.push(definition);
  return definition;
}

export function lowerClass(builder: Builder, node: TS.ClassLikeDeclaration, name?: string): Class {
  const owner = newClass(builder, node, node.name?.text ?? name ?? "default");
  builder.scoped(() => {
    if (node.name) builder.declare(node.name.text).definitions.push({ kind: "class", definition: owner });
    declareTypeParameters(builder, node.typeParameters);
    for (const { token, types } of node.heritageClauses ?? []) {
      if (token === ts.SyntaxKind.ImplementsKeyword) owner.interfaces = types.map((type) => lowerType(builder, type));
      else if (types[0]) owner.base = builder.expression(types[0].expression);
    }
    for (const element of node.members) lowerClassElement(builder, owner, element);
  });
  return owner;
}

function lowerClassElement(builder: Builder, owner: Class, node: TS.ClassElement): void {
  const isStatic = hasModifier(node, ts.SyntaxKind.StaticKeyword) || ts.isClassStaticBlockDeclaration(node);
  const home: Home = { kind: isStatic ? "static" : "instance", owner };
  const name = propertyName(node.name);
  const member = () => memberOf(isStatic ? owner.statics : owner.members, name ?? `[${node.pos}]`);
  // Initialisers and static blocks run like small methods.
  const initialise = (lower: () => void) =>
    builder.within(newFunction(builder.site(node), builder.fn, { home }), () => {
      declareSelf(builder);
      lower();
    });

  if (ts.isConstructorDeclaration(node)) {
    if (node.body) owner.construct = lowerFunction(builder, node, { name: owner.name, home });
  } else if (ts.isMethodDeclaration(node) || ts.isAccessor(node)) {
    if (!node.body) {
      const returns = annotationOf(builder, node);
      member().type ??= returns && (ts.isAccessor(node) ? returns : { kind: "callable", returns });
      return;
    }
    const fn = lowerFunction(builder, node, { name, home });
    if (ts.isMethodDeclaration(node)) lowerDecorators(builder, node, fn);
    if (!ts.isSetAccessor(node)) member()[ts.isGetAccessor(node) ? "getter" : "method"] = fn;
  } else if (ts.isClassStaticBlockDeclaration(node)) {
    initialise(() => builder.body(node.body.statements));
  } else if (ts.isPropertyDeclaration(node)) {
    member().type = annotationOf(builder, node);
    const { initializer } = node;
    if (!initializer || name === undefined) return;
    initialise(() => {
      const value = builder.expression(initializer, name);
      if (value.kind === "function") value.fn.isPrivate ||= hasModifier(node, ts.SyntaxKind.PrivateKeyword);
      store(builder, { kind: "member", ...builder.site(node), object: builder.reference("this"), name }, value);
    });
  }
}
