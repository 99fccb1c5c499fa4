/* Whether a call takes or releases a lock, and which. */
import { acquisitionOf, type Acquisition, type LockType } from "../../libraries/row.js";
import { ANY_RUNTIME_LOCK, isRuntimeSpecifier } from "../../libraries/runtime.js";
import { guessLock, namesALock } from "../../libraries/vocabulary.js";
import type { Call } from "../../lowering/ir.js";
import { promiseChainOf } from "../../recognition/promise-chains.js";
import { lockTypeAround } from "../../recognition/shapes.js";
import type { Evaluator } from "../model/evaluator.js";
import { rootPlace } from "../model/place.js";
import type { Env, FunctionValue, Lock, ObjectValue, Value } from "../model/value.js";
import { argumentsReaching, lineOf } from "../objects/classes.js";
import { NAVIGATOR_LOCKS } from "./library-locks.js";

export type LockOperation =
  | { readonly kind: "acquire"; readonly lock: Lock; readonly acquisition: Acquisition; readonly method: string }
  | { readonly kind: "release"; readonly lock: Lock };

/** The object and name of a method whose code is not known. */
export function receiverOf(callee: Value): { receiver: Value; name: string } | undefined {
  if (callee.kind === "method") return callee;
  return callee.kind === "object" && callee.holder ? { receiver: callee.holder, name: callee.place.name } : undefined;
}

export function lockOperation(
  cx: Evaluator,
  callee: Value,
  args: readonly Value[],
  call?: Call,
): LockOperation | undefined {
  if (callee.kind === "function") return handWritten(cx, callee, args);
  if (callee.kind === "external")
    return callee.package === "" && callee.path.join(".") === "navigator.locks.request"
      ? operationOn(lockOf(NAVIGATOR_LOCKS), "request")
      : undefined;
  const direct = callee.kind === "object" && callee.lock ? operationOn(lockOf(callee), "()") : undefined;
  const method = direct ? undefined : receiverOf(callee);
  return method?.receiver.kind === "object"
    ? operationOn(lockOf(method.receiver) ?? guessed(method.receiver, method.name, call), method.name)
    : direct;
}

export function lockOf({ lock, place }: ObjectValue): Lock | undefined {
  return lock && { ...lock, place };
}

function operationOn(lock: Lock | undefined, method: string): LockOperation | undefined {
  const acquisition = lock && acquisitionOf(lock.type, method);
  if (lock && acquisition) return { kind: "acquire", lock, acquisition, method };
  return lock?.type.release?.includes(method) ? { kind: "release", lock } : undefined;
}

/** An object that nothing is known of is a lock if it is named and used as one. */
function guessed(
  { place, classes, fields, container, isForeign }: ObjectValue,
  method: string,
  call: Call | undefined,
): Lock | undefined {
  if (classes ?? fields ?? container) return undefined;
  // Nothing but our locks is used like this.
  const isOurs =
    /^(with(Lock|Read|Write)|lock)Async$/.test(method) ||
    (method === "lock" && call?.isDisposed === true && !call.isAwaited);
  if (
    !isForeign &&
    (isOurs ||
      (method === "withLock" && call?.module.file.specifiers.some(isRuntimeSpecifier) && place.steps.length === 0))
  )
    return { type: ANY_RUNTIME_LOCK, place };
  const type =
    guessLock(place.name.replace(/\(\)$/, "")) ?? (method === "runExclusive" ? guessLock("mutex") : undefined);
  return type && { type, place };
}

function handWritten(cx: Evaluator, callee: FunctionValue, args: readonly Value[]): LockOperation | undefined {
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

/** A semaphore that several may hold at once cannot be told to deadlock. */
export function admitsSeveral({ type, permits }: Lock): boolean {
  return type.permits !== undefined && permits !== 1;
}
