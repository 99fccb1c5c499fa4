/* What a call on a lock returns, going by its row alone. */
import { acquisitionOf, isConnection } from "../../libraries/row.js";
import type { Evaluator } from "../model/evaluator.js";
import { either, optionsOf, UNKNOWN, type Place, type Value } from "../model/value.js";
import { formFor } from "./forms.js";
import { receiverOf } from "./lock-operations.js";
import type { LockOperation } from "./operation.js";
import { partGiven } from "./parts.js";

/** The part of a lock that calling `callee` gives, if any. `place` is for a lock that is new. */
export function partResult(cx: Evaluator, callee: Value, args: readonly Value[], place: Place): Value | undefined {
  if (callee.kind === "object" && callee.lock) return partGiven(cx, callee, "()", args, place);
  const method = receiverOf(callee);
  if (method?.receiver.kind !== "object" || !method.receiver.lock) return undefined;
  const { receiver, name } = method;
  // A wildcard does not cover a method that runs the query.
  const { type } = method.receiver.lock;
  const isRun = acquisitionOf(type, name) !== undefined && type.gives?.[`${name}()`] === undefined;
  return isRun ? undefined : partGiven(cx, receiver, name, args, place);
}

/** The guard or releaser of an acquisition that some other flow made. */
export function handleResult(
  cx: Evaluator,
  operation: LockOperation,
  args: readonly Value[],
  place: Place,
): Value | undefined {
  if (operation.kind !== "acquire") return undefined;
  const { hold } = formFor(cx, operation.acquisition, args);
  if (hold === "none" || hold.startsWith("callback")) return undefined;
  const { lock } = operation;
  return { kind: "handle", id: place.id, type: lock.type, isGuard: hold === "guard", holds: [], locks: [lock] };
}

/** What awaiting `value` gives. For a builder that is its rows, and no longer a part of the lock. */
export function afterAwait(cx: Evaluator, value: Value): Value {
  const isBuilder = (each: Value) =>
    each.kind === "object" && each.lock !== undefined && acquisitionOf(each.lock.type, "then") !== undefined;
  const run = (settled: Value) => (optionsOf(settled).some(isBuilder) ? UNKNOWN : settled);
  if (value.kind !== "lazy") return run(value);
  return value.isComputed ? { ...value, compute: () => run(cx.settle(value)) } : value;
}

/** A parameter that may have been left out is also its default, if that is a pool: the caller decides which. */
export function orPool(cx: Evaluator, given: Value, fallback: Value): Value {
  const settled = cx.settle(fallback);
  return isPool(settled) ? either([given, settled]) : given;
}

export function isPool(value: Value): boolean {
  return value.kind === "object" && value.lock !== undefined && isConnection(value.lock.type);
}
