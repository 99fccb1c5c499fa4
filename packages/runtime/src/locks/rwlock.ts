import { runHolding, runHoldingAsync } from "../acquire/callbacks.js";
import { READING_RULES } from "../acquire/reentry.js";
import type { AcquiredKind } from "../acquire/request.js";
import { acquire, acquireAsync, tryAcquire } from "../acquire/single.js";
import { RwHold } from "../acquire/upgrade.js";
import { Access, CORE, PLAIN_KIND } from "../core/core.js";
import type {
  AsyncWaitOptions,
  ReadGuard,
  TryOptions,
  UpgradableGuard,
  WaitOptions,
  WriteGuard,
} from "../guards/types.js";
import { Mode } from "../raw/modes.js";
import { ValueLock, type GUARDS, type LockOptions } from "./base.js";

const READING = Mode.Read | Access.ReadOnly;
const UPGRADABLE_READING = Mode.Upgradable | Access.ReadOnly;

const RWLOCK_KIND: AcquiredKind = {
  ...PLAIN_KIND,
  ...READING_RULES,
  name: "RwLock",
  readAccess: READING,
  createHold: (core, access, after) => new RwHold(core, access, after),
};

/**
 * A value that many may read or one may write. A waiting writer keeps new readers out, and a writer that leaves lets
 * the waiting readers in, so neither side starves.
 */
export class RwLock<T = unknown, Level extends number = number> extends ValueLock<T, Level> {
  declare readonly [GUARDS]: { write: WriteGuard<T, Level>; read: ReadGuard<T, Level>; isExternal: false };

  constructor(name: string, value?: T, options?: LockOptions<Level>) {
    super(RWLOCK_KIND, name, value, options);
  }

  /** Takes a shared hold, blocking. Succeeds at once on a thread that reads already. */
  read(options?: WaitOptions<Level>): ReadGuard<T, Level> {
    return acquire(this[CORE], READING, options) as never;
  }

  /** Takes a shared hold without blocking the thread. Succeeds at once if `after` reads already. */
  readAsync(options?: AsyncWaitOptions<Level>): Promise<ReadGuard<T, Level>> {
    return acquireAsync(this[CORE], READING, options) as never;
  }

  /** Takes a shared hold unless a writer holds the lock or waits for it, in which case it returns `null`. */
  tryRead(options?: TryOptions): ReadGuard<T, Level> | null {
    return tryAcquire(this[CORE], READING, options) as never;
  }

  /** Runs a synchronous function under a shared hold. */
  withRead<R>(fn: (guard: ReadGuard<T, Level>) => R, options?: WaitOptions<Level>): R {
    return runHolding(fn, () => acquire(this[CORE], READING, options));
  }

  /** Runs a function under a shared hold, and releases once its promise has settled. */
  withReadAsync<R>(fn: (guard: ReadGuard<T, Level>) => R, options?: AsyncWaitOptions<Level>): Promise<Awaited<R>> {
    return runHoldingAsync(fn, () => acquireAsync(this[CORE], READING, options));
  }

  /** Takes the exclusive hold, blocking. */
  write(options?: WaitOptions<Level>): WriteGuard<T, Level> {
    return acquire(this[CORE], Mode.Write, options) as never;
  }

  /** Takes the exclusive hold without blocking the thread. */
  writeAsync(options?: AsyncWaitOptions<Level>): Promise<WriteGuard<T, Level>> {
    return acquireAsync(this[CORE], Mode.Write, options) as never;
  }

  /** Takes the exclusive hold if the lock is free, and otherwise returns `null`. */
  tryWrite(options?: TryOptions): WriteGuard<T, Level> | null {
    return tryAcquire(this[CORE], Mode.Write, options) as never;
  }

  /** Runs a synchronous function under the exclusive hold. */
  withWrite<R>(fn: (guard: WriteGuard<T, Level>) => R, options?: WaitOptions<Level>): R {
    return runHolding(fn, () => acquire(this[CORE], Mode.Write, options));
  }

  /** Runs a function under the exclusive hold, and releases once its promise has settled. */
  withWriteAsync<R>(fn: (guard: WriteGuard<T, Level>) => R, options?: AsyncWaitOptions<Level>): Promise<Awaited<R>> {
    return runHoldingAsync(fn, () => acquireAsync(this[CORE], Mode.Write, options));
  }

  /** Takes the one read that may become a write, blocking. */
  upgradableRead(options?: WaitOptions<Level>): UpgradableGuard<T, Level> {
    return acquire(this[CORE], UPGRADABLE_READING, options) as never;
  }

  /** Takes the one read that may become a write, without blocking the thread. */
  upgradableReadAsync(options?: AsyncWaitOptions<Level>): Promise<UpgradableGuard<T, Level>> {
    return acquireAsync(this[CORE], UPGRADABLE_READING, options) as never;
  }

  /** Runs a synchronous function under an upgradable read, and releases the write too if it has upgraded. */
  withUpgradableRead<R>(fn: (guard: UpgradableGuard<T, Level>) => R, options?: WaitOptions<Level>): R {
    return runHolding(fn, () => acquire(this[CORE], UPGRADABLE_READING, options));
  }

  /** Like `withUpgradableRead`, without blocking the thread. It releases once the function's promise has settled. */
  withUpgradableReadAsync<R>(
    fn: (guard: UpgradableGuard<T, Level>) => R,
    options?: AsyncWaitOptions<Level>,
  ): Promise<Awaited<R>> {
    return runHoldingAsync(fn, () => acquireAsync(this[CORE], UPGRADABLE_READING, options));
  }

  /** Takes the one read that may become a write if that needs no wait, and otherwise returns `null`. */
  tryUpgradableRead(options?: TryOptions): UpgradableGuard<T, Level> | null {
    return tryAcquire(this[CORE], UPGRADABLE_READING, options) as never;
  }
}
