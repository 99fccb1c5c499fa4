// Fairness. Newcomers may overtake sleepers, which keeps a hot lock fast, until a waiter claims the next turn. There is
// one claim, and an older waiter takes it from a younger one, so no wait is endless. A claim only ever makes others
// hold back: exclusion never depends on it.
//
//   +0  claim    [ thread | BARS_WRITERS | BARS_READERS | LEASED | SLEEPERS ]
//   +1  since    when the claimant began to wait
//   +2  renewed  LONGEST_LEASE_MS before a LEASED claim lapses, unless its claimant shows that its event loop runs
//   +3  staked   when the claim was last made while there was none

import { hasPassed, load, store, timestamp } from "../host/atomics.js";
import { LEASE_MS, LONGEST_LEASE_MS, sleepOn, type Waiter } from "./waiter.js";
import { clearIf, isMine, isTaken, replace, SELF, SLEEPERS } from "./word.js";

export const CLAIM_WORDS = 4;
const SINCE = 1;
const RENEWED = 2;
const STAKED = 3;

export const LEASED = 2;
export const BARS_READERS = 4;
export const BARS_WRITERS = 8;

/**
 * How long a new claim lets a running thread carry on taking the lock. Without this, waiters that are all impatient
 * would pass the lock round at one context switch for each hold.
 */
const GRACE_MS = 2;

export function isInGrace(words: Int32Array, at: number): boolean {
  return !hasPassed(load(words, at + STAKED), GRACE_MS);
}

/** Another thread's claim, or 0. Clears one whose lease has run out. */
export function rivalClaim(words: Int32Array, at: number): number {
  const claim = load(words, at);
  if (!isTaken(claim) || isMine(claim)) return 0;
  if (!(claim & LEASED) || !hasPassed(load(words, at + RENEWED), LONGEST_LEASE_MS)) return claim;
  replace(words, at, claim, 0);
  return 0;
}

/** Makes or renews a claim, unless someone who has waited at least as long has it. */
export function stakeClaim(words: Int32Array, at: number, waiter: Waiter, bars: number): void {
  const { since } = waiter;
  const rival = rivalClaim(words, at);
  if (rival && ((since - load(words, at + SINCE)) | 0) >= 0) return;
  const seen = rival || load(words, at);
  if (!rival && isTaken(seen) && !isMine(seen)) return;

  waiter.hasClaimed = true;
  if (waiter.isAsync) store(words, at + RENEWED, (timestamp() + waiter.lease - LONGEST_LEASE_MS) | 0);
  if (seen === 0) store(words, at + STAKED, timestamp());
  const claim = SELF | bars | (waiter.isAsync ? LEASED : 0);
  if ((seen & ~SLEEPERS) !== claim && replace(words, at, seen, claim)) store(words, at + SINCE, since);
}

/** Fails an attempt if a rival's claim has one of `bars`. Returns whether it did. */
export function yieldsToClaim(words: Int32Array, at: number, waiter: Waiter | undefined, bars: number): boolean {
  const rival = rivalClaim(words, at);
  if (!(rival & bars) || (!waiter && !(rival & bars & BARS_READERS) && isInGrace(words, at))) return false;
  sleepOn(waiter, words, at, rival, rival & LEASED ? LEASE_MS : Infinity);
  return true;
}

/** Fairness for a lock with one kind of waiter: claims the next turn if it is time to, and yields to a rival. */
export function mustHoldBack(words: Int32Array, at: number, waiter: Waiter | undefined): boolean {
  if (waiter?.isImpatient()) stakeClaim(words, at, waiter, BARS_WRITERS);
  return yieldsToClaim(words, at, waiter, BARS_WRITERS);
}

export function withdrawClaim(words: Int32Array, at: number, waiter: Waiter): void {
  if (waiter.hasClaimed) clearIf(words, at, isMine);
  waiter.hasClaimed = false;
}
