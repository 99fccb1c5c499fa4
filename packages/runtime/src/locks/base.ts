import { checkFlag, checkInteger, checkName, checkConstructorOptions } from "../arguments.js";
import { acquire, useAsync } from "../acquire/single.js";
import { checkHealth } from "../acquire/take.js";
import { CORE, Core, modeOf, Health, type Kind } from "../core/core.js";
import { LockError, ShareError } from "../errors.js";
import type { Hold } from "../guards/guard.js";
import type { AsyncWaitOptions, WaitOptions } from "../guards/types.js";
import { INSPECT, uniqueId } from "../host/thread.js";
import { label } from "../order/rank.js";
import { Mode } from "../raw/modes.js";
import { copy } from "../values/copy.js";

/** Exists only in types: says which guards a lock gives in a group. */
export declare const GUARDS: unique symbol;

/** The options of a new lock. */
export interface LockOptions<Level extends number = number> {
  /** Locks of a lower level come first, whatever their names. An integer from 0 up; 0 by default. */
  level?: Level | undefined;
  /** Poisons the lock when a callback throws under a write hold. */
  poison?: boolean | undefined;
  /** The size to which the encoded value may grow once it is shared. 64 KiB by default. */
  maxBytes?: number | undefined;
}

const DEFAULT_MAX_BYTES = 64 * 1024;

export function createCore(handle: object, kind: Kind, name: string, value: unknown, options: unknown): Core {
  const { level = 0, poison, maxBytes = DEFAULT_MAX_BYTES } = checkConstructorOptions(options);
  return new Core(
    handle,
    kind,
    checkName(name),
    // Adding 0 turns -0 into 0.
    checkInteger("level", level, 0) + 0,
    uniqueId(),
    value,
    checkFlag("poison", poison),
    checkInteger("maxBytes", maxBytes, 1),
  );
}

function isLocked(core: Core): boolean {
  return core.shared?.isLocked() ?? core.holds > 0;
}

function inspectLock(core: Core): string {
  const state = core.health === Health.Retired ? "retired" : isLocked(core) ? "locked" : "unlocked";
  const notes = (core.isPoisoned() ? ", poisoned" : "") + (core.shared ? ", shared" : "");
  return `${core.kind.name} <"${core.name}", level ${core.level}, ${state}${notes}>`;
}

/** What all the locks that hold a value have in common. */
export abstract class BaseLock<Level extends number = number> {
  /** @internal */
  readonly [CORE]: Core;

  /** @internal */
  constructor(kind: Kind, name: string, value: unknown, options: unknown) {
    this[CORE] = createCore(this, kind, name, value, options);
  }

  /** Orders locks of one level, compared with `<`. */
  get name(): string {
    return this[CORE].name;
  }

  /** Orders locks before their names do. */
  get level(): Level {
    return this[CORE].level as Level;
  }

  /** The same on every thread, and different from every other lock's. Orders locks whose level and name tie. */
  get id(): number {
    return this[CORE].id as number;
  }

  /** Whether any thread holds the lock, in any mode. The answer may be out of date at once. */
  get isLocked(): boolean {
    return isLocked(this[CORE]);
  }

  /** Whether this thread, or any of its tasks, holds the lock. */
  get isHeldByCurrentThread(): boolean {
    return this[CORE].dropLostHolds();
  }

  /** Whether a holder failed while writing. */
  get isPoisoned(): boolean {
    this[CORE].shared?.noticeDeaths();
    return this[CORE].isPoisoned();
  }

  /** Declares the value repaired. */
  clearPoison(): void {
    this[CORE].setPoisoned(false);
  }

  /** Resolves once those who hold the lock, or wait for it on this thread, are done. The caller does not get it. */
  waitForUnlock(options?: AsyncWaitOptions<Level>): Promise<void> {
    const { readAccess } = this[CORE].kind;
    const access = modeOf(readAccess) === Mode.Read ? Mode.Write : readAccess;
    return useAsync(this[CORE], access, options, (hold) => hold.unlock(), { ignorePoison: true });
  }

  /** Frees the lock from whoever holds it, without publishing. Their guards become inert. */
  forceUnlock(): void {
    this[CORE].forceUnlock();
  }

  /** @internal */
  [INSPECT](): string {
    return inspectLock(this[CORE]);
  }
}

/** Copies the value, releases the hold, and returns the copy. */
export function copyOut(hold: Hold, keepsInstances = false): unknown {
  try {
    const { shared, value } = hold.core;
    return shared?.store ? shared.store.read() : copy(value, keepsInstances);
  } finally {
    hold.unlock();
  }
}

/** A lock whose whole value can be read and written in one call. */
export abstract class ValueLock<T, Level extends number = number> extends BaseLock<Level> {
  /** Takes the lock, blocking, and returns a copy of the value. */
  get(options?: WaitOptions<Level>): T {
    return copyOut(acquire(this[CORE], this[CORE].kind.readAccess, options)) as T;
  }

  /** Like `get`, without blocking the thread. */
  getAsync(options?: AsyncWaitOptions<Level>): Promise<T> {
    return useAsync(this[CORE], this[CORE].kind.readAccess, options, copyOut) as Promise<T>;
  }

  /** Takes the lock, blocking, and stores a value. */
  set(value: T, options?: WaitOptions<Level>): void {
    this.replace(value, options);
  }

  /** Like `set`, without blocking the thread. */
  setAsync(value: T, options?: AsyncWaitOptions<Level>): Promise<void> {
    return useAsync(this[CORE], Mode.Write, options, (hold) => void exchange(hold, value));
  }

  /** Takes the lock, blocking, stores a value and returns the old one. */
  replace(value: T, options?: WaitOptions<Level>): T {
    return exchange(acquire(this[CORE], Mode.Write, options), value) as T;
  }

  /** Like `replace`, without blocking the thread. */
  replaceAsync(value: T, options?: AsyncWaitOptions<Level>): Promise<T> {
    return useAsync(this[CORE], Mode.Write, options, (hold) => exchange(hold, value) as T);
  }

  /** The value itself, without locking. Only for a lock that is free and was never shared. */
  getMut(): T {
    const core = this[CORE];
    if (core.shared) throw new ShareError(`${label(core)} is shared. Take the lock, and use the guard's value.`);
    if (core.holds > 0 || core.queue) throw new LockError(`${label(core)} is in use. Release it first.`);
    checkHealth(core, false);
    return core.value as T;
  }

  /** Takes the value out and retires the lock. Only for a lock that is free and was never shared. */
  intoInner(): T {
    const value = this.getMut();
    this[CORE].value = undefined;
    this[CORE].health = Health.Retired;
    return value;
  }
}

/** Stores a value, releases the hold, and returns the old value. */
export function exchange(hold: Hold, value: unknown): unknown {
  try {
    const old = hold.value;
    hold.value = value;
    return old;
  } finally {
    hold.unlock();
  }
}
