import { guessedHolds, highestLock, taskHint, violate } from "../acquire/check.js";
import type { Core } from "../core/core.js";
import { liveChain, liveFollowers } from "../guards/chain.js";
import type { Hold } from "../guards/guard.js";
import type { BaseGuard, Held } from "../guards/types.js";
import { checkCanBlock } from "../host/blocking.js";
import { INSPECT } from "../host/thread.js";
import { config, type ViolationPolicy } from "../order/config.js";
import { CONDVAR_WORDS, RawCondvar, type Mark } from "../raw/condvar.js";
import type { Waiter } from "../raw/waiter.js";
import { checkAlive } from "../waiting/deaths.js";
import { timeLeft, type SignalOption, type TimeOptions } from "../waiting/limits.js";
import type { WaitQueue } from "../waiting/queue.js";
import { Loan } from "./loan.js";
import { kindOverWords, Primitive, PRIMITIVE } from "./primitive.js";

/** The options of waiting on a `Condvar`. */
export interface CondvarOptions<T> extends TimeOptions {
  /** Waits until this gives true. It runs under the lock, before the first wait and after each wake-up. */
  until?: ((value: T) => unknown) | undefined;
  /** Anything else that the caller holds, so that the wait is refused. */
  after?: Held | undefined;
  /** Allows waiting while other locks are held. */
  unchecked?: boolean | undefined;
}

type ValueGuard<T> = BaseGuard & { readonly value: T };

const CONDVAR_KIND = kindOverWords("Condvar", RawCondvar, CONDVAR_WORDS);

/** Their first task is taking its lock back. Those behind it would only wake to find the notification gone. */
const pausedQueues = new WeakSet<WaitQueue>();

/** Lets the holder of a lock sleep, without the lock, until someone says that its value has changed. */
export class Condvar {
  /** @internal */
  readonly [PRIMITIVE]: Primitive<RawCondvar>;

  constructor(name: string) {
    this[PRIMITIVE] = new Primitive(CONDVAR_KIND, name);
  }

  /** The name that errors use. */
  get name(): string {
    return this[PRIMITIVE].name;
  }

  /** Releases the guard's lock and blocks until notified. Returns false on timeout. The guard always holds again. */
  wait<T>(guard: ValueGuard<T>, options?: CondvarOptions<T>): boolean {
    const state = this[PRIMITIVE];
    const loan = new Loan(guard, options, false);
    checkCanBlock(state.name, "waitAsync");
    const other = loan.isChecked ? highestLock(loan.hold.core) : undefined;
    if (other) this.#checkAlone(config.violations, other, taskHint(other));

    let outcome = loan.outcome(false, false);
    while (outcome === undefined) {
      state.checkCanEnd(loan.limits);
      const mark = state.raw.mark();
      let wasNotified, isLate;
      do {
        loan.lend();
        const isDue = state.block(this.#notification(mark), loan.limits);
        // `block` does not look if the notification comes before it sleeps.
        checkAlive();
        loan.retake();
        wasNotified = state.raw.take(mark);
        isLate = !isDue || timeLeft(loan.limits) <= 0;
      } while (!wasNotified && !isLate);
      outcome = loan.outcome(wasNotified, isLate);
    }
    return outcome;
  }

  /** Like `wait`, without blocking the thread. The guard holds again even when an abort rejects the wait. */
  async waitAsync<T>(guard: ValueGuard<T>, options?: CondvarOptions<T> & SignalOption): Promise<boolean> {
    const loan = new Loan(guard, options, true);
    if (loan.isChecked) {
      const isOther = ({ core }: Hold): boolean => core !== loan.hold.core && core.kind.isOrdered;
      const known = [...liveChain(loan.hold), ...loan.chain, ...liveFollowers(loan.hold)];
      this.#checkAlone(config.violations, known.find(isOther)?.core);
      this.#checkAlone(config.asyncViolations, guessedHolds(known).find(isOther)?.core);
    }

    let outcome = loan.outcome(false, false);
    while (outcome === undefined) {
      const mark = this[PRIMITIVE].raw.mark();
      let wasNotified = await this.#sleepAsync(loan, mark, false);
      while (!wasNotified && timeLeft(loan.limits) > 0) wasNotified = await this.#sleepAsync(loan, mark, true);
      outcome = loan.outcome(wasNotified, timeLeft(loan.limits) <= 0);
    }
    return outcome;
  }

  /** Wakes one waiter, if there is any. */
  notifyOne(): void {
    this[PRIMITIVE].raw.notifyOne();
    this[PRIMITIVE].poke();
  }

  /** Wakes every waiter. */
  notifyAll(): void {
    this[PRIMITIVE].raw.notifyAll();
    this[PRIMITIVE].poke();
  }

  /** @internal */
  [INSPECT](): string {
    return `Condvar <${this[PRIMITIVE].label}>`;
  }

  #checkAlone(policy: ViolationPolicy, other: Core | undefined, hint = ""): void {
    const reason = "that lock would stay held while asleep. Release it first.";
    if (other) violate(policy, `the Condvar ${this[PRIMITIVE].label}`, other, reason + hint);
  }

  #notification(mark: Mark): (waiter?: Waiter) => boolean {
    return (waiter) => this[PRIMITIVE].raw.isDue(mark, waiter);
  }

  /** One sleep, and the lock back. Returns whether this waiter got a notification. */
  async #sleepAsync(loan: Loan, mark: Mark, keepsPlace: boolean): Promise<boolean> {
    const state = this[PRIMITIVE];
    loan.lend();
    // One for each lock, so that a task that cannot get its lock back holds up no waiter of another.
    const queue = state.openQueue(loan.hold.core);
    const remote = state.waitAsync(this.#notification(mark), queue);
    let hasPaused = false;
    const attempt = (): true | undefined => {
      if (pausedQueues.has(queue) || !remote.attempt()) return undefined;
      pausedQueues.add(queue);
      return (hasPaused = true);
    };

    try {
      try {
        await queue.wait({ remote, attempt, expire: () => false }, loan.limits, keepsPlace);
      } finally {
        await loan.retakeAsync();
      }
      return state.raw.take(mark);
    } finally {
      if (hasPaused && pausedQueues.delete(queue)) queue.poke();
    }
  }
}
