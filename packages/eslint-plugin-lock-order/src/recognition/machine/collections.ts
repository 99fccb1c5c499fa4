/* Arrays, maps and sets are real ones, of which only these methods can be reached. */
import { GAVE_UP, isPrimitive, StandIn, textOf, THROWN, type Datum, type Machine, type Routine } from "./data.js";

type Collection = Datum[] | Map<Datum, Datum> | Set<Datum>;

export const MAX_ITEMS = 200;

const METHODS = new Set([
  ...["push", "pop", "shift", "unshift", "splice", "slice", "concat", "at", "reverse", "indexOf", "includes", "fill"],
  ...["forEach", "map", "filter", "find", "findLast", "findIndex", "findLastIndex", "some", "every", "reduce"],
  ...["get", "set", "has", "add", "delete", "clear"],
]);
const ITERATORS = new Set(["keys", "values", "entries"]);

export function isCollection(value: Datum): value is Collection {
  return Array.isArray(value) || value instanceof Map || value instanceof Set;
}

function sizeOf(collection: Collection): number {
  return Array.isArray(collection) ? collection.length : collection.size;
}

export function readCollection(machine: Machine, collection: Collection, name: Datum): Datum {
  if (typeof name === "number") return (Array.isArray(collection) ? collection : [...collection])[name];
  if (name === "length" || name === "size") return sizeOf(collection);
  if (name === "join") return () => [...collection].map(textOf).join();
  if (name === "sort")
    return (compare) => (compare ? methodOf(machine, collection, name).call(collection, compare) : collection);
  // An iterator is given as a list, whose `next` takes the first item.
  if (name === "next" && Array.isArray(collection)) return () => nextOf(machine, collection);
  if (typeof name !== "string") return undefined;
  if (ITERATORS.has(name)) return () => [...(callNative(collection, name, []) as Iterable<Datum>)];
  return METHODS.has(name) ? methodOf(machine, collection, name) : machine.extrasOf(collection).get(name);
}

function nextOf(machine: Machine, items: Datum[]): Datum {
  const step = new StandIn("made", "step");
  machine.write(step, "done", items.length === 0);
  machine.write(step, "value", items.shift());
  return step;
}

export function methodOf(machine: Machine, collection: Collection, name: string): Routine {
  return (...args) => {
    machine.step();
    args.forEach(noteKept);
    const result = callNative(collection, name, args) as Datum;
    if (sizeOf(collection) > MAX_ITEMS || (Array.isArray(result) && result.length > MAX_ITEMS)) throw GAVE_UP;
    return result;
  };
}

function callNative(collection: Collection, name: string, args: readonly Datum[]): unknown {
  const method: unknown = Reflect.get(collection, name);
  if (typeof method !== "function") throw THROWN;
  try {
    return Reflect.apply(method, collection, args);
  } catch (error) {
    throw error instanceof TypeError ? THROWN : error;
  }
}

export function writeCollection(machine: Machine, collection: Collection, name: Datum, value: Datum): void {
  const isSmall = (number: Datum): number is number => Number.isInteger(number) && Math.abs(Number(number)) < MAX_ITEMS;
  if (Array.isArray(collection) && isSmall(name)) collection[name] = value;
  else if (Array.isArray(collection) && name === "length" && isSmall(value)) collection.length = Math.max(value, 0);
  else if (isPrimitive(name)) machine.extrasOf(collection).set(name, value);
}

/** What a call gave and the code keeps, as in `this.turn = defer()`, is something. */
export function noteKept(value: Datum): void {
  if (value instanceof StandIn && value.origin === "result") value.exists = true;
}
