/* Objects made by a lock library. */
import { WEB_LOCKS } from "../../libraries/catalog.js";
import { exportName } from "../../libraries/libraries.js";
import type { LockType } from "../../libraries/row.js";
import { ANY_RUNTIME_LOCK, LOCK_SET, ORDERED_LOCKS, RUNTIME_PACKAGE, THREAD_KEY } from "../../libraries/runtime.js";
import { guessLock } from "../../libraries/vocabulary.js";
import { lastName, type Call } from "../../lowering/ir.js";
import type { Evaluator } from "../model/evaluator.js";
import { rootPlace } from "../model/place.js";
import {
  either,
  object,
  optionsOf,
  UNDEFINED,
  UNKNOWN,
  type External,
  type LockTraits,
  type ObjectValue,
  type Place,
  type Rank,
  type Traits,
  type Value,
} from "../model/value.js";
import { argumentsReaching, baseValue, lineOf } from "../objects/classes.js";
import { asAttachedLock, attachResult } from "./attached.js";

export const NAVIGATOR_LOCKS = object(rootPlace({ kind: "global", id: "navigator.locks" }, "navigator.locks"), {
  lock: { type: WEB_LOCKS },
});

/** The lock class that an import is. One from an unknown package is judged by its name, `localName` for a default export. */
export function libraryType(cx: Evaluator, value: External, localName: string): LockType | undefined {
  const { libraries } = cx.codebase;
  const last = value.path.at(-1);
  const name = last === undefined || last === "default" ? localName : last;
  const known = libraries.exported(value.package, value.path) ?? libraries.classNamed(name);
  if (known || libraries.packageOf(value.package) !== undefined) return known;
  return value.package === "" && name === "Lock" ? undefined : guessLock(name);
}

/** What is known of an object that is annotated with another package's type. */
export function libraryTraits(cx: Evaluator, target: External, name: string): Traits {
  const type = libraryType(cx, target, name);
  if (type) return { lock: { type } };
  return { isForeign: true, origin: cx.codebase.libraries.hasHelperMethods(target.package) ? target : undefined };
}

export function lockMadeWith(cx: Evaluator, type: LockType, args: readonly Value[] | undefined): LockTraits {
  if (type.package === "async-lock" && cx.primitive(cx.member(args?.[0] ?? UNDEFINED, "domainReentrant")) === true)
    return { type: { ...type, reentrant: true } };
  const permits = type.permits === undefined ? undefined : cx.primitive(args?.[type.permits]);
  return {
    type,
    rank: args && rankFrom(cx, type, args),
    permits: typeof permits === "number" ? permits : undefined,
    members: type === LOCK_SET ? args?.[0] : undefined,
  };
}

function rankFrom(cx: Evaluator, type: LockType, args: readonly Value[]): Rank | undefined {
  const positions = ORDERED_LOCKS.get(type);
  if (!positions) return undefined;
  const name = cx.primitive(args[positions.name]);
  const options = cx.settle(args[positions.options] ?? UNDEFINED);
  const lacksLevel = options.kind === "object" && options.isClosed && !options.fields?.has("level");
  const given = lacksLevel ? UNDEFINED : cx.key(cx.member(options, "level"));
  const level = given.kind === "constant" ? (given.value ?? 0) : undefined;
  return typeof name === "string" && typeof level === "number" ? { name, level } : undefined;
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
  const name = exportName(callee.path);
  const [first = UNKNOWN] = args;
  const adapted = (change: Partial<LockTraits>, fallback?: LockType) =>
    either(
      optionsOf(cx.settle(first)).map((option) => {
        const value = option.kind === "object" ? asAttachedLock(option) : undefined;
        const lock = value?.lock ?? (fallback && { type: fallback });
        return value && lock ? { ...value, lock: { ...lock, ...change } } : option;
      }),
    );

  if (callee.package === RUNTIME_PACKAGE) {
    if (name === "share") return first;
    if (name === "attach") return attachResult(cx, call, first);
    if (name === "read") return adapted({ isShared: true }, ANY_RUNTIME_LOCK);
    if (name === "LockSet.tryNew") return object(place, { isExact: true, lock: lockMadeWith(cx, LOCK_SET, args) });
    if (name === "ThreadKey.get") return object(place, { lock: { type: THREAD_KEY } });
  }
  if (callee.package === "async-mutex" && (name === "withTimeout" || name === "tryAcquire")) {
    return adapted(
      { adapter: name === "tryAcquire" ? "try" : "timeout" },
      cx.codebase.libraries.exported(callee.package, ["Mutex"]),
    );
  }
  const localName = lastName(call.callee) ?? "";
  const type = libraryType(cx, callee, localName);
  if (!type && cx.codebase.libraries.hasHelperMethods(callee.package))
    return object(place, { exists: call.isNew, isForeign: true, origin: callee });
  if (!type || (type.isGuessed && !call.isNew && !/^(create|make|new)/.test(localName))) return undefined;
  // `ordered(name, mutex)` is that mutex, which other code may still take directly.
  const wrapped = type.isRuntime && name === "ordered" ? cx.settle(args[1] ?? UNKNOWN) : undefined;
  return object(wrapped?.kind === "object" ? wrapped.place : place, {
    exists: true,
    isExact: true,
    lock: lockMadeWith(cx, type, args),
  });
}
