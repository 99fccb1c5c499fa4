// The two ways to wait for another thread. Both repeat the same attempt, and differ only in how they sleep.

import { AsyncSleeper } from "../host/async-sleep.js";
import { hasPassed, timestamp } from "../host/atomics.js";
import { sleep, spin } from "../host/sleep.js";
import { perThread } from "../host/thread.js";
import type { Slab } from "../memory/slab.js";
import { LEASE_MS, LONGEST_LEASE_MS, Waiter } from "../raw/waiter.js";
import { checkAlive, noticeDeaths } from "./deaths.js";
import { timeLeft, type Limits } from "./limits.js";
import type { RemoteWait } from "./queue.js";

/** Something in shared memory to wait for. */
export interface Goal {
  readonly words: Int32Array;
  /** Undefined if the words are the caller's own. */
  readonly slab: Slab | undefined;
  attempt(waiter?: Waiter): boolean;
  /** Takes back all that the waiter left in shared memory. Called when a wait ends, however it ends. */
  withdraw(waiter: Waiter): void;
}

/** How often a waiter looks whether a thread has died. One that has an event loop, and so gets news, looks ever less. */
const DEATH_CHECK_MS = 100;
const LONGEST_ASYNC_SLEEP_MS = 1000;
const RENEWAL_MS = LEASE_MS / 3;

const FIRST_SPIN = 64;
const LAST_SPIN_BEFORE_SLEEP = 2048;
const LONGEST_SPIN = 16384;

/** The async waits that may have reserved something. */
export const activeWaits = perThread("waits", () => new Set<{ suspend(): void }>());

/** Called before the thread blocks. Its tasks cannot run until it is done, so they must not stand in anyone's way. */
export function suspendWaits(limits: Limits): void {
  // A call that has no time to wait must not cost them their turns, or polling would starve them.
  if (activeWaits.size > 0 && timeLeft(limits) > 0) for (const wait of activeWaits) wait.suspend();
}

/** Tries a few times with growing pauses, which costs less than a sleep if the holder is about to leave. */
function spinBriefly(goal: Goal, waiter?: Waiter): boolean {
  for (let turns = FIRST_SPIN; turns <= LAST_SPIN_BEFORE_SLEEP; turns *= 2) {
    spin(turns);
    if (goal.attempt(waiter)) return true;
  }
  return false;
}

/** `pause` returns how long it is sure to have slept, which ends the wait even if a test has stopped the clock. */
function waitWith(goal: Goal, limits: Limits, pause: (waiter: Waiter, msLeft: number) => number): boolean {
  suspendWaits(limits);
  const waiter = new Waiter(false);
  try {
    for (let msLeft = Infinity; !goal.attempt(waiter); checkAlive()) {
      msLeft = Math.min(msLeft, timeLeft(limits));
      if (msLeft <= 0) return noticeDeaths(goal.slab) && goal.attempt();
      msLeft -= pause(waiter, msLeft);
    }
    return true;
  } finally {
    goal.withdraw(waiter);
  }
}

/** Blocks the thread until the goal is reached, which gives true, or the time runs out. */
export function block(goal: Goal, limits: Limits): boolean {
  if (timeLeft(limits) > 0 && spinBriefly(goal)) return true;
  return waitWith(goal, limits, (waiter, msLeft) => {
    const ms = Math.min(waiter.ms, msLeft, DEATH_CHECK_MS);
    const hasChanged = sleep(goal.words, waiter.index, waiter.expected, ms);
    waiter.wakeUp(hasChanged);
    if (hasChanged) return 0;
    noticeDeaths(goal.slab);
    return ms;
  });
}

/** Like `block`, but burns time instead of sleeping. Only a lock that hands out tickets needs to see the waiter. */
export function busyWait(goal: Goal, limits: Limits, isQueued: boolean): boolean {
  let turns = FIRST_SPIN;
  const anonymous: Goal = { ...goal, attempt: () => goal.attempt(), withdraw() {} };
  return waitWith(isQueued ? goal : anonymous, limits, () => {
    spin(turns);
    if (turns < LONGEST_SPIN) turns *= 2;
    else noticeDeaths(goal.slab);
    return 0;
  });
}

/** Waits from the event loop. `onWake` must call `attempt` again, in a later microtask or task. */
export class AsyncWait implements RemoteWait {
  private readonly waiter = new Waiter(true);
  private sleepMs = DEATH_CHECK_MS;
  /** When the last attempt was, if the next is due within RENEWAL_MS of it. */
  private renewedAt: number | undefined = undefined;

  private readonly sleeper = new AsyncSleeper((hasChanged) => {
    this.waiter.wakeUp(hasChanged);
    this.onWake();
  });

  constructor(
    private readonly goal: Goal,
    private readonly onWake: () => void,
  ) {}

  attempt(): boolean {
    const { goal, waiter, sleeper } = this;
    // Being asked again in mid-sleep means that something changed on this thread.
    if (sleeper.interrupt()) waiter.wakeUp(true);
    activeWaits.add(this);
    this.fitLease();

    // Every failure looks for deaths, since a wait that is short or often woken never sleeps its time out.
    if (goal.attempt(waiter) || (noticeDeaths(goal.slab) && goal.attempt(waiter))) return true;
    // The holder may be about to leave, and the event loop slow to come round again.
    if (waiter.hasClaimed && waiter.wasWoken && spinBriefly(goal, waiter)) return true;

    const isPressing = waiter.hasClaimed || (waiter.seat !== 0 && waiter.wasWoken);
    this.renewedAt = isPressing ? timestamp() : undefined;
    sleeper.sleep(
      goal.words,
      waiter.index,
      waiter.expected,
      Math.min(waiter.ms, isPressing ? RENEWAL_MS : this.sleepMs),
    );
    this.sleepMs = Math.min(this.sleepMs * 2, LONGEST_ASYNC_SLEEP_MS);
    return false;
  }

  stop(): void {
    this.sleeper.stop();
    this.renewedAt = undefined;
    if (activeWaits.delete(this)) this.goal.withdraw(this.waiter);
  }

  suspend(): void {
    this.stop();
    this.onWake();
  }

  /** An event loop that came round too late to use a reservation gets twice that long for the next one. */
  private fitLease(): void {
    const { renewedAt, waiter } = this;
    if (renewedAt === undefined || !hasPassed(renewedAt, waiter.lease)) return;
    waiter.lease = Math.min(2 * ((timestamp() - renewedAt) >>> 0), LONGEST_LEASE_MS);
  }
}
