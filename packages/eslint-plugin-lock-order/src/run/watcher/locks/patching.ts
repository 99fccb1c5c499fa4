/* Replaces methods where they are defined, leaving their names, lengths and attributes as they were. */
import { EventEmitter } from "node:events";
import { isFunction, isObject, type Callable, type Holder } from "../host.js";

export type Trap = (original: Callable, receiver: unknown, args: unknown[]) => unknown;

/** The same function in all but what happens when it is called. */
export function intercept(original: Callable, trap: Trap): Callable {
  return new Proxy(original, { apply: trap });
}

/** Its methods are every program's, so they are never replaced. */
function isBuiltIn(prototype: object): boolean {
  const made: unknown = Object.getOwnPropertyDescriptor(prototype, "constructor")?.value;
  const isLanguages = isFunction(made) && ["Object", "Function", "Array", "Promise", "Map", "Set"].includes(made.name);
  return isLanguages || prototype === EventEmitter.prototype;
}

/** The object, and then its prototypes that are some library's. */
export function ownersOf(object: object): object[] {
  const owners = [object];
  for (let next: unknown = object; isObject((next = Object.getPrototypeOf(next))) && !isBuiltIn(next);)
    owners.push(next);
  return owners;
}

/** Replaces each method at most once, however many objects share it. */
export class Patcher {
  readonly #replacements = new WeakSet<Callable>();

  /** False if `object` has no such method, or it cannot be replaced. */
  patch(object: object, name: PropertyKey, trapFor: (isOwn: boolean) => Trap): boolean {
    const current: unknown = Reflect.get(object, name);
    if (!isFunction(current)) return false;
    if (this.#replacements.has(current)) return true;
    const owner = ownersOf(object).find((each) => Object.hasOwn(each, name));
    if (!owner || !("value" in (Object.getOwnPropertyDescriptor(owner, name) ?? {}))) return false;
    const value = intercept(current, trapFor(owner === object));
    this.#replacements.add(value);
    return Reflect.defineProperty(owner, name, { value });
  }
}

export function isFixed(object: object, name: string): boolean {
  const { writable, configurable } = Object.getOwnPropertyDescriptor(object, name) ?? {};
  return writable === false && configurable === false;
}

/** A view of `object` in which its fixed methods `names` can be replaced. All else is the object's own. */
export function withLooseMethods(object: Holder, names: readonly string[]): Holder {
  const loose = (key: PropertyKey) => {
    const descriptor = Object.getOwnPropertyDescriptor(object, key);
    return descriptor && { ...descriptor, configurable: true };
  };
  // A proxy must tell the truth about its target's fixed properties, so the target is a copy without any.
  const copy: object = isFunction(object) ? (...args: unknown[]) => object(...args) : {};
  for (const key of Reflect.ownKeys(object)) Object.defineProperty(copy, key, loose(key) ?? {});
  const home = (key: PropertyKey) => (names.includes(key as string) ? copy : object);
  return new Proxy(copy, {
    get: (_, key): unknown => Reflect.get(home(key), key),
    set: (_, key, value) => Reflect.set(home(key), key, value),
    has: (_, key) => Reflect.has(object, key),
    ownKeys: () => Reflect.ownKeys(object),
    getPrototypeOf: () => Reflect.getPrototypeOf(object),
    getOwnPropertyDescriptor: (_, key) =>
      home(key) === copy ? Object.getOwnPropertyDescriptor(copy, key) : loose(key),
    defineProperty: (_, key, descriptor) => Reflect.defineProperty(home(key), key, descriptor),
    deleteProperty: (_, key) => Reflect.deleteProperty(home(key), key),
  }) as Holder;
}
