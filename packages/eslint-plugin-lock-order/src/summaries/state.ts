/*
 * One point of a flow. Paths are kept apart only while they hold different locks; all others are joined.
 * That keeps 200 branches linear, yet `if (locked) release()` still sees which path set `locked`.
 */
import type { Mode } from "../libraries/row.js";
import type { Site } from "../lowering/ir.js";
import { either, type Lock, type Value } from "../values/model/value.js";
import type { Frame, LiveWait } from "./run.js";

export interface Hold {
  readonly id: string;
  /** The acquiring call in its frame: the same in every turn of a loop. */
  readonly origin: string;
  /** The lock; several when the code chose between them. */
  readonly locks: readonly [Lock, ...Lock[]];
  readonly mode: Mode;
  readonly isBlocking: boolean;
  readonly isSync: boolean;
  /** How it was waited for; a try has none. */
  readonly wait: LiveWait | undefined;
  /** Released through the result of the acquisition, through the lock, or by the end of a callback. */
  readonly style: "handle" | "manual" | "scoped";
  /**
   * An `own` hold must be released by its owner. The others may be released by code that is not followed: its
   * releaser was `lent` to a callee or `stored` in a field, or it was `inherited` from a callee that returned holding.
   */
  readonly status: "own" | "lent" | "stored" | "inherited";
  /** A `using` declaration owns it, whoever else is shown its guard. */
  readonly isDisposed: boolean;
  readonly takenIn: Frame;
  readonly takenAt: Site;
  /** The frame that answers for it, and the call there that gave it. */
  readonly owner: Frame;
  readonly site: Site;
  /** The `break` or `continue` that left the block it was taken in. */
  readonly leftAt?: Site;
}

export interface Fact {
  readonly truth: boolean;
  /** It still holds later. A field's value does not, as any call or `await` may change it. */
  readonly isFirm: boolean;
  /** The fields and outer variables that the test read. */
  readonly reads: readonly string[];
  /** The test may be how the code finds out that the lock is held already. */
  readonly excuses: boolean;
  readonly holds: readonly Hold[];
}

type FrameSlots = readonly (Value | undefined)[];

export interface State {
  /** By frame index. */
  readonly slots: readonly (FrameSlots | undefined)[];
  readonly holds: readonly Hold[];
  /** Released on every path to here, and on some path. */
  readonly released: readonly Hold[];
  readonly maybeReleased: readonly string[];
  readonly facts: ReadonlyMap<string, Fact>;
  readonly hasAwaited: boolean;
}

export const START: State = {
  slots: [],
  holds: [],
  released: [],
  maybeReleased: [],
  facts: new Map(),
  hasAwaited: false,
};

export function withFrameSlots(state: State, frame: number, values: FrameSlots | undefined): State {
  const slots = state.slots.slice();
  slots[frame] = values;
  // Spelt out because this runs for nearly every statement, and a spread is several times slower.
  const { holds, released, maybeReleased, facts, hasAwaited } = state;
  return { slots, holds, released, maybeReleased, facts, hasAwaited };
}

export function withSlot(state: State, frame: number, slot: number, value: Value | undefined): State {
  const values = state.slots[frame]?.slice() ?? [];
  values[slot] = value;
  return withFrameSlots(state, frame, values);
}

export function withFact(state: State, id: string, fact: Fact): State {
  return { ...state, facts: new Map(state.facts).set(id, fact) };
}

export function withoutFacts(state: State, isStale: (id: string, fact: Fact) => boolean): State {
  let facts: Map<string, Fact> | undefined;
  for (const [id, fact] of state.facts) if (isStale(id, fact)) (facts ??= new Map(state.facts)).delete(id);
  return facts ? { ...state, facts } : state;
}

/** By id, because a hold is copied whenever its status or owner changes. */
export function hasHold(holds: readonly Hold[], hold: Hold): boolean {
  return holds.some(({ id }) => id === hold.id);
}

export function withoutHolds(state: State, isGone: (hold: Hold) => boolean): State {
  return state.holds.some(isGone) ? { ...state, holds: state.holds.filter((hold) => !isGone(hold)) } : state;
}

export function changeHolds(state: State, applies: (hold: Hold) => boolean, change: Partial<Hold>): State {
  return state.holds.some(applies)
    ? { ...state, holds: state.holds.map((hold) => (applies(hold) ? { ...hold, ...change } : hold)) }
    : state;
}

export function keyOf({ holds }: State): string {
  return holds.length === 0
    ? ""
    : holds
        .map(({ id, status }) => id + status)
        .sort()
        .join();
}

export type JoinValues = (a: Value, b: Value, frame: number, slot: number) => Value;

/** Returns `a` itself when `b` adds nothing to it. */
export function join(a: State, b: State, joinValues: JoinValues = (x, y) => either([x, y])): State {
  if (a === b) return a;
  const slots = joinArrays(a.slots, b.slots, (ours, theirs, frame) =>
    joinArrays(ours, theirs, (x, y, slot) => {
      const joined = x.id === y.id && x.kind === y.kind ? joinLists(x, y) : joinValues(x, y, frame, slot);
      return joined.id === x.id && joined.kind === x.kind && sizeOf(joined) === sizeOf(x) ? x : joined;
    }),
  );
  const released = a.released.filter((hold) => hasHold(b.released, hold));
  const moreReleased = b.maybeReleased.filter((id) => !a.maybeReleased.includes(id));
  const { facts } = a.facts === b.facts ? a : withoutFacts(a, (id, fact) => b.facts.get(id)?.truth !== fact.truth);
  const hasAwaited = a.hasAwaited && b.hasAwaited;
  const isSame =
    slots === a.slots &&
    released.length === a.released.length &&
    moreReleased.length === 0 &&
    facts === a.facts &&
    hasAwaited === a.hasAwaited;
  return isSame
    ? a
    : { slots, holds: a.holds, released, maybeReleased: [...a.maybeReleased, ...moreReleased], facts, hasAwaited };
}

function sizeOf(value: Value): number {
  return value.kind === "object" ? (value.items?.length ?? 0) : 0;
}

/** One list, with different promises pushed onto it along two paths. */
function joinLists(a: Value, b: Value): Value {
  if (a.kind !== "object" || b.kind !== "object" || !a.items || !b.items) return a;
  const more = b.items.filter((item) => item.kind === "promise" && !a.items?.some(({ id }) => id === item.id));
  return more.length > 0 ? { ...a, items: [...a.items, ...more] } : a;
}

function joinArrays<T>(
  a: readonly (T | undefined)[],
  b: readonly (T | undefined)[],
  joinItems: (x: T, y: T, index: number) => T,
): readonly (T | undefined)[] {
  if (a === b) return a;
  let joined: (T | undefined)[] | undefined;
  for (let index = 0; index < b.length; index++) {
    const [x, y] = [a[index], b[index]];
    if (y === undefined || x === y) continue;
    const item = x === undefined ? y : joinItems(x, y, index);
    if (item !== x) (joined ??= a.slice())[index] = item;
  }
  return joined ?? a;
}

export function merge(states: readonly State[]): readonly State[] {
  if (states.length <= 1) return states;
  const byKey = new Map<string, State>();
  for (const state of states) {
    const key = keyOf(state);
    const other = byKey.get(key);
    byKey.set(key, other ? join(other, state) : state);
  }
  const merged = [...byKey.values()];
  return merged.length > 1 ? merged.map((state) => firmUp(state, merged)) : merged;
}

/** A test that decided whether a lock was taken is trusted to come out the same when it decides about the release. */
function firmUp(state: State, all: readonly State[]): State {
  let result = state;
  for (const [id, fact] of state.facts) {
    if (!fact.isFirm && all.some((other) => other.facts.get(id)?.truth === !fact.truth))
      result = withFact(result, id, { ...fact, isFirm: true });
  }
  return result;
}
