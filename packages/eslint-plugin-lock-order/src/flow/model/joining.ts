/* Where paths meet. */
import { groupBy } from "../../collections.js";
import { either, type Value } from "../../values/model/value.js";
import { hasHold, keyOf, withFact, withoutFacts, type Exit, type State } from "./state.js";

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

/** Joins exits that differ in nothing but their place, of which the first is kept. */
export function mergeExits(exits: readonly Exit[]): readonly Exit[] {
  if (exits.length <= 1) return exits;
  const byLabel = groupBy(exits, ({ label }) => label);
  return [...byLabel.values()].flatMap((group) =>
    [
      ...groupBy(group, (exit) => `${exit.how} ${exit.isFromHandler} ${exit.value.id} ${keyOf(exit.state)}`).values(),
    ].map((alike) => alike.reduce((first, other) => ({ ...first, state: join(first.state, other.state) }))),
  );
}
