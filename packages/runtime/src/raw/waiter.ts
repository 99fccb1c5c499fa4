import { compareAndSet, hasPassed, timestamp } from "../host/atomics.js";
import { SLEEPERS } from "./word.js";

/** How long newcomers may overtake a waiter before it claims the next turn. */
const PATIENCE_MS = 2;

/** How long an async waiter holds others up after its thread has stopped running its event loop, at least and at most. */
export const LEASE_MS = 30;
export const LONGEST_LEASE_MS = 3000;

/**
 * All that one wait remembers between attempts. A raw algorithm never sleeps: a failed attempt writes down here what to
 * sleep on, and a blocking or an async driver does the sleeping. An attempt without a waiter is a try.
 */
export class Waiter {
  readonly since = timestamp();

  /** Sleep while the word at `index` holds `expected`, for at most `ms`. */
  index = 0;
  expected = 0;
  ms = 0;

  /** The last sleep ended because its word changed. */
  wasWoken = false;
  /** Some sleep ended that way, and yet the wait goes on. */
  wasOvertaken = false;

  hasClaimed = false;
  seat = 0;
  /** For an async waiter on a ticket lock: the first ticket that was drawn after it came. */
  ticket: number | undefined = undefined;
  /** How long a claim of this waiter lasts without being renewed, if it is async. */
  lease = LEASE_MS;

  /** An async waiter's thread may block at any time, so whatever it reserves lapses unless it is renewed. */
  constructor(readonly isAsync: boolean) {}

  wakeUp(hasChanged: boolean): void {
    this.wasWoken = hasChanged;
    this.wasOvertaken ||= hasChanged;
  }

  isImpatient(): boolean {
    return this.wasOvertaken && hasPassed(this.since, PATIENCE_MS);
  }
}

/** Fails an attempt, asking for a sleep that nobody has to end. */
export function nap(waiter: Waiter | undefined, index: number, seen: number, ms: number): false {
  if (waiter) {
    waiter.index = index;
    waiter.expected = seen;
    waiter.ms = ms;
  }
  return false;
}

/** Fails an attempt, asking to be woken when the word that was `seen` changes. */
export function sleepOn(
  waiter: Waiter | undefined,
  words: Int32Array,
  index: number,
  seen: number,
  ms = Infinity,
): false {
  // If this fails the word has changed, and the sleep returns at once, unless someone else has set the flag for us.
  if (waiter && !(seen & SLEEPERS)) compareAndSet(words, index, seen, seen | SLEEPERS);
  return nap(waiter, index, seen | SLEEPERS, ms);
}
