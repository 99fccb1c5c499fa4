// The rules for locks that a holder may take again: readers of a lock with a shared mode, and a `ReentrantMutex`.

import { Access, modeOf, type Core } from "../core/core.js";
import { COUNTING } from "../core/counting.js";
import { findInChain } from "../guards/chain.js";
import { config } from "../order/config.js";
import { label } from "../order/rank.js";
import { Mode } from "../raw/modes.js";
import { SCOPE_HINT, violate } from "./check.js";
import type { AcquiredKind } from "./request.js";
import type { LockTurn } from "./take.js";

/** Adds to a hold that the caller has. The raw lock must still learn of the first read, and of the first write. */
export function addToOwnHold(core: Core, access: number): boolean {
  if (modeOf(access) === Mode.Read && core.readers === 0) return core.enter(access);
  if (modeOf(access) === Mode.Write && core.ownerMode !== Mode.Write && !core.enter(Mode.Upgrade)) return false;
  core.addHold(access);
  return true;
}

function readsAgain(access: number, held: number): boolean {
  return modeOf(access) === Mode.Read && modeOf(held) !== Mode.Write;
}

export const READING_RULES = {
  counting: COUNTING,
  addToOwnHold,

  reenters(core, access, { chain }) {
    const own = findInChain(chain, core);
    if (own) return readsAgain(access, own.access);
    // If only other tasks read, a try is one more new reader. A blocking call could not wait for them.
    const mayRest = access & Access.Blocking || (access & Access.Try && core.blockingHolds > 0);
    return !!mayRest && core.dropLostHolds() && readsAgain(access, core.ownerMode);
  },

  barsTry(core, access) {
    const first = core.queue?.firstTurn as LockTurn | undefined;
    return modeOf(access) === Mode.Read && first !== undefined && modeOf(first.access) > Mode.Upgradable;
  },

  checkSecondRead({ core, access }, own, { unchecked }) {
    if (!readsAgain(access, own.access)) return false;
    const reason = "a writer may queue in between. Pass the guard as after.";
    if (!unchecked) violate(config.asyncViolations, label(core), core, reason + SCOPE_HINT);
    return true;
  },
} satisfies Partial<AcquiredKind>;
