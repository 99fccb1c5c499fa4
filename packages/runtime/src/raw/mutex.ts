import { compareAndSet, compareExchange, load } from "../host/atomics.js";
import { isInGrace, mustHoldBack } from "./claim.js";
import { CLAIM, POISONED, RawLock, WRITING } from "./lock.js";
import { Mode } from "./modes.js";
import { nap, sleepOn, type Waiter } from "./waiter.js";
import { isMine, isTaken, SELF } from "./word.js";

/**
 * Left in a free lock by a contended release. It fails the next fast path, so that the next taker looks at the claim.
 */
const CONTESTED = 4;

/** A holder that only reads has the lock as `Mode.Upgradable`: alone, but as SELF, so that its death poisons nothing. */
const WRITER = SELF | WRITING;

/** How long a waiter that was woken in vain leaves a hot lock alone. */
const BACK_OFF_MS = 0.5;

/** A futex mutex: one atomic operation to take, one to release, and a wake-up only if someone sleeps. */
export class FutexMutex extends RawLock {
  enterAtOnce(mode: Mode): boolean {
    return compareExchange(this.words, this.at, 0, mode === Mode.Write ? WRITER : SELF) === 0;
  }

  enter(mode: Mode, waiter?: Waiter): boolean {
    const { words, at } = this;
    if (mode === Mode.Upgrade) return this.startWriting();
    if (mustHoldBack(words, at + CLAIM, waiter)) return false;
    for (;;) {
      const state = load(words, at);
      if (isTaken(state)) {
        // Asking for another wake-up at once would cost the holder a system call at every release.
        const backsOff = waiter?.wasWoken && !waiter.isAsync && (!waiter.hasClaimed || isInGrace(words, at + CLAIM));
        return backsOff
          ? nap(waiter, at + CLAIM, load(words, at + CLAIM), BACK_OFF_MS)
          : sleepOn(waiter, words, at, state);
      }
      if (compareAndSet(words, at, state, (mode === Mode.Write ? WRITER : SELF) | (state & POISONED))) return true;
    }
  }

  leave(mode: Mode): void {
    const state = mode === Mode.Write ? WRITER : SELF;
    if (compareExchange(this.words, this.at, state, 0) !== state) this.evict(isMine, CONTESTED);
  }

  stillHolds(): boolean {
    return this.isOwner();
  }

  private startWriting(): boolean {
    for (;;) {
      const state = load(this.words, this.at);
      if (!isMine(state)) return false;
      if (compareAndSet(this.words, this.at, state, state | WRITING)) return true;
    }
  }
}
