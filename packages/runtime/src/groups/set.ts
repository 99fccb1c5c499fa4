import { runHolding, runHoldingAsync } from "../acquire/callbacks.js";
import { checkConstructorOptions, wrongType } from "../arguments.js";
import { DuplicateLockError } from "../errors.js";
import type { AsyncWaitOptions, TryOptions, WaitOptions } from "../guards/types.js";
import { THREAD_BOUND } from "../host/thread.js";
import { lockPlanAsync } from "./async.js";
import { lockPlan, tryPlan } from "./blocking.js";
import { SetCursor, type Cursor } from "./cursor.js";
import { planCollection, type HeldGroup, type Plan } from "./plan.js";
import { lockByRetrying, takeByRetrying } from "./retry.js";
import type { AsyncLockable, Group, GroupOptions, Lockable, LocksLike, MemberOf } from "./types.js";

/** The options of a new `LockSet`. */
export interface LockSetOptions {
  /** `"ordered"`, the default, waits for each lock in turn. `"retry"` lets go and starts again instead. */
  strategy?: "ordered" | "retry" | undefined;
}

/** As the `this` of a blocking method, refuses a set that has an external lock. */
type IfBlockable<Given> = [MemberOf<Given>] extends [Lockable] ? unknown : never;

/** An iterable or a record of locks, checked and sorted once, to be taken together many times. */
export class LockSet<const Given extends LocksLike<Given, AsyncLockable>> {
  readonly #plan: Plan;
  readonly #retries: boolean;
  #readPlan: Plan | undefined;

  constructor(locks: Given, options?: LockSetOptions) {
    const { strategy = "ordered" } = checkConstructorOptions(options);
    if (strategy !== "ordered" && strategy !== "retry") throw wrongType("strategy", '"ordered" or "retry"', strategy);
    this.#retries = strategy === "retry";
    this.#plan = planCollection(locks);
  }

  /** Like the constructor, but returns `null` if a lock is given twice. */
  static tryNew<const Given extends LocksLike<Given, AsyncLockable>>(
    locks: Given,
    options?: LockSetOptions,
  ): LockSet<Given> | null {
    try {
      return new LockSet(locks, options);
    } catch (error) {
      if (error instanceof DuplicateLockError) return null;
      throw error;
    }
  }

  /** Takes every lock, blocking: all of them, or none. */
  lock(this: this & IfBlockable<Given>, options?: GroupOptions<Given, WaitOptions>): Group<Given> {
    return this.#take(this.#plan, options) as never;
  }

  /** Takes every lock for reading, blocking. */
  read(this: this & IfBlockable<Given>, options?: GroupOptions<Given, WaitOptions>): Group<Given, "read"> {
    return this.#take(this.#forReading(), options) as never;
  }

  /** Takes every lock for reading, without blocking the thread. */
  readAsync(options?: GroupOptions<Given, AsyncWaitOptions>): Promise<Group<Given, "read">> {
    return this.#takeAsync(this.#forReading(), options) as never;
  }

  /** Takes every lock without blocking the thread. */
  lockAsync(options?: GroupOptions<Given, AsyncWaitOptions>): Promise<Group<Given>> {
    return this.#takeAsync(this.#plan, options) as never;
  }

  /** Takes every lock if none is busy. Otherwise it takes none, and returns `null`. */
  tryLock(this: this & IfBlockable<Given>, options?: TryOptions): Group<Given> | null {
    return tryPlan(this.#plan, options) as never;
  }

  /** Runs a synchronous function under every lock. */
  withLock<R>(
    this: this & IfBlockable<Given>,
    fn: (held: Group<Given>) => R,
    options?: GroupOptions<Given, WaitOptions>,
  ): R {
    return runHolding(fn, () => this.#take(this.#plan, options));
  }

  /** Runs a function under every lock, and releases them once its promise has settled. */
  withLockAsync<R>(
    fn: (held: Group<Given>) => R,
    options?: GroupOptions<Given, AsyncWaitOptions>,
  ): Promise<Awaited<R>> {
    return runHoldingAsync(fn, () => this.lockAsync(options) as never);
  }

  /** Starts a walk through the locks in lock order. Disposing of the cursor releases all that it took. */
  cursor(): Cursor<Given> {
    return new SetCursor(this.#plan.members) as never;
  }

  /** @internal */
  get [THREAD_BOUND](): string {
    return "a LockSet. Share its locks, and make the set on each thread";
  }

  #forReading(): Plan {
    return (this.#readPlan ??= {
      ...this.#plan,
      members: this.#plan.members.map(({ core, position }) => ({ core, access: core.kind.readAccess, position })),
    });
  }

  #takeAsync(plan: Plan, options: unknown): Promise<HeldGroup> {
    return lockPlanAsync(plan, options, this.#retries ? takeByRetrying : undefined);
  }

  #take(plan: Plan, options: unknown): HeldGroup {
    return this.#retries === true ? lockByRetrying(plan, options) : lockPlan(plan, options);
  }
}
