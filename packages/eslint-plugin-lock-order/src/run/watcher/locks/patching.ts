/* Replaces methods where they are defined, leaving their names, lengths and attributes as they were. */
import { EventEmitter } from "node:events";
import { isFunction, isObject, type Callable } from "../host.js";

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
