/*
 * What a function does with locks, in terms of its own parameters. A call puts its arguments in their place.
 *
 *     async function save(store) { await store.mutex.runExclusive(write); }    waits for store.mutex
 *     async function sync() { await queue.runExclusive(() => save(db)); }      waits for queue and db.mutex,
 *                                                                              and nests db.mutex under queue
 */
import type { Mode } from "../../libraries/row.js";
import { SELF, type Fn, type Site, type Variable } from "../../lowering/ir.js";
import { isParameterOf, isUndeclared, mayBeSame, rootsOf } from "../../values/model/place.js";
import type { Env, Lock, Value } from "../../values/model/value.js";

/** The calls that lead to an acquisition, outermost first. `site` is in `fn`. */
export interface Trail {
  readonly site: Site;
  readonly fn: Fn;
  readonly next: Trail | undefined;
  readonly length: number;
  /** Of all its sites, so that two long trails are quick to compare. */
  readonly hash: number;
}

export interface Held {
  readonly lock: Lock;
  readonly mode: Mode;
  /** It belongs to the thread, not to a task: a blocking call or a try took it. */
  readonly isSync: boolean;
  /** It lasts as long as a callback does. */
  readonly isScoped: boolean;
  readonly site: Site;
}

export interface Wait {
  readonly lock: Lock;
  readonly mode: Mode;
  /** For a limiter or a pool, if not simply one slot. */
  readonly needs?: "every slot" | "a slot, unless in a transaction" | undefined;
  readonly trail: Trail;
  readonly isBlocking: boolean;
  /** It blocks before the first `await`, so it holds up even a caller that does not await. */
  readonly isEager: boolean;
  readonly isUpgrade: boolean;
  readonly isUnchecked: boolean;
  readonly hasAfter: boolean;
  /** A flag or a context argument may make the callee leave it out when the lock is held. */
  readonly isExcused: boolean;
  /** The shared state that was tested on the way to it. */
  readonly tested: readonly string[];
  /** When the code chooses between several locks, which ones; else "". */
  readonly choice: string;
  /** The locks that were tried, with success, on the way to it. Whoever holds one of them never gets this far. */
  readonly behindTries: readonly Held[];
}

/** A wait for one lock while another is held. `wait.trail.site` is where a report belongs. */
export interface Nesting {
  readonly held: Held;
  readonly wait: Wait;
  /** The other locks that are held meanwhile. */
  readonly gates: readonly Held[];
  /** The function whose parameters the locks are in terms of. */
  readonly fn: Fn;
  /** The code compared or sorted the two before taking them. */
  readonly isOrdered: boolean;
  /** The same acquisition, in the next turn of a loop. */
  readonly isRepeat: boolean;
  /** It is in a function that is offered to a callback, which may or may not call it. */
  readonly isOffered: boolean;
  /** It is in work that its function starts without awaiting it there, so others of that run may be under way. */
  readonly isConcurrent: boolean;
  /** The call that supplied the locks, when the function takes them as arguments. */
  readonly boundAt: Site | undefined;
}

export interface CallRecord {
  readonly callee: Fn;
  readonly caller: Fn;
  /** False when the function is only passed on, to be called with who knows what. */
  readonly isDirect: boolean;
  readonly gates: readonly Held[];
}

export type Departure = "return" | "throw" | "await" | "call" | "jump" | "end" | "loop" | "race";

export type Defect = {
  readonly site: Site;
  readonly lock: Lock;
  /** Where the hold was taken, if by a blocking call. */
  readonly blockingAt?: Site | undefined;
  /** It is no defect if other code releases the lock, as `end()` does after `begin()`. */
  readonly unlessReleasedElsewhere?: boolean;
  /** It is no defect if a caller catches the failure and releases the lock. */
  readonly unlessCallerReleases?: boolean;
} & (
  | { readonly kind: "leak"; readonly how: Departure; readonly at: Site }
  | { readonly kind: "condvar-wait"; readonly other: Lock }
  | {
      readonly kind:
        "second-release" | "release-without-turn" | "skipped-release" | "duplicate" | "callback-without-promise";
    }
  | { readonly kind: "never-awaited" | "unawaited-return" | "async-callback" | "use-after-release" }
  | { readonly kind: "await-while-blocking" | "yield-while-blocking" }
);

/** A release of a lock that the function did not take itself. */
export interface Release {
  readonly lock: Lock;
  /** The calls between the function and the release. */
  readonly depth: number;
  /** An `await` before it, whose rejection leaves the function with no release. */
  readonly skippedAt?: Site | undefined;
  /** It is made when the callee that took the lock has failed. */
  readonly isAfterFailure?: boolean;
}

export interface AcquisitionRecord {
  readonly site: Site;
  readonly lock: Lock;
  readonly method: string;
  readonly isBlocking: boolean;
  /** The lock is kept after the call is granted, unlike with a query or `waitForUnlock()`. */
  readonly isKept: boolean;
  /** `site` is a call of a wrapper, which does the acquiring. */
  readonly isWrapped: boolean;
}

/** Where something that runs under a lock, or that can release one, went out of sight. */
export interface BlindSpot {
  readonly site: Site;
  readonly lock: Lock;
  /** A `callback` was given to unknown code, a `hold` was, or a stored `function` that nobody is seen to supply was called. */
  readonly what: "callback" | "hold" | "function";
  /** The unknown function, if it is a package's. */
  readonly helper?: { readonly package: string; readonly name: string } | undefined;
}

/**
 * Which calls are followed. An `outline` follows only those whose names are known to take, lend or release a lock.
 * A `holder` also follows what is awaited under its locks, and a `callee` all that it awaits.
 */
type Reach = "outline" | "holder" | "callee";

/** What is asked of a function, and what is known of the call beyond the callee's text. */
export interface Context {
  readonly reach: Reach;
  /** Nothing is passed over on the assumption that it may reject and does not throw. */
  readonly isThorough?: boolean | undefined;
  /** The name of one more function whose calls are followed. */
  readonly watching?: string | undefined;
  /** Flags and the classes of arguments, and a closure's surroundings, with a `key` that tells them apart. */
  readonly given?:
    { readonly key: string; readonly known: ReadonlyMap<Variable, Value>; readonly env: Env | undefined } | undefined;
}

/** What a function does with a parameter: calls it, calls unknown methods of it, branches on it, or uses it under a lock. */
export type Question = "invoked" | "dispatched" | "tested" | "lendsTo";

export interface Summary extends Readonly<Record<Question, readonly Variable[]>> {
  readonly fn: Fn;
  readonly waits: readonly Wait[];
  readonly nestings: readonly Nesting[];
  readonly releases: readonly Release[];
  /** For a generator, what it holds while the loop over it runs. */
  readonly yieldsHolding: readonly Held[];
  /** The state that such a generator writes, which the loop's body may test to see that the lock is held. */
  readonly yieldsWritten: readonly string[];
  readonly returnsHolding: boolean;
  readonly returnsPromise: boolean;
  readonly canReject: boolean;
  /** A `throw` of its own, or of a function that it calls, reaches its caller at once. */
  readonly throws: boolean;
  readonly touchesLocks: boolean;
  /** A leak in it, or its `canReject`, may rest on a call that a thorough look would clear. */
  readonly assumes: boolean;

  readonly defects: readonly Defect[];
  readonly acquisitions: readonly AcquisitionRecord[];
  readonly blindSpots: readonly BlindSpot[];
  readonly calls: readonly CallRecord[];
  /** Locks that it releases after a callee has returned holding them. */
  readonly releasesForCallee: readonly Release[];
  /** The fields and outer variables that it keeps releasers in. */
  readonly storesIn: readonly string[];
  /** Functions that were followed as part of it, and those that were summarised for its arguments. */
  readonly inlined: readonly Fn[];
  readonly specialised: readonly Summary[];
  /** Why it is incomplete. */
  readonly skipped: string | undefined;
}

/** A wait is copied at each call that it passes. With every field spelt out, all copies have one shape in the engine. */
export function changeWait(wait: Wait, changes: Partial<Wait>): Wait {
  const { lock, mode, needs, trail, isBlocking, isEager, isUpgrade, isUnchecked, hasAfter, isExcused, choice } = wait;
  const copy: Wait & Record<keyof Wait, unknown> = {
    lock,
    mode,
    needs,
    trail,
    isBlocking,
    isEager,
    isUpgrade,
    isUnchecked,
    hasAfter,
    isExcused,
    tested: wait.tested,
    choice,
    behindTries: wait.behindTries,
  };
  return Object.assign(copy, changes);
}

export function waitKey(wait: Wait): string {
  const flags = [
    wait.isBlocking,
    wait.isEager,
    wait.isUpgrade,
    wait.isUnchecked,
    wait.hasAfter,
    wait.isExcused,
    wait.choice !== "",
  ];
  const tries = wait.behindTries.map(({ lock, mode }) => lock.place.id + mode);
  return `${wait.lock.place.id} ${wait.mode} ${wait.needs ?? ""} ${flags.map(Number).join("")}${tries.join()}`;
}

export function choiceOf(locks: readonly Lock[]): string {
  return locks.length > 1 ? locks.map(({ place }) => place.id).join() : "";
}

export function lastStep(trail: Trail): Trail {
  let step = trail;
  while (step.next) step = step.next;
  return step;
}

/** Whether a caller's arguments can say more about which locks these are. */
export function isParametric({ held, wait, fn, isRepeat }: Nesting): boolean {
  if (held.lock.place.id === wait.lock.place.id && !isRepeat) return false;
  const places = [held.lock.place, wait.lock.place];
  // `this` says enough by its class, unless it may turn out to be the very object that the other lock belongs to.
  const mayBeThatObject =
    places.some(({ root }) => root.kind === "variable" || root.kind === "global") &&
    mayBeSame(held.lock.place, wait.lock.place);
  return places.some((place) =>
    rootsOf(place).some(
      (root) =>
        isParameterOf(root, fn) && (root.variable?.parameter !== SELF || place.isInjected === true || mayBeThatObject),
    ),
  );
}

/** Two spellings that may well be one lock: taking them for one can only hide a report. */
export function mayRelease(released: Lock, held: Lock): boolean {
  const [a, b] = [released.place, held.place];
  const unkeyed = (family: string) => family.replace(/\[[^\]]*\]$/, "");
  const areDifferentKeys = /\[.+\]$/.test(a.lineage) && /\[.+\]$/.test(b.lineage) && a.family !== b.family;
  return (
    (unkeyed(a.family) === unkeyed(b.family) || (a.name === b.name && (isUndeclared(a) || isUndeclared(b)))) &&
    !areDifferentKeys
  );
}
