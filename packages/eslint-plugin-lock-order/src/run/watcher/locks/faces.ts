/* Puts watched methods on the objects that a row describes, and on the parts that they give. */
import { giftOf, partType, rowOf } from "../../../libraries/parts.js";
import { acquisitionOf, type Form, type Gift } from "../../../libraries/row.js";
import type { WatchedRow } from "../../protocol.js";
import { isFunction, isObject, isPlainPromise, isThenable, type Callable, type Holder } from "../host.js";
import { safely } from "../outbox.js";
import { currentFlow } from "../tracking/flow.js";
import { Worker } from "./callbacks.js";
import { watchCall } from "./calls.js";
import { callInside, releaseByMethod } from "./guards.js";
import { handleOf, handles, newHandle, type Handle } from "./handles.js";
import { inputOf, keyText } from "./inputs.js";
import { intercept, isFixed, ownersOf, Patcher, withLooseMethods, type Trap } from "./patching.js";

const patcher = new Patcher();
const watchedGetters = new WeakSet<object>();

/** Makes `object` stand for a lock. Returns what the program gets in its place, which differs if it can be called, or is frozen. */
export function adopt(given: Holder, handle: Handle): Holder {
  const { face } = handle;
  const fixed = Object.keys(face.acquire).filter((name) => isFixed(given, name));
  const object = fixed.length > 0 ? withLooseMethods(given, fixed) : given;
  handles.set(given, handle).set(object, handle);
  watchMethods(object, face, handle);
  if (face.gives) watchProperties(object, handle);
  if (!isFunction(object) || !(acquisitionOf(face, "()") ?? giftOf(face, "()"))) return object;
  const callable = intercept(object, (original, receiver, args) => callMethod(handle, "()", original, receiver, args));
  handles.set(callable, handle);
  return callable as unknown as Holder;
}

/** The wildcard methods of one class are looked for once. */
const listedPrototypes = new WeakMap<object, Set<WatchedRow>>();

function methodsOf(object: object, face: WatchedRow): string[] {
  const named = [...Object.keys(face.acquire), ...(face.release ?? []), ...(face.resizedBy ?? [])];
  if (!face.gives) return named;
  const calls = Object.keys(face.gives).flatMap((member) => (member.endsWith("()") ? [member.slice(0, -2)] : []));
  if (!face.gives["*()"]) return [...named, ...calls];
  const unlisted = ownersOf(object).filter((owner) => {
    if (owner === object) return true;
    const faces = listedPrototypes.get(owner) ?? new Set();
    listedPrototypes.set(owner, faces);
    return faces.size < faces.add(face).size;
  });
  const isMethod = (owner: object, name: string) => isFunction(Object.getOwnPropertyDescriptor(owner, name)?.value);
  const others = unlisted.flatMap((owner) => Object.getOwnPropertyNames(owner).filter((name) => isMethod(owner, name)));
  return [...named, ...others.filter((name) => name !== "constructor" && !name.startsWith("_"))];
}

/** `object` is a lock, with its `handle`, or the prototype of locks. */
export function watchMethods(object: object, face: WatchedRow, handle?: Handle): void {
  for (const name of methodsOf(object, face)) {
    const trapFor = (isOwn: boolean): Trap => {
      // A closure works on its lock whatever it is called on. A database copies its methods to its transactions.
      const bound = isOwn && face.kind !== "database" ? handle : undefined;
      return (original, receiver, args) => {
        const own = safely(() => handleOf(receiver)) ?? bound;
        return own ? callMethod(own, name, original, receiver, args) : Reflect.apply(original, receiver, args);
      };
    };
    patcher.patch(object, name, trapFor);
  }
}

function callMethod(handle: Handle, name: string, original: Callable, receiver: unknown, args: unknown[]): unknown {
  const { face } = handle;
  const invoke = (given: unknown[]) => Reflect.apply(original, receiver, given);
  if (currentFlow().isInside) return invoke(args);
  const form = acquisitionOf(face, name);
  if (form?.startsOn) return watchStart(handle, form, invoke(args));
  if (form && name === "then") {
    // The request is the wait itself, and not what is chained to it.
    const result = watchCall(handle, form, [], () => invoke([(value: unknown) => value]));
    return isThenable(result) ? Reflect.apply(Reflect.get(result, "then"), result, args) : result;
  }
  if (form) return watchCall(handle, form, args, invoke);
  if (face.release?.includes(name)) {
    safely(() => releaseByMethod(handle, args));
    return callInside(original, receiver, args);
  }
  // The row does not say to what size. One that was unbounded, or carried signals, may well stay so.
  const slots = face.resizedBy?.includes(name) ? handle.source.slots() : undefined;
  if (slots !== undefined && slots >= 1 && slots < Infinity) handle.source.slots = () => undefined;
  const gift = giftOf(face, name === "()" ? name : `${name}()`);
  if (gift === undefined) return invoke(args);

  const work = gift?.worker === undefined ? undefined : args[gift.worker];
  const worker = isFunction(work) ? new Worker(work) : undefined;
  const result = invoke(worker ? args.with(gift?.worker ?? 0, worker.watched) : args);
  if (!gift || (gift.unless && inputOf(gift.unless, args))) {
    // A builder that is told to use another connection gives itself back.
    if (result === receiver && face.partOf && isObject(receiver)) handles.delete(receiver);
    return result;
  }
  return safely(() => adoptGift(result, handle, gift, args, worker)) ?? result;
}

function adoptGift(value: unknown, giver: Handle, gift: Gift, args: unknown[], worker?: Worker): unknown {
  if (!isObject(value) || isPlainPromise(value) || Array.isArray(value)) return value;
  const known = handles.get(value);
  // It may be a lock of another row. Each limiter of a group is, but is known by its key from now on.
  const isAnothers = known && rowOf(known.face) !== rowOf(giver.face) && gift.key === undefined;
  if (known?.source === giver.source || isAnothers) return value;
  const face = partType(giver.face, gift.part);
  if (gift.isNew) return adopt(value, { ...newHandle(rowOf(face), value, args), face });
  const key = gift.key === undefined ? giver.key : keyText(args[gift.key]);
  return adopt(value, { ...giver, face, key, worker });
}

function watchProperties(object: Holder, handle: Handle): void {
  const { face } = handle;
  const members = Object.keys(face.gives ?? {}).filter((member) => !member.endsWith("()"));
  for (const name of members.flatMap((member) => (member === "*" ? Object.keys(object) : [member]))) {
    const gift = giftOf(face, name);
    const owner = gift && ownersOf(object).find((each) => Object.hasOwn(each, name));
    const descriptor = owner && Object.getOwnPropertyDescriptor(owner, name);
    if (!gift || !owner || !descriptor) continue;
    const value: unknown = descriptor.value;
    const awaiting = acquisitionOf(partType(face, gift.part), "then");
    // A promise has started its request already.
    if (isPlainPromise(value) && awaiting) object[name] = watchCall(handle, awaiting, [], () => value);
    else if ("value" in descriptor) adoptGift(value, handle, gift, []);
    else watchGetter(owner, name, Reflect.get(descriptor, "get"));
  }
}

function watchGetter(owner: object, name: string, getter: unknown): void {
  if (!isFunction(getter) || watchedGetters.has(getter)) return;
  const get = intercept(getter, (original, receiver) => {
    const value = Reflect.apply(original, receiver, []);
    const handle = isObject(receiver) ? handles.get(receiver) : undefined;
    const gift = handle && giftOf(handle.face, name);
    if (gift) safely(() => adoptGift(value, handle, gift, []));
    return value;
  });
  watchedGetters.add(get);
  Reflect.defineProperty(owner, name, { get });
}

/** For a guard that takes its slot when it is first used. */
const unstarted = new WeakMap<object, { handle: Handle; form: Form }>();

function watchStart(handle: Handle, form: Form, guard: unknown): unknown {
  if (!isObject(guard)) return guard;
  unstarted.set(guard, { handle, form });
  const trap: Trap = (original, receiver, args) => {
    const start = isObject(receiver) ? unstarted.get(receiver) : undefined;
    if (!start || currentFlow().isInside) return Reflect.apply(original, receiver, args);
    unstarted.delete(receiver as object);
    let result: unknown;
    const invoke = () => Promise.resolve((result = Reflect.apply(original, receiver, args))).then(() => receiver);
    return (watchCall(start.handle, start.form, [], invoke) as Promise<unknown>).then(() => result);
  };
  safely(() => form.startsOn?.forEach((name) => patcher.patch(guard, name, () => trap)));
  return guard;
}
