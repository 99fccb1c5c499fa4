import { runHolding, runHoldingAsync } from "../acquire/callbacks.js";
import { addToOwnHold } from "../acquire/reentry.js";
import type { AcquiredKind } from "../acquire/request.js";
import { acquire, acquireAsync, tryAcquire } from "../acquire/single.js";
import { Access, CORE, PLAIN_KIND, type Core } from "../core/core.js";
import { COUNTING } from "../core/counting.js";
import { findInChain } from "../guards/chain.js";
import { Hold } from "../guards/guard.js";
import type { AsyncWaitOptions, ReadGuard, TryOptions, WaitOptions } from "../guards/types.js";
import { currentStretch, isRunning, type Stretch } from "../host/stretch.js";
import { config } from "../order/config.js";
import { Mode } from "../raw/modes.js";
import { BaseLock, type GUARDS, type LockOptions } from "./base.js";

/** For each lock that a try has taken, the code that tried. Until that awaits, nothing else can be running. */
const triers = new WeakMap<Core, Stretch>();

const REENTRANT_KIND: AcquiredKind = {
  ...PLAIN_KIND,
  name: "ReentrantMutex",
  isReentrant: true,
  counting: COUNTING,
  addToOwnHold,
  createHold(core, access, after) {
    if (access & Access.Try) triers.set(core, currentStretch(config.asyncViolations !== "off"));
    else if (core.holds === 1 && !(access & Access.Blocking)) triers.delete(core);
    return new Hold(core, access, after);
  },
  reenters(core, access, { chain }) {
    if (findInChain(chain, core)) return true;
    if (!(access & (Access.Blocking | Access.Try)) || !core.dropLostHolds()) return false;
    if (core.blockingHolds > 0) return true;
    const stretch = triers.get(core);
    // Where an `await` cannot be seen, a second try may be another task's. It can afford to fail.
    return isRunning(stretch) && (stretch.endsAtAwait || !(access & Access.Try));
  },
};

/**
 * A mutex that its holder may take again. Blocking holds belong to the thread and nest. An async hold belongs to its
 * task, and is re-entered only through `after`. So is the hold of a try, once its caller has awaited. The value is published at the outermost release.
 */
export class ReentrantMutex<T = unknown, Level extends number = number> extends BaseLock<Level> {
  declare readonly [GUARDS]: { write: ReadGuard<T, Level>; read: ReadGuard<T, Level>; isExternal: false };

  constructor(name: string, value?: T, options?: LockOptions<Level>) {
    super(REENTRANT_KIND, name, value, options);
  }

  /** Takes the lock, at once if this thread has a blocking hold on it, and otherwise blocking until it is free. */
  lock(options?: WaitOptions<Level>): ReadGuard<T, Level> {
    return acquire(this[CORE], Mode.Write, options) as never;
  }

  /** Takes the lock without blocking the thread: at once if `after` holds it. */
  lockAsync(options?: AsyncWaitOptions<Level>): Promise<ReadGuard<T, Level>> {
    return acquireAsync(this[CORE], Mode.Write, options) as never;
  }

  /** Takes or re-enters the lock if that needs no wait, and otherwise returns `null`. */
  tryLock(options?: TryOptions): ReadGuard<T, Level> | null {
    return tryAcquire(this[CORE], Mode.Write, options) as never;
  }

  /** Runs a synchronous function under the lock. */
  withLock<R>(fn: (guard: ReadGuard<T, Level>) => R, options?: WaitOptions<Level>): R {
    return runHolding(fn, () => this.lock(options) as never);
  }

  /** Runs a function under the lock, and releases once its promise has settled. */
  withLockAsync<R>(fn: (guard: ReadGuard<T, Level>) => R, options?: AsyncWaitOptions<Level>): Promise<Awaited<R>> {
    return runHoldingAsync(fn, () => this.lockAsync(options) as never);
  }
}
