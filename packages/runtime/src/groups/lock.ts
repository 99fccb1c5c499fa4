import { runHolding, runHoldingAsync } from "../acquire/callbacks.js";
import type { AsyncWaitOptions, TryOptions, WaitOptions } from "../guards/types.js";
import { THREAD_BOUND } from "../host/thread.js";
import { lockPlanAsync } from "./async.js";
import { lockPlan, tryPlan } from "./blocking.js";
import { isLock, planCollection, planOf, READS, toMember, type Plan } from "./plan.js";
import type { AsyncLockable, ForReading, Group, GroupOptions, Lockable, LocksLike } from "./types.js";

/** The locks last given one by one, until the running code yields. A loop gives the same again, and need not sort them. */
let last: { locks: readonly unknown[]; plan: Plan } | undefined;

function planAgain(locks: readonly unknown[]): Plan {
  if (last === undefined) void Promise.resolve().then(() => (last = undefined));
  else if (locks.length === last.locks.length && locks.every((lock, index) => lock === last!.locks[index]))
    return last.plan;
  return (last = { locks, plan: planOf(locks) }).plan;
}

/** Calls `take` with the plan and the options of `(a, b, c)`, `([a, b], options)` or `({ a, b }, options)`. */
export function withPlan<R>(args: readonly unknown[], take: (plan: Plan, options: unknown) => R): R {
  if (args.length === 0 || args.length > 2 || isLock(args[0])) return take(planAgain(args), undefined);
  if (isLock(args[1])) throw new TypeError("Give the locks one by one or in one collection, not both.");
  return take(planCollection(args[0]), args[1]);
}

/** Takes several locks in the one safe order, blocking: all of them, or none. The guards come in argument order. */
export function lock<const Given extends readonly Lockable[]>(...locks: Given): Group<Given>;
/** Takes an iterable or a record of locks in the one safe order, blocking: all of them, or none. */
export function lock<const Given extends LocksLike<Given>>(
  locks: Given,
  options?: GroupOptions<Given, WaitOptions>,
): Group<Given>;
export function lock(...args: unknown[]): unknown {
  return withPlan(args, lockPlan);
}

/** Like `lock`, without blocking the thread. It takes external locks too. */
export function lockAsync<const Given extends readonly AsyncLockable[]>(...locks: Given): Promise<Group<Given>>;
/** Like `lock`, without blocking the thread. It takes external locks too. */
export function lockAsync<const Given extends LocksLike<Given, AsyncLockable>>(
  locks: Given,
  options?: GroupOptions<Given, AsyncWaitOptions>,
): Promise<Group<Given>>;
export async function lockAsync(...args: unknown[]): Promise<unknown> {
  return await withPlan(args, lockPlanAsync);
}

/** Takes all of the locks if none is busy. Otherwise it takes none, and returns `null`. */
export function tryLock<const Given extends readonly Lockable[]>(...locks: Given): Group<Given> | null;
/** Takes all of the locks if none is busy. Otherwise it takes none, and returns `null`. */
export function tryLock<const Given extends LocksLike<Given>>(locks: Given, options?: TryOptions): Group<Given> | null;
export function tryLock(...args: unknown[]): unknown {
  return withPlan(args, tryPlan);
}

/** Runs a synchronous function under an iterable or a record of locks. */
export function withLock<const Given extends LocksLike<Given>, R>(
  locks: Given,
  fn: (held: Group<Given>) => R,
  options?: GroupOptions<Given, WaitOptions>,
): R {
  return runHolding(fn, () => lockPlan(planCollection(locks), options));
}

/** Runs a function under an iterable or a record of locks, and releases them once its promise has settled. */
export function withLockAsync<const Given extends LocksLike<Given, AsyncLockable>, R>(
  locks: Given,
  fn: (held: Group<Given>) => R,
  options?: GroupOptions<Given, AsyncWaitOptions>,
): Promise<Awaited<R>> {
  return runHoldingAsync(fn, () => lockPlanAsync(planCollection(locks), options));
}

/** Asks a group to take a lock for reading: shared if the lock has such a mode, and read-only in any case. */
export function read<Lock extends AsyncLockable>(lock: Lock): ForReading<Lock> {
  const { core } = toMember(lock, 0);
  return { [READS]: core, level: core.level, [THREAD_BOUND]: "the result of read(). Share the lock itself" } as never;
}
