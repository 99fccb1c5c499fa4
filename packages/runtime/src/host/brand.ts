import { isObject } from "../arguments.js";

/** Makes `instanceof` accept the instances that another copy of this package has made, in this realm or another. */
export function brand(Class: { prototype: object }, name: string): void {
  const key = Symbol.for(`@lock-order/runtime/${name}`);
  Object.defineProperty(Class.prototype, key, { value: true });
  Object.defineProperty(Class, Symbol.hasInstance, {
    value(this: { prototype: object }, value: unknown) {
      // A subclass inherits this method, and has no brand of its own.
      return isObject(value) && (this === Class ? key in value : {}.isPrototypeOf.call(this.prototype, value));
    },
  });
}
