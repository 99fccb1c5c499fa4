/* Whether a call takes or releases a lock, and which. */
import { capacityOf } from "../../libraries/row.js";
import { ANY_RUNTIME_LOCK, isRuntimeSpecifier } from "../../libraries/runtime.js";
import { guessLock } from "../../libraries/vocabulary.js";
import type { Call } from "../../lowering/ir.js";
import type { Evaluator } from "../model/evaluator.js";
import { rootPlace } from "../model/place.js";
import { lockAt, UNKNOWN, type External, type Lock, type ObjectValue, type Value } from "../model/value.js";
import { guessBorneOut } from "./guesses.js";
import { handWritten } from "./hand-written.js";
import { lockMadeWith } from "./making.js";
import { operationOn, type LockOperation } from "./operation.js";

export type { LockOperation };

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
  if (callee.kind === "function") return handWritten(cx, callee);
  if (callee.kind === "external") return operationOnExport(cx, callee);
  const direct = callee.kind === "object" && callee.lock ? operationOn(lockOf(callee), "()") : undefined;
  const method = direct ? undefined : receiverOf(callee);
  if (method?.receiver.kind !== "object") return direct;
  const lock = lockOf(method.receiver) ?? guessed(method.receiver, method.name, call);
  const found = operationOn(lock?.type.isGuessed && call ? guessBorneOut(lock, method.name, call) : lock, method.name);
  return found?.kind === "acquire" && found.acquisition.on !== undefined ? onArgument(cx, found, args) : found;
}

/** ``sql`…`.execute(db)`` takes the lock that it is given. */
function onArgument(
  cx: Evaluator,
  operation: LockOperation & { kind: "acquire" },
  args: readonly Value[],
): LockOperation | undefined {
  const given = cx.settle(args[operation.acquisition.on ?? 0] ?? UNKNOWN);
  const lock = given.kind === "object" ? lockOf(given) : undefined;
  return lock && { ...operation, lock };
}

function operationOnExport(cx: Evaluator, callee: External): LockOperation | undefined {
  const { row, method = "" } = cx.codebase.libraries.instanceMethod(callee.package, callee.path) ?? {};
  if (row?.instance === undefined) return undefined;
  const place = rootPlace({ kind: "global", id: row.instance }, row.instance);
  return operationOn({ ...lockMadeWith(cx, row, []), place }, method);
}

export function lockOf({ lock, place }: ObjectValue): Lock | undefined {
  return lock && lockAt(place, lock);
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

/** It has several slots, or an unknown number, so it is no mutex. */
export function admitsSeveral({ type, permits }: Lock): boolean {
  return capacityOf(type) !== undefined && permits !== 1;
}
