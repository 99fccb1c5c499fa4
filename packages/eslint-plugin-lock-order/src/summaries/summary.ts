/*
 * What a function does with locks, in terms of its own parameters. A call puts its arguments in their place.
 *
 *     async function save(store) { await store.mutex.runExclusive(write); }    waits for store.mutex
 *     async function sync() { await queue.runExclusive(() => save(db)); }      waits for queue and db.mutex,
 *                                                                              and nests db.mutex under queue
 */
import type { Mode } from "../libraries/row.js";
import type { Fn, Site, Variable } from "../lowering/ir.js";
import type { Env, Lock, Value } from "../values/model/value.js";

/** The calls that lead to an acquisition, outermost first. `site` is in `fn`. */
export interface Trail {
  readonly site: Site;
  readonly fn: Fn;
  readonly next: Trail | undefined;
  readonly length: number;
}

export interface Held {
  readonly lock: Lock;
  readonly mode: Mode;
  /** It was taken by a call that blocks the thread. */
  readonly isBlocking: boolean;
  /** It belongs to the thread, not to a task: a blocking call or a try took it. */
  readonly isSync: boolean;
  readonly site: Site;
}

export interface Wait {
  readonly lock: Lock;
  readonly mode: Mode;
  readonly trail: Trail;
  readonly isBlocking: boolean;
  /** It blocks before the first `await`, so it holds up even a caller that does not await. */
  readonly isEager: boolean;
  readonly isUpgrade: boolean;
  readonly isUnchecked: boolean;
  readonly hasAfter: boolean;
  /** A flag or a context argument may make the callee leave it out when the lock is held. */
  readonly isExcused: boolean;
  /** The fields and outer variables that were tested on the way to it. */
  readonly tested: readonly string[];
  /** When the code chooses between several locks, which ones; else "". */
  readonly choice: string;
}

/** Something that happens under `gates`. Awaiting the task that it is part of adds the awaiter's holds. */
export interface Gated {
  gates: readonly Held[];
}

/** A wait for one lock while another is held. `wait.trail.site` is where a report belongs. */
export interface Nesting extends Gated {
  readonly held: Held;
  readonly wait: Wait;
  /** The function whose parameters the locks are in terms of. */
  readonly fn: Fn;
  /** The code compared or sorted the two before taking them. */
  readonly isOrdered: boolean;
  /** The same acquisition, in the next turn of a loop. */
  readonly isRepeat: boolean;
  /** It is in a function that is offered to a callback, which may or may not call it. */
  readonly isOffered: boolean;
  /** The call that supplied the locks, when the function takes them as arguments. */
  readonly boundAt: Site | undefined;
}

export interface CallRecord extends Gated {
  readonly callee: Fn;
  readonly caller: Fn;
  /** False when the function is only passed on, to be called with who knows what. */
  readonly isDirect: boolean;
}

export type Departure = "return" | "throw" | "await" | "call" | "jump" | "end" | "loop";

export type Defect = {
  readonly site: Site;
  readonly lock: Lock; /** Where the hold was taken, if by a blocking call. */
  readonly blockingAt?: Site;
} & (
  | { readonly kind: "leak"; readonly how: Departure; readonly at: Site; readonly unlessReleasedElsewhere: boolean }
  | { readonly kind: "never-awaited"; readonly unlessReleasedElsewhere: boolean }
  | { readonly kind: "condvar-wait"; readonly other: Lock }
  | { readonly kind: "second-release" | "unawaited-return" | "async-callback" | "use-after-release" }
  | { readonly kind: "duplicate" | "await-while-blocking" | "yield-while-blocking" }
);

export interface Release extends Lock {
  /** The calls between the function and the release. */
  readonly depth?: number;
}

export interface AcquisitionRecord {
  readonly site: Site;
  readonly lock: Lock;
  readonly isBlocking: boolean;
  readonly method: string;
}

/** What is known of a call beyond the callee's text: flags, the classes of arguments, a closure's surroundings. */
export interface Context {
  readonly key: string;
  readonly known: ReadonlyMap<Variable, Value>;
  readonly env: Env | undefined;
}

export const ANY_CALL: Context = { key: "", known: new Map(), env: undefined };

/** For a function that is looked at for its own sake. What it waits for while it holds nothing is then of no interest. */
export const NO_CALLER: Context = { key: "~", known: new Map(), env: undefined };

export class Summary {
  waits: Wait[] = [];
  nestings: Nesting[] = [];
  defects: Defect[] = [];
  acquisitions: AcquisitionRecord[] = [];
  readonly calls: CallRecord[] = [];
  /** Locks that it releases without having taken them. */
  releases: Release[] = [];
  /** Locks that it releases after a callee has returned holding them. */
  readonly releasesForCallee: Lock[] = [];
  /** The fields and outer variables that it keeps releasers in. */
  readonly storesIn = new Set<string>();
  /** It may return with a lock held. */
  returnsHolding = false;
  returnsPromise = false;
  canReject = false;
  /** Parameters that it calls, that it calls unknown methods of, and that it branches on. */
  readonly invoked = new Set<Variable>();
  readonly dispatched = new Set<Variable>();
  readonly tested = new Set<Variable>();
  /** Those that it calls, or calls an unknown method of, while it holds a lock. */
  readonly lendsTo = new Set<Variable>();
  /** Functions that were followed as part of it. */
  readonly inlined = new Set<Fn>();
  /** Why it is incomplete. */
  skipped: string | undefined;

  constructor(readonly fn: Fn) {}

  get touchesLocks(): boolean {
    return (
      this.waits.length + this.nestings.length + this.releases.length + this.acquisitions.length > 0 ||
      this.returnsHolding
    );
  }
}

/** Where a run gets the summaries of its callees. They may be provisional; the run is then repeated. */
export interface Summaries {
  of(fn: Fn, context: Context): Summary;
  /** Whether a call of this name may take, release or lend a lock. If that changes, the run is repeated too. */
  isWatched(name: string): boolean;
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
  return `${wait.lock.place.id} ${wait.mode} ${flags.map(Number).join("")}`;
}

export function choiceOf(locks: readonly Lock[]): string {
  return locks.length > 1 ? locks.map(({ place }) => place.id).join() : "";
}

export function lastStep(trail: Trail): Trail {
  let step = trail;
  while (step.next) step = step.next;
  return step;
}
