import { internalKey } from "../host/thread.js";
import { held, type Listed } from "../order/held.js";
import { Mode } from "../raw/modes.js";
import type { FutexMutex } from "../raw/mutex.js";
import type { Waiter } from "../raw/waiter.js";
import type { WaitQueue } from "../waiting/queue.js";
import type { SharedPart } from "./shared-part.js";

/** Where a lock keeps its `Core`. */
export const CORE: unique symbol = internalKey("core") as never;

/** An access is a `Mode` and these flags. */
export const enum Access {
  ModeMask = 7,
  ReadOnly = 8,
  /** The hold belongs to the thread, not to one task. */
  Blocking = 16,
  /** Asked for by a try. Its hold belongs to the task that tried. */
  Try = 32,
}

export function modeOf(access: number): Mode {
  return access & Access.ModeMask;
}

export const enum Health {
  Healthy,
  Poisoned,
  Retired,
}

/** What a `Core` does when it already has a hold. */
export interface Counting {
  admits(core: Core, mode: Mode): boolean;
  addHold(core: Core, access: number): void;
  /** Ends one of several holds. Returns whether it was the last of its mode. */
  endsMode(core: Core, access: number): boolean;
}

/** What sets one class of lock apart. Everything else is the same code. */
export interface Kind {
  readonly name: string;
  /** The access that `read(lock)` asks for. */
  readonly readAccess: number;
  readonly isOrdered: boolean;
  readonly counting?: Counting;
  readonly isReentrant: boolean;
  readonly spins: boolean;
  readonly ignoresPoison: boolean;
  readonly isExternal: boolean;
}

export const PLAIN_KIND: Kind = {
  name: "Mutex",
  readAccess: Mode.Upgradable | Access.ReadOnly,
  isOrdered: true,
  isReentrant: false,
  spins: false,
  ignoresPoison: false,
  isExternal: false,
};

/**
 * One thread's state of one lock: which of its tasks hold it, which wait, and the value. Until the lock is shared that
 * is all there is. Afterwards `shared.raw` decides who gets in, and the counts say when the thread as a whole is done.
 */
export class Core implements Listed {
  shared: SharedPart | undefined = undefined;
  /** `shared.raw` again, if that is the plain mutex. V8 inlines a call best when it only ever sees one class there. */
  mutex: FutexMutex | undefined = undefined;

  holds = 0;
  /** How many of the holds are reads, and how many are blocking. */
  readers = 0;
  blockingHolds = 0;
  /** The mode of the holds that are not reads. */
  ownerMode = Mode.None;
  /** Moves on when holds are taken away by force, which makes their guards inert. */
  epoch = 0;

  /** The value as the writer has it, until it is published. */
  draft: unknown = undefined;
  hasDraft = false;

  /** Once the lock is shared, poison is in the raw lock instead. */
  health = Health.Healthy;
  queue: WaitQueue | undefined = undefined;

  previous: Listed | undefined = undefined;
  following: Listed | undefined = undefined;
  ceiling: Listed | undefined = undefined;

  constructor(
    readonly handle: object,
    readonly kind: Kind,
    readonly name: string,
    readonly level: number,
    public id: number | string,
    /** Unused while there is a `shared.store`. */
    public value: unknown,
    readonly poisons: boolean,
    readonly maxBytes: number,
  ) {}

  /** The fast path: takes a lock that is healthy, and that nobody holds in a conflicting way. */
  enterAtOnce(access: number): boolean {
    if (this.holds !== 0) return false;
    const { shared } = this;
    if (shared === undefined ? this.health !== Health.Healthy : !shared.raw.enterAtOnce(access & Access.ModeMask))
      return false;
    this.addFirstHold(access);
    return true;
  }

  /** One attempt at a new hold, or at an upgrade. It ignores poison and this thread's queue. */
  enter(access: number, waiter?: Waiter): boolean {
    const mode: Mode = access & Access.ModeMask;
    if (!(this.shared ? this.shared.enter(this, mode, waiter) : this.admits(mode))) return false;
    if (mode === Mode.Upgrade) this.ownerMode = Mode.Write;
    else this.addHold(access);
    return true;
  }

  /** Whether this thread's own holds leave room for `mode`. */
  admits(mode: Mode): boolean {
    return this.holds === 0 || this.kind.counting?.admits(this, mode) === true;
  }

  addHold(access: number): void {
    if (this.holds === 0) this.addFirstHold(access);
    else this.kind.counting!.addHold(this, access);
  }

  /** Ends one hold. Publishing comes first, and is the caller's job. */
  leave(access: number): void {
    if (this.holds === 1) this.clearHolds();
    else if (!this.kind.counting!.endsMode(this, access)) return;
    if (this.shared !== undefined) this.shared.raw.leave(access & Access.ModeMask);
    if (this.queue !== undefined) this.queue.poke();
  }

  /** Notices that another thread has called `forceUnlock`. Returns whether this thread still holds the lock. */
  dropLostHolds(): boolean {
    if (this.holds > 0) this.shared?.dropLostHolds(this);
    return this.holds > 0;
  }

  forceUnlock(): void {
    this.forgetHolds();
    this.shared?.raw.forceUnlock();
  }

  isPoisoned(): boolean {
    if (this.kind.ignoresPoison) return false;
    return this.shared ? this.shared.raw.isPoisoned() : this.health === Health.Poisoned;
  }

  /** Whether some task, which cannot run while the thread blocks, has a hold. */
  isHeldByTask(): boolean {
    return this.holds > this.blockingHolds;
  }

  setPoisoned(isPoisoned: boolean): void {
    if (this.shared) this.shared.raw.setPoisoned(isPoisoned);
    else if (this.health !== Health.Retired) this.health = isPoisoned ? Health.Poisoned : Health.Healthy;
  }

  setDraft(value: unknown): void {
    this.draft = value;
    this.hasDraft = true;
  }

  /** Removes the draft and returns it. */
  takeDraft(): unknown {
    const { draft } = this;
    this.draft = undefined;
    this.hasDraft = false;
    return draft;
  }

  private addFirstHold(access: number): void {
    const mode: Mode = access & Access.ModeMask;
    this.holds = 1;
    if (mode === Mode.Read) this.readers = 1;
    else this.ownerMode = mode;
    if (access & Access.Blocking) this.blockingHolds = 1;
    held.add(this);
  }

  private clearHolds(): void {
    this.holds = this.readers = this.blockingHolds = 0;
    this.ownerMode = Mode.None;
    held.remove(this);
  }

  forgetHolds(): void {
    if (this.holds > 0) this.clearHolds();
    this.epoch++;
    this.takeDraft();
    this.queue?.poke();
  }
}
