/* How a value comes to live in a variable, a field or a container. */
import type { Expr, Type } from "../../lowering/ir.js";
import { isConnection } from "../../libraries/row.js";
import {
  either,
  isNullish,
  object,
  optionsOf,
  UNKNOWN,
  type ObjectValue,
  type Place,
  type Traits,
  type Value,
} from "./value.js";

/** An object that has no name yet moves to `place`. One that has a name keeps it, and `place` is an alias. */
export function settleIn(value: Value, place: Place): Value {
  if (value.kind === "unknown") return object(place);
  if (value.kind === "either") {
    // `globalThis.db ?? new Client()` is one pool, wherever it came from.
    const made = value.options.find(isNewPool);
    if (made) return object(place, traitsOf([made, value]), { exists: true });
    const placed = either(value.options.map((option) => settleIn(option, place)));
    return value.isFallback && placed.kind === "either" ? { ...placed, isFallback: true } : placed;
  }
  if (value.kind !== "object" || value.place.root.kind !== "fresh") return value;
  // A part of something unnamed, as in `const { mutex } = await load()`, is still that field.
  const { steps, family, lineage, ownerClasses } = value.place;
  const isSorted = value.place.isSorted || place.isSorted;
  const isMadeHere = steps.length === 0 || value.isExact;
  return object(isMadeHere ? { ...place, isSorted } : { ...place, family, lineage, ownerClasses, isSorted }, value);
}

function isNewPool(value: Value): boolean {
  if (value.kind !== "object") return false;
  const { lock, place, isExact } = value;
  return isExact === true && place.root.kind === "fresh" && lock !== undefined && isConnection(lock.type);
}

/** Takes the name off an object that a finished run made and kept in a variable, so that its new home can name it. */
export function leaving(value: Value, scope: string): Value {
  if (value.kind === "either") return either(value.options.map((option) => leaving(option, scope)));
  if (value.kind !== "object" || value.place.root.kind !== "variable" || value.place.root.scope !== scope) return value;
  return object({ ...value.place, root: { kind: "fresh", id: value.place.root.id } }, value);
}

/** What objects like these have in common, without saying which one it is. */
export function traitsOf(values: readonly Value[]): Traits {
  const objects: ObjectValue[] = [];
  for (const value of values) for (const option of optionsOf(value)) if (option.kind === "object") objects.push(option);
  const [only] = objects;
  if (!only) return {};
  const first = <K extends keyof Traits>(key: K) => objects.find((value) => value[key])?.[key];
  const all = <T>(pick: (value: ObjectValue) => readonly T[] | undefined) => {
    if (objects.length === 1) return pick(only);
    const found: T[] = [];
    for (const value of objects) for (const item of pick(value) ?? []) if (!found.includes(item)) found.push(item);
    return found.length > 0 ? found : undefined;
  };
  const locks = objects.map(({ lock }) => lock).filter((lock) => lock !== undefined);
  const [lock] = locks;
  const agree = (read: (other: typeof lock) => unknown) => locks.every((other) => read(other) === read(lock));
  const isSameRank = agree((other) => other?.rank?.name) && agree((other) => other?.rank?.level);
  const literal = objects.find((value) => value.record);
  return {
    classes: all((value) => value.classes),
    constructorArgs: objects.length === 1 ? first("constructorArgs") : undefined,
    interfaces: all((value) => value.interfaces),
    shapes: all((value) => value.shapes),
    isForeign: objects.every((value) => value.isForeign),
    neverRejects: objects.every((value) => value.neverRejects),
    origin: first("origin"),
    returns: first("returns"),
    record: literal?.record,
    fields: literal?.fields,
    spreads: literal?.spreads,
    element:
      first("element") ??
      (objects.some((value) => value.items?.length)
        ? either(objects.flatMap((value) => value.items ?? []))
        : undefined),
    elementType: first("elementType"),
    container: first("container"),
    attached: first("attached"),
    lock: lock && {
      ...lock,
      rank: isSameRank ? lock.rank : undefined,
      permits: agree((other) => other?.permits) ? lock.permits : undefined,
    },
  };
}

/** It says what the object at `place` is like, and refers to no other value. Values belong to one evaluator. */
export function isJustTraits(value: Value, place: Place): value is ObjectValue {
  if (value.kind !== "object" || value.id !== place.id || value.place.isInjected) return false;
  const { fields, element, constructorArgs, lock } = value;
  return !(fields ?? element ?? constructorArgs ?? lock?.worker ?? lock?.members ?? lock?.guard);
}

export function isCallable({ kind }: Value): boolean {
  return kind === "function" || kind === "bound" || kind === "class" || kind === "method";
}

/** Some object at `place` that is like `values`. */
export function lookAlike(values: readonly Value[], place: Place): Value {
  const callables = values.flatMap(optionsOf).filter((value) => isCallable(value) || value.kind === "handle");
  // It may also hold nothing, or something that was not seen.
  return callables.length > 0 ? either([...callables, UNKNOWN]) : object(place, traitsOf(values));
}

/** The value of a variable or field with these definitions. */
export function combine(values: readonly Value[], place: Place): Value {
  const [only] = values;
  if (only && values.length === 1) return settleIn(only, place);
  const present = values.filter((value) => !isNullish(value));
  const [single] = present;
  if (single?.kind === "object" && present.length === 1) return settleIn({ ...single, exists: false }, place);
  return storedElement(present) ?? lookAlike(present, place);
}

/** Get-or-create: of `map.get(key)` and the new object that is put there when it is missing, the first says which it is. */
export function storedElement(values: readonly Value[]): Value | undefined {
  const objects = values.flatMap(optionsOf).filter((value) => value.kind === "object");
  const element = objects.find(
    ({ place }) => place.steps.some((step) => typeof step === "object") && place.root.kind !== "fresh",
  );
  return element && objects.every((other) => other.id === element.id || other.isExact)
    ? object(element.place, traitsOf(objects))
    : undefined;
}

/** Nothing is known of it but its place. */
export function isBlank(value: Value): boolean {
  return (
    value.kind === "object" &&
    !value.isExact &&
    !(
      value.classes ??
      value.lock ??
      value.shapes ??
      value.fields ??
      value.container ??
      value.attached ??
      value.candidates
    ) &&
    !value.isForeign
  );
}

/** A counter, a sum or a text that changes. Working out all its definitions would only show that nothing is known of it. */
export function isChangingData(definitions: readonly Expr[], type: Type | undefined): boolean {
  const isData = (expr: Expr) =>
    expr.kind === "operation" ||
    (expr.kind === "constant" && (typeof expr.value === "number" || typeof expr.value === "string"));
  return definitions.length > 1 && (type?.kind === "primitive" || definitions.some(isData));
}
