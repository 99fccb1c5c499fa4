// Reads the locks of a call, in any of its shapes, and sorts them.

import { duplicate, type AcquiredKind, type Wanted } from "../acquire/request.js";
import { isObject, isRecord, setOwn, show, unbound } from "../arguments.js";
import { CORE, type Core } from "../core/core.js";
import { HOLDS, type Hold } from "../guards/guard.js";
import { releaseAll } from "../guards/release.js";
import { internalKey } from "../host/thread.js";
import { compareOrder } from "../order/rank.js";
import { Mode } from "../raw/modes.js";

/** Where `read(lock)` keeps the lock's `Core`. */
export const READS: unique symbol = internalKey("reads") as never;

export interface Member extends Wanted {
  /** Where its guard goes in the result. */
  readonly position: number;
}

export interface Plan {
  /** In lock order. */
  readonly members: readonly Member[];
  /** The keys of a record, by position. */
  readonly keys: readonly string[] | undefined;
  /** Some external member, if there is one. */
  readonly external: Core | undefined;
}

type Item = { [CORE]?: Core; [READS]?: Core } | null | undefined;

/** Up to this size, sorting by insertion beats the cost of calling `sort`. */
const SMALL_GROUP = 8;

export function isLock(value: unknown): boolean {
  return ((value as Item)?.[CORE] ?? (value as Item)?.[READS]) !== undefined;
}

export function toMember(item: unknown, position: number): Member {
  const bare = (item as Item)?.[CORE];
  const core = bare ?? (item as Item)?.[READS];
  if (core === undefined || core.kind.isOrdered === false) throw notALock(core?.kind.name ?? show(item));
  return { core, access: bare === undefined ? core.kind.readAccess : Mode.Write, position };
}

function notALock(what: string): TypeError {
  return new TypeError(`Expected a lock that gives guards, not ${what}. For options, write lock([a, b], options).`);
}

function sort(members: Member[]): void {
  if (members.length > SMALL_GROUP) return void members.sort((a, b) => compareOrder(a.core, b.core));
  for (let end = 1; end < members.length; end++) {
    const member = members[end]!;
    let index = end;
    for (; index > 0 && compareOrder(members[index - 1]!.core, member.core) > 0; index--) {
      members[index] = members[index - 1]!;
    }
    members[index] = member;
  }
}

export function planOf(items: readonly unknown[], keys?: readonly string[]): Plan {
  const members = new Array<Member>(items.length);
  let external: Core | undefined;
  for (let position = 0; position < items.length; position++) {
    const { core } = (members[position] = toMember(items[position], position));
    if (core.kind.isExternal === true) external = core;
  }
  sort(members);
  for (let index = 1; index < members.length; index++) {
    if (members[index]!.core === members[index - 1]!.core) throw duplicate(members[index]!.core);
  }
  const kind: AcquiredKind | undefined = external?.kind;
  kind?.checkDistinct!(members);
  return { members, keys, external };
}

/** Plans an iterable or a record of locks. */
export function planCollection(locks: unknown): Plan {
  if (Array.isArray(locks)) return planOf(locks);
  if (isObject(locks) && Symbol.iterator in locks) return planOf([...(locks as unknown as Iterable<unknown>)]);
  // An object with nothing to list, such as a promise or a set of locks, must not pass for an empty record.
  const keys = isObject(locks) && !isLock(locks) ? Object.keys(locks) : undefined;
  if (!keys || (keys.length === 0 && Object.getPrototypeOf(locks) !== null && !isRecord(locks as object))) {
    throw new TypeError(`Expected an iterable or a record of locks, not ${isLock(locks) ? "one lock" : show(locks)}.`);
  }
  if (keys.includes("unlock")) throw new TypeError('The key "unlock" is taken by the result. Use another key.');
  return planOf(Object.values(locks as object), keys);
}

/** The result for a record. Its methods are not enumerable, so its keys are those of the locks. */
export class HeldGroup {
  [HOLDS]: readonly Hold[];

  constructor(holds: readonly Hold[]) {
    this[HOLDS] = holds;
  }

  unlock(): Promise<void> | undefined {
    const holds = this?.[HOLDS];
    if (holds === undefined) throw unbound("group", "unlock");
    return releaseAll(holds);
  }

  [Symbol.dispose](): unknown {
    return this.unlock();
  }

  [Symbol.asyncDispose](): unknown {
    return this.unlock();
  }
}

// eslint-disable-next-line @typescript-eslint/unbound-method -- it becomes a method of each array that is a result
const { unlock } = HeldGroup.prototype;

/** Gives a plan's holds, which are in lock order, the shape in which the caller named the locks. */
export function toGroup({ members, keys, external }: Plan, holds: readonly Hold[]): HeldGroup {
  const guards = new Array<Hold>(holds.length) as Hold[] & HeldGroup;
  for (let index = 0; index < holds.length; index++) (guards[members[index]!.position] = holds[index]!).group = holds;
  if (keys !== undefined) return toRecord(new HeldGroup(holds), keys, guards);

  guards[HOLDS] = holds;
  guards.unlock = guards[Symbol.dispose] = unlock;
  if (external !== undefined) guards[Symbol.asyncDispose] = unlock;
  return guards;
}

function toRecord(record: HeldGroup, keys: readonly string[], guards: readonly Hold[]): HeldGroup {
  keys.forEach((key, position) => setOwn(record, key, guards[position]));
  return record;
}
