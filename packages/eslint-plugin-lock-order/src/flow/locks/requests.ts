/* Reads an acquiring call: which locks it takes, in which mode, and with what options. */
import { uniqueBy } from "../../collections.js";
import { keysOfForm, type Acquisition, type Form, type LockType, type Mode } from "../../libraries/row.js";
import { ANY_RUNTIME_LOCK, CURSOR, LOCK_SET } from "../../libraries/runtime.js";
import { namesAReleaser } from "../../libraries/vocabulary.js";
import { callScope } from "../../values/call-results.js";
import { asAttachedLock } from "../../values/locks/attached.js";
import { callEffects, formFor } from "../../values/locks/forms.js";
import { isFunction } from "../../values/locks/inputs.js";
import { lockOf } from "../../values/locks/lock-operations.js";
import { freshPlace, itemKey } from "../../values/model/place.js";
import { constant, operation, optionsOf, UNKNOWN, type Lock, type Value } from "../../values/model/value.js";
import { keyedPlace } from "../../values/objects/containers.js";
import type { Flow, Invocation } from "../model/flow.js";

/** One lock of a request; several candidates when the code chooses between them. */
export interface Wanted {
  readonly locks: readonly [Lock, ...Lock[]];
  readonly mode: Mode;
  /** Where its guard is in the result of a group. */
  readonly part?: string | undefined;
}

export interface Request {
  readonly type: LockType;
  readonly method: string;
  readonly wanted: readonly Wanted[];
  /** They are taken one by one as written, rather than together. */
  readonly isSequence: boolean;
  readonly hold: Acquisition["hold"];
  readonly isSync: boolean;
  /** On failure it gives something `falsy`, or it `throws`. */
  readonly try: "falsy" | "throws" | undefined;
  readonly canFail: boolean;
  readonly isUnchecked: boolean;
  readonly hasAfter: boolean;
  readonly callback: Value | undefined;
}

export function nonEmpty<T>(values: readonly T[]): readonly [T, ...T[]] | undefined {
  const [first, ...others] = values;
  return first === undefined ? undefined : [first, ...others];
}

/** A method call on a lock. Undefined if the arguments do not fit, as for a look-alike. */
export function methodRequest(
  flow: Flow,
  invocation: Invocation,
  locks: readonly [Lock, ...Lock[]],
  listed: Acquisition,
  method: string,
): Request | undefined {
  const { args } = invocation;
  const [{ type, members }] = locks;
  const acquisition = formFor(flow.cx, listed, args);
  const keys = keyArguments(flow, acquisition, type, args);
  const key = joinKeys(keys);
  const others = args.filter((arg) => !keys.includes(arg));
  const { hold, callback } = holdAndCallback(flow, type, acquisition, args, others);
  if (hold.startsWith("callback") && !callback) return undefined;
  if (type === ANY_RUNTIME_LOCK && others.some((arg) => arg !== callback && !isRecord(flow, arg))) return undefined;

  const options = hold === "none" ? [] : others.filter((arg) => arg !== callback);
  const truth = (value: Value) => flow.truth(invocation.state, value);
  const effects = callEffects(flow.cx, locks[0], acquisition, { all: args, options }, truth);
  const mode = effects.mode ?? acquisition.mode ?? "write";
  const isCursor = type === LOCK_SET && method === "cursor";
  const wanted: Wanted[] = isCursor
    ? [{ locks: [{ ...locks[0], type: CURSOR }], mode }]
    : type === LOCK_SET
      ? groupOf(flow, invocation, [members ?? UNKNOWN], mode)
      : keysOf(flow, invocation, type, key).map((each) => ({ locks: withKey(locks, each), mode }));
  return {
    ...commonOptions(flow, optionsIn(flow, options)),
    type,
    method,
    wanted,
    isSequence: type.keyList === "in-order",
    hold,
    isSync: acquisition.sync === true,
    try: isCursor ? "throws" : effects.refuses || (acquisition.try ? "falsy" : undefined),
    canFail: effects.canFail ?? type.canFail ?? false,
    callback,
  };
}

/** `lock(a, b)`, `lock([a, b], options)`, `withLock({ a, b }, fn, options)`. */
export function groupRequest(flow: Flow, invocation: Invocation, acquisition: Acquisition, method: string): Request {
  const { args } = invocation;
  const [first = UNKNOWN, second] = args;
  const takesCallback = acquisition.hold === "callback";
  const isCollection =
    takesCallback ||
    args.length === 1 ||
    (second !== undefined && isRecord(flow, second)) ||
    optionsOf(flow.cx.settle(first)).every(
      (value) => value.kind === "object" && !value.lock && (value.fields ?? value.container),
    );
  const wanted = args.length === 0 ? [] : groupOf(flow, invocation, isCollection ? [first] : args, "write");
  return {
    ...commonOptions(flow, optionsIn(flow, isCollection ? args.slice(takesCallback ? 2 : 1) : [])),
    type: ANY_RUNTIME_LOCK,
    method,
    wanted,
    isSequence: false,
    hold: acquisition.hold,
    isSync: acquisition.sync === true,
    try: acquisition.try ? "falsy" : undefined,
    callback: takesCallback ? (second ?? UNKNOWN) : undefined,
  };
}

function groupOf(flow: Flow, invocation: Invocation, args: readonly Value[], mode: Mode): Wanted[] {
  const { cx } = flow;
  const scope = callScope(invocation.call, invocation.frame);
  const [only] = args;
  const collection = only && args.length === 1 ? cx.settle(only) : undefined;
  let parts = args.map((arg, index): [string | undefined, Value] => [String(index), arg]);
  if (collection?.kind === "object" && !collection.lock) {
    const some = (): [undefined, Value] => [undefined, cx.element(collection, itemKey(scope, invocation.frame))];
    if (collection.fields) parts = [...collection.fields.keys()].map((name) => [name, cx.member(collection, name)]);
    else if (collection.items?.length && !collection.element)
      parts = collection.items.map((_, index) => [String(index), cx.element(collection, constant(index))]);
    else if (collection.container) parts = [some()];
    else parts = [[undefined, collection]];
  }
  return parts.map(([part, value], index) => {
    const candidates = optionsOf(cx.settle(value)).flatMap((option): Lock[] =>
      option.kind === "object"
        ? [{ type: ANY_RUNTIME_LOCK, ...lockOf(asAttachedLock(option)), place: option.place, isInGroup: true }]
        : [],
    );
    const locks = nonEmpty(candidates) ?? [
      { type: ANY_RUNTIME_LOCK, place: freshPlace(`${scope}${index}`, "the locks") },
    ];
    const canShare = locks[0].type.acquire.read !== undefined;
    return { locks, part, mode: canShare && (mode === "read" || locks[0].isShared) ? "read" : "write" };
  });
}

function isRecord(flow: Flow, value: Value): boolean {
  const settled = flow.cx.settle(value);
  return settled.kind === "object" && (settled.fields !== undefined || /opt/i.test(settled.place.name));
}

function keyArguments(flow: Flow, form: Form, type: LockType, args: readonly Value[]): Value[] {
  if (form.hold.startsWith("callback") && args.length === 1) return [];
  const isSetting = (arg: Value) =>
    type.isGuessed === true && (isRecord(flow, arg) || typeof flow.cx.primitive(arg) === "number");
  return keysOfForm(form)
    .flatMap((position) => args[position] ?? [])
    .filter((arg) => !isFunction(flow.cx, arg) && !isSetting(arg));
}

export function joinKeys(keys: readonly Value[]): Value | undefined {
  return keys.length > 1 ? operation(",", keys) : keys[0];
}

export function keysOf(
  flow: Flow,
  invocation: Invocation,
  type: LockType,
  key: Value | undefined,
): (Value | undefined)[] {
  const settled = key && flow.cx.key(key);
  if (!type.keyList || settled?.kind !== "object" || settled.container !== "list") return [settled];
  if (!settled.items || settled.element || settled.isSorted)
    return [
      flow.cx.key(flow.cx.element(settled, itemKey(callScope(invocation.call, invocation.frame), invocation.frame))),
    ];
  return uniqueBy(
    settled.items.map((item) => flow.cx.key(item)),
    ({ id }) => id,
  );
}

export function withKey(locks: readonly [Lock, ...Lock[]], key: Value | undefined): readonly [Lock, ...Lock[]] {
  const keyed = key
    ? locks.flatMap((lock) => optionsOf(key).map((option) => ({ ...lock, place: keyedPlace(lock.place, option) })))
    : locks;
  return nonEmpty(keyed) ?? locks;
}

function holdAndCallback(
  flow: Flow,
  type: LockType,
  { hold, callback: position, doneIfDeclares }: Acquisition,
  all: readonly Value[],
  args: readonly Value[],
): Pick<Request, "hold" | "callback"> {
  const known = typeof position === "number" ? all[position] : args.find((arg) => isFunction(flow.cx, arg));
  if (!hold.startsWith("callback") && !(type.isGuessed && known)) return { hold, callback: undefined };
  const callback = known ?? args.findLast((arg) => !isRecord(flow, arg) && flow.cx.settle(arg).kind !== "constant");
  const settled = callback && flow.cx.settle(callback);
  const [first, ...rest] = settled?.kind === "function" ? settled.fn.parameters : [];
  const takesReleaser = doneIfDeclares
    ? first && !first.isRest && rest.length === doneIfDeclares - 1
    : type.package === undefined && first && namesAReleaser(first.name);
  // A guessed lock's `acquire(callback)` may well be released by hand.
  if (type.isGuessed && hold !== "callback" && !takesReleaser && !(settled?.kind === "function" && settled.fn.isAsync))
    return { hold: "callback", callback: undefined };
  return { hold: takesReleaser ? "callback-releaser" : hold.startsWith("callback") ? hold : "callback", callback };
}

function optionsIn(flow: Flow, args: readonly Value[]): (name: string) => Value | undefined {
  const records = args.map((arg) => flow.cx.settle(arg));
  return (name) =>
    records.map((record) => (record.kind === "object" ? record.fields?.get(name) : undefined)).find(Boolean);
}

function commonOptions(
  flow: Flow,
  option: (name: string) => Value | undefined,
): Pick<Request, "canFail" | "isUnchecked" | "hasAfter"> {
  const unchecked = option("unchecked");
  return {
    canFail: ["timeout", "deadline", "signal"].some((name) => option(name) !== undefined),
    isUnchecked: unchecked !== undefined && flow.cx.primitive(unchecked) !== false,
    hasAfter: option("after") !== undefined,
  };
}
