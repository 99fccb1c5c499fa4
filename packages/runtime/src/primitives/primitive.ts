import { checkName } from "../arguments.js";
import { DeadlockError } from "../errors.js";
import { sleepFor } from "../host/sleep.js";
import { internalKey } from "../host/thread.js";
import type { Place } from "../memory/slab.js";
import type { Waiter } from "../raw/waiter.js";
import { AsyncWait, block, suspendWaits, type Goal } from "../waiting/drivers.js";
import { timeLeft, type Limits } from "../waiting/limits.js";
import { WaitQueue, type RemoteWait } from "../waiting/queue.js";

/** Where a `Condvar`, a `Barrier` or a `Semaphore` keeps its state. */
export const PRIMITIVE: unique symbol = internalKey("primitive") as never;

type Attempt = (waiter?: Waiter) => boolean;

/** What sets one class of primitive apart. */
export interface PrimitiveKind<Raw> {
  readonly name: string;
  /** The state of one that is not shared, which takes no shared memory. */
  createLocal(): Raw;
  /** The same state, in a record that is either new or another thread's. */
  moveTo(words: Int32Array, at: number, local: Raw): Raw;
  withdraw?(raw: Raw, waiter: Waiter): void;
}

/** The kind of a primitive whose whole state is a few words, which work in any memory. */
export function kindOverWords<Raw extends { words: Int32Array }>(
  name: string,
  Raw: new (words: Int32Array, at: number) => Raw,
  size: number,
): PrimitiveKind<Raw> {
  return {
    name,
    createLocal: () => new Raw(new Int32Array(size), 0),
    moveTo(words, at, local) {
      local.words.forEach((word, offset) => word !== 0 && Atomics.store(words, at + offset, word));
      return new Raw(words, at);
    },
  };
}

/** One thread's state of a primitive that has no guard. */
export class Primitive<Raw = unknown> {
  readonly name: string;
  /** Replaced by sharing, which may come in the middle of an async wait. */
  raw: Raw;
  place: Place | undefined = undefined;
  private queues: Map<unknown, WaitQueue> | undefined = undefined;

  constructor(
    readonly kind: PrimitiveKind<Raw>,
    name: string,
    /** The parties or the permits. */
    readonly size?: number,
  ) {
    this.name = checkName(name);
    this.raw = kind.createLocal();
  }

  get label(): string {
    return `"${this.name}"`;
  }

  moveTo(place: Place): void {
    this.raw = this.kind.moveTo(place.slab.words, place.at, this.raw);
    this.place = place;
    // A task that waits must now listen to other threads too.
    this.poke();
  }

  /** The tasks that wait under one key, if any do. */
  findQueue(key?: unknown): WaitQueue | undefined {
    return this.queues?.get(key);
  }

  /** The queue for a key, which the caller must join at once. */
  openQueue(key?: unknown): WaitQueue {
    const queues = (this.queues ??= new Map<unknown, WaitQueue>());
    if (!queues.has(key)) queues.set(key, new WaitQueue(() => queues.delete(key)));
    return queues.get(key)!;
  }

  /** Has this thread's waiting tasks look again. */
  poke(): void {
    this.queues?.forEach((queue) => queue.poke());
  }

  /** Refuses a blocking wait that nobody could end. */
  checkCanEnd(limits: Limits): void {
    if (this.place || limits.end !== Infinity) return;
    throw new DeadlockError(
      `Blocking on ${this.label} would never end, because no other thread has it. Share it, or use the async form.`,
    );
  }

  block(attempt: Attempt, limits: Limits): boolean {
    if (attempt()) return true;
    if (this.place) return block(this.goal(attempt), limits);
    this.checkCanEnd(limits);
    suspendWaits(limits);
    sleepFor(timeLeft(limits));
    return false;
  }

  /** Until the primitive is shared only this thread can end a wait, and it pokes the queue when it may have. */
  waitAsync(attempt: Attempt, queue: WaitQueue): RemoteWait {
    let wait: AsyncWait | undefined;
    return {
      attempt: () => (this.place ? (wait ??= new AsyncWait(this.goal(attempt), queue.poke)).attempt() : attempt()),
      stop: () => wait?.stop(),
    };
  }

  private goal(attempt: Attempt): Goal {
    const { slab } = this.place!;
    return { words: slab.words, slab, attempt, withdraw: (waiter) => this.kind.withdraw?.(this.raw, waiter) };
  }
}
