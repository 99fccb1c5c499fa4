import { parse } from "../project/parse.js";
import type { SourceFile } from "../project/source-file.js";
import { markMayBeAwaited } from "./awaited.js";
import { Builder, type Grammar } from "./builder.js";
import { lowerExpression } from "./expressions.js";
import { newFunction } from "./functions.js";
import type { Expr, Fn, Module } from "./ir.js";
import { publish } from "./modules.js";
import { lowerBody, lowerStatement } from "./statements.js";

const GRAMMAR: Grammar = { expression: lowerExpression, statement: lowerStatement, body: lowerBody };

let versions = 0;

/** Parses and lowers one file. */
export function lowerFile(file: SourceFile): Module {
  const hasJsDocTypes = file.dialect === "js" && /@(param|type|typedef|returns?) \{|@import /.test(file.text);
  const source = parse(file, hasJsDocTypes);

  const module = {
    id: `m${versions++}`,
    file,
    exports: new Map(),
    typedefs: new Map(),
    reexports: [],
    classes: [],
    creations: [],
    writes: new Map(),
    aliases: new Map(),
  } satisfies Omit<Module, "top"> as Omit<Module, "top"> as Module;
  module.top = newFunction({ module, start: 0, end: file.text.length }, undefined, { isAsync: true });

  const builder = new Builder(module, source, hasJsDocTypes, GRAMMAR);
  if (file.text.includes(".prototype.")) {
    for (const [, name] of file.text.matchAll(/(?<![\w$])([\w$]+)\.prototype\.[\w$]+\s*=(?!=)/g))
      builder.constructors.add(name ?? "");
  }
  builder.within(module.top, () => lowerBody(builder, source.statements));
  const seen = new Set<Expr>();
  for (const expr of builder.awaited) markMayBeAwaited(expr, seen);
  for (const exported of module.exports.values()) publish(exported);
  for (const factory of module.top.children) if (!factory.isPrivate) publishReturned(factory);
  return module;
}

function publishReturned(factory: Fn): void {
  for (const returned of factory.returns) publish(returned);
}
