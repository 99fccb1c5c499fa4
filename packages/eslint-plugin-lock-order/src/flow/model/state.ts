/*
 * One point of a flow. Paths are kept apart only while they hold different locks; all others are joined.
 * That keeps 200 branches linear, yet `if (locked) release()` still sees which path set `locked`.
 */
import { isConnection, type Mode } from "../../libraries/row.js";
import type { Fn, Label, Site, Variable } from "../../lowering/ir.js";
import { admitsSeveral } from "../../values/locks/lock-operations.js";
import { rootsOf } from "../../values/model/place.js";
import type { Env, Lock, Value } from "../../values/model/value.js";
import type { Held, Trail, Wait } from "./summary.js";

/** One activation of a function: the one being summarised, or a wrapper or callback that is followed as part of it. */
export interface Frame extends Env {
  /** Tells the frames of this flow from those that another flow left in a closure. */
  readonly flow: object;
  readonly index: number;
  readonly caller: Frame | undefined;
  /** Where the caller called it. */
  readonly calledAt: Site | undefined;
  readonly depth: number;
}

/** A wait as the flow meets it: `wait.trail` starts in `frame`. */
export interface LiveWait {
  readonly wait: Wait;
  readonly frame: Frame;
  /** Holds that were given up before it. */
  readonly without: readonly string[];
  /** The tests that led to it. They may be forgotten by the time its task is awaited. */
  readonly facts: readonly Fact[];
}

/**
 * An `own` hold must be released by its owner. The others may be released by code that is not followed: the releaser
 * was `lent` to a callee, `stored` in a field or `wrapped` in a guard object; or the hold was `inherited` from a callee
 * that returns holding, or is `drifting` up through callers that only sometimes do, as a state machine's steps.
 */
type Status = "own" | "lent" | "stored" | "wrapped" | "inherited" | "drifting";

export interface Hold {
  readonly id: string;
  /** The acquiring call in its frame: the same in every turn of a loop. */
  readonly origin: string;
  /** The lock; several when the code chose between them. */
  readonly locks: readonly [Lock, ...Lock[]];
  readonly mode: Mode;
  readonly isBlocking: boolean;
  readonly isSync: boolean;
  /** It was taken by a call that fails instead of waiting. */
  readonly isTried: boolean;
  /** How it was waited for; a try has none. */
  readonly wait: LiveWait | undefined;
  /** Released through the result of the acquisition, through the lock, or by the end of a callback. */
  readonly style: "handle" | "manual" | "scoped";
  readonly status: Status;
  /** A `using` declaration owns it, whoever else is shown its guard. */
  readonly isDisposed: boolean;
  readonly takenIn: Frame;
  readonly takenAt: Site;
  /** The frame that answers for it, and the call there that gave it. */
  readonly owner: Frame;
  readonly site: Site;
  /** The `break` or `continue` that left the block it was taken in. */
  readonly leftAt?: Site | undefined;
  /** Among the released: how it ended, if through the lock or by never being granted. */
  readonly endedBy?: "lock" | "failure" | undefined;
  readonly endedAt?: Site | undefined;
  /** The library releases it if its callback throws before returning. */
  readonly isEndedByThrow?: boolean | undefined;
  /** The function that a queue runs for every job, when the hold is one of those runs. */
  readonly worker?: Fn | undefined;
}

export interface Fact {
  readonly truth: boolean;
  /** It still holds later. A field's value does not, as any call or `await` may change it. */
  readonly isFirm: boolean;
  /** The shared state that the test read. If the holder of a lock writes it, the test is a check of whether it is held. */
  readonly reads: readonly string[];
  /**
   * The test lets a caller skip whatever follows; or only an acquisition that is its whole branch; or it speaks only for
   * the locks of callers, since it tests what the function was given before it took any of its own.
   */
  readonly excuses: boolean | "acquisition" | "callers";
  readonly holds: readonly Hold[];
  /** For a flag that has just been set: what a test had found it to be. */
  readonly replaces?: Fact | undefined;
}

/** A way out of the statements being run. */
export interface Exit {
  readonly state: State;
  /** `call` is a synchronous call that may throw; `chain` is a rejection between two links of a promise chain. */
  readonly how: "end" | "return" | "jump" | "throw" | "await" | "call" | "chain";
  readonly site: Site;
  readonly value: Value;
  readonly label?: Label | undefined;
  /** It comes from a `catch` or `finally`, whose own calls are trusted not to throw. */
  readonly isFromHandler?: boolean;
}

export function isThrow({ how }: Pick<Exit, "how">): boolean {
  return how !== "end" && how !== "return" && how !== "jump";
}

/** The frames from the summarised function down to `frame`. */
export function stackOf(frame: Frame): Frame[] {
  const stack: Frame[] = [];
  for (let current: Frame | undefined = frame; current; current = current.caller) stack.push(current);
  return stack.reverse();
}

export function trailAt(frame: Frame, site: Site, next?: Trail): Trail {
  const hash =
    (Math.imul(next?.hash ?? 0, 31) + Math.imul(Number(site.module.id.slice(1)), 1_000_003) + site.start) | 0;
  return { site, fn: frame.fn, next, length: (next?.length ?? 0) + 1, hash };
}

/** The way to `inner`, which starts in the last frame of `stack`, from the frame at `from`. */
export function trailFrom(stack: readonly Frame[], from: number, inner: Trail): Trail {
  let trail = inner;
  for (let index = stack.length - 1; index > from; index--) {
    const { caller, calledAt } = stack[index] ?? {};
    if (caller && calledAt) trail = trailAt(caller, calledAt, trail);
  }
  return trail;
}

export function heldOf(hold: Hold, lock: Lock = hold.locks[0]): Held {
  return { lock, mode: hold.mode, isSync: hold.isSync, isScoped: hold.style === "scoped", site: hold.takenAt };
}

/** The holds that keep others out for certain. */
export function gatesOf(holds: readonly Hold[]): Held[] {
  return holds.filter(({ locks }) => locks.length === 1 && !admitsSeveral(locks[0])).map((hold) => heldOf(hold));
}

/** Its guard is there to be used, so code that is shown it does not thereby come to answer for it. */
export function isKeptWhenShown({ locks: [{ type }] }: Hold): boolean {
  return type.guardsValue === true || isConnection(type);
}

export function variesByTurn({ locks }: Hold): boolean {
  return locks.some(({ place }) => rootsOf(place).some(({ kind, variable }) => kind === "item" || variable?.isInLoop));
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
  const { slots, holds, released, maybeReleased, facts, hasAwaited } = state;
  return { slots, holds, released, maybeReleased, facts: new Map(facts).set(id, fact), hasAwaited };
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

/** The name under which writes to anything inside the object `name` are noted: a map's entries, a lock's state. */
export function insideOf(name: string): string {
  return `${name}.`;
}

/** The name under which it is noted that a holder of a lock computes a new argument for this parameter. */
export function argumentOf({ fn, slot }: Variable): string {
  return `${fn.id}${slot}`;
}

/** Whether `fn` is written among the arguments of a call that led to `frame`, as a job in an options object is. */
export function isInArguments(frame: Frame, fn: Fn): boolean {
  return stackOf(frame).some(
    ({ calledAt: call }) => call?.module === fn.module && call.start < fn.start && fn.end < call.end,
  );
}
