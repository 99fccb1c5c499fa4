// Threads that keep colliding on a mutex spend their time moving its memory between cores, and together get less done
// than one would alone. Spinning keeps them all at it. So a thread that collides in quick succession steps back for a
// moment before it waits in the usual way, which leaves fairness as it is. Where most of the work is done outside the
// lock, that would only leave a core idle.

import { sleepFor, spin } from "../host/sleep.js";
import { Mode } from "../raw/modes.js";
import type { FutexMutex } from "../raw/mutex.js";

/** A burst is this many collisions, with less than COLLISION_MS between them on average. */
const SHORTEST_BURST = 8;
const LONGEST_BURST = 4096;
const COLLISION_MS = 0.006;

const SHORTEST_PAUSE_MS = 0.5;
const LONGEST_PAUSE_MS = 4;

/** Looks that came closer together would slow the holder down, and so find the lock busier than it is. */
const LOOKS = 48;
const SPIN_BETWEEN_LOOKS = 512;
const BUSY_SHARE = 0.25;

const FIRST_SPIN = 32;
const LAST_SPIN = 512;

export class Crowding {
  private burst = SHORTEST_BURST;
  private collisions = 0;
  private since = -Infinity;
  private pause = SHORTEST_PAUSE_MS;

  constructor(private readonly lock: FutexMutex) {}

  /** Most holds are over before the general way of waiting could be set up, so the fast path is tried again first. */
  enterAfterCollision(): boolean {
    this.noteCollision();
    for (let turns = FIRST_SPIN; turns <= LAST_SPIN; turns *= 2) {
      spin(turns);
      if (this.lock.enterAtOnce(Mode.Write)) return true;
    }
    return false;
  }

  private noteCollision(): void {
    if (++this.collisions < this.burst) return;
    const elapsed = performance.now() - this.since;
    if (elapsed < this.burst * COLLISION_MS) this.stepBack();
    else if (elapsed > this.pause) this.pause = SHORTEST_PAUSE_MS;
    this.collisions = 0;
    this.since = performance.now();
  }

  private stepBack(): void {
    const isWorthIt = this.isBusy();
    if (isWorthIt) sleepFor(this.pause);
    // If the others have stopped too, they may depend on this thread, as a consumer does on its producer.
    const hasHelped = isWorthIt && this.isBusy();
    this.pause = hasHelped ? Math.min(this.pause * 2, LONGEST_PAUSE_MS) : SHORTEST_PAUSE_MS;
    this.burst = hasHelped ? SHORTEST_BURST : Math.min(this.burst * 2, LONGEST_BURST);
  }

  private isBusy(): boolean {
    let held = 0;
    for (let look = 0; look < LOOKS; look++, spin(SPIN_BETWEEN_LOOKS)) if (this.lock.isLocked()) held++;
    return held > LOOKS * BUSY_SHARE;
  }
}
