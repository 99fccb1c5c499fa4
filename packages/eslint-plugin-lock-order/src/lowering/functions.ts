import type TS from "typescript";
import { ts } from "../project/typescript.js";
import { bindPattern, declarePattern, memberOf, store, withDefault } from "./bindings.js";
import { trimmed, type Builder } from "./builder.js";
import { NO_VARIABLES, SELF, type Fn, type Home, type Site } from "./ir.js";
import { hasModifier, propertyName } from "./syntax.js";
import { annotationOf, declareTypeParameters, lowerType } from "./types.js";

interface Description {
  readonly name?: string | undefined;
  readonly home?: Home;
  readonly isCallback?: boolean;
  readonly isAsync?: boolean;
  readonly isGenerator?: boolean;
}

export function newFunction(site: Site, parent: Fn | undefined, description: Description): Fn {
  const fn: Fn = {
    module: site.module,
    start: site.start,
    end: site.end,
    id: `${site.module.id}:${parent ? site.start : "top"}f`,
    name: description.name,
    parent,
    children: [],
    isAsync: description.isAsync ?? false,
    isGenerator: description.isGenerator ?? false,
    isCallback: description.isCallback ?? false,
    isPrivate: /^[#_]/.test(description.name ?? ""),
    home: description.home,
    self: undefined,
    parameters: [],
    returnType: undefined,
    returns: [],
    captures: NO_VARIABLES,
    assigns: NO_VARIABLES,
    compares: false,
    decoration: undefined,
    slots: 0,
    body: [],
  };
  parent?.children.push(fn);
  return fn;
}

export function lowerFunction(builder: Builder, node: TS.FunctionLikeDeclaration, description: Description): Fn {
  const ownName = ts.isFunctionExpression(node) ? node.name?.text : undefined;
  const fn = newFunction(siteAfterDecorators(builder, node), builder.fn, {
    ...description,
    name: description.name ?? ownName,
    isAsync: hasModifier(node, ts.SyntaxKind.AsyncKeyword),
    isGenerator: node.asteriskToken !== undefined,
  });
  fn.isPrivate ||= hasModifier(node, ts.SyntaxKind.PrivateKeyword);
  builder.scoped(() => {
    if (ownName !== undefined) builder.declare(ownName).definitions = [{ kind: "function", fn }];
    builder.within(fn, () => {
      if (!ts.isArrowFunction(node)) declareSelf(builder);
      declareTypeParameters(builder, node.typeParameters);
      lowerParameters(builder, node);
      const returnType = node.type ?? (builder.hasJsDocTypes ? ts.getJSDocReturnType(node) : undefined);
      fn.returnType = returnType && lowerType(builder, returnType);
      if (!node.body) return;
      if (ts.isBlock(node.body)) builder.body(node.body.statements);
      else builder.return(builder.expression(node.body), builder.site(node.body));
    });
  });
  fn.parameters = trimmed(fn.parameters);
  fn.returns = trimmed(fn.returns);
  return fn;
}

function siteAfterDecorators(builder: Builder, node: TS.FunctionLikeDeclaration): Site {
  const site = builder.site(node);
  const last = ts.isMethodDeclaration(node) ? node.modifiers?.findLast(ts.isDecorator) : undefined;
  if (!last) return site;
  const next = node.modifiers?.find(({ pos }) => pos >= last.end) ?? node.asteriskToken ?? node.name ?? node;
  return { ...site, start: builder.site(next).start };
}

export function declareSelf(builder: Builder): void {
  builder.fn.self = builder.declare("this");
  builder.fn.self.parameter = SELF;
}

function lowerParameters(builder: Builder, node: TS.SignatureDeclaration): void {
  const { fn } = builder;
  for (const parameter of node.parameters) {
    const name = propertyName(parameter.name);
    if (name === "this") {
      if (fn.self) fn.self.type = annotationOf(builder, parameter);
      continue;
    }
    const isPlain = name !== undefined && !parameter.initializer;
    const variable = isPlain ? builder.declare(name) : builder.temporary(name ?? "options");
    variable.parameter = fn.parameters.push(variable) - 1;
    variable.isRest = parameter.dotDotDotToken !== undefined;
    variable.input = "whole";
    variable.type = annotationOf(builder, parameter);
    if (!isPlain) {
      declarePattern(builder, parameter.name);
      bindPattern(
        builder,
        parameter.name,
        withDefault(builder, { kind: "variable", variable }, parameter.initializer),
        "whole",
      );
    }
    if (name !== undefined && fn.home?.kind === "instance" && parameter.modifiers?.some(ts.isModifier)) {
      const object = builder.reference("this");
      store(builder, { kind: "member", ...builder.site(parameter), object, name }, builder.reference(name));
      memberOf(fn.home.owner.members, name).type = variable.type;
    }
  }
}
