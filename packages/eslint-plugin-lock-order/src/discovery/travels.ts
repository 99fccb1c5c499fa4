/*
 * Where a lock goes from a file: out through a result or an export, into a parameter, or to a call of itself. The code there
 * need not spell the lock's name, and a call such as `add(job)` or `limit(job)` says nothing.
 */
import { isConnection } from "../libraries/row.js";
import { fileWord, WHOLE_MODULE } from "../lowering/imports.js";
import { lastName, type Call, type Expr, type Fn, type Module, type Type } from "../lowering/ir.js";
import { callsIn } from "../lowering/walk.js";
import { functionsIn } from "../recognition/syntax.js";
import type { Evaluator } from "../values/model/evaluator.js";
import { optionsOf, type Value } from "../values/model/value.js";
import { isLockClass } from "../values/objects/classes.js";
import { namesOfParameters } from "../values/origins/handed-on.js";
import { wanted, type Names } from "./names.js";
import { callersNameOf } from "./seeds.js";

const MAX_HOPS = 5;

export class Travels {
  readonly #globals: readonly (string | undefined)[];

  /** `isKnown` tells the names that locks, their classes and their containers go by. */
  constructor(
    private readonly cx: Evaluator,
    private readonly isKnown: (name: string) => boolean,
    private readonly isWatched: (name: string) => boolean,
  ) {
    this.#globals = cx.codebase.libraries.typesOf("globalThis").map((row) => row.export.split(".").at(-1));
  }

  namesIn(module: Module): Partial<Names>[] {
    const givers = functionsIn(module.top).filter(
      (fn) => fn.name !== undefined && !fn.isCallback && fn.returns.some((value) => this.#hasLock(value, fn)),
    );
    const exported = [...module.exports].filter(([, value]) => {
      const [type] = value.kind === "variable" ? value.variable.definitions : [];
      if (type?.kind === "type") return type.declaration.parts.some((part) => this.#mentionsLock(part));
      return this.#hasLock(value, module.top);
    });
    return [
      wanted(givers.flatMap((fn) => callersNameOf(fn) ?? [])),
      {
        sought: exported.map(([name]) =>
          name === "default" || name === WHOLE_MODULE ? fileWord(module.file.path) : name,
        ),
      },
      ...[...callsIn(module).values()].flat().flatMap((call) => this.#namesAt(call)),
    ];
  }

  #namesAt(call: Call): Partial<Names>[] {
    const { callee, args, fn } = call;
    const name = lastName(callee.kind === "call" ? callee.callee : callee);
    const callsLock =
      name !== undefined && !call.isNew && args.length > 0 && !this.isWatched(name) && this.#hasLock(callee, fn);
    const positions = args.flatMap((arg, position) =>
      arg.kind !== "function" && this.#hasLock(arg, fn) ? position : [],
    );
    return [
      ...(callsLock ? [{ watched: [name] }] : []),
      ...namesOfParameters(this.cx, call, positions).map(({ maker, names }) => ({
        watched: names,
        files: [maker.module.file.path],
      })),
    ];
  }

  /** It is a lock, or a literal that has one. Working that out may parse other files, so its wording is looked at first. */
  #hasLock(expr: Expr, fn: Fn): boolean {
    if (!this.#mayBeLock(expr, 0)) return false;
    const { cx } = this;
    return optionsOf(cx.settle(cx.evaluate(expr, cx.anyRunOf(fn)))).some((value) => {
      const isLiteral = value.kind === "object" && !value.classes;
      const parts = isLiteral ? [...(value.items ?? []), ...(value.fields?.values() ?? [])] : [];
      return [value, ...parts].some((part) => this.#isLock(cx.settle(part)));
    });
  }

  #mayBeLock(expr: Expr, hops: number): boolean {
    if (this.#namesLock(expr)) return true;
    if (expr.kind === "variable" && expr.variable.type && this.#mentionsLock(expr.variable.type)) return true;
    return hops < MAX_HOPS && sourcesOf(expr).some((source) => this.#mayBeLock(source, hops + 1));
  }

  #namesLock(expr: Expr): boolean {
    const source = expr.kind === "variable" ? expr.variable.definitions[0] : expr;
    if (source?.kind === "import") {
      const { libraries } = this.cx.codebase;
      const types = libraries.typesOf(libraries.packageOf(source.specifier) ?? "none");
      if (types.some((type) => !isConnection(type))) return true;
    }
    return [expr, source].some((each) => {
      const name = each && lastName(each);
      return name !== undefined && (this.isKnown(name) || this.#globals.includes(name));
    });
  }

  #mentionsLock(type: Type): boolean {
    if (type.kind === "named") return this.#namesLock(type.target) || type.args.some((arg) => this.#mentionsLock(arg));
    if (type.kind === "typeof") return this.#namesLock(type.target);
    const parts = type.kind === "union" ? type.options : type.kind === "shape" ? [...type.members.values()] : [];
    return parts.some((part) => this.#mentionsLock(part));
  }

  /** A pool is left out: its holders are found by what they call. */
  #isLock(value: Value): boolean {
    const { cx } = this;
    if (value.kind === "external") return cx.codebase.libraries.instanceMethod(value.package, value.path) !== undefined;
    if (value.kind !== "object") return false;
    return value.lock ? !isConnection(value.lock.type) : (value.classes ?? []).some((each) => isLockClass(cx, each));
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
      return [expr.object];
    case "list":
      return expr.items;
    case "record":
      return [...expr.fields.values()].filter(({ kind }) => kind !== "function");
    case "function":
      return expr.fn.returns;
    case "call": {
      const { callee, isNew, args } = expr;
      if (callee.kind === "member" && !isNew) return callee.name === "get" ? [callee.object] : [];
      return [callee, ...args.slice(0, 1)];
    }
    default:
      return [];
  }
}
