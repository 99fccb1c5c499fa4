import { startChecked } from "../acquire/check.js";
import { readRequest, type AcquiredKind, type Request, type Wanted } from "../acquire/request.js";
import { takeAsync } from "../acquire/take.js";
import type { GroupHolds } from "../guards/chain.js";
import { HOLDS, type Hold } from "../guards/guard.js";
import { rollBack } from "./blocking.js";
import { toGroup, type HeldGroup, type Plan } from "./plan.js";

/** Takes one member of a group or a cursor, external or not. May throw as well as reject. */
export function takeMember(member: Wanted, request: Request, after: Hold | undefined): Hold | Promise<Hold> {
  if (request.signal?.aborted) throw request.signal.reason;
  const { takeExternal } = member.core.kind as AcquiredKind;
  return takeExternal ? takeExternal(member, request, after) : takeAsync(member.core, member.access, request, after);
}

async function takeInOrder({ members }: Plan, request: Request): Promise<Hold[]> {
  const holds: Hold[] = [];
  try {
    for (const member of members) {
      const hold = takeMember(member, request, holds.at(-1) ?? request.chain[0]);
      holds.push(HOLDS in hold ? hold : await hold);
    }
    return holds;
  } catch (error) {
    await rollBack(holds);
    throw error;
  }
}

function finishGroup(plan: Plan, { chain }: Request, holds: GroupHolds): HeldGroup {
  if (!holds[0]) holds.after = chain[0];
  return toGroup(plan, holds);
}

/** Takes a planned group, all or nothing, from the event loop. */
export async function lockPlanAsync(plan: Plan, options: unknown, takeAll = takeInOrder): Promise<HeldGroup> {
  return await startChecked(plan.members, readRequest(options, true), (request) => takeGroup(plan, request, takeAll));
}

async function takeGroup(plan: Plan, request: Request, takeAll: typeof takeInOrder): Promise<HeldGroup> {
  const kind: AcquiredKind | undefined = plan.external?.kind;
  const prepare = kind?.prepareGroup;
  if (!prepare) return finishGroup(plan, request, await takeAll(plan, request));

  const [prepared, finish] = await prepare(plan.members, request);
  try {
    return finishGroup(plan, request, await takeAll(plan, prepared));
  } finally {
    await finish();
  }
}
