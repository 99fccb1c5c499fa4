// The retrying strategy: wait for one lock with nothing held, and try the others. If one of them is busy, let go of
// everything and wait for that one instead.

import type { Request } from "../acquire/request.js";
import { take, takeIfFree } from "../acquire/take.js";
import { Access } from "../core/core.js";
import { HOLDS, type Hold } from "../guards/guard.js";
import { label } from "../order/rank.js";
import { timedOut, timeLeft } from "../waiting/limits.js";
import { takeMember } from "./async.js";
import { checkBlockingPlan, rollBack, tryRest } from "./blocking.js";
import { toGroup, type HeldGroup, type Plan } from "./plan.js";

/** After this many rounds without a pause, a task lets the event loop run: the holder may be waiting for it. */
const ROUNDS_BEFORE_PAUSE = 16;

export function lockByRetrying(plan: Plan, options: unknown): HeldGroup {
  const request = checkBlockingPlan(plan, options);
  for (let awaited = 0; ;) {
    const holds: Hold[] = [];
    const member = plan.members[awaited];
    if (member) holds[awaited] = take(member.core, member.access | Access.Blocking, request, undefined);
    awaited = tryRest(plan, holds, request, takeIfFree);
    if (awaited < 0) return toGroup(plan, holds);
    if (timeLeft(request) <= 0) throw timedOut(label(plan.members[awaited]!.core));
  }
}

export async function takeByRetrying({ members }: Plan, request: Request): Promise<Hold[]> {
  const noWait = { ...request, end: -Infinity };
  for (let awaited = 0, round = 1; ; round++) {
    const holds: Hold[] = [];
    let current = awaited;
    try {
      let after = request.chain[0];
      for (const index of new Set([awaited, ...members.keys()])) {
        current = index;
        const hold = members[index] && takeMember(members[index], index === awaited ? request : noWait, after);
        if (hold) after = holds[index] = HOLDS in hold ? hold : await hold;
      }
      for (const [index, hold] of holds.entries()) hold.after = holds[index - 1] ?? request.chain[0];
      return holds;
    } catch (error) {
      await rollBack(holds);
      const wasBusy = current !== awaited && (error as Error | undefined)?.name === "LockTimeoutError";
      if (!wasBusy || timeLeft(request) <= 0) throw error;
    }
    awaited = current;
    if (round % ROUNDS_BEFORE_PAUSE === 0) await new Promise((resolve) => setTimeout(resolve, Math.random() * 4));
  }
}
