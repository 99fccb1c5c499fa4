/*
 * Where a lock goes from a file: out through a result or an export, into a parameter, or to a call of itself. The code there
 * need not spell the lock's name, and a call such as `add(job)` or `limit(job)` says nothing.
 */
import { isConnection } from "../libraries/row.js";
import { importedWord } from "../lowering/imports.js";
import { aliasesOf, lastName, type Call, type Expr, type Fn, type Module } from "../lowering/ir.js";
import { callsIn } from "../lowering/walk.js";
import { functionsIn } from "../recognition/syntax.js";
import type { Evaluator } from "../values/model/evaluator.js";
import { optionsOf, type Value } from "../values/model/value.js";
import { isLockObject } from "../values/objects/classes.js";
import { namesOfParameters, type HandedOn } from "../values/origins/handed-on.js";
import type { Clues } from "./clues.js";
import { localTo, wanted, type Names } from "./names.js";
import { callersNameOf } from "./seeds.js";

/** The fields that a parameter is kept in may be read from other files. */
export function namesOfParameter({ maker: { module }, name }: HandedOn): Partial<Names> {
  return { ...localTo(module, [name]), watched: aliasesOf(module, name) };
}

export class Travels {
  constructor(
    private readonly cx: Evaluator,
    private readonly clues: Clues,
    private readonly isWatched: (name: string) => boolean,
  ) {}

  namesIn(module: Module): Partial<Names>[] {
    const givers = functionsIn(module.top).filter(
      (fn) => fn.name !== undefined && !fn.isCallback && fn.returns.some((value) => this.#hasLock(value, fn)),
    );
    const exported = [...module.exports].filter(([, value]) => {
      const [type] = value.kind === "variable" ? value.variable.definitions : [];
      if (type?.kind === "type") return type.declaration.parts.some((part) => this.clues.mentionsLock(part));
      return this.#hasLock(value, module.top);
    });
    return [
      wanted(givers.flatMap((fn) => callersNameOf(fn) ?? [])),
      { sought: exported.map(([name]) => importedWord({ specifier: module.file.path, name })) },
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
      ...(callsLock ? [callee.kind === "variable" ? localTo(call.module, [name]) : { watched: [name] }] : []),
      ...namesOfParameters(this.cx, call, positions).map(namesOfParameter),
    ];
  }

  /** It is a lock, or a literal that has one. */
  #hasLock(expr: Expr, fn: Fn): boolean {
    if (!this.clues.mayBeLock(expr)) return false;
    const { cx } = this;
    return optionsOf(cx.settle(cx.evaluate(expr, cx.anyRunOf(fn)))).some((value) => {
      const isLiteral = value.kind === "object" && !value.classes;
      const parts = isLiteral ? [...(value.items ?? []), ...(value.fields?.values() ?? [])] : [];
      return [value, ...parts].some((part) => this.#isLock(cx.settle(part)));
    });
  }

  /** A pool is left out: its holders are found by what they call. */
  #isLock(value: Value): boolean {
    const { cx } = this;
    if (value.kind === "external") return cx.codebase.libraries.instanceMethod(value.package, value.path) !== undefined;
    return value.kind === "object" && isLockObject(cx, value) && !(value.lock && isConnection(value.lock.type));
  }
}
