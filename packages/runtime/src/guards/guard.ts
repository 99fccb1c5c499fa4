import { checkFunction, isObject, unbound } from "../arguments.js";
import { Access, type Core } from "../core/core.js";
import { GuardReleasedError } from "../errors.js";
import { INSPECT, internalKey } from "../host/thread.js";
import { held } from "../order/held.js";
import { label } from "../order/rank.js";
import { Mode } from "../raw/modes.js";

/** Where a guard or a group keeps its holds, in lock order. */
export const HOLDS: unique symbol = internalKey("holds") as never;

/** An epoch that no lock reaches. A guard has it while a `Condvar` has lent its lock out. */
export const SUSPENDED = -1;

/** Guards that are linked by `after`, in any direction. Some may have been released. */
export interface Family {
  members: Hold[];
  pruneAt: number;
}

/** The one implementation behind the guard types. */
export class Hold {
  epoch: number;
  /** The guard that this one handed its hold to. */
  heir: Hold | undefined;
  /** The holds that were taken together with this one, which the same task has. */
  group: readonly Hold[] | undefined;
  family: Family | undefined;

  constructor(
    readonly core: Core,
    /** 0 once released or handed on. */
    public access: number,
    /** The next link in the `after` chain. */
    public after: Hold | undefined,
  ) {
    this.epoch = core.epoch;
    this.heir = this.group = this.family = undefined;
  }

  get lock(): object {
    return this.core.handle;
  }

  get value(): unknown {
    const core = this.liveCore();
    if (core.hasDraft === true) return core.draft;
    return core.shared === undefined ? core.value : core.shared.read(core, (this.access & Access.ReadOnly) !== 0);
  }

  set value(value: unknown) {
    const core = this.liveCore();
    if (this.access & Access.ReadOnly)
      throw new TypeError(`This guard of ${label(core)} is read-only. Lock it for writing.`);
    if (core.shared === undefined) core.setDraft(value);
    else core.shared.assign(core, value);
  }

  get [HOLDS](): Hold[] {
    return [this];
  }

  unlock(): void {
    if (this?.core === undefined) throw unbound("guard", "unlock");
    const { core, access } = this;
    this.access = 0;
    if (access === 0 || this.epoch !== core.epoch) return;
    const { mutex } = core;
    // The other half of the shortcut in `Mutex.lock`.
    if (
      mutex !== undefined &&
      core.holds === 1 &&
      held.depth === 0 &&
      core.queue === undefined &&
      core.hasDraft === false
    ) {
      core.holds = core.blockingHolds = core.ownerMode = Mode.None;
      held.last = undefined;
      mutex.leave(access & Access.ModeMask);
    } else if (core.hasDraft === true && core.holds === 1) publishAndLeave(core, access);
    else core.leave(access);
  }

  [Symbol.dispose](): void {
    this.unlock();
  }

  map(fn: (value: unknown) => unknown): Hold {
    return this.mapTo(this.pick(fn));
  }

  tryMap(fn: (value: unknown) => unknown): Hold | null {
    const part = this.pick(fn);
    return part === undefined || part === null ? null : this.mapTo(part);
  }

  isLive(): boolean {
    const { core, access } = this;
    if (access === 0 || this.epoch !== core.epoch) return false;
    return core.shared === undefined || core.shared.raw.stillHolds(access & Access.ModeMask);
  }

  liveCore(): Core {
    if (!this.isLive()) throw released(this.core);
    return this.core;
  }

  /** The guard that has this one's hold now. */
  current(): Hold {
    let hold = this.heir;
    while (hold?.heir) hold = hold.heir;
    return hold ?? this;
  }

  handTo<Heir extends Hold>(heir: Heir): Heir {
    this.access = 0;
    heir.group = this.group;
    heir.family = this.family;
    return (this.heir = heir);
  }

  [INSPECT](): string {
    return `Guard <${label(this.core)}, ${this.isLive() ? "held" : "released"}>`;
  }

  private pick(fn: (value: unknown) => unknown): unknown {
    checkFunction("The mapping", fn);
    return fn(this.value);
  }

  private mapTo(part: unknown): Hold {
    return this.handTo(new MappedHold(this.liveCore(), this.access, this.after, part));
  }
}

class MappedHold extends Hold {
  constructor(
    core: Core,
    access: number,
    after: Hold | undefined,
    private readonly part: unknown,
  ) {
    super(core, access, after);
  }

  override get value(): unknown {
    this.liveCore();
    return this.part;
  }

  override set value(_: unknown) {
    throw new TypeError(`A mapped guard of ${label(this.liveCore())} cannot be assigned to. Change its part in place.`);
  }
}

/** The holds of a guard or a group, or undefined for anything else. */
export function holdsOf(value: unknown): readonly Hold[] | undefined {
  return isObject(value) ? (value[HOLDS] as Hold[] | undefined) : undefined;
}

export function released(core: Core): GuardReleasedError {
  return new GuardReleasedError(`This guard of ${label(core)} has been released or handed on. Take the lock again.`);
}

/** Does the part of publishing a draft that can fail. Returns the rest, which cannot. */
export function stage(core: Core, draft: unknown): () => void {
  return core.shared ? core.shared.stage(core, draft) : () => (core.value = draft);
}

/** Makes the draft the lock's value, or drops it and throws. */
export function publish(core: Core): void {
  const draft = core.takeDraft();
  if (core.shared === undefined) core.value = draft;
  else core.shared.publish(core, draft);
}

function publishAndLeave(core: Core, access: number): void {
  try {
    publish(core);
  } finally {
    core.leave(access);
  }
}
