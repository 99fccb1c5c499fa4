/* Arrays, maps and sets: which element an access gives, and what it is like. */
import { KEY_OF_KEYED_MUTEX, KEYED_MUTEX } from "../../libraries/runtime.js";
import { LIMITS } from "../../limits.js";
import { attachedMember } from "../locks/attached.js";
import type { Evaluator } from "../model/evaluator.js";
import { elementPlace, freshPlace, NOWHERE, rootPlace } from "../model/place.js";
import { isCallable, lookAlike, settleIn, traitsOf } from "../model/placing.js";
import {
  either,
  object,
  optionsOf,
  UNDEFINED,
  UNKNOWN,
  type Handle,
  type ObjectValue,
  type Place,
  type Traits,
  type Value,
} from "../model/value.js";
import { registeredAt } from "../origins/registered.js";

/** `container[key]`. */
export function elementOf(cx: Evaluator, container: Value, key: Value): Value {
  if (container.kind === "either") return either(container.options.map((option) => elementOf(cx, option, key)));
  const all = allHoldsOf(container);
  if (all && key.kind !== "constant") return all;
  if (container.kind === "handle")
    return (key.kind === "constant" ? container.parts?.get(String(key.value)) : undefined) ?? all ?? UNKNOWN;
  if (
    container.kind === "object" &&
    container.items?.some(({ kind }) => kind === "handle" || kind === "promise" || kind === "function")
  ) {
    return key.kind === "constant" ? (container.items[Number(key.value)] ?? UNDEFINED) : either(container.items);
  }
  // A loop over a map is given its values, where the code takes them from `[key, value]`.
  if (isCallable(container) && key.id === "1") return container;
  if (container.kind !== "lazy" && container.kind !== "object") return UNKNOWN;
  return cx.lazy(
    `${container.id}[${key.id}]`,
    "",
    "field",
    () => resolve(cx, cx.settle(container), cx.key(key)),
    container,
  );
}

/** Stands for any one of a group's guards or a list's releasers. Whoever walks them is taken to release them all. */
export function allHoldsOf(container: Value): Handle | undefined {
  const handles =
    container.kind === "handle"
      ? container.isGuard
        ? [container]
        : []
      : container.kind === "object"
        ? (container.items ?? []).filter((item) => item.kind === "handle")
        : [];
  const [first] = handles;
  return (
    first && {
      ...first,
      id: `${container.id}[]`,
      holds: handles.flatMap(({ holds }) => holds),
      locks: handles.flatMap(({ locks }) => locks),
      parts: undefined,
    }
  );
}

let unknownKeys = 0;

function resolve(cx: Evaluator, container: Value, key: Value): Value {
  if (container.kind !== "object")
    return container.kind === "module" && key.kind === "constant"
      ? cx.member(container, String(key.value))
      : elementOf(cx, container, key);
  if (container.place.steps.length >= LIMITS.pathDepth) return UNKNOWN;
  if (key.kind === "constant" && typeof key.value === "string" && container.fields?.has(key.value))
    return cx.member(container, key.value);
  if (container.lock)
    return object(keyedPlace(container.place, key), {
      lock: container.lock.type === KEYED_MUTEX ? { ...container.lock, type: KEY_OF_KEYED_MUTEX } : container.lock,
    });
  if (container.attached) return attachedMember(cx, container, key);

  const place = placeIn(container, key);
  const item = key.kind === "constant" && typeof key.value === "number" ? container.items?.[key.value] : undefined;
  if (item) return settleIn(cx.settle(item), place);
  const known = [...(container.items ?? container.fields?.values() ?? []), ...elementsOf(cx, container)];
  const examples = [
    ...known.slice(0, LIMITS.alternatives).map((value) => cx.settle(value)),
    ...insertedInto(cx, container),
  ];
  // An element of a literal that lists named objects is one of those objects.
  const isNamed = (value: Value) =>
    value.kind === "function" || (value.kind === "object" && value.place.root.kind !== "fresh");
  if (
    container.items &&
    !container.isSorted &&
    examples.length === container.items.length &&
    examples.length > 0 &&
    examples.every(isNamed)
  )
    return either(examples);
  return registeredElement(cx, examples, place) ?? lookAlike(examples, place);
}

/** An element of a list or map that the project fills with callbacks, or with objects that have some. */
function registeredElement(cx: Evaluator, examples: readonly Value[], place: Place): Value | undefined {
  const isData = (value: Value) =>
    value.kind === "constant" || (value.kind === "object" && (value.lock ?? value.classes ?? value.isForeign));
  const registered = examples.some(isData) ? [] : registeredAt(cx, place);
  if (registered.length === 0) return undefined;
  const literals = registered.filter((value) => hasCallback(cx, value));
  const others = registered.filter((value) => !literals.includes(value));
  if (literals.length === 0) return lookAlike([...others, ...examples], place);
  // Each has its own callbacks, so none can stand for the rest.
  const apart = literals.map((value) => settleIn(value, rootPlace({ kind: "global", id: value.id }, place.name)));
  return either(others.length > 0 ? [...apart, lookAlike(others, place)] : apart);
}

function hasCallback(cx: Evaluator, value: Value): boolean {
  return value.kind === "object" && [...(value.fields?.values() ?? [])].some((field) => isCallable(cx.settle(field)));
}

function distinctKey(key: Value): Value {
  return key.kind === "unknown" ? object(freshPlace(`key${unknownKeys++}`, "…")) : key;
}

function placeIn(container: ObjectValue, key: Value): Place {
  const isIndex =
    container.container === "list" ||
    (!container.container && !container.fields && !(key.kind === "constant" && typeof key.value === "string"));
  return elementPlace(container.place, distinctKey(key), isIndex, container.isSorted);
}

/** The place of the lock that a keyed lock keeps for `key`. */
export function keyedPlace(place: Place, key: Value): Place {
  return elementPlace(place, distinctKey(key), false);
}

/** What `push`, `set` or an indexed write puts into any container of this name, in the file that owns it. */
function insertedInto(cx: Evaluator, { place }: ObjectValue): Value[] {
  const writes = place.root.variable?.fn.module.writes.get(`${place.name}[]`) ?? [];
  return writes
    .slice(0, LIMITS.alternatives)
    .map(({ value, fn }) => cx.unlessCircular(value, () => cx.evaluate(value, { ...cx.anyRunOf(fn) })))
    .filter((value) => !isCallable(value));
}

/** A list with the same kind of elements as `container`, but not in the same positions. */
export function rearranged(cx: Evaluator, container: Value, place: Place, isSorted: boolean): Value {
  const examples = optionsOf(container).flatMap((option) =>
    option.kind === "object" ? [...(option.items ?? []), ...elementsOf(cx, option), ...insertedInto(cx, option)] : [],
  );
  const element = cx.lazy(`${place.id}[]`, "", "result", () => {
    const isNamed = container.kind === "object" && container.place.root.kind !== "fresh";
    const any = isNamed ? cx.settle(cx.element(container, object(freshPlace(`${place.id}any`, "i")))) : UNKNOWN;
    const hasCallbacks = optionsOf(any).some(isCallable) || any.kind === "either";
    return hasCallbacks ? any : object(place, traitsOf(examples.map((example) => cx.settle(example))));
  });
  return object(place, { exists: true, container: "list", element, isSorted });
}

/** What the container's elements are like, besides those that it lists. */
export function elementsOf(cx: Evaluator, { element, elementType }: Traits): Value[] {
  return [...(element ? [cx.settle(element)] : []), ...(elementType ? [cx.typed(NOWHERE, elementType)] : [])];
}
