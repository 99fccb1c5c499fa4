// Turns a value into bytes and back, or refuses it. Nothing may come out different from how it went in.

import { isObject, isRecord, setOwn } from "../arguments.js";
import { ShareError } from "../errors.js";
import { builtin } from "../host/node.js";
import { internalKey } from "../host/thread.js";

export const NUMBER = 0;
const JSON_TEXT = 1;
const STRING = 2;
const BIGINT = 3;
const UNDEFINED = 4;
export const NOTHING = 5;
/** JSON of `[value, patches]`, where each patch puts back a part that JSON would alter. */
const PATCHED_JSON = 6;

type Patch = [path: PropertyKey[], type: string, text: string];

/** The content of a lock that has no value yet, not even `undefined`. */
export const EMPTY = internalKey("empty");

export interface Encoded {
  readonly format: number;
  readonly text: string;
}

// A jsdom sandbox hides these globals.
const textCodecs = typeof TextEncoder === "function" ? globalThis : builtin("util")!;
const encoder = new textCodecs.TextEncoder();
const decoder = new textCodecs.TextDecoder("utf-8", { ignoreBOM: true });

/** Bytes pass through here, because browsers refuse to encode into, or decode from, shared memory. */
const scratch = new Uint8Array(16 * 1024);

/** UTF-8 takes at most this many bytes for each UTF-16 unit. */
const MAX_BYTES_PER_UNIT = 3;

/** With the `u` flag this matches only a surrogate that has no partner, which UTF-8 cannot carry. */
const LONE_SURROGATE = /[\ud800-\udfff]/u;

/** Writes a path as it would be in code: `value.items[2]["odd key"]`. */
export function formatPath(root: string, keys: readonly PropertyKey[]): string {
  const step = (key: PropertyKey): string => {
    if (typeof key !== "string" || /^\d+$/.test(key)) return `[${String(key)}]`;
    return /^[A-Za-z_$][\w$]*$/.test(key) ? `.${key}` : `[${JSON.stringify(key)}]`;
  };
  return root + keys.map(step).join("");
}

export function describeClass(value: object): string {
  const name = (Object.getPrototypeOf(value) as object | null)?.constructor?.name;
  return name ? `an instance of ${name}` : "an object with an unusual prototype";
}

function describeLeaf(value: unknown): string | undefined {
  if (value === null || typeof value === "string" || typeof value === "boolean") return undefined;
  if (typeof value === "number") return Object.is(value, -0) ? "-0" : Number.isFinite(value) ? undefined : `${value}`;
  return value === undefined ? "undefined" : `a ${typeof value}`;
}

/** An array of this realm or another, but not of a subclass. */
export function isPlainArray(value: unknown): value is unknown[] {
  return Array.isArray(value) && Array.isArray(Object.getPrototypeOf(value));
}

function tooBig(label: string, maxBytes: number): ShareError {
  return new ShareError(`The value of ${label} is larger than its maxBytes of ${maxBytes}. Raise that option.`);
}

/** Throws unless JSON would bring the value back as it is, apart from the primitives that it adds to any `patches`. */
function checkJson(root: unknown, label: string, maxBytes: number, patches: Patch[] | undefined): void {
  const path: PropertyKey[] = [];
  const ancestors = new Set<object>();
  // Every part takes a byte at least. Counting them stops an object that is reached by very many paths.
  let parts = 0;

  const refuse = (what: string, ...keys: PropertyKey[]): never => {
    throw new ShareError(
      `The value of ${label} cannot cross threads: ${formatPath("value", [...path, ...keys])} is ${what}. ` +
        "Use JSON data, a single primitive, or, from before it is shared, nothing but views over a SharedArrayBuffer.",
    );
  };

  const visit = (value: unknown): void => {
    if (++parts > maxBytes) throw tooBig(label, maxBytes);
    if (!isObject(value)) {
      const fault = describeLeaf(value);
      if (fault === undefined) return;
      if (!patches || typeof value === "function" || typeof value === "symbol") return refuse(fault);
      return void patches.push([[...path], typeof value, typeof value === "bigint" ? `${value}` : fault]);
    }
    const isArray = isPlainArray(value);
    if (!isArray && !isRecord(value)) refuse(describeClass(value));
    if (ancestors.has(value)) refuse("a circular reference");
    ancestors.add(value);

    const keys = Reflect.ownKeys(value);
    for (let position = 0; position < keys.length; position++) {
      const key = keys[position]!;
      if (isArray) {
        if (position < value.length && key !== `${position}`) refuse("a hole in an array", position);
        if (key === "length") continue;
        if (position > value.length) refuse("a named property of an array", key);
      }
      const property = Object.getOwnPropertyDescriptor(value, key)!;
      if (typeof key === "symbol") refuse("keyed by a symbol", key);
      if (!("value" in property)) refuse("an accessor", key);
      if (!property.enumerable) refuse("not enumerable", key);
      path.push(key);
      visit(property.value);
      path.pop();
    }
    ancestors.delete(value);
  };
  visit(root);
}

function toText(
  value: unknown,
  label: string,
  maxBytes: number,
  patches: Patch[] | undefined,
): [format: number, text: string] {
  if (value === EMPTY) return [NOTHING, ""];
  if (value === undefined) return [UNDEFINED, ""];
  if (typeof value === "bigint") return [BIGINT, `${value}`];
  if (typeof value === "string" && !LONE_SURROGATE.test(value)) return [STRING, value];
  try {
    checkJson(value, label, maxBytes, patches);
    if (!patches?.length) return [JSON_TEXT, JSON.stringify(value)];
    const keepPlace = (_: string, part: unknown): unknown =>
      part === undefined || typeof part === "bigint" ? 0 : part;
    return [PATCHED_JSON, JSON.stringify([value, patches], keepPlace)];
  } catch (error) {
    if (error instanceof ShareError) throw error;
    throw new ShareError(`The value of ${label} cannot be encoded. Is it nested too deeply?`, { cause: error });
  }
}

/**
 * Encodes anything but a number, which is stored as it is. To refuse an update is to lose it, so an update may hold any
 * number, `undefined` and bigints as well as JSON data.
 */
export function encode(value: unknown, label: string, maxBytes: number, isUpdate = false): Encoded {
  const [format, text] = toText(value, label, maxBytes, isUpdate ? [] : undefined);
  const mayBeTooBig = text.length * MAX_BYTES_PER_UNIT > maxBytes;
  if (mayBeTooBig && (text.length > maxBytes || toBytes(text).length > maxBytes)) throw tooBig(label, maxBytes);
  return { format, text };
}

/** The result is only good until the next call into this module. */
export function toBytes(text: string): Uint8Array {
  if (text.length * MAX_BYTES_PER_UNIT > scratch.length) return encoder.encode(text);
  return scratch.subarray(0, encoder.encodeInto(text, scratch).written);
}

function applyPatches(root: object, patches: Patch[]): object {
  for (const [path, type, text] of patches) {
    const key = path.pop() as string;
    const owner = path.reduce((part, step) => Reflect.get(part, step) as object, root);
    setOwn(owner, key, type === "bigint" ? BigInt(text) : type === "number" ? Number(text) : undefined);
  }
  return root;
}

export function decode(format: number, sharedBytes: Uint8Array): unknown {
  if (format === NOTHING) return EMPTY;
  if (format === UNDEFINED) return undefined;
  const { length } = sharedBytes;
  const bytes = length > scratch.length ? new Uint8Array(length) : scratch.subarray(0, length);
  bytes.set(sharedBytes);
  const text = decoder.decode(bytes);
  if (format === PATCHED_JSON) return applyPatches(...(JSON.parse(text) as [object, Patch[]]));
  return format === STRING ? text : format === BIGINT ? BigInt(text) : JSON.parse(text);
}

/** The records and arrays of data that has no cycle. There is no recursion, as this stack may be smaller than the writer's. */
export function partsOf(root: unknown): object[] {
  const parts: object[] = isObject(root) ? [root] : [];
  for (const part of parts) for (const inner of Object.values(part)) if (isObject(inner)) parts.push(inner);
  return parts;
}
