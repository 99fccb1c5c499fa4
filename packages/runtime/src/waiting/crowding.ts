// Threads that keep colliding on a mutex spend their time moving its memory between cores, and together get less done
// than one would alone. Spinning keeps them all at it. So a thread that collides in quick succession steps back for a
// moment before it waits in the usual way, which leaves fairness as it is.

import { sleepFor } from "../host/sleep.js";
import type { RawLock } from "../raw/lock.js";

/** A burst is this many collisions, with less than COLLISION_MS between them on average. */
const SHORTEST_BURST = 8;
const LONGEST_BURST = 4096;
const COLLISION_MS = 0.006;

const SHORTEST_PAUSE_MS = 0.5;
const LONGEST_PAUSE_MS = 4;

/** Enough looks to span a few microseconds. */
const LOOKS_FOR_ACTIVITY = 200;

export class Crowding {
  private burst = SHORTEST_BURST;
  private collisions = 0;
  private since = -Infinity;
  private pause = SHORTEST_PAUSE_MS;

  constructor(private readonly lock: RawLock) {}

  noteCollision(): void {
    if (++this.collisions < this.burst) return;
    const elapsed = performance.now() - this.since;
    if (elapsed < this.burst * COLLISION_MS) this.stepBack();
    else if (elapsed > this.pause) this.pause = SHORTEST_PAUSE_MS;
    this.collisions = 0;
    this.since = performance.now();
  }

  private stepBack(): void {
    sleepFor(this.pause);
    // If the others have stopped too, they may depend on this thread, as a consumer does on its producer.
    const hasHelped = this.isInUse();
    this.pause = hasHelped ? Math.min(this.pause * 2, LONGEST_PAUSE_MS) : SHORTEST_PAUSE_MS;
    this.burst = hasHelped ? SHORTEST_BURST : Math.min(this.burst * 2, LONGEST_BURST);
  }

  private isInUse(): boolean {
    for (let look = 0; look < LOOKS_FOR_ACTIVITY; look++) if (this.lock.isLocked()) return true;
    return false;
  }
}
