// Takes a planned group, all or nothing, without leaving the current turn of the event loop.

import { checkBlocking } from "../acquire/check.js";
import { checkTry, PLAIN_REQUEST, readRequest, type Request } from "../acquire/request.js";
import { createHold, take, tryTake } from "../acquire/take.js";
import { Access, type Core } from "../core/core.js";
import type { Hold } from "../guards/guard.js";
import { releaseQuietly } from "../guards/release.js";
import { held } from "../order/held.js";
import { label } from "../order/rank.js";
import { toGroup, type HeldGroup, type Plan } from "./plan.js";

export function refuseExternal(external: Core | undefined): void {
  if (external) throw new TypeError(`${label(external)} is an external lock, which only lockAsync can wait for.`);
}

/** Checks a blocking call on a plan, and returns its options. */
export function checkBlockingPlan(plan: Plan, options: unknown): Request {
  refuseExternal(plan.external);
  const request = readRequest(options, false);
  checkBlocking(plan.members, request);
  return request;
}

/** Gives back the holds of a group that could not be completed. Some places may be empty. */
export function rollBack(holds: readonly (Hold | undefined)[]): Promise<void> | undefined {
  return releaseQuietly(holds.filter((hold) => hold !== undefined));
}

export function lockPlan(plan: Plan, options: unknown): HeldGroup {
  const { members } = plan;
  const holds = new Array<Hold>(members.length);
  let taken = 0;
  if (options === undefined && plan.external === undefined && held.isUnconstrained()) {
    for (let after: Hold | undefined; taken < members.length; taken++) {
      const { core, access } = members[taken]!;
      if (!core.enterAtOnce(access | Access.Blocking)) break;
      after = holds[taken] = createHold(core, access | Access.Blocking, after);
    }
    if (taken < members.length) takeRest(plan, holds, taken, PLAIN_REQUEST);
  } else takeRest(plan, holds, 0, checkBlockingPlan(plan, options));
  return toGroup(plan, holds);
}

function takeRest({ members }: Plan, holds: Hold[], first: number, request: Request): void {
  try {
    for (let index = first; index < members.length; index++) {
      const { core, access } = members[index]!;
      holds[index] = take(core, access | Access.Blocking, request, index > 0 ? holds[index - 1] : request.chain[0]);
    }
  } catch (error) {
    void rollBack(holds);
    throw error;
  }
}

/** Tries every member that `holds` lacks. Returns -1, or else the index of a busy one, having released them all. */
export function tryRest({ members }: Plan, holds: Hold[], request: Request, tryOne: typeof tryTake): number {
  try {
    for (const [index, { core, access }] of members.entries()) {
      const hold = holds[index] ?? tryOne(core, access, request, undefined);
      if (!hold) {
        void rollBack(holds);
        return index;
      }
      hold.after = holds[index - 1] ?? request.chain[0];
      holds[index] = hold;
    }
    return -1;
  } catch (error) {
    void rollBack(holds);
    throw error;
  }
}

export function tryPlan(plan: Plan, options: unknown): HeldGroup | null {
  refuseExternal(plan.external);
  const holds: Hold[] = [];
  const request = readRequest(options, false);
  if (tryRest(plan, holds, request, tryTake) < 0) return toGroup(plan, holds);
  // One options object may serve `lock`, `lockAsync` and `tryLock`, so a limit is refused only when it would matter.
  checkTry(request);
  return null;
}
