import { checkInteger, checkWaitOptions, wrongType } from "../arguments.js";
import { DeadlockError } from "../errors.js";
import { checkCanBlock } from "../host/blocking.js";
import { THREAD_BOUND } from "../host/thread.js";
import { enterBare, leaveBare } from "../raw/bare.js";
import { isSharedMemory } from "../values/views.js";
import { block, type Goal } from "../waiting/drivers.js";
import { NO_LIMITS, readLimits, timedOut, type TimeOptions } from "../waiting/limits.js";

/**
 * The bare lock, in one word of the caller's own memory, which must start as zero. It has no value, no order check, no
 * fairness and no recovery. Each thread makes its own `RawMutex` over the same word.
 */
export class RawMutex {
  readonly #goal: Goal;
  readonly #index: number;

  constructor(words: Int32Array, index = 0) {
    if (!ArrayBuffer.isView(words) || words[Symbol.toStringTag] !== "Int32Array") {
      throw wrongType("The words", "an Int32Array", words);
    }
    this.#index = checkInteger("The index", index, 0, words.length - 1);
    this.#goal = { words, slab: undefined, attempt: (waiter) => enterBare(words, index, waiter), withdraw() {} };
  }

  /** Takes the lock, blocking the thread until it is free. */
  lock(options?: TimeOptions): void {
    const limits = options === undefined ? NO_LIMITS : readLimits(checkWaitOptions(options), false);
    checkCanBlock("RawMutex", "tryLock");
    if (this.tryLock()) return;
    const label = `the RawMutex at index ${this.#index}`;
    if (!isSharedMemory(this.#goal.words)) {
      throw new DeadlockError(
        `Waiting for ${label} would never end, because its memory is not shared. Unlock it first.`,
      );
    }
    if (!block(this.#goal, limits)) throw timedOut(label);
  }

  /** Takes the lock if it is free, and returns whether it did. */
  tryLock(): boolean {
    return enterBare(this.#goal.words, this.#index);
  }

  /** Frees the lock, whoever took it. */
  unlock(): void {
    leaveBare(this.#goal.words, this.#index);
  }

  /** @internal */
  get [THREAD_BOUND](): string {
    return "a RawMutex. Send its Int32Array instead";
  }
}
