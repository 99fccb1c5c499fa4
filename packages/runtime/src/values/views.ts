import { isObject, isRecord, typeOf } from "../arguments.js";
import { isPlainArray } from "./codec.js";

export function isSharedMemory(value: unknown): boolean {
  const buffer = ArrayBuffer.isView(value) ? value.buffer : value;
  return typeOf(buffer) === "SharedArrayBuffer";
}

/** Deeper than this is taken for a cycle, which the encoder then reports. */
const MAX_DEPTH = 64;

/**
 * If a value is views over shared memory, or records and arrays of nothing else, returns the same views in frozen
 * containers. Other threads could not see a view being replaced, so it must not be possible.
 */
export function freezeViews(root: unknown): object | undefined {
  let hasView = false;

  const visit = (value: unknown, depth: number): object | undefined => {
    if (!isObject(value) || depth > MAX_DEPTH) return undefined;
    if (isSharedMemory(value)) {
      hasView = true;
      return value;
    }
    const isArray = isPlainArray(value);
    if (!isArray && !isRecord(value)) return undefined;
    const keys = Object.keys(value);
    if (Reflect.ownKeys(value).length !== (isArray ? value.length + 1 : keys.length)) return undefined;

    const entries: [string, object][] = [];
    for (const key of keys) {
      const part = visit(Object.getOwnPropertyDescriptor(value, key)!.value, depth + 1);
      if (!part) return undefined;
      entries.push([key, part]);
    }
    return Object.freeze(isArray ? entries.map(([, part]) => part) : Object.fromEntries(entries));
  };

  const views = visit(root, 0);
  return hasView ? views : undefined;
}
