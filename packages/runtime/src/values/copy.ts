import { isCollection, isObject, isRecord, typeOf } from "../arguments.js";

/**
 * Copies data deeply. An instance of a class is either kept as it is, or copied with its own properties. None of the
 * methods of its class runs, and there is no recursion, so a list may be as long as it likes.
 */
export function copy(root: unknown, keepsInstances: boolean): unknown {
  if (!isObject(root)) return root;
  const copies = new Map<object, object>();
  const copyOf = (value: unknown): unknown => {
    if (!isObject(value)) return value;
    const result = copies.get(value) ?? emptyCopy(value, keepsInstances);
    if (result) copies.set(value, result);
    return result ?? value;
  };

  const result = copyOf(root);
  // The loop reaches the entries that are added while it runs.
  for (const [value, target] of copies) {
    if (target instanceof Map) Map.prototype.forEach.call(value, (item, key) => target.set(copyOf(key), copyOf(item)));
    if (target instanceof Set) Set.prototype.forEach.call(value, (item) => target.add(copyOf(item)));
    for (const key of ArrayBuffer.isView(value) ? [] : Reflect.ownKeys(value)) {
      const part = copyOf(Reflect.get(value, key));
      const enumerable = {}.propertyIsEnumerable.call(value, key);
      if (enumerable && !(key in target)) (target as Record<PropertyKey, unknown>)[key] = part;
      else Reflect.defineProperty(target, key, { value: part, enumerable, writable: true, configurable: true });
    }
    Object.setPrototypeOf(target, Object.getPrototypeOf(value) as object | null);
  }
  return result;
}

/** A new object of the same built-in type, with its own bytes but none of the objects inside it. */
function emptyCopy(value: object, keepsInstances: boolean): object | undefined {
  const type = typeOf(value);
  if (Array.isArray(value)) return new Array<unknown>(value.length);
  if (isCollection(value, Map)) return new Map();
  if (isCollection(value, Set)) return new Set();
  const Class = Reflect.get(globalThis, type) as new (content?: unknown) => object;
  if (ArrayBuffer.isView(value))
    return new Class(new Uint8Array(value.buffer, value.byteOffset, value.byteLength).slice().buffer);
  if (type.endsWith("ArrayBuffer")) return (value as ArrayBuffer).slice(0);
  if (type === "Date" || type === "RegExp") return new Class(value);
  if (type === "Error") return new Error();
  if (keepsInstances && !isRecord(value)) return undefined;
  if (type !== "Object") throw new TypeError(`get() cannot copy a ${type}. Take the lock, and use the guard's value.`);
  return {};
}
