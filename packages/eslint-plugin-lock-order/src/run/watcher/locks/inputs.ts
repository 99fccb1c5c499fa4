/* Reads what a row asks about from the real arguments of a call. */
import { createHash } from "node:crypto";
import { ensure } from "../../../collections.js";
import { capacityOf, type Condition, type Input, type LockRow, type Position } from "../../../libraries/row.js";
import { isFunction, isObject, isProxy } from "../host.js";
import { WATCH_LIMITS } from "../limits.js";

export type Args = readonly unknown[];

/** Any argument may be asked, so none of its getters or traps is run. */
function optionOf(options: unknown, name: string): unknown {
  if (typeof options !== "object" || options === null || isProxy(options)) return undefined;
  return Object.getOwnPropertyDescriptor(options, name)?.value;
}

export function inputOf({ argument, option }: Input, args: Args): unknown {
  const given = argument === undefined ? args : [argument === "last" ? args.at(-1) : args[argument]];
  if (option === undefined) return given[0];
  for (const options of given) {
    const value = option.includes(".") ? option.split(".").reduce(optionOf, options) : optionOf(options, option);
    if (value !== undefined) return value;
  }
  return undefined;
}

function matches(allowed: unknown, value: unknown): boolean {
  const isPrefix = typeof allowed === "string" && allowed.endsWith("*");
  return isPrefix ? typeof value === "string" && value.startsWith(allowed.slice(0, -1)) : allowed === value;
}

function holds(condition: Condition, args: Args): boolean {
  if (condition.argument === undefined && condition.option === undefined) return true;
  const value = inputOf(condition, args);
  if (condition.isList) return Array.isArray(value);
  return condition.is ? condition.is.some((allowed) => matches(allowed, value)) : Boolean(value);
}

/** `effects`, changed by each of the rules that holds. */
export function applyRules<E extends object>(effects: E, rules: readonly (Condition & E)[] | undefined, args: Args): E {
  let result = effects;
  for (const rule of rules ?? []) if (holds(rule, args)) result = { ...result, ...rule };
  return result;
}

/** The number of slots; undefined if it is not known. `args` are missing for a lock that was made unseen. */
export function slotsOf(row: LockRow, args: Args | undefined): number | undefined {
  const capacity = capacityOf(row);
  if (!capacity) return 1;
  if (!args) return capacity.some(({ slots }) => slots === "unbounded") ? Infinity : undefined;
  for (const entry of capacity) {
    const { slots, slotsAt } = entry;
    if (slots !== undefined) {
      if (holds(entry, args)) return slots === "unbounded" ? Infinity : slots;
    } else if (slotsAt === undefined || holds(entry, args)) {
      const value = inputOf(slotsAt === undefined ? entry : { option: slotsAt }, args);
      if (typeof value === "number") return value;
    }
  }
  return undefined;
}

/** The position of the function that a row means; -1 if there is none. */
export function functionAt(position: Position | undefined, args: Args): number {
  if (position === undefined) return args.findIndex(isFunction);
  if (position === "last") return args.findLastIndex(isFunction);
  return isFunction(args[position]) || Array.isArray(args[position]) ? position : -1;
}

const objectNumbers = new WeakMap<object, number>();
let objectsNumbered = 0;

/** A short text that is equal for equal keys. It runs none of the program's code. */
export function keyText(key: unknown): string {
  if (key instanceof Uint8Array) return keyText(Buffer.from(key).toString("hex"));
  if (isObject(key)) return `object ${ensure(objectNumbers, key, () => ++objectsNumbered)}`;
  const text = String(key);
  if (text.length <= WATCH_LIMITS.keyLength) return text;
  const hash = createHash("sha1").update(text).digest("hex").slice(0, 12);
  // A slice would keep the whole string alive.
  return [...text.slice(0, WATCH_LIMITS.keyLength / 2), "…", hash].join("");
}
