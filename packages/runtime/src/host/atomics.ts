// The seam between the raw algorithms and the platform. Nothing in raw/ imports anything else from outside, so the
// model checker can run the shipped code by replacing this one module.

import { thread } from "./thread.js";

export const THREAD_ID = thread.id;

export function load(words: Int32Array, index: number): number {
  return Atomics.load(words, index);
}

/** A load that may be stale. Only for hints, and for words that this thread wrote last. */
export function peek(words: Int32Array, index: number): number {
  return words[index]!;
}

export function store(words: Int32Array, index: number, value: number): void {
  Atomics.store(words, index, value);
}

/** Returns the value before the addition. */
export function add(words: Int32Array, index: number, amount: number): number {
  return Atomics.add(words, index, amount);
}

/** Returns the value that it found. For the fast paths, which cannot afford a call before they are compiled. */
export const compareExchange: (words: Int32Array, index: number, expected: number, value: number) => number =
  Atomics.compareExchange;

export function compareAndSet(words: Int32Array, index: number, expected: number, value: number): boolean {
  return Atomics.compareExchange(words, index, expected, value) === expected;
}

/** Wakes every sleeper on a word. Waking just one is never safe: it may be dead, blocked or about to give up. */
export function wake(words: Int32Array, index: number): void {
  Atomics.notify(words, index);
}

/** Milliseconds, wrapped to a word, on a clock that all threads share. Only fairness depends on it. */
export function timestamp(): number {
  return Date.now() | 0;
}

/** Also true once the clock has been set back, so that nothing waits for it to catch up. */
export function hasPassed(since: number, ms: number): boolean {
  return (timestamp() - since) >>> 0 >= ms;
}
