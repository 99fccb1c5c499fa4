import { ShareError } from "../errors.js";
import { canBlock } from "../host/blocking.js";
import type { Place } from "../memory/slab.js";
import { label } from "../order/rank.js";
import type { RawLock } from "../raw/lock.js";
import { Mode } from "../raw/modes.js";
import { FutexMutex } from "../raw/mutex.js";
import type { RecordType } from "../raw/records.js";
import { TicketLock } from "../raw/ticket.js";
import type { Waiter } from "../raw/waiter.js";
import { encode } from "../values/codec.js";
import { ValueStore } from "../values/store.js";
import { Crowding } from "../waiting/crowding.js";
import { noticeDeaths } from "../waiting/deaths.js";
import { AsyncWait, block, busyWait, type Goal } from "../waiting/drivers.js";
import type { Limits } from "../waiting/limits.js";
import type { RemoteWait } from "../waiting/queue.js";
import type { Core } from "./core.js";

/** How often a task that waits behind its own thread looks whether another thread has called `forceUnlock`. */
const FORCE_CHECK_MS = 50;

type Attempt = (waiter?: Waiter) => boolean;

/**
 * All that a lock gains by being shared. Only `share` and `attach` make one, and the rest of the package reaches it
 * through the lock, so a program that never shares does not load the algorithms or the encoder.
 */
export class SharedPart {
  readonly raw: RawLock;
  /** Absent when the value is views, which are shared memory already. */
  readonly store: ValueStore | undefined;
  private crowding: Crowding | undefined = undefined;

  constructor(
    readonly place: Place,
    type: RecordType<RawLock>,
    hasStore: boolean,
  ) {
    this.raw = new type.Raw(place.slab.words, place.at);
    this.store = hasStore ? new ValueStore(place.slab, place.at + type.size) : undefined;
  }

  /** Makes this the lock's shared part. */
  attachTo(core: Core): void {
    core.shared = this;
    if (this.raw.constructor === FutexMutex) core.mutex = this.raw;
  }

  /** One attempt at the raw lock. */
  enter(core: Core, mode: Mode, waiter: Waiter | undefined): boolean {
    core.dropLostHolds();
    if (!this.raw.enter(mode, waiter)) return false;
    // The raw lock let us past holds of our own, so they were taken away just now.
    if (!core.admits(mode)) core.forgetHolds();
    const hasNothingToUpgrade = mode === Mode.Upgrade && core.holds === 0;
    if (hasNothingToUpgrade) this.raw.leave(Mode.Write);
    return !hasNothingToUpgrade;
  }

  dropLostHolds(core: Core): void {
    const { raw } = this;
    const [reads, owns] = [core.readers > 0, core.ownerMode !== Mode.None];
    if ((!reads || raw.stillHolds(Mode.Read)) && (!owns || raw.stillHolds(Mode.Write))) return;
    if (reads) raw.leave(Mode.Read);
    if (owns) raw.leave(Mode.Upgradable);
    core.forgetHolds();
  }

  isLocked(): boolean {
    // A thread that polls this may never get an event that tells it of the holder's death.
    return this.raw.isLocked() && (!this.noticeDeaths() || this.raw.isLocked());
  }

  /** The value as a holder sees it, before it has a draft. */
  read(core: Core, isReadOnly: boolean): unknown {
    const { store } = this;
    if (store === undefined) return core.value;
    if (store.holdsNumber()) return store.readNumber();
    if (isReadOnly) return store.readFrozen();
    // Each hold gets a copy of its own, so a reference kept past a release can change nothing.
    core.setDraft(store.readDraft());
    return core.draft;
  }

  assign(core: Core, value: unknown): void {
    if (this.store !== undefined) core.setDraft(value);
    else if (value !== core.value) {
      throw new ShareError(`The shared views of ${label(core)} cannot be replaced. Write into them instead.`);
    }
  }

  publish(core: Core, value: unknown): void {
    if (!this.raw.stillHolds(core.ownerMode)) return;
    if (typeof value === "number") this.store!.publishNumber(value);
    else this.stage(core, value)();
  }

  /** Called when a thread that holds nothing, and has no time limit, finds the lock busy. It may pause the thread. */
  enterAfterCollision(): boolean {
    return (this.crowding ??= new Crowding(this.raw as FutexMutex)).enterAfterCollision();
  }

  block(core: Core, attempt: Attempt, limits: Limits): boolean {
    const goal = this.goal(attempt);
    return core.kind.spins || !canBlock()
      ? busyWait(goal, limits, this.raw instanceof TicketLock)
      : block(goal, limits);
  }

  waitAsync(core: Core, attempt: Attempt, onWake: () => void): RemoteWait {
    let wait: AsyncWait | undefined;
    let timer: ReturnType<typeof setTimeout> | undefined;
    const stop = (): void => {
      clearTimeout(timer);
      wait?.stop();
    };
    return {
      stop,
      attempt: () => {
        clearTimeout(timer);
        if (!core.dropLostHolds() || core.ownerMode !== Mode.Write) {
          return (wait ??= new AsyncWait(this.goal(attempt), onWake)).attempt();
        }
        // A writer on this thread pokes the queue as it leaves, at far less cost than a wake-up through shared memory.
        stop();
        timer = setTimeout(onWake, FORCE_CHECK_MS);
        return false;
      },
    };
  }

  /** Worth calling when a try fails: returns whether a dead thread's locks have just been freed. */
  noticeDeaths(): boolean {
    return noticeDeaths(this.place.slab);
  }

  /** Does the part of publishing that can fail. Returns the rest, which cannot. */
  stage(core: Core, value: unknown): () => void {
    const store = this.store!;
    if (typeof value === "number") return () => store.publishNumber(value);
    const head = store.stage(encode(value, label(core), core.maxBytes, true), label(core), core.maxBytes);
    return () => store.publish(head);
  }

  private goal(attempt: Attempt): Goal {
    return { words: this.raw.words, slab: this.place.slab, attempt, withdraw: (waiter) => this.raw.withdraw(waiter) };
  }
}
