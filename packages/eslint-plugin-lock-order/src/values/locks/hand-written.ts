/* Which hand-written lock a call takes or releases. */
import type { LockType } from "../../libraries/row.js";
import { namesALock } from "../../libraries/vocabulary.js";
import { promiseChainOf } from "../../recognition/promise-chains.js";
import { lockTypeAround } from "../../recognition/shapes.js";
import type { Evaluator } from "../model/evaluator.js";
import { rootPlace } from "../model/place.js";
import type { Env, FunctionValue, Lock, ObjectValue, Value } from "../model/value.js";
import { argumentsReaching, lineOf } from "../objects/classes.js";
import { operationOn, type LockOperation } from "./operation.js";

export function handWritten(cx: Evaluator, callee: FunctionValue, args: readonly Value[]): LockOperation | undefined {
  const { fn } = callee;
  const type = lockTypeAround(fn);
  const self = type ? cx.settle(callee.self ?? cx.runOf(fn.parent ?? fn, callee.env).self ?? callee) : undefined;
  if (type && fn.name !== undefined) {
    const lock =
      self?.kind === "object"
        ? { type, place: self.place, permits: permitsOf(cx, callee, self, type) }
        : self?.kind === "class"
          ? { type, place: rootPlace({ kind: "global", id: self.id }, self.definition.name) }
          : closureLock(cx, callee, type);
    const operation = operationOn(lock, fn.name);
    if (operation) return operation;
  }
  const chain = promiseChainOf(fn);
  if (!chain) return undefined;
  const env: Env = { fn, parent: callee.env, scope: "", self: callee.self, args };
  const tail = cx.settle(cx.evaluate(chain.tail, env));
  if (tail.kind !== "object") return undefined;
  // To its users, an object that is nothing but a queue is the lock.
  const owner = callee.self && cx.settle(callee.self);
  const label =
    owner?.kind === "object" && owner.place.label !== "this" && namesALock(owner.place.name) ? owner.place : tail.place;
  return {
    kind: "acquire",
    lock: { type: chain.type, place: { ...tail.place, label: label.label, name: label.name } },
    acquisition: chain.acquisition,
    method: fn.name ?? "",
  };
}

/** A lock whose state is the variables around its functions: there is one for each run of the function around them. */
function closureLock(cx: Evaluator, { fn, env }: FunctionValue, type: LockType): Lock {
  const run = cx.runOf(fn.parent ?? fn, env);
  const permits = type.permits === undefined ? undefined : cx.primitive(run.args?.[type.permits]);
  const place = rootPlace({ kind: "global", id: run.scope + run.fn.id }, run.fn.name ?? "lock");
  return { type, place, permits: typeof permits === "number" ? permits : undefined };
}

function permitsOf(cx: Evaluator, { fn }: FunctionValue, self: ObjectValue, type: LockType): number | undefined {
  const [definition] = self.classes ?? [];
  const owner = fn.home?.kind === "instance" ? fn.home.owner : undefined;
  if (type.permits === undefined || !definition || !owner || !(self.constructorArgs ?? definition !== owner))
    return undefined;
  const args = argumentsReaching(cx, owner, lineOf(cx, definition), self.constructorArgs ?? [], self);
  const given = args[type.permits];
  const defaulted = owner.construct?.body.find(
    (statement) => statement.kind === "assign" && statement.value.kind === "default",
  );
  const fallback =
    defaulted?.kind === "assign" && defaulted.value.kind === "default"
      ? cx.evaluate(defaulted.value.fallback, cx.anyRunOf(fn))
      : undefined;
  const permits = cx.primitive(given ?? fallback);
  return typeof permits === "number" ? permits : undefined;
}
