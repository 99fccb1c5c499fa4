import { runHolding, runHoldingAsync } from "../acquire/callbacks.js";
import { acquire, acquireAsync, tryAcquire } from "../acquire/single.js";
import { Access, CORE, PLAIN_KIND } from "../core/core.js";
import { Hold } from "../guards/guard.js";
import type { AsyncWaitOptions, Guard, ReadGuard, TryOptions, WaitOptions } from "../guards/types.js";
import { held } from "../order/held.js";
import { Mode } from "../raw/modes.js";
import { ValueLock, type GUARDS, type LockOptions } from "./base.js";

/** A value that one holder at a time may use. It spins briefly, then sleeps, and no waiter starves. */
export class Mutex<T = unknown, Level extends number = number> extends ValueLock<T, Level> {
  declare readonly [GUARDS]: { write: Guard<T, Level>; read: ReadGuard<T, Level>; isExternal: false };

  constructor(name: string, value?: T, options?: LockOptions<Level>) {
    super(PLAIN_KIND, name, value, options);
  }

  /** Takes the lock, blocking the thread until it is free. */
  lock(options?: WaitOptions<Level>): Guard<T, Level> {
    const core = this[CORE];
    // The commonest case, a shared lock on a thread that holds nothing, is written out in full. Every new worker has to
    // interpret and then compile each function on the way, and a short job is over before it has.
    const isAlone = options === undefined && held.last === undefined && held.hasFastPath === true;
    if (isAlone && core.mutex !== undefined) {
      if (core.mutex.enterAtOnce(Mode.Write) || core.shared!.enterAfterCollision()) {
        core.holds = core.blockingHolds = 1;
        core.ownerMode = Mode.Write;
        held.last = core;
        return new Hold(core, Mode.Write | Access.Blocking, undefined) as never;
      }
    }
    return acquire(core, Mode.Write, options) as never;
  }

  /** Takes the lock without blocking the thread. */
  lockAsync(options?: AsyncWaitOptions<Level>): Promise<Guard<T, Level>> {
    return acquireAsync(this[CORE], Mode.Write, options) as never;
  }

  /** Takes the lock if it is free, and otherwise returns `null`. */
  tryLock(options?: TryOptions): Guard<T, Level> | null {
    return tryAcquire(this[CORE], Mode.Write, options) as never;
  }

  /** Runs a synchronous function under the lock. */
  withLock<R>(fn: (guard: Guard<T, Level>) => R, options?: WaitOptions<Level>): R {
    return runHolding(fn, () => this.lock(options) as never);
  }

  /** Runs a function under the lock, and releases once its promise has settled. */
  withLockAsync<R>(fn: (guard: Guard<T, Level>) => R, options?: AsyncWaitOptions<Level>): Promise<Awaited<R>> {
    return runHoldingAsync(fn, () => acquireAsync(this[CORE], Mode.Write, options));
  }
}
