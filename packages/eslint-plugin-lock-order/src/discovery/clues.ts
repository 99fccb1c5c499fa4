/* Whether the wording of an expression suggests a lock. Working out its value may parse other files, so this comes first. */
import { ensure, joined, NONE } from "../collections.js";
import type { Libraries } from "../libraries/libraries.js";
import { isConnection } from "../libraries/row.js";
import { GIVES_ELEMENT } from "../libraries/standard.js";
import { isSelf, lastName, type Class, type Expr, type Type } from "../lowering/ir.js";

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
    const type = annotationOf(expr);
    if (type && this.mentionsLock(type)) return true;
    return hops < MAX_HOPS && sourcesOf(expr).some((source) => this.mayBeLock(source, hops + 1));
  }

  mentionsLock(type: Type, hops = 0): boolean {
    if ((type.kind === "named" || type.kind === "typeof") && this.#namesLock(type.target)) return true;
    return hops < MAX_HOPS && partsOf(type).some((part) => this.mentionsLock(part, hops + 1));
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

/** The class that `this` is of, if `expr` is that. */
function classOf(expr: Expr): Class | undefined {
  const home = isSelf(expr) ? expr.variable.fn.home : undefined;
  return home?.kind === "instance" ? home.owner : undefined;
}

/** The type that this file gives `expr`, or the result of a function. */
function annotationOf(expr: Expr): Type | undefined {
  switch (expr.kind) {
    case "variable":
      return expr.variable.type;
    case "cast":
      return expr.type;
    case "function":
      return expr.fn.returnType;
    case "member":
      return classOf(expr.object)?.members.get(expr.name)?.type;
    default:
      return undefined;
  }
}

function partsOf(type: Type): readonly Type[] {
  switch (type.kind) {
    case "named": {
      const [declared] = type.target.kind === "variable" ? type.target.variable.definitions : NONE;
      return joined(type.args, declared?.kind === "type" ? declared.declaration.parts : NONE);
    }
    case "union":
      return type.options;
    case "shape":
      return [...type.members.values()];
    case "list":
      return [type.element];
    case "callable":
      return [type.returns];
    default:
      return NONE;
  }
}

/** What the value of `expr` may be, or be a part of, or be made from. */
function sourcesOf(expr: Expr): readonly Expr[] {
  switch (expr.kind) {
    case "variable": {
      const base = classOf(expr)?.base;
      return base ? [base] : expr.variable.definitions.filter(({ kind }) => kind !== "function");
    }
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
