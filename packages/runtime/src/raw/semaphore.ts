// Each thread counts its own permits beside its seat, so that they can be taken back when it dies. A taker adds up the
// counts, raises its own, and then moves the version on. If someone else moved it first, the sum was stale: it steps
// back.
//
//   bell | version | claim | seats | one count for each seat | permits added | whether any ever were

import { add, compareAndSet, load, store, wake } from "../host/atomics.js";
import { CLAIM_WORDS, mustHoldBack, withdrawClaim } from "./claim.js";
import { endOfSeats, FULL_TABLE_MS, SEAT_TABLE_WORDS, SEATS, takeSeat } from "./seats.js";
import { nap, sleepOn, type Waiter } from "./waiter.js";
import { isTaken, recoverWord, ring, SELF, threadOf, type IsDead } from "./word.js";

const VERSION = 1;
const CLAIM = 2;
const FIRST_SEAT = CLAIM + CLAIM_WORDS;
/** From a seat to its count. */
const COUNT = SEAT_TABLE_WORDS;

const ADDED = FIRST_SEAT + SEAT_TABLE_WORDS + SEATS;

const RESIZED = ADDED + 1;

export const SEMAPHORE_WORDS = RESIZED + 1;

export class RawSemaphore {
  /** The permits that this thread has. It is seated while it has any. */
  held = 0;
  private seat = 0;

  constructor(
    readonly words: Int32Array,
    readonly at: number,
  ) {}

  taken(): number {
    const first = this.at + FIRST_SEAT;
    let sum = 0;
    for (let seat = first, end = endOfSeats(this.words, first); seat < end; seat++) {
      sum += load(this.words, seat + COUNT);
    }
    return sum;
  }

  /** By how many the permits have grown since the semaphore was made. */
  added(): number {
    return load(this.words, this.at + ADDED);
  }

  hasBeenResized(): boolean {
    return load(this.words, this.at + RESIZED) !== 0;
  }

  /** Fails if `added()` would pass `most`. To take permits away, hold them until this has returned. */
  addPermits(count: number, most: number): boolean {
    store(this.words, this.at + RESIZED, 1);
    for (;;) {
      const added = this.added();
      if (added + count > most) return false;
      if (compareAndSet(this.words, this.at + ADDED, added, added + count)) break;
    }
    ring(this.words, this.at);
    return true;
  }

  enter(count: number, permits: number, waiter?: Waiter): boolean {
    const { words, at } = this;
    if (mustHoldBack(words, at + CLAIM, waiter)) return false;
    for (;;) {
      const bell = load(words, at);
      const version = load(words, at + VERSION);
      // The sum comes first: whoever takes permits away lowers the total before its own count.
      if (this.taken() + count > permits + this.added()) return sleepOn(waiter, words, at, bell);
      this.seat ||= takeSeat(words, at + FIRST_SEAT, SELF);
      if (!this.seat) return nap(waiter, at, bell, FULL_TABLE_MS);
      store(words, this.seat + COUNT, (this.held += count));
      if (compareAndSet(words, at + VERSION, version, (version + 1) | 0)) return true;
      this.leave(count);
    }
  }

  leave(count: number): void {
    add(this.words, this.seat + COUNT, -count);
    this.held -= count;
    if (this.held === 0) {
      store(this.words, this.seat, 0);
      this.seat = 0;
    }
    ring(this.words, this.at);
  }

  withdraw(waiter: Waiter): void {
    withdrawClaim(this.words, this.at + CLAIM, waiter);
  }

  recover(isDead: IsDead): void {
    const { words, at } = this;
    for (let seat = at + FIRST_SEAT, end = endOfSeats(words, seat); seat < end; seat++) {
      const occupant = load(words, seat);
      // Taking the seat over first stops a slower recoverer from wiping the count of the seat's next occupant.
      if (!isTaken(occupant) || !isDead(threadOf(occupant)) || !compareAndSet(words, seat, occupant, SELF)) continue;
      store(words, seat + COUNT, 0);
      store(words, seat, 0);
    }
    recoverWord(words, at + CLAIM, isDead);
    ring(words, at);
    wake(words, at);
  }
}
