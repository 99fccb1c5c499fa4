/* Which hand-written lock a call takes or releases. */
import type { LockType } from "../../libraries/row.js";
import type { Expr, Fn } from "../../lowering/ir.js";
import { operationOf, typeOfFactory, type Operation } from "../../recognition/index.js";
import type { Evaluator } from "../model/evaluator.js";
import { fieldPlace, rootPlace, variablePlace } from "../model/place.js";
import { object, type Env, type FunctionValue, type Place, type Value } from "../model/value.js";
import { argumentsReaching, lineOf } from "../objects/classes.js";
import { lockMadeWith } from "./making.js";
import { operationOn, type LockOperation } from "./operation.js";

type Owned = Exclude<Operation["lock"], { kind: "inline" }>;

export function handWritten(cx: Evaluator, callee: FunctionValue): LockOperation | undefined {
  const operation = operationOf(callee.fn);
  if (!operation) return undefined;
  const { type, lock, method } = operation;
  if (lock.kind === "inline") {
    const place = placeOfTail(cx, lock.tail, cx.runOf(callee.fn.parent ?? callee.fn, callee.env));
    return operationOn(place && { type, place }, method);
  }
  const self = selfOf(cx, callee);
  const place = placeOfOwned(cx, lock, callee, self);
  return operationOn(place && { ...madeWith(cx, type, argumentsOfOwner(cx, lock, callee, self)), place }, method);
}

/** What a factory of locks returns. It takes the name of wherever it is put, as any new lock does. */
export function lockFromFactory(
  cx: Evaluator,
  fn: Fn,
  args: readonly Value[] | undefined,
  place: Place,
): Value | undefined {
  const type = typeOfFactory(fn);
  return type && object(place, { exists: true, isExact: true, lock: madeWith(cx, type, args) });
}

/** A number of slots that no argument changes is known even where the construction is not. */
function madeWith(cx: Evaluator, type: LockType, args: readonly Value[] | undefined) {
  const isFixed = type.capacity?.every(({ argument }) => argument === undefined);
  return lockMadeWith(cx, type, args ?? (isFixed ? [] : undefined));
}

/** `this` in the callee, which for an arrow function is that of a function around it. */
function selfOf(cx: Evaluator, { fn, self, env }: FunctionValue): Value | undefined {
  if (fn.self && self) return cx.settle(self);
  let holder: Fn | undefined = fn;
  while (holder && !holder.self) holder = holder.parent;
  return holder?.self && cx.settle(cx.evaluate({ kind: "variable", variable: holder.self }, cx.runOf(holder, env)));
}

function placeOfOwned(cx: Evaluator, lock: Owned, { env }: FunctionValue, self: Value | undefined): Place | undefined {
  const state = lock.kind === "state" ? lock.state : undefined;
  if (typeof state === "object") return variablePlace(state, cx.runOf(state.fn, env));
  if (state !== undefined) return self && placeOfField(cx, self, state);
  if (lock.kind === "receiver" || lock.owner.definition) return self && placeOfOwner(self);
  // Its state is all in its arguments, which are its keys.
  const { id, name = "lock" } = lock.owner.methods[0]?.fn ?? lock.owner.scope;
  return rootPlace({ kind: "global", id }, name);
}

function placeOfOwner(owner: Value): Place | undefined {
  if (owner.kind === "class") return rootPlace({ kind: "global", id: owner.id }, owner.definition.name);
  return owner.kind === "object" ? owner.place : undefined;
}

/** The field itself, whatever it holds at the moment. */
function placeOfField(cx: Evaluator, owner: Value, name: string): Place | undefined {
  const parent = placeOfOwner(owner);
  const held = cx.settle(cx.member(owner, name));
  if (held.kind === "object" && held.place.parent?.id === parent?.id) return held.place;
  const declarer = owner.kind === "object" ? (owner.classes?.[0] ?? owner.record) : undefined;
  return parent && fieldPlace(parent, name, declarer && { id: declarer.id, isExact: false });
}

function placeOfTail(cx: Evaluator, tail: Expr, env: Env): Place | undefined {
  if (tail.kind === "member") return placeOfField(cx, cx.settle(cx.evaluate(tail.object, env)), tail.name);
  if (tail.kind === "variable" && tail.variable.parameter === undefined)
    return variablePlace(tail.variable, cx.runOf(tail.variable.fn, env));
  return placeOfOwner(cx.settle(cx.evaluate(tail, env)));
}

/** What the constructor or factory was given, if that is known. */
function argumentsOfOwner(
  cx: Evaluator,
  { owner }: Owned,
  { env }: FunctionValue,
  self: Value | undefined,
): readonly Value[] | undefined {
  if (!owner.definition) return cx.runOf(owner.scope, env).args;
  const [definition] = self?.kind === "object" ? (self.classes ?? []) : [];
  if (self?.kind !== "object" || !definition || (!self.constructorArgs && definition === owner.definition))
    return undefined;
  return argumentsReaching(cx, owner.definition, lineOf(cx, definition), self.constructorArgs ?? [], self);
}
