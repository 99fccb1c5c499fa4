import { highestLock, violate } from "../acquire/check.js";
import { readRequest } from "../acquire/request.js";
import { GuardReleasedError } from "../errors.js";
import { HOLDS } from "../guards/guard.js";
import type { WaitOptions } from "../guards/types.js";
import { perProgram } from "../host/thread.js";
import { config } from "../order/config.js";
import { held } from "../order/held.js";
import { label } from "../order/rank.js";
import { lockPlan } from "./blocking.js";
import { withPlan } from "./lock.js";
import type { Plan } from "./plan.js";
import type { Group, GroupOptions, Lockable, LocksLike } from "./types.js";

const keys = perProgram("keys", () => ({ current: undefined as ThreadKey | undefined }));

/** Proof that a thread takes all its locks at once, which rules out deadlock whatever their order. */
export class ThreadKey implements Disposable {
  private constructor() {}

  /** The thread's one key, or `null` until the one that is out has been disposed of. */
  static get(): ThreadKey | null {
    return keys.current ? null : (keys.current = new ThreadKey());
  }

  /** Like `lock`, but the thread must hold nothing, and may block for nothing more until these locks are released. */
  lock<const Given extends readonly Lockable[]>(...locks: Given): Group<Given>;
  /** Like `lock`, but the thread must hold nothing, and may block for nothing more until these locks are released. */
  lock<const Given extends LocksLike<Given>>(locks: Given, options?: GroupOptions<Given, WaitOptions>): Group<Given>;
  lock(...args: unknown[]): unknown {
    if (keys.current !== this) throw new GuardReleasedError("This key has been disposed of. Call ThreadKey.get().");
    return withPlan(args, lockWithKey);
  }

  /** Hands the key back. Locks that it took stay held. */
  [Symbol.dispose](): void {
    if (keys.current === this) keys.current = undefined;
  }
}

function lockWithKey(plan: Plan, options: unknown): unknown {
  const holding = !readRequest(options, false).unchecked && highestLock();
  // Waiting for a lock that is held is worse than a violation, and `lockPlan` says so.
  const isDeadlock = plan.members.some(({ core }) => !core.kind.isReentrant && core.ownerMode && core.dropLostHolds());
  if (holding && !isDeadlock) {
    const wanted = plan.members.map(({ core }) => label(core)).join(", ") || "a ThreadKey";
    violate(config.violations, wanted, holding, "a ThreadKey takes all its locks at once. Release that one first.");
  }
  const group = lockPlan(plan, holding && !isDeadlock ? { ...(options as object), unchecked: true } : options);
  const outer = held.keyObjection?.() ? held.keyObjection : undefined;
  const isInUse = (): boolean => group[HOLDS].some((hold) => hold.current().isLive());
  held.keyObjection = () => (isInUse() ? "a ThreadKey allows no more. Add the lock to key.lock(...)." : outer?.());
  return group;
}
