// What all raw locks have in common: a state word, and a claim after it.
//
//   state  [ owner | WRITING | (one bit for the lock's own use) | POISONED | SLEEPERS ]
//
// Poison lives in the state word so that recovery frees and poisons in one step, and so that a fast path, which expects
// the word to be zero, needs no second look.

import { compareAndSet, load, peek, wake } from "../host/atomics.js";
import { CLAIM_WORDS, withdrawClaim } from "./claim.js";
import type { Mode } from "./modes.js";
import type { Waiter } from "./waiter.js";
import { isMine, isTaken, recoverWord, replace, threadOf, type IsDead } from "./word.js";

export const POISONED = 2;
export const WRITING = 8;

export const CLAIM = 1;
export const LOCK_WORDS = CLAIM + CLAIM_WORDS;

/**
 * One thread's view of a lock in shared memory. It knows threads, not tasks, and its own thread's holds exclude it too.
 */
export abstract class RawLock {
  constructor(
    readonly words: Int32Array,
    readonly at: number,
  ) {}

  /** The fast path. Fails on anything unusual, poison included. */
  abstract enterAtOnce(mode: Mode): boolean;

  abstract enter(mode: Mode, waiter?: Waiter): boolean;

  /** Does nothing if the hold has been taken away. */
  abstract leave(mode: Mode): void;

  withdraw(waiter: Waiter): void {
    withdrawClaim(this.words, this.at + CLAIM, waiter);
  }

  /** Whether a hold that this thread took is still its own. */
  abstract stillHolds(mode: Mode): boolean;

  isLocked(): boolean {
    return isTaken(load(this.words, this.at));
  }

  isPoisoned(): boolean {
    return (load(this.words, this.at) & POISONED) !== 0;
  }

  setPoisoned(isPoisoned: boolean): void {
    for (;;) {
      const state = load(this.words, this.at);
      if (compareAndSet(this.words, this.at, state, isPoisoned ? state | POISONED : state & ~POISONED)) return;
    }
  }

  forceUnlock(): void {
    this.evict(isTaken, 0);
  }

  /** Undoes whatever dead threads left. Any number of threads may run this at once, and die in it. */
  recover(isDead: IsDead): void {
    const state = load(this.words, this.at);
    const owner = threadOf(state);
    if (isTaken(state) && isDead(owner)) this.evict((now) => threadOf(now) === owner, state & WRITING ? POISONED : 0);
    // The thread may instead have died between freeing the lock and waking its sleepers.
    wake(this.words, this.at);
    recoverWord(this.words, this.at + CLAIM, isDead);
  }

  protected isOwner(): boolean {
    return isMine(peek(this.words, this.at));
  }

  /** Frees the state word if `shouldEvict` accepts it, keeping its poison and setting `flags`. */
  protected evict(shouldEvict: (state: number) => boolean, flags: number): void {
    for (;;) {
      const state = load(this.words, this.at);
      if (!shouldEvict(state) || replace(this.words, this.at, state, (state & POISONED) | flags)) return;
    }
  }
}
