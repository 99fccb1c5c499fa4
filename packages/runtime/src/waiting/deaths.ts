// How a wait learns that a thread has died. The modules in recovery/ supply the means, once anything has been shared.

import { LockError } from "../errors.js";
import { perProgram } from "../host/thread.js";
import type { Slab } from "../memory/slab.js";

/** Recovers from any deaths that it can learn of, and returns whether there were any. `slab` is what is waited for. */
type Lookout = (slab: Slab | undefined) => boolean;

// Not for the whole thread, since Jest dismantles the globals that the functions of a finished test file would use.
export const deaths = perProgram("deaths", () => ({
  lookouts: new Map<string, Lookout>(),
  /** Whether this thread's holds have been taken back while it still runs, as Deno allows after `terminate()`. */
  isDeclaredDead: (): boolean => false,
}));

/** Returns whether a dead thread's locks have just been freed. */
export function noticeDeaths(slab: Slab | undefined): boolean {
  for (const lookout of deaths.lookouts.values()) if (lookout(slab)) return true;
  return false;
}

/** Ends a wait of a thread that counts as dead: what it went on to take would be lost to the living. */
export function checkAlive(): void {
  if (deaths.isDeclaredDead()) throw new LockError("This thread has been terminated, so it cannot wait. Let it end.");
}
