/* Judges and words a wait for a slot of a limiter or a pool that is made while one is held. */
import type { Held, Nesting } from "../flow/model/summary.js";
import { rowOf } from "../libraries/parts.js";
import { isConnection } from "../libraries/row.js";
import type { Call } from "../lowering/ir.js";
import { admitsSeveral } from "../values/locks/lock-operations.js";
import { isBareParameter } from "../values/model/place.js";
import type { Lock } from "../values/model/value.js";

export type SlotVerdict = "starves" | "starvesIfOnePool" | "onlySlot" | "drainsItself";

/** Undefined for locks that are judged as mutexes. */
export function judgeSlots(nesting: Nesting): SlotVerdict | "harmless" | undefined {
  const { held, wait, isRepeat, isOffered } = nesting;
  const hasSeveral = admitsSeveral(held.lock) || admitsSeveral(wait.lock);
  const isSame = held.lock.place.id === wait.lock.place.id && !isRepeat;
  const { type } = wait.lock;
  const isCalledALock = (type.kind ?? "lock") === "lock" || type.package === undefined;
  if (!hasSeveral && (!isSame || isCalledALock) && !wait.needs) return undefined;

  const hasJoined = wait.needs === "a slot, unless in a transaction" && held.isScoped;
  if (wait.isExcused || wait.choice !== "" || isOffered || hasJoined || type.isGuessed || type.reentrant)
    return "harmless";
  if (isReallyTransaction(held.lock)) return "harmless";
  if (!isSame) return mayBeOnePool(held.lock, wait.lock) ? "starvesIfOnePool" : "harmless";
  if (wait.needs === "every slot") return "drainsItself";
  if (held.lock.permits === Infinity || wait.lock.permits === Infinity) return "harmless";
  // One of the two may be known only by its annotation.
  if (!admitsSeveral(held.lock) || !admitsSeveral(wait.lock)) return "onlySlot";
  // A test has its pool to itself.
  return wait.trail.site.module.file.isTest ? "harmless" : "starves";
}

/** The parameter of a migration. */
function isReallyTransaction({ type, place }: Lock): boolean {
  const fn = isBareParameter(place) ? place.root.variable?.fn : undefined;
  return (
    fn?.name !== undefined && type.callsInTransaction?.includes(fn.name) === true && fn.module.exports.has(fn.name)
  );
}

/** Handles of one library that were injected into different objects, or one that is a model of unknown pool. */
function mayBeOnePool(held: Lock, wanted: Lock): boolean {
  const isInjected = ({ isUnseen, place }: Lock) =>
    isUnseen === true && (place.steps.length > 0 || place.root.kind === "global");
  const areTwoOfAKind =
    held.place.parent?.id === wanted.place.parent?.id && held.place.parent !== undefined && isWhole(wanted);
  const isSameLibrary = rowOf(held.type).package === rowOf(wanted.type).package && isConnection(held.type);
  const isBounded = held.permits !== Infinity && wanted.permits !== Infinity;
  return (
    isSameLibrary && isBounded && (isInjected(held) || isInjected(wanted)) && !areTwoOfAKind && !isArgument(wanted)
  );
}

/** It is annotated as the pool itself, and not as a repository or a model. */
function isWhole({ annotatedAs }: Lock): boolean {
  return annotatedAs?.partOf === undefined;
}

/** A handle that a function is passed may well be the transaction. */
function isArgument({ place }: Lock): boolean {
  return place.root.kind === "parameter" && place.root.variable?.fn.self !== place.root.variable;
}

export function whenFull({ effects, type }: Lock): string | undefined {
  return effects?.whenFull ?? type.whenFull;
}

/** The words that the messages about slots share. */
export function slotWords({ held, wait }: Nesting): Record<string, string> {
  const { type } = held.lock;
  const slot = isConnection(type) ? "connection" : type.kind === "limiter" ? "slot" : "permit";
  const count = held.lock.permits ?? wait.lock.permits;
  const remedies = {
    database: "Pass the transaction down, or move the call out of it.",
    pool: "Pass the connection down, or release it first.",
    limiter: "Move the inner call out of the slot, or do not await it.",
    lock: "Release the first permit before waiting for another.",
  };
  const name = nameAtHold(held);
  return {
    ...(name !== undefined && held.lock.place.id === wait.lock.place.id && { wanted: `'${name}'` }),
    slot,
    all: count === undefined ? `all its ${slot}s` : `all ${count} ${slot}s`,
    outcome: whenFull(wait.lock) ?? whenFull(held.lock) ?? "waits for ever",
    remedy: remedies[type.kind ?? "lock"],
  };
}

/** A pool that is kept in a registry is known to its users by the name that they import. */
function nameAtHold({ lock, site }: Held): string | undefined {
  const isInRegistry = isConnection(lock.type) && typeof lock.place.steps.at(-1) === "object";
  const callee = isInRegistry && "callee" in site ? (site as Call).callee : undefined;
  return callee?.kind === "member" && callee.object.kind === "variable" ? callee.object.variable.name : undefined;
}

/** What a hold that is left behind leads to. */
export function harmOfLeak(lock: Lock): string {
  const { type } = lock;
  if (type.expires) return "others must wait until it expires";
  if (!admitsSeveral(lock)) return `the next caller ${whenFull(lock) ?? "waits for ever"}`;
  return `it loses one of its ${isConnection(type) ? "connections" : "slots"} for good, until none is left`;
}
