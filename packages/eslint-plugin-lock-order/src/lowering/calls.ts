import type TS from "typescript";
import { CHAIN_METHODS, KEEPS_PROMISE, ORDERING_CALL, STORES } from "../libraries/standard.js";
import { ts } from "../project/typescript.js";
import { noteInsertion } from "./bindings.js";
import type { Builder } from "./builder.js";
import { lowerFunction } from "./functions.js";
import { lowerIdiom } from "./idioms.js";
import { NAMESPACE, WHOLE_MODULE } from "./imports.js";
import { lastName, UNKNOWN_EXPR, type Expr, type TaskStatement } from "./ir.js";
import { lowerType } from "./types.js";

type ChainLink = TS.CallExpression & { expression: TS.PropertyAccessExpression };

export function lowerCall(builder: Builder, node: TS.CallExpression | TS.NewExpression): Expr {
  if (isChainLink(node)) return lowerChain(builder, node);
  const specifier = importedSpecifier(node);
  if (specifier !== undefined) {
    return {
      kind: "import",
      module: builder.module,
      specifier,
      name: ts.isIdentifier(node.expression) ? WHOLE_MODULE : NAMESPACE,
    };
  }
  const callee = builder.expression(node.expression);
  const args = node.arguments?.map((argument) => lowerArgument(builder, argument)) ?? [];
  const site = builder.site(node);
  const idiom = lowerIdiom(builder, site, callee, args);
  if (idiom) return idiom;
  const typeArguments = node.typeArguments?.map((type) => lowerType(builder, type));
  const call = builder.call(site, callee, args, ts.isNewExpression(node), typeArguments);

  const name = lastName(callee) ?? "";
  if (call.isNew || name === "share") builder.module.creations.push(call);
  if (KEEPS_PROMISE.has(name)) builder.awaited.push(...args.filter(({ kind }) => kind === "call"));
  if (ORDERING_CALL.test(name)) builder.fn.compares = true;
  if (callee.kind === "member" && STORES.has(name)) noteInsertion(builder, callee.object, args.at(-1) ?? UNKNOWN_EXPR);
  if (callee.kind === "super" && callee.home?.kind === "instance") callee.home.owner.baseArguments = args;
  return call;
}

/** ``tag`a${x}b` `` is the call `tag(["a", "b"], x)`. */
export function lowerTaggedTemplate(builder: Builder, node: TS.TaggedTemplateExpression): Expr {
  const { tag, template } = node;
  const callee = builder.expression(tag);
  const spans = ts.isTemplateExpression(template) ? template.templateSpans : [];
  const texts = [ts.isTemplateExpression(template) ? template.head : template, ...spans.map(({ literal }) => literal)];
  const items = texts.map(({ text }): Expr => ({ kind: "constant", value: text }));
  const values = spans.map(({ expression }) => builder.expression(expression));
  return builder.call(builder.site(node), callee, [{ kind: "list", id: builder.id(template), items }, ...values]);
}

function lowerArgument(builder: Builder, node: TS.Expression): Expr {
  if (!ts.isArrowFunction(node) && !ts.isFunctionExpression(node)) return builder.expression(node);
  return { kind: "function", fn: lowerFunction(builder, node, { isCallback: true }) };
}

function importedSpecifier({ expression, arguments: args }: TS.CallExpression | TS.NewExpression): string | undefined {
  const imports =
    expression.kind === ts.SyntaxKind.ImportKeyword || (ts.isIdentifier(expression) && expression.text === "require");
  return imports && args?.[0] && ts.isStringLiteralLike(args[0]) ? args[0].text : undefined;
}

function isChainLink(node: TS.Node): node is ChainLink {
  return (
    ts.isCallExpression(node) &&
    ts.isPropertyAccessExpression(node.expression) &&
    CHAIN_METHODS.has(node.expression.name.text)
  );
}

/**
 * A promise chain becomes the async function it is short for, so the flow needs no second set of rules:
 *
 *     start().then(a).catch(b).finally(c)      try { try { v = await a(await start()) } catch { v = await b() } }
 *                                              finally { await c() }
 */
function lowerChain(builder: Builder, last: ChainLink): Expr {
  const links: ChainLink[] = [];
  let head: TS.Expression = last;
  for (; isChainLink(head); head = head.expression.expression) links.unshift(head);

  const operand = builder.expression(head);
  const site = builder.site(last);
  const current = builder.temporary();
  const result: Expr = { kind: "variable", variable: current };
  const run = (node: TS.Expression | undefined, args: Expr[], keepsResult = true) =>
    builder.collect(() => {
      if (!node) return;
      const [handler, at] = [lowerArgument(builder, node), builder.site(node)];
      if (handler.kind === "constant") return;
      const value = builder.await(builder.call(at, handler, args), at, "chain");
      if (keepsResult) builder.assign(current, value);
    });

  let body = builder.collect(() => {
    const slot = builder.slot();
    builder.awaited.push(operand);
    builder.emit({ kind: "await", operand, slot, site: builder.site(head), source: "chain" });
    builder.assign(current, { kind: "await", operand, slot });
  });
  for (const link of links) {
    const [first, second] = link.arguments;
    const method = link.expression.name.text;
    if (method === "finally") body = [{ kind: "try", body, handler: undefined, finalizer: run(first, [], false) }];
    else if (method === "catch")
      body = [{ kind: "try", body, handler: run(first, [UNKNOWN_EXPR]), finalizer: undefined }];
    else if (!second) body.push(...run(first, [result]));
    else {
      const label = {};
      const fulfilled = run(first, [result]);
      const handler = [...run(second, [UNKNOWN_EXPR]), { kind: "jump", label, site: undefined } as const];
      body = [{ kind: "block", label, body: [{ kind: "try", body, handler, finalizer: undefined }, ...fulfilled] }];
    }
  }
  const task: TaskStatement = { kind: "task", body, result, slot: builder.slot(), site, isDropped: false };
  builder.emit(task);
  return { kind: "chain", task };
}
