// A ticket lock whose waiters may give up or die. A "now serving" counter would stall on a ticket that nobody holds any
// more, so each spinner shows its ticket in a seat instead, and goes when no seat shows an earlier one.
//
//   the words of a mutex | next ticket | seats | one ticket for each seat

import { add, compareAndSet, load, store } from "../host/atomics.js";
import { LOCK_WORDS } from "./lock.js";
import type { Mode } from "./modes.js";
import { FutexMutex } from "./mutex.js";
import { endOfSeats, FULL_TABLE_MS, SEAT_TABLE_WORDS, SEATS, takeSeat } from "./seats.js";
import { nap, type Waiter } from "./waiter.js";
import { isTaken, recoverWord, SELF, type IsDead } from "./word.js";

const NEXT_TICKET = LOCK_WORDS;
const FIRST_SEAT = NEXT_TICKET + 1;
/** From a seat to its ticket. */
const TICKET = SEAT_TABLE_WORDS;

export const TICKET_LOCK_WORDS = FIRST_SEAT + SEAT_TABLE_WORDS + SEATS;

export class TicketLock extends FutexMutex {
  override enterAtOnce(mode: Mode): boolean {
    return !this.isAnyoneAhead(0) && super.enterAtOnce(mode);
  }

  override enter(mode: Mode, waiter?: Waiter): boolean {
    if (waiter?.isAsync) return this.enterWithoutSeat(mode, waiter);
    if (waiter?.seat === 0) this.drawTicket(waiter);
    return (!this.isAnyoneAhead(waiter?.seat ?? 0) && super.enter(mode)) || nap(waiter, this.at, 0, FULL_TABLE_MS);
  }

  override withdraw(waiter: Waiter): void {
    super.withdraw(waiter);
    // If this thread has been declared dead, the seat may have a new occupant.
    if (waiter.seat) compareAndSet(this.words, waiter.seat, SELF, 0);
    waiter.seat = 0;
  }

  override recover(isDead: IsDead): void {
    super.recover(isDead);
    const first = this.at + FIRST_SEAT;
    for (let seat = first, end = endOfSeats(this.words, first); seat < end; seat++) {
      recoverWord(this.words, seat, isDead);
    }
  }

  /**
   * A seat in the hands of a blocked thread would stop the queue. So an async waiter lets the earlier tickets go, and
   * only then, lest they wait for each other, relies on a claim to hold the later ones back.
   */
  private enterWithoutSeat(mode: Mode, waiter: Waiter): boolean {
    const { words, at } = this;
    waiter.ticket ??= load(words, at + NEXT_TICKET);
    if (this.isAnyoneAhead(0, waiter.ticket)) return nap(waiter, at, load(words, at), FULL_TABLE_MS);
    return super.enter(mode, waiter);
  }

  private drawTicket(waiter: Waiter): void {
    waiter.seat = takeSeat(this.words, this.at + FIRST_SEAT, SELF);
    // Until this store the seat shows an old ticket, which only makes others wait a moment longer.
    if (waiter.seat) store(this.words, waiter.seat + TICKET, add(this.words, this.at + NEXT_TICKET, 1));
  }

  /** Everyone who is seated is ahead of someone who has no ticket. */
  private isAnyoneAhead(mySeat: number, myTicket = mySeat ? load(this.words, mySeat + TICKET) : undefined): boolean {
    const { words } = this;
    const first = this.at + FIRST_SEAT;
    for (let seat = first, end = endOfSeats(words, first); seat < end; seat++) {
      if (seat === mySeat || !isTaken(load(words, seat))) continue;
      if (myTicket === undefined || ((load(words, seat + TICKET) - myTicket) | 0) < 0) return true;
    }
    return false;
  }
}
