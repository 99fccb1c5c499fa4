/* Whether the wording of an expression suggests a lock. Working out its value may parse other files, so this comes first. */
import { ensure } from "../collections.js";
import type { Libraries } from "../libraries/libraries.js";
import { isConnection } from "../libraries/row.js";
import { GIVES_ELEMENT } from "../libraries/standard.js";
import { lastName, type Expr, type Type } from "../lowering/ir.js";

const MAX_HOPS = 5;

export class Clues {
  readonly #known: Map<string | undefined, boolean>;

  /** `isKnown` tells the names that locks, their classes and their containers go by. */
  constructor(
    private readonly libraries: Libraries,
    private readonly isKnown: (name: string) => boolean,
  ) {
    this.#known = new Map(libraries.typesOf("globalThis").map((row) => [row.export.split(".").at(-1), true]));
  }

  mayBeLock(expr: Expr, hops = 0): boolean {
    if (this.#namesLock(expr)) return true;
    if (expr.kind === "variable" && expr.variable.type && this.mentionsLock(expr.variable.type)) return true;
    return hops < MAX_HOPS && sourcesOf(expr).some((source) => this.mayBeLock(source, hops + 1));
  }

  mentionsLock(type: Type): boolean {
    if (type.kind === "named") return this.#namesLock(type.target) || type.args.some((arg) => this.mentionsLock(arg));
    if (type.kind === "typeof") return this.#namesLock(type.target);
    const parts = type.kind === "union" ? type.options : type.kind === "shape" ? [...type.members.values()] : [];
    return parts.some((part) => this.mentionsLock(part));
  }

  #namesLock(expr: Expr): boolean {
    const source = expr.kind === "variable" ? expr.variable.definitions[0] : expr;
    if (source?.kind === "import") {
      const types = this.libraries.typesOf(this.libraries.packageOf(source.specifier) ?? "none");
      if (types.some((type) => !isConnection(type))) return true;
    }
    return [expr, source].some((each) => {
      const name = each && lastName(each);
      return name !== undefined && ensure(this.#known, name, () => this.isKnown(name));
    });
  }
}

/** What the value of `expr` may be, or be a part of, or be made from. */
function sourcesOf(expr: Expr): readonly Expr[] {
  switch (expr.kind) {
    case "variable":
      return expr.variable.definitions.filter(({ kind }) => kind !== "function");
    case "choice":
      return [expr.yes, expr.no];
    case "cast":
    case "await":
      return [expr.operand];
    case "member":
    case "index":
    case "item":
      return [expr.object];
    case "list":
      return expr.items;
    case "record":
      return [...expr.fields.values()].filter(({ kind }) => kind !== "function");
    case "function":
      return expr.fn.returns;
    case "call": {
      const { callee, isNew, args } = expr;
      if (callee.kind === "member" && !isNew) return GIVES_ELEMENT.has(callee.name) ? [callee.object] : [];
      return [callee, ...args.slice(0, 1)];
    }
    default:
      return [];
  }
}
