// Enforces the order. Every check runs before anything is taken or waited for, contended or not.

import { Access, type Core } from "../core/core.js";
import { DeadlockError, LockOrderError } from "../errors.js";
import { findInChain } from "../guards/chain.js";
import type { Hold } from "../guards/guard.js";
import { canBlock, checkCanBlock } from "../host/blocking.js";
import { checkStackRoom } from "../host/stack.js";
import { perThread } from "../host/thread.js";
import { config, report, type ViolationPolicy } from "../order/config.js";
import { held } from "../order/held.js";
import { compareRank, label } from "../order/rank.js";
import { reenters, type AcquiredKind, type Request, type Wanted } from "./request.js";
import { enclosingHolds } from "./scope.js";
import { waitUnderOwnHold } from "./self-wait.js";

/** Where each held lock was taken, while `configure({ stacks: true })` is on. */
export const stacks = perThread("stacks", () => new WeakMap<Core, string>());

export const SCOPE_HINT = " If this work is not awaited there, start it with detach().";

/** For a blocking call that fails over a lock which the caller may know nothing of. */
export function taskHint(holding: Core): string {
  const hint = " If another task holds it, use lockAsync, getAsync or another async form.";
  return holding.isHeldByTask() ? hint : "";
}

function whereTaken(core: Core): string {
  const stack = config.stacks && stacks.get(core);
  return stack ? `\n${label(core)} was taken\n${stack}` : "";
}

export function deadlock(core: Core, hint = ""): DeadlockError {
  return new DeadlockError(
    `Waiting for ${label(core)} would never end, because it is already held here. ` +
      `Release it first, or pass its guard along.${hint}${whereTaken(core)}`,
  );
}

/** Reports that `wanted` may not be waited for under `holding`, for the reason given. */
export function violate(policy: ViolationPolicy, wanted: string, holding: Core, reason: string): void {
  report(
    policy,
    wanted + label(holding),
    () =>
      new LockOrderError(`Cannot wait for ${wanted} while holding ${label(holding)}: ${reason}${whereTaken(holding)}`),
  );
}

function violateOrder(policy: ViolationPolicy, core: Core, holding: Core, hint = ""): void {
  const reason =
    compareRank(core, holding) === 0
      ? "they tie in the lock order. Take them together, with lock(a, b)."
      : `it comes earlier in the lock order. Take it first, or take both together with lock(a, b).`;
  violate(policy, label(core), holding, reason + hint);
}

/** The last lock in the order that this thread really holds, leaving out `except`. */
export function highestLock(except?: Core): Core | undefined {
  for (;;) {
    const highest = held.highest(except) as Core | undefined;
    if (!highest || highest.dropLostHolds()) return highest;
  }
}

/** Checks a blocking wait against everything that the thread holds, none of which can be released meanwhile. */
export function checkThreadOrder(core: Core, isSibling?: (holding: Core) => boolean): void {
  const highest = config.violations !== "off" && core.kind.isOrdered && highestLock(core.holds > 0 ? core : undefined);
  if (!highest) return;
  const objection = held.keyObjection?.();
  if (objection) violate(config.violations, label(core), highest, objection);
  else if (compareRank(core, highest) <= 0 && !isSibling?.(highest)) {
    violateOrder(config.violations, core, highest, taskHint(highest));
  }
}

/** Checks a blocking call. Its locks are in order, so only the first that it may wait for can come too early. */
export function checkBlocking(all: readonly Wanted[], request: Request, isSibling?: (holding: Core) => boolean): void {
  held.hasFastPath = canBlock() && !config.stacks;
  checkStackRoom(held.depth + (all[0]?.core.holds ?? 0));
  let first: Core | undefined;
  for (const { core, access } of all) {
    if (!core.kind.spins) checkCanBlock(core.name, "lockAsync or another async form");
    if (core.holds > 0) {
      if (reenters(core, access | Access.Blocking, request)) continue;
      if (core.dropLostHolds()) throw deadlock(core, taskHint(core));
    }
    first ??= core;
  }
  if (first && held.last && !request.unchecked) checkThreadOrder(first, isSibling);
}

function checkOrderAmong(holds: readonly Hold[], core: Core, policy: ViolationPolicy, hint?: string): void {
  const later = holds.find(
    ({ core: other }) => other !== core && other.kind.isOrdered && compareRank(core, other) <= 0,
  );
  if (later && core.kind.isOrdered) violateOrder(policy, core, later.core, hint);
}

/** The enclosing callbacks' holds that the caller has not vouched for with `after`. */
export function guessedHolds(chain: readonly Hold[]): Hold[] {
  const enclosing = config.asyncViolations === "off" ? [] : enclosingHolds();
  const vouched = enclosing[0] && new Set(chain);
  return vouched ? enclosing.filter((hold) => !vouched.has(hold)) : enclosing;
}

/** Checks an async wait against the `after` chain, which is certain, and the enclosing callbacks, which are a guess. */
export function checkTaskOrder(core: Core, chain: readonly Hold[], guessed: readonly Hold[]): void {
  checkOrderAmong(chain, core, config.violations);
  checkOrderAmong(guessed, core, config.asyncViolations, SCOPE_HINT);
}

/** Checks an async call, and has `start` make it. `siblings` are holds of the same cursor, which may tie with its locks. */
export function startChecked<T>(
  all: readonly Wanted[],
  request: Request,
  start: (request: Request) => T | Promise<T>,
  siblings?: readonly Hold[],
): T | Promise<T> {
  const waited = all.filter(({ core, access }) => !reenters(core, access, request));
  for (const { core } of waited) if (findInChain(request.chain, core)) throw deadlock(core);
  if (!waited[0]) return start(request);

  const guessed = guessedHolds(request.chain);
  const repeated = waited.find(({ core }) => findInChain(guessed, core));
  const chain = siblings ? request.chain.filter((hold) => hold.group !== siblings) : request.chain;
  if (!request.unchecked) checkTaskOrder(waited[0].core, chain, repeated ? [] : guessed);
  if (!repeated) return start(request);

  const { core } = repeated;
  const own = findInChain(guessed, core)!;
  const isSecondRead = (core.kind as AcquiredKind).checkSecondRead?.(repeated, own, request);
  // Only a writer can keep a second read waiting, unless it is part of a group.
  if (isSecondRead && waited[1]) return start(request);
  return waitUnderOwnHold(
    own,
    request,
    start,
    !isSecondRead && !request.unchecked ? () => deadlock(core, SCOPE_HINT) : undefined,
  );
}
