// What a task is known to hold, given one of its guards: that guard's group, and the `after` chain behind them.

import type { Core } from "../core/core.js";
import type { Hold } from "./guard.js";

/** The holds of a group. One that has none must still lead to the chain behind it. */
export type GroupHolds = readonly Hold[] & { after?: Hold | undefined };

export function isUnreleased(hold: Hold): boolean {
  return hold.current().access !== 0;
}

/** The guards that are still held in a chain and in the groups along it, nearest first. */
export function liveChain(start: Hold | undefined): Hold[] {
  const chain = new Set<Hold>();
  const add = (hold: Hold): unknown => hold.current().isLive() && chain.add(hold.current());
  let kept: Hold | undefined;
  for (let link = start; link; link = link.after) {
    const group = link.group === kept?.group ? undefined : link.group;
    add(link);
    if (group) for (let index = group.length; index--;) add(group[index]!);
    // Cutting out released links keeps a hand-over-hand walk from dragging its whole history along.
    if (kept && !isUnreleased(link) && !group?.some(isUnreleased)) kept.after = link.after;
    else kept = link;
  }
  return [...chain];
}

/** A large group may be taken after another, so a long chain is not searched for a lock that it does not have. */
const LONG_CHAIN = 16;
const idsOfChains = new WeakMap<readonly Hold[], Set<Core["id"]>>();

export function findInChain(chain: readonly Hold[], { id }: Core): Hold | undefined {
  if (chain.length > LONG_CHAIN) {
    if (!idsOfChains.has(chain)) idsOfChains.set(chain, new Set(chain.map(({ core }) => core.id)));
    if (!idsOfChains.get(chain)!.has(id)) return undefined;
  }
  return chain.find((hold) => hold.core.id === id && hold.isLive());
}

/** Makes a new hold known to the guards in its chain, which only leads backwards. Returns the hold. */
export function follow(hold: Hold, chain: readonly Hold[]): Hold {
  if (chain.length === 0) return hold;
  let { family } = chain[0]!;
  if (!family) {
    family = { members: [], pruneAt: 0 };
    for (const link of chain) link.family ??= family;
  }
  if (family.members.length >= family.pruneAt) {
    family.members = family.members.filter(isUnreleased);
    family.pruneAt = 4 + 2 * family.members.length;
  }
  (hold.family = family).members.push(hold);
  return hold;
}

/** The guards that were taken after this one, at any distance, and are still held. */
export function liveFollowers(hold: Hold): Hold[] {
  const members = hold.family?.members.map((member) => member.current()) ?? [];
  return members.filter((member) => member !== hold && member.isLive() && liveChain(member).includes(hold));
}
