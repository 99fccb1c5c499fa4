/* Locks that reach a worker through `attach`, matched by key with those that the project passes to `share`. */
import { uniqueBy } from "../../collections.js";
import { acquisitionOf } from "../../libraries/row.js";
import { ANY_RUNTIME_LOCK, RUNTIME_PACKAGE } from "../../libraries/runtime.js";
import { aliasesOf, lastName, type Call, type Module } from "../../lowering/ir.js";
import type { Evaluator } from "../model/evaluator.js";
import { elementPlace, rootPlace } from "../model/place.js";
import { traitsOf } from "../model/placing.js";
import { methodOf, object, type ObjectValue, type Value } from "../model/value.js";

/** Stands for `workerData` or a message, or for a part of one. */
const CARRIERS = /^(workerData|data|message|msg|shared|locks|payload)$/;

export function attachResult(cx: Evaluator, call: Call, argument: Value): Value {
  const [type] = call.typeArguments;
  const given = cx.settle(argument);
  const typed = type
    ? cx.typed(rootPlace({ kind: "fresh", id: `${call.fn.id}${call.slot}` }, "attached"), type)
    : given;
  const isKnown = (value: Value): value is ObjectValue =>
    value.kind === "object" && Boolean(value.lock ?? value.fields ?? value.shapes ?? value.container);
  if (isKnown(typed) && (typed.lock?.rank ?? !(typed.lock ?? typed.shapes))) return typed;

  // `attach(workerData.accounts)` is whatever is shared as `accounts`; with a plain `workerData`, the variable names it.
  const last = call.args[0] && lastName(call.args[0]);
  const key = last !== undefined && !CARRIERS.test(last) ? last : call.binding?.name;
  const shared = key === undefined ? undefined : sharedUnder(cx, key, call.module);
  const sole = shared ?? soleSharedLock(cx, call.module);
  return sole ?? attachedAt(call.module, key, isKnown(typed) ? typed : undefined);
}

function attachedAt(module: Module, key: string | undefined, typed?: ObjectValue): ObjectValue {
  const place = rootPlace({ kind: "global", id: `attached:${key ?? ""}` }, key ?? "attached");
  return object(place, { attached: { module, key }, shapes: typed?.shapes, lock: typed?.lock });
}

export function attachedMember(cx: Evaluator, owner: ObjectValue, key: string | Value): Value {
  if (!owner.attached) return owner;
  const { module } = owner.attached;
  if (typeof key !== "string") {
    const lists = sharedValues(cx, module).filter((value) => value.kind === "object" && value.container);
    const [list] = lists;
    return list && lists.length === 1
      ? cx.element(list, key)
      : object(elementPlace(owner.place, key, true), { lock: { type: ANY_RUNTIME_LOCK } });
  }
  if (acquisitionOf(owner.lock?.type ?? ANY_RUNTIME_LOCK, key)) return methodOf(asAttachedLock(owner), key);
  return sharedUnder(cx, key, module) ?? attachedAt(module, key);
}

/** With nothing shared under its key, the key is the lock's name. */
export function asAttachedLock(value: ObjectValue): ObjectValue {
  const key = value.attached?.key;
  if (!value.attached || value.lock?.rank) return value;
  return {
    ...value,
    lock: { type: value.lock?.type ?? ANY_RUNTIME_LOCK, rank: key === undefined ? undefined : { level: 0, name: key } },
  };
}

function shareCalls(cx: Evaluator, near: Module): Call[] {
  return cx.codebase.modulesWith("share", near).flatMap((module) =>
    module.creations.filter((call) => {
      const name = lastName(call.callee) ?? "";
      if (name !== "share" && !aliasesOf(module, "share").includes(name)) return false;
      const callee = cx.settle(cx.evaluate(call.callee, cx.anyRunOf(call.fn)));
      return callee.kind === "external" && callee.package === RUNTIME_PACKAGE;
    }),
  );
}

function sharedBy(cx: Evaluator, call: Call): Value {
  return cx.unlessCircular(
    call,
    () => cx.arguments(call.args, cx.anyRunOf(call.fn))[0] ?? object(rootPlace({ kind: "fresh", id: "" }, "")),
  );
}

function sharedValues(cx: Evaluator, near: Module): Value[] {
  return uniqueBy(
    shareCalls(cx, near).map((call) => sharedBy(cx, call)),
    ({ id }) => id,
  );
}

function soleSharedLock(cx: Evaluator, near: Module): Value | undefined {
  const [only, ...others] = sharedValues(cx, near);
  return others.length === 0 && only?.kind === "object" && (only.lock ?? only.container) ? only : undefined;
}

function sharedUnder(cx: Evaluator, key: string, near: Module): Value | undefined {
  const within = (value: Value, depth: number): Value[] => {
    if (value.kind !== "object" || !value.fields || depth === 0) return [];
    if (value.fields.has(key)) return [cx.settle(cx.member(value, key))];
    return [...value.fields.keys()].flatMap((name) => within(cx.settle(cx.member(value, name)), depth - 1));
  };
  const calls = shareCalls(cx, near);
  const inRecords = calls.flatMap((call) => within(sharedBy(cx, call), 3));
  const named = calls.filter((call) => call.binding?.name === key).map((call) => sharedBy(cx, call));
  const found = uniqueBy(inRecords.length > 0 ? inRecords : named, ({ id }) => id);
  const [only] = found;
  if (!only) return undefined;
  if (
    found.length === 1 &&
    only.kind === "object" &&
    only.place.root.kind !== "parameter" &&
    (only.lock ?? only.fields ?? only.container)
  ) {
    // An unnamed lock would take the name of each variable that it is attached to.
    return only.place.root.kind === "fresh" ? object(attachedAt(near, key).place, only) : only;
  }
  // Different things under one key, or one that cannot be seen: the key says nothing of the name.
  const traits = traitsOf(found);
  return object(
    attachedAt(near, key).place,
    (traits.lock ?? traits.fields ?? traits.container) ? traits : { lock: { type: ANY_RUNTIME_LOCK } },
  );
}
