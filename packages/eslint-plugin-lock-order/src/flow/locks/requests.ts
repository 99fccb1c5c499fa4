/* Reads an acquiring call: which locks it takes, in which mode, and with what options. */
import { uniqueBy } from "../../collections.js";
import { USUAL_OPTIONS } from "../../libraries/catalog.js";
import {
  isConnection,
  keysOfForm,
  type Acquisition,
  type Effects,
  type Form,
  type LockType,
  type Mode,
} from "../../libraries/row.js";
import { ANY_RUNTIME_LOCK, CURSOR, LOCK_SET } from "../../libraries/runtime.js";
import { namesAReleaser } from "../../libraries/vocabulary.js";
import type { Fn } from "../../lowering/ir.js";
import { callScope } from "../../values/call-results.js";
import { asAttachedLock } from "../../values/locks/attached.js";
import { callEffects, formFor } from "../../values/locks/forms.js";
import { argumentAt, isFunction } from "../../values/locks/inputs.js";
import { lockOf } from "../../values/locks/lock-operations.js";
import { isAmbient } from "../../values/locks/making.js";
import { freshPlace, itemKey } from "../../values/model/place.js";
import {
  constant,
  either,
  lockAt,
  operation,
  optionsOf,
  UNKNOWN,
  type Lock,
  type Value,
} from "../../values/model/value.js";
import { keyedPlace } from "../../values/objects/containers.js";
import type { Flow, Invocation } from "../model/flow.js";
import type { Wait } from "../model/summary.js";

/** One lock of a request; several candidates when the code chooses between them. */
export interface Wanted {
  readonly locks: readonly [Lock, ...Lock[]];
  readonly mode: Mode;
  /** Where its guard is in the result of a group. */
  readonly part?: string | undefined;
  /** It is any one of a list of keys whose length is not known. */
  readonly isEachOfList?: boolean;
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
  readonly form: Form;
  /** The function of the project that the callback is, if it was given earlier to run for every job. */
  readonly worker?: Fn | undefined;
  /** Called once the hold has ended. */
  readonly completion?: Value | undefined;
  readonly isEndedByThrow?: boolean;
  readonly needs?: Wait["needs"];
  /** What it was given may let it do without the lock. */
  readonly maySkip?: boolean;
}

export function nonEmpty<T>(values: readonly T[]): readonly [T, ...T[]] | undefined {
  const [first, ...others] = values;
  return first === undefined ? undefined : [first, ...others];
}

/** A method call on a lock. Undefined if the arguments do not fit, as for a look-alike. It is not `isCertain` if the callee may also be something else. */
export function methodRequest(
  flow: Flow,
  invocation: Invocation,
  locks: readonly [Lock, ...Lock[]],
  listed: Acquisition,
  method: string,
  isCertain = true,
): Request | undefined {
  const { args } = invocation;
  const [{ type, members, permits }] = locks;
  const acquisition = formFor(flow.cx, listed, args);
  const keys = keyArguments(flow, acquisition, type, args);
  const key = joinKeys(keys);
  const others = args.filter((arg) => !keys.includes(arg));
  const worker = acquisition.callback === "worker" ? locks[0].worker : undefined;
  const { hold, callback } = worker
    ? { hold: acquisition.hold, callback: worker }
    : holdAndCallback(flow, type, acquisition, args, others);
  if (hold.startsWith("callback") && !callback) return undefined;
  if (type === ANY_RUNTIME_LOCK && others.some((arg) => arg !== callback && !isRecord(flow, arg))) return undefined;

  const options = hold === "none" ? [] : others.filter((arg) => arg !== callback);
  const truth = (value: Value) => flow.truth(invocation.state, value);
  const effects = callEffects(flow.cx, locks[0], acquisition, { all: args, options }, truth);
  const mode = effects.mode ?? acquisition.mode ?? "write";
  const isCursor = type === LOCK_SET && method === "cursor";
  // A semaphore that starts with no permits is a signal, which nobody holds.
  const skips = effects.skips === true || permits === 0;
  const { whenFull } = effects;
  const told = whenFull === undefined ? locks : nonEmpty(locks.map((lock) => ({ ...lock, effects: { whenFull } })));
  const wanted: Wanted[] = skips
    ? []
    : isCursor
      ? [{ locks: [{ ...locks[0], type: CURSOR }], mode }]
      : type === LOCK_SET
        ? groupOf(flow, invocation, [members ?? UNKNOWN], mode)
        : keysOf(flow, invocation, type, key).map((each) => ({
            locks: withKey(told ?? locks, each),
            mode,
            isEachOfList: isOpenList(flow, type, key),
          }));
  const { isUnchecked, hasAfter } = commonOptions(flow, optionsIn(flow, options));
  return {
    isUnchecked,
    hasAfter,
    type,
    method,
    wanted,
    isSequence: type.keyList === "in-order",
    hold,
    isSync: acquisition.sync === true,
    try: isCursor ? "throws" : effects.refuses || (acquisition.try ? "falsy" : undefined),
    canFail: effects.canFail ?? type.canFail ?? false,
    callback: skips && worker ? UNKNOWN : callback,
    form: acquisition,
    worker: functionOf(flow, worker),
    completion: completionOf(flow, acquisition, args),
    isEndedByThrow: acquisition.doneIfDeclares !== undefined && functionOf(flow, callback)?.isAsync === false,
    needs: needsOf(flow, type, acquisition, effects),
    // `(trx ?? db)` is the pool only for a caller that is seen to pass no transaction.
    maySkip: effects.maySkip === true || (!isCertain && isConnection(type)),
  };
}

function functionOf(flow: Flow, value: Value | undefined): Fn | undefined {
  const settled = value && flow.cx.settle(value);
  if (settled?.kind === "bound") return functionOf(flow, settled.callee);
  return settled?.kind === "function" ? settled.fn : undefined;
}

function completionOf(
  { cx }: Flow,
  { completion, hold, givesNoPromise }: Form,
  args: readonly Value[],
): Value | undefined {
  // A query that gives no promise reports to its last argument.
  const position = completion ?? (hold === "none" && givesNoPromise ? "last" : undefined);
  const given = position === undefined ? undefined : argumentAt(args, position);
  return given && (isFunction(cx, given) || cx.settle(given).kind === "handle") ? given : undefined;
}

function needsOf({ cx }: Flow, { ambient }: LockType, { drains, hold }: Form, effects: Effects): Wait["needs"] {
  if (drains) return "every slot";
  const mayJoin = ambient?.makes === "joined" && hold === "none" && !effects.leavesAmbient;
  return mayJoin && isAmbient(cx, ambient) ? "a slot, unless in a transaction" : undefined;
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
    form: acquisition,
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
  if (settled?.kind !== "object" || settled.container !== "list") return [settled];
  const isLiteral = settled.items && !settled.element && !settled.isSorted;
  // A list that is one key stands for its contents.
  if (!type.keyList) return [isLiteral ? flow.cx.key(joinKeys(settled.items) ?? settled) : settled];
  if (!isLiteral)
    return [
      flow.cx.key(flow.cx.element(settled, itemKey(callScope(invocation.call, invocation.frame), invocation.frame))),
    ];
  return uniqueBy(
    settled.items.map((item) => flow.cx.key(item)),
    ({ id }) => id,
  );
}

function isOpenList({ cx }: Flow, type: LockType, key: Value | undefined): boolean {
  const list = key && type.keyList ? cx.key(key) : undefined;
  return list?.kind === "object" && list.container === "list" && (!list.items || list.element !== undefined);
}

export function withKey(locks: readonly [Lock, ...Lock[]], key: Value | undefined): readonly [Lock, ...Lock[]] {
  const keyed = key
    ? locks.flatMap((lock) => optionsOf(key).map((option) => lockAt(keyedPlace(lock.place, option), lock)))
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
  if (position === "worker" && !known) return { hold, callback: UNKNOWN };
  const callback = known ?? args.findLast((arg) => !isRecord(flow, arg) && flow.cx.settle(arg).kind !== "constant");
  const settled = callback && flow.cx.settle(callback);
  // `addAll([a, b])`.
  if (settled?.kind === "object" && settled.container === "list" && type.kind === "limiter")
    return { hold, callback: settled.items?.length ? either(settled.items) : (settled.element ?? UNKNOWN) };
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
    canFail: USUAL_OPTIONS.some((rule) => rule.canFail && option(rule.option ?? "") !== undefined),
    isUnchecked: unchecked !== undefined && flow.cx.primitive(unchecked) !== false,
    hasAfter: option("after") !== undefined,
  };
}
