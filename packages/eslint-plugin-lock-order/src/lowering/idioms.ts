/* Calls that stand for something simpler: an import, a spread, a private field that a compiler has rewritten. */
import { FIELD_HELPERS, INTEROP_HELPERS } from "../libraries/standard.js";
import { store } from "./bindings.js";
import type { Builder } from "./builder.js";
import { NAMESPACE } from "./imports.js";
import { isSelf, lastName, UNDEFINED_EXPR, type Expr, type MemberExpr, type Site } from "./ir.js";
import { isOwnExports } from "./modules.js";

/** What the call stands for, or undefined if it is an ordinary one. */
export function lowerIdiom(builder: Builder, site: Site, callee: Expr, args: readonly Expr[]): Expr | undefined {
  const [first] = args;
  const name = lastName(callee);
  if (!first || name === undefined) return undefined;
  if (name === "Boolean")
    return { kind: "operation", operator: "!", operands: [{ kind: "operation", operator: "!", operands: [first] }] };
  if (first.kind === "import" && INTEROP_HELPERS.has(name)) return { ...first, name: NAMESPACE };
  if (name === "assign" && callee.kind === "member" && lastName(callee.object) === "Object")
    return lowerAssign(builder, site, first, args.slice(1));
  return isSelf(first) || FIELD_HELPERS.has(name) ? lowerCompiledField(builder, site, callee, args) : undefined;
}

function lowerAssign(builder: Builder, site: Site, target: Expr, sources: readonly Expr[]): Expr | undefined {
  if (target.kind === "record") {
    target.spreads.push(...sources.map((value) => ({ value, overrides: [...target.fields.keys()] })));
    return target;
  }
  const literals = sources.filter((source) => source.kind === "record");
  if (literals.length < sources.length || !(isSelf(target) || isOwnExports(target))) return undefined;
  for (const { fields } of literals)
    for (const [name, value] of fields) store(builder, { kind: "member", ...site, object: target, name }, value);
  return target;
}

/** For older targets, `this.#x` becomes an entry of a `WeakMap`, which the field is then named after. */
function lowerCompiledField(builder: Builder, site: Site, callee: Expr, args: readonly Expr[]): Expr | undefined {
  const [object = UNDEFINED_EXPR, key = UNDEFINED_EXPR, value = UNDEFINED_EXPR, method] = args;
  const field = (map: Expr): MemberExpr | undefined => {
    const name = map.kind === "variable" ? `#${map.variable.name}` : map.kind === "constant" && map.value;
    if (typeof name !== "string") return undefined;
    return { kind: "member", ...site, object, name };
  };
  const write = (target: Expr | undefined, written: Expr) => {
    if (target) store(builder, target, written);
    return target;
  };

  const helper = FIELD_HELPERS.get(lastName(callee) ?? "");
  if (helper === "get") return value.kind === "constant" && value.value === "m" ? method : field(key);
  if (helper === "set") return write(field(key), value);
  // TypeScript writes the first value with `_Owner_x.set(this, value)`.
  const isFirstValue = callee.kind === "member" && callee.name === "set" && usesFieldHelpers(builder);
  return isFirstValue ? write(field(callee.object), key) : undefined;
}

function usesFieldHelpers({ source }: Builder): boolean {
  return [...FIELD_HELPERS.keys()].some((helper) => source.text.includes(helper));
}
