import type { HeldAt, OrderedLock } from "../guards/types.js";

/** What an engine does so that an `ExternalLock` can put it under the order. */
export interface LockDriver {
  /**
   * Identifies the lock, and breaks ties in the order. It must be the same wherever the same lock is meant, in every
   * process, and differ from that of any other engine's lock: `"redis:" + name`, say.
   */
  readonly id: string;
  /** Whether the engine has a shared mode. Without one, a read is taken exclusively. */
  readonly hasSharedMode?: boolean;
  /** Set it if the driver reads none of `held`, `enclosing` and `isNested`. They are then left empty, which is faster. */
  readonly ignoresOtherHolds?: boolean;
  /**
   * Takes the lock. Gives `null` if it is busy and `request.wait` is false. When `request.signal` aborts it should stop
   * waiting and reject; a hold that it gives after that is released for it. It must hold nothing when it rejects.
   */
  acquire(request: DriverRequest): Promise<DriverHold | null>;
  /**
   * Called before a group takes its first lock, to obtain anything scarce, such as a connection, that it would be
   * unsafe to wait for with locks held. The result is in `request.held` until the group is complete, and is then
   * released.
   */
  prepare?(request: DriverRequest): Promise<DriverHold | null>;
}

/** One acquisition, as its driver sees it. */
export interface DriverRequest {
  readonly mode: "exclusive" | "shared";
  /** False if the caller's time has run out already, as with `timeout: 0`. */
  readonly wait: boolean;
  /** Aborts on a timeout or on the caller's own signal. Undefined if the wait has no limit. */
  readonly signal: AbortSignal | undefined;
  /** What drivers gave for the same group and for its `after` chain, nearest first. These are the caller's own. */
  readonly held: readonly DriverHold[];
  /** What they gave for enclosing `with…Async` callbacks. Tasks that run side by side may all see these. */
  readonly enclosing: readonly DriverHold[];
  /** Whether the caller is known to hold anything else, of any kind, which other tasks may be waiting for. */
  readonly isNested: boolean;
}

/** What a driver gives for a lock that it has taken. It may carry whatever else the driver needs to find again. */
export interface DriverHold {
  /** Called once. The holds of one group may be released at the same time, and in any order. */
  release(): void | Promise<void>;
  /** Aborts if the hold is lost, as when a connection drops. */
  readonly signal?: AbortSignal;
}

/** A hold on an external lock. It has no value. */
export interface ExternalGuard<Level extends number = number> extends HeldAt<Level>, AsyncDisposable {
  /** The lock that is held. */
  readonly lock: OrderedLock<Level>;
  /** Aborts if the hold is lost. A release does not abort it. */
  readonly signal: AbortSignal;
  /** Releases the lock, and settles once the engine has. A second call does nothing more. */
  unlock(): Promise<void>;
}

/** The options of a new external lock. */
export interface ExternalLockOptions<Level extends number = number> {
  /** Locks of a lower level come first, whatever their names. An integer from 0 up; 0 by default. */
  level?: Level | undefined;
}
