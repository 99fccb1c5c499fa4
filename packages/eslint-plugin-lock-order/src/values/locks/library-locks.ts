/* Objects made by a lock library. */
import { exportName } from "../../libraries/libraries.js";
import type { LockType } from "../../libraries/row.js";
import { ANY_RUNTIME_LOCK, LOCK_SET, RUNTIME_PACKAGE, THREAD_KEY } from "../../libraries/runtime.js";
import { guessLock } from "../../libraries/vocabulary.js";
import { lastName, type Call } from "../../lowering/ir.js";
import type { Evaluator } from "../model/evaluator.js";
import {
  either,
  object,
  optionsOf,
  UNKNOWN,
  type External,
  type LockTraits,
  type ObjectValue,
  type Place,
  type Traits,
  type Value,
} from "../model/value.js";
import { argumentsReaching, baseValue, lineOf } from "../objects/classes.js";
import { asAttachedLock, attachResult } from "./attached.js";
import { inputIn } from "./inputs.js";
import { lockMadeWith, newLock } from "./making.js";

/** The lock class that an import is. One from an unknown package is judged by its name, `localName` for a default export. */
export function libraryType(cx: Evaluator, value: External, localName: string): LockType | undefined {
  const { libraries } = cx.codebase;
  const last = value.path.at(-1);
  const name = last === undefined || last === "default" ? localName : last;
  const known = libraries.exported(value.package, value.path) ?? libraries.importNamed(name);
  if (known) return known.instance === undefined && !known.boundBy ? known : undefined;
  if (libraries.packageOf(value.package) !== undefined) return undefined;
  return value.package === "" && name === "Lock" ? undefined : guessLock(name);
}

/** What is known of an object that is annotated with another package's type. */
export function libraryTraits(cx: Evaluator, target: External, name: string): Traits {
  const type = libraryType(cx, target, name);
  if (type) return { lock: { ...lockMadeWith(cx, type, undefined), annotatedAs: type } };
  return { isForeign: true, origin: cx.codebase.libraries.hasHelperMethods(target.package) ? target : undefined };
}

/** The object as the lock that its class extends, if it does extend one. */
export function inheritedLock(cx: Evaluator, value: ObjectValue): ObjectValue | undefined {
  const [definition] = value.classes ?? [];
  if (!definition?.base) return undefined;
  const line = lineOf(cx, definition);
  const top = line.at(-1);
  const base = top && baseValue(cx, top);
  const type = base?.kind === "external" ? libraryType(cx, base, (top?.base && lastName(top.base)) ?? "") : undefined;
  const args = type && value.constructorArgs && argumentsReaching(cx, undefined, line, value.constructorArgs, value);
  return type && { ...value, classes: undefined, lock: lockMadeWith(cx, type, args) };
}

/** The result of calling or constructing an import, where a lock library gives it a meaning. */
export function libraryResult(
  cx: Evaluator,
  call: Call,
  callee: External,
  args: readonly Value[],
  place: Place,
): Value | undefined {
  const ours = callee.package === RUNTIME_PACKAGE ? runtimeResult(cx, call, callee, args, place) : undefined;
  if (ours) return ours;
  const localName = lastName(call.callee) ?? "";
  const type = libraryType(cx, callee, localName);
  if (!type && cx.codebase.libraries.hasHelperMethods(callee.package))
    return object(place, { exists: call.isNew, isForeign: true, origin: callee });
  if (!type || (type.isGuessed && !call.isNew && !/^(create|make|new)/.test(localName))) return undefined;
  if (!type.isAdapter) return newLock(cx, type, args, place);
  const { effects } = lockMadeWith(cx, type, args);
  const given = inputIn(cx, args, type.over?.[0] ?? {});
  return adapted(cx, given, type, (lock) => ({ ...lock, effects: { ...lock.effects, ...effects } }));
}

function runtimeResult(cx: Evaluator, call: Call, callee: External, args: readonly Value[], place: Place) {
  const [first = UNKNOWN, second = UNKNOWN] = args;
  switch (exportName(callee.path)) {
    case "share":
      return first;
    case "attach":
      return attachResult(cx, call, first);
    case "read":
      return adapted(cx, first, ANY_RUNTIME_LOCK, (lock) => ({ ...lock, isShared: true }));
    case "LockSet.tryNew":
      return object(place, { isExact: true, lock: lockMadeWith(cx, LOCK_SET, args) });
    case "ThreadKey.get":
      return object(place, { lock: { type: THREAD_KEY } });
    case "ordered": {
      // `ordered(name, mutex)` is that mutex, which other code may still take directly.
      const [type, wrapped] = [libraryType(cx, callee, ""), cx.settle(second)];
      return type && newLock(cx, type, args, wrapped.kind === "object" ? wrapped.place : place);
    }
    default:
      return undefined;
  }
}

/** The lock that was `given`, with a change. One of unknown class is taken to be a `fallback`. */
function adapted(cx: Evaluator, given: Value, fallback: LockType, change: (lock: LockTraits) => LockTraits): Value {
  return either(
    optionsOf(cx.settle(given)).map((option) => {
      if (option.kind !== "object") return option;
      const value = asAttachedLock(option);
      const isKnown = value.lock && !value.lock.type.isGuessed;
      return { ...value, lock: change(isKnown ? value.lock : { type: fallback }) };
    }),
  );
}
