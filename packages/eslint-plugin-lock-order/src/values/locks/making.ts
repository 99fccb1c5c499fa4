/* What a constructor's arguments say about a lock: its slots, its place in the order, the lock that it is over. */
import { ANYWHERE } from "../../codebase/codebase.js";
import { partType } from "../../libraries/parts.js";
import { capacityOf, type Ambient, type Input, type LockType } from "../../libraries/row.js";
import { LOCK_SET, ORDERED_LOCKS } from "../../libraries/runtime.js";
import type { SourceFile } from "../../project/source-file.js";
import type { Evaluator } from "../model/evaluator.js";
import { rootPlace } from "../model/place.js";
import {
  object,
  optionsOf,
  UNDEFINED,
  UNKNOWN,
  type LockTraits,
  type ObjectValue,
  type Place,
  type Rank,
  type Value,
} from "../model/value.js";
import { effectsOf, inputIn, isFunction, slotsOf, verdictOn } from "./inputs.js";

/** Stands for the arguments of a construction that was not seen. */
const UNSEEN = [UNKNOWN, UNKNOWN, UNKNOWN];

export function lockMadeWith(cx: Evaluator, type: LockType, args: readonly Value[] | undefined): LockTraits {
  const { part, ...effects } = effectsOf(cx, args ?? UNSEEN, type.whenMade ?? []);
  const capacity = capacityOf(type);
  const { ambient } = type;
  const isReentrant = ambient?.makes === "reentrant" && isAmbient(cx, ambient, args ?? UNSEEN);
  const made = part === undefined ? type : partType(type, part);
  return {
    type: isReentrant ? { ...made, reentrant: true } : made,
    rank: args && rankFrom(cx, type, args),
    permits: capacity && lastingSlots(cx, type, slotsOf(cx, args ?? UNSEEN, capacity)),
    effects,
    worker: args && workerIn(cx, type, args),
    members: type === LOCK_SET ? args?.[0] : undefined,
    isUnseen: args === undefined,
  };
}

/** Only one slot needs doubting: a lock that has several now is judged the same with more. */
function lastingSlots(cx: Evaluator, { resizedBy = [] }: LockType, slots: number | undefined): number | undefined {
  return slots === 1 && resizedBy.some((method) => projectCalls(cx, method)) ? undefined : slots;
}

/** A new lock at `place`, unless its arguments say that it is one which exists already. */
export function newLock(cx: Evaluator, type: LockType, args: readonly Value[], place: Place): ObjectValue {
  const lock = lockMadeWith(cx, type, args);
  const below = lockBelow(cx, args, type.over ?? []);
  if (below?.kind === "object") return lockOver(below, lock, place);
  // A connection that was taken from a pool is shared by all that is done through it.
  const permits = below ? Infinity : lock.permits;
  return object(sharedPlace(cx, type, args) ?? place, { exists: true, isExact: true, lock: { ...lock, permits } });
}

/** `lock`, with the identity and the slots of the lock `below` it. */
export function lockOver(below: ObjectValue, lock: LockTraits, place: Place): ObjectValue {
  const { type, permits, effects, isUnseen = false } = below.lock ?? lock;
  return object(below.place.root.kind === "fresh" ? place : below.place, {
    exists: true,
    isExact: true,
    lock: { ...lock, permits: capacityOf(type) ? permits : 1, effects: { ...effects, ...lock.effects }, isUnseen },
  });
}

export function lockBelow(cx: Evaluator, args: readonly Value[], inputs: readonly Input[]): Value | undefined {
  return inputs
    .flatMap((input) => optionsOf(cx.settle(inputIn(cx, args, input))))
    .find((value) => value.kind === "handle" || (value.kind === "object" && value.lock && !value.lock.type.isGuessed));
}

function sharedPlace(cx: Evaluator, { namedBy, package: from }: LockType, args: readonly Value[]): Place | undefined {
  const given = namedBy && cx.key(inputIn(cx, args, namedBy));
  const name = given?.kind === "constant" ? (given.value ?? namedBy?.default) : undefined;
  return name === undefined ? undefined : rootPlace({ kind: "global", id: `${from}:${name}` }, `${from}:${name}`);
}

function workerIn(cx: Evaluator, { worker }: LockType, args: readonly Value[]): Value | undefined {
  if (worker === undefined) return undefined;
  return worker === "last" ? args.findLast((arg) => isFunction(cx, arg)) : args[worker];
}

/** Whether the project has switched the library's ambient context on. */
export function isAmbient(cx: Evaluator, ambient: Ambient, args: readonly Value[] = []): boolean {
  if (verdictOn(cx, args, ambient) !== true) return false;
  const { calls, imports } = ambient;
  return (calls === undefined || projectCalls(cx, calls)) && (imports === undefined || projectImports(cx, imports));
}

function projectCalls(cx: Evaluator, method: string): boolean {
  return someFileWith(cx, `calls ${method}`, method, ({ text }) => text.includes(`${method}(`));
}

function projectImports(cx: Evaluator, name: string): boolean {
  const word = name.split(/\W/).at(-1) ?? name;
  const isImported = ({ specifiers }: SourceFile) => specifiers.includes(name) || specifiers.includes(`node:${name}`);
  return someFileWith(cx, `imports ${name}`, word, isImported);
}

function someFileWith(
  { codebase }: Evaluator,
  key: string,
  word: string,
  test: (file: SourceFile) => boolean,
): boolean {
  return codebase.memo(key, () => codebase.filesWith(word, ANYWHERE).some(test)) === true;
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
