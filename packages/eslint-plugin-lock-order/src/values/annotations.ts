/* Reads what an annotation says about an object: its classes, the lock it is, its elements. */
import { RUNTIME_PACKAGE } from "../libraries/runtime.js";
import { LIST_TYPES, MAP_TYPES, PROMISE_TYPE, TRANSPARENT_TYPES } from "../libraries/standard.js";
import { guessLock } from "../libraries/vocabulary.js";
import type { Type } from "../lowering/ir.js";
import { libraryTraits } from "./locks/library-locks.js";
import type { Evaluator } from "./model/evaluator.js";
import { NOWHERE } from "./model/place.js";
import { isJustTraits, traitsOf } from "./model/placing.js";
import { object, UNKNOWN, type Place, type Traits, type Value } from "./model/value.js";
import { targetOf } from "./objects/classes.js";

/** Adds what `type` says to a value that nothing better is known of. */
export function applyType(cx: Evaluator, value: Value, type: Type): Value {
  if (type.kind === "unknown") return value;
  if (value.kind === "lazy")
    return {
      ...cx.lazy(value.id, value.name, value.source, () => applyType(cx, cx.settle(value), type), value),
      input: value.input,
    };
  if (value.kind === "external" && (value.package !== "" || cx.codebase.libraries.instanceMethod("", value.path)))
    return value;
  if (value.kind === "unknown" || value.kind === "external") return typedValue(cx, NOWHERE, type);
  if (
    value.kind !== "object" ||
    value.classes ||
    (value.lock && !value.lock.type.isGuessed) ||
    value.fields?.size ||
    value.items?.length
  )
    return value;
  const typed = typedValue(cx, value.place, type);
  if (typed.kind !== "object" || typed.place !== value.place) return typed;
  return object(value.place, value, {
    classes: typed.classes,
    // A narrower interface does not undo what an earlier annotation said.
    interfaces: merged(value.interfaces, typed.interfaces),
    shapes: merged(value.shapes, typed.shapes),
    isForeign: typed.isForeign ?? value.isForeign,
    origin: value.origin ?? typed.origin,
    returns: typed.returns ?? value.returns,
    record: typed.record ?? value.record,
    fields: typed.fields ?? value.fields,
    spreads: value.spreads ?? typed.spreads,
    elementType: typed.elementType ?? value.elementType,
    container: typed.container ?? value.container,
    lock: typed.classes ? typed.lock : (typed.lock ?? value.lock),
    isExact: value.isExact === true && !typed.classes,
  });
}

function merged<T>(a: readonly T[] | undefined, b: readonly T[] | undefined): readonly T[] | undefined {
  return a && b ? [...new Set([...a, ...b])] : (a ?? b);
}

/** An object at `place` that is of this type. */
export function typedValue(cx: Evaluator, place: Place, type: Type): Value {
  if (type.kind === "primitive") return object(place, { isForeign: true });
  const shared = type.kind === "named" ? cx.codebase.memo(type, () => sharedTraits(cx.fresh(), type)) : undefined;
  const value = shared ? object(place, shared) : cx.unlessCircular(type, () => read(cx, place, type));
  return value.kind === "unknown" ? object(place) : value;
}

/** What all objects of the type have in common. */
function sharedTraits(cx: Evaluator, type: Type & { kind: "named" }): Traits | undefined {
  cx.codebase.dependOn(type.module.file.path);
  const value = readNamed(cx, NOWHERE, type);
  return isJustTraits(value, NOWHERE) ? value : undefined;
}

function read(cx: Evaluator, place: Place, type: Type): Value {
  const having = (traits: Traits) => object(place, traits);
  switch (type.kind) {
    case "named":
      return readNamed(cx, place, type);
    case "list":
      return having({ container: "list", elementType: type.element });
    case "union": {
      const options = type.options
        .filter(({ kind }) => kind !== "nothing")
        .map((option) => typedValue(cx, place, option));
      if (options.length === 1) return options[0] ?? UNKNOWN;
      // `string | string[]` is not known to be a list.
      const mayBePrimitive = type.options.some(({ kind }) => kind === "primitive");
      return object(place, traitsOf(options), mayBePrimitive ? { container: undefined } : undefined);
    }
    case "shape": {
      const indexed = type.members.get("[]");
      return having({ shapes: [type], ...(indexed && { container: "map", elementType: indexed }) });
    }
    case "callable":
      return having({ returns: type.returns });
    case "typeof": {
      const value = targetOf(cx, type);
      // A type argument, as in `attach<typeof shared>()`, names the very object. Anything else is only like it.
      const isTypeArgument = place.root.kind === "fresh" && place !== NOWHERE;
      if (value.kind !== "object" || isTypeArgument || !(value.classes ?? value.lock)) return value;
      return having({ classes: value.classes, lock: value.lock && { ...value.lock, rank: undefined } });
    }
    default:
      return having({});
  }
}

function readNamed(cx: Evaluator, place: Place, type: Type & { kind: "named" }): Value {
  const target = targetOf(cx, type);
  const [first, second] = type.args;
  if (target.kind === "class") {
    const configured = cx.codebase.libraries.classNamed(target.definition.name);
    return object(place, { classes: [target.definition], lock: configured && { type: configured } });
  }
  if (target.kind === "type") {
    const { declaration } = target;
    const parts = declaration.parts.map((part) => typedValue(cx, place, part));
    const [only] = parts;
    if (only && parts.length === 1 && (only.kind !== "object" || only.place !== place)) return only;
    const traits = traitsOf(parts);
    const guess = traits.shapes && guessLock(declaration.name);
    return object(place, {
      ...traits,
      interfaces: traits.shapes && [declaration],
      lock: traits.lock ?? (guess && { type: guess }),
    });
  }
  if (target.kind !== "external") return object(place);

  const isShared = target.package === RUNTIME_PACKAGE && target.path.at(-1) === "Shared";
  if (first && (isShared || TRANSPARENT_TYPES.has(type.name))) return typedValue(cx, place, first);
  if (first && LIST_TYPES.has(type.name)) return object(place, { container: "list", elementType: first });
  if (second && MAP_TYPES.has(type.name)) return object(place, { container: "map", elementType: second });
  if (first?.kind === "typeof" && type.name === "ReturnType") {
    const factory = targetOf(cx, first);
    return object(place, factory.kind === "function" ? traitsOf([cx.returned(factory, undefined, "")]) : {});
  }
  return object(place, libraryTraits(cx, target, type.name));
}

/** Whether the annotation says "a promise", "something else", or too little to tell. */
export function isPromiseType(type: Type | undefined): boolean | undefined {
  if (!type || type.kind === "unknown") return undefined;
  if (type.kind === "union") return type.options.some(isPromiseType);
  return type.kind === "named" && PROMISE_TYPE.test(type.name);
}
