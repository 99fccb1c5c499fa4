// A reader-writer lock. The state word belongs to the writer or the upgradable reader; each reading thread has a seat.
//
//   state  [ owner  | WRITING | CLOSING | POISONED | SLEEPERS ]
//   seat   [ thread | INVITED | WAITING | LEASED   | SLEEPERS ]    neither INVITED nor WAITING: reading
//
//   state | claim | the claim of an upgrade | invited at | the seat for a downgrade | seats
//
// Exclusion: a reader sits down and then reads the state; a writer sets CLOSING and then reads the seats. So at least
// one sees the other. A reader that sees CLOSING clears it, which fails the writer's last step, from CLOSING to
// WRITING.
//
// Fairness: a waiting writer holds nothing but a claim, which keeps new readers out. They wait in seats, and a writer
// that leaves invites them. An invited reader ignores the claim, and the next writer waits for it.

import { compareAndSet, hasPassed, load, peek, store, timestamp } from "../host/atomics.js";
import { BARS_READERS, BARS_WRITERS, CLAIM_WORDS, LEASED, rivalClaim, stakeClaim, yieldsToClaim } from "./claim.js";
import { CLAIM, LOCK_WORDS, POISONED, RawLock, WRITING } from "./lock.js";
import { Mode } from "./modes.js";
import { endOfSeats, FULL_TABLE_MS, SEAT_TABLE_WORDS, takeSeat } from "./seats.js";
import { LEASE_MS, nap, sleepOn, type Waiter } from "./waiter.js";
import { clearIf, isMine, isTaken, recoverWord, replace, SELF, SLEEPERS, type IsDead } from "./word.js";

const CLOSING = 4;
const ANYTHING_UNUSUAL = WRITING | CLOSING | POISONED;
const READING = SELF;

const WAITING = 4;
const INVITED = 8;

/** An upgrade must bar readers whoever has the next turn. Taking that waiter's claim instead would starve it. */
const UPGRADE_CLAIM = LOCK_WORDS;
const INVITED_AT = UPGRADE_CLAIM + CLAIM_WORDS;
/** Free whenever someone writes, so a downgrade never waits, even if all other seats are full. */
const DOWNGRADE_SEAT = INVITED_AT + 1;
const FIRST_SEAT = DOWNGRADE_SEAT + 1;

export const RWLOCK_WORDS = FIRST_SEAT + SEAT_TABLE_WORDS;

const isReading = (occupant: number): boolean => isTaken(occupant) && !(occupant & (WAITING | INVITED));
const isMyRead = (occupant: number): boolean => (occupant & ~SLEEPERS) === READING;
const isMyWait = (occupant: number): boolean => isMine(occupant) && !isReading(occupant);

export class SeatedRwLock extends RawLock {
  /** Where this thread reads, or last did. */
  private seat = this.at + FIRST_SEAT;

  enterAtOnce(mode: Mode): boolean {
    const { words, at, seat } = this;
    if (mode !== Mode.Read || seat === at + DOWNGRADE_SEAT) return false;
    if (peek(words, at + CLAIM) !== 0 || peek(words, at + UPGRADE_CLAIM) !== 0) return false;
    if (!compareAndSet(words, seat, 0, READING)) return false;
    if (!(load(words, at) & ANYTHING_UNUSUAL)) return true;
    this.leave(Mode.Read);
    return false;
  }

  enter(mode: Mode, waiter?: Waiter): boolean {
    if (mode !== Mode.Read) return this.enterAsOwner(mode, waiter);
    return waiter ? this.waitToRead(waiter) : this.tryToRead();
  }

  leave(mode: Mode): void {
    if (mode !== Mode.Read) this.leaveAsOwner(mode);
    else if (!compareAndSet(this.words, this.seat, READING, 0)) clearIf(this.words, this.seat, isMyRead);
  }

  /** Turns a write into a read. The seat is taken before the state is freed, so no writer fits in between. */
  downgrade(): void {
    this.seat = this.at + DOWNGRADE_SEAT;
    if (this.isOwner()) compareAndSet(this.words, this.seat, 0, READING);
    this.leaveAsOwner(Mode.Write);
  }

  stillHolds(mode: Mode): boolean {
    return mode === Mode.Read ? isMyRead(peek(this.words, this.seat)) : this.isOwner();
  }

  override withdraw(waiter: Waiter): void {
    const hadClaimed = waiter.hasClaimed;
    super.withdraw(waiter);
    if (hadClaimed) clearIf(this.words, this.at + UPGRADE_CLAIM, isMine);
    if (hadClaimed && !this.isOwner()) this.inviteReaders();
    if (waiter.seat) clearIf(this.words, waiter.seat, isMyWait);
    waiter.seat = 0;
  }

  override isLocked(): boolean {
    return super.isLocked() || this.seats().some((seat) => isReading(load(this.words, seat)));
  }

  override forceUnlock(): void {
    super.forceUnlock();
    for (const seat of this.seats()) clearIf(this.words, seat, isReading);
  }

  override recover(isDead: IsDead): void {
    super.recover(isDead);
    recoverWord(this.words, this.at + UPGRADE_CLAIM, isDead);
    for (const seat of this.seats()) recoverWord(this.words, seat, isDead);
  }

  private seats(): number[] {
    const first = this.at + DOWNGRADE_SEAT;
    return Array.from({ length: this.endOfSeats() - first }, (_, number) => first + number);
  }

  private endOfSeats(): number {
    return endOfSeats(this.words, this.at + FIRST_SEAT);
  }

  private tryToRead(): boolean {
    const state = load(this.words, this.at);
    if (state & WRITING || this.isReadingBarred(state)) return false;
    if (this.stillHolds(Mode.Read)) return true;
    const seat = takeSeat(this.words, this.at + FIRST_SEAT, READING);
    return seat !== 0 && this.confirmRead(seat);
  }

  private waitToRead(waiter: Waiter): boolean {
    const { words, at } = this;
    // An invitation lapses before a slow event loop can take it up. A claim's lease is as long as its waiter needs.
    if (waiter.lease > LEASE_MS && waiter.isImpatient()) stakeClaim(words, at + CLAIM, waiter, BARS_WRITERS);
    for (;;) {
      let occupant = waiter.seat && load(words, waiter.seat);
      if (!isMyWait(occupant)) {
        occupant = SELF | WAITING | (waiter.isAsync ? LEASED : 0);
        waiter.seat = takeSeat(words, at + FIRST_SEAT, occupant);
        if (!waiter.seat) return nap(waiter, at, load(words, at), FULL_TABLE_MS);
      }
      const { seat } = waiter;
      const state = load(words, at);
      if (state & WRITING) return sleepOn(waiter, words, at, state);
      // An invitation ends this sleep. It is timed as well, since a claim may lapse or die without inviting anyone.
      if (occupant & WAITING && this.isReadingBarred(state)) return sleepOn(waiter, words, seat, occupant, LEASE_MS);
      if (this.stillHolds(Mode.Read)) return true;
      if (compareAndSet(words, seat, occupant, READING | (occupant & SLEEPERS)) && this.confirmRead(seat)) return true;
    }
  }

  /** An upgradable reader is exempt: the claimant is waiting for it. */
  private isReadingBarred(state: number): boolean {
    const { words, at } = this;
    if (isMine(state)) return false;
    return (rivalClaim(words, at + CLAIM) & BARS_READERS) !== 0 || rivalClaim(words, at + UPGRADE_CLAIM) !== 0;
  }

  /** The second half of entering, for a reader that has just sat down. Gives the seat up if a writer was first. */
  private confirmRead(seat: number): boolean {
    const { words, at } = this;
    for (;;) {
      const state = load(words, at);
      if (state & WRITING) {
        clearIf(words, seat, isMyRead);
        return false;
      }
      if (!(state & CLOSING) || compareAndSet(words, at, state, state & ~CLOSING)) {
        this.seat = seat;
        return true;
      }
    }
  }

  private enterAsOwner(mode: Mode, waiter: Waiter | undefined): boolean {
    const { words, at } = this;
    if (waiter) this.claimTurn(mode, waiter);
    const bars = mode === Mode.Write ? BARS_WRITERS : BARS_WRITERS | BARS_READERS;
    if (mode !== Mode.Upgrade && yieldsToClaim(words, at + CLAIM, waiter, bars)) return false;
    for (;;) {
      const state = load(words, at);
      if (mode === Mode.Upgrade && !isMine(state)) return nap(waiter, at, state, FULL_TABLE_MS);
      if (mode !== Mode.Upgrade && isTaken(state)) return sleepOn(waiter, words, at, state);
      if (mode === Mode.Upgradable) {
        if (compareAndSet(words, at, state, state | SELF)) return true;
        continue;
      }
      if (this.yieldsToReaders(waiter)) return false;
      if (!compareAndSet(words, at, state, state | SELF | CLOSING)) continue;
      if (!this.yieldsToReaders() && this.finishClosing()) return true;
      if (mode === Mode.Write) this.evict(isMine, 0);
    }
  }

  /**
   * Fails only if a reader has objected. Failing for a new sleeper too would let two writers undo each other for ever.
   */
  private finishClosing(): boolean {
    for (;;) {
      const state = load(this.words, this.at);
      if (!isMine(state) || !(state & CLOSING)) return false;
      if (compareAndSet(this.words, this.at, state, (state & ~CLOSING) | WRITING)) return true;
    }
  }

  /** A writer bars readers at once, but other writers only when it has lost patience. */
  private claimTurn(mode: Mode, waiter: Waiter): void {
    const { words, at } = this;
    if (mode === Mode.Upgrade) return stakeClaim(words, at + UPGRADE_CLAIM, waiter, BARS_READERS);
    const bars = (mode === Mode.Write ? BARS_READERS : 0) | (waiter.isImpatient() ? BARS_WRITERS : 0);
    if (bars) stakeClaim(words, at + CLAIM, waiter, bars);
  }

  /** Fails an attempt if anyone reads or has been invited to. Returns whether it did. */
  private yieldsToReaders(waiter?: Waiter): boolean {
    const { words, at } = this;
    for (let seat = at + DOWNGRADE_SEAT, end = this.endOfSeats(); seat < end; seat++) {
      const occupant = load(words, seat);
      if (!isTaken(occupant) || occupant & WAITING) continue;
      const hasLapsed = occupant & LEASED && (isMine(occupant) || hasPassed(load(words, at + INVITED_AT), LEASE_MS));
      if (hasLapsed && replace(words, seat, occupant, 0)) continue;
      sleepOn(waiter, words, seat, occupant, occupant & LEASED ? LEASE_MS : Infinity);
      return true;
    }
    return false;
  }

  private leaveAsOwner(mode: Mode): void {
    if (mode === Mode.Write) this.inviteReaders();
    this.evict(isMine, 0);
  }

  private inviteReaders(): void {
    const { words, at } = this;
    for (let seat = at + FIRST_SEAT, end = this.endOfSeats(); seat < end; seat++) {
      for (let occupant = load(words, seat); occupant & WAITING; occupant = load(words, seat)) {
        if (occupant & LEASED) store(words, at + INVITED_AT, timestamp());
        if (replace(words, seat, occupant, (occupant & ~(WAITING | SLEEPERS)) | INVITED)) break;
      }
    }
  }
}
