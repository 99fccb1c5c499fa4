import { perProgram } from "../host/thread.js";
import { compareOrder, type Ranked } from "./rank.js";

export interface Listed extends Ranked {
  readonly kind: { readonly isOrdered: boolean };
  previous: Listed | undefined;
  following: Listed | undefined;
  readonly holds: number;
  /** A lock that, while it is held, is known to come no earlier than any in the list up to here. It ends a search. */
  ceiling: Listed | undefined;
}

/**
 * The locks that this thread holds, in order of taking. The links live in the locks themselves, so taking and releasing
 * allocate nothing, in whatever order they happen.
 */
class HeldLocks {
  last: Listed | undefined = undefined;
  /** How many locks there are besides the first. */
  depth = 0;
  /** Set once a `ThreadKey` has taken locks. While any of them is held, it says why no more may be waited for. */
  keyObjection: (() => string | undefined) | undefined = undefined;
  /** The thread is known to be allowed to block, and records no stacks: a first lock needs no checks at all. */
  hasFastPath = false;

  /** Whether a blocking call without options has nothing to check. */
  isUnconstrained(): boolean {
    return this.last === undefined && this.hasFastPath === true;
  }

  add(lock: Listed): void {
    const last = this.last;
    this.last = lock;
    if (last === undefined) return;
    last.following = lock;
    lock.previous = last;
    lock.ceiling = undefined;
    this.depth++;
  }

  remove(lock: Listed): void {
    if (lock.previous === undefined && lock.following === undefined) this.last = undefined;
    else this.unlink(lock);
  }

  /** The held lock that comes last in the order, leaving out `except`. */
  highest(except?: Listed): Listed | undefined {
    let highest: Listed | undefined;
    for (let lock = this.last; lock; lock = lock.previous) {
      const { ceiling } = lock;
      const isKnown = ceiling && ceiling.holds > 0 && ceiling !== except;
      const rival = isKnown ? ceiling : lock;
      if (rival !== except && rival.kind.isOrdered && (!highest || compareOrder(rival, highest) > 0)) highest = rival;
      if (isKnown) break;
    }
    if (this.last && !except) this.last.ceiling = highest;
    return highest;
  }

  private unlink(lock: Listed): void {
    const { previous, following } = lock;
    if (previous !== undefined) previous.following = following;
    if (following === undefined) this.last = previous;
    else following.previous = previous;
    lock.previous = lock.following = lock.ceiling = undefined;
    this.depth--;
  }
}

export const held = perProgram("held", () => new HeldLocks());
