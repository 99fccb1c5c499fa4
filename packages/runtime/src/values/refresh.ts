// A `Condvar` wait gives the lock up, and other threads publish new values meanwhile. The holder may have kept
// references into its copy, which on an unshared lock would stay good. So the copy is brought up to date in place.

import { isObject, setOwn } from "../arguments.js";
import { partsOf } from "./codec.js";

export interface KeptDraft {
  readonly value: object;
  /** The parts that may be overwritten. Any other is the holder's own object, which it may go on using as such. */
  readonly parts: readonly object[] | undefined;
}

type Container = Record<string, unknown>;

export function keepDraft(value: unknown, parts: readonly object[] | undefined): KeptDraft | undefined {
  return isObject(value) ? { value, parts } : undefined;
}

/** Equal for equal data. */
function fingerprint(value: object): string {
  const isAltered = (part: unknown): boolean =>
    typeof part === "number"
      ? !Number.isFinite(part) || Object.is(part, -0)
      : part === undefined || typeof part === "bigint";
  return JSON.stringify(value, (_, part: unknown) =>
    isAltered(part) ? { "\0": `${typeof part} ${String(part)}` } : part,
  );
}

/** For each new item, the old one that it continues: an equal one, or else the one in its place if none has moved. */
function matchItems(old: readonly unknown[], items: readonly unknown[]): unknown[] {
  const places = new Map<string, number[]>();
  const prints = old.map((item) => isObject(item) && fingerprint(item));
  const newPrints = items.map((item) => isObject(item) && fingerprint(item));
  for (let index = old.length; index--;) {
    const print = prints[index];
    if (!print || print === newPrints[index]) continue;
    if (places.has(print)) places.get(print)!.push(index);
    else places.set(print, [index]);
  }
  const sources = newPrints.map((print, index) => (print === prints[index] ? index : places.get(print || "")?.pop()));
  const hasMoved = items.length < old.length || sources.some((source, index) => (source ?? index) !== index);
  return sources.map((source, index) => old[source ?? (hasMoved ? -1 : index)]);
}

/** Gives a value equal to `latest`, made of the kept objects wherever it can be, and its parts that may be overwritten. */
export function bringUpToDate(kept: KeptDraft, latest: unknown): { value: unknown; parts: object[] } {
  const present = partsOf(kept.value);
  const overwritable = new Set(kept.parts ?? present);
  // What the holder had taken out of the value before it waited is its own.
  const unused = new Set(present.filter((part) => overwritable.has(part)));
  const reused = new Set<object>();
  const parts: object[] = [];

  const merge = (old: unknown, fresh: unknown): unknown => {
    if (!isObject(fresh)) return fresh;
    if (isObject(old) && Array.isArray(old) === Array.isArray(fresh) && Object.isExtensible(old) && !reused.has(old)) {
      reused.add(old);
      const isOverwritable = unused.delete(old);
      if (isOverwritable) parts.push(old);
      if (isOverwritable || fingerprint(old) === fingerprint(fresh)) return overwrite(old, fresh);
    }
    for (const part of partsOf(fresh)) parts.push(part);
    return fresh;
  };

  const overwrite = (old: Container, fresh: Container): object => {
    const before = (Array.isArray(old) ? matchItems(old, fresh as never) : { ...old }) as Container;
    if (Array.isArray(old)) old.length = 0;
    else for (const key of Object.keys(old)) delete old[key];
    for (const [key, part] of Object.entries(fresh)) {
      setOwn(old, key, merge(Object.hasOwn(before, key) ? before[key] : undefined, part));
    }
    return old;
  };

  const value = merge(kept.value, latest);
  // A change to a part that has no place in the value any more would be lost, so it throws instead.
  if (kept.parts) for (const part of unused) Object.freeze(part);
  return { value, parts };
}
