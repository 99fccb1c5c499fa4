import { checkInteger, checkWaitOptions } from "../arguments.js";
import { checkCanBlock } from "../host/blocking.js";
import { INSPECT } from "../host/thread.js";
import { BARRIER_WORDS, MAX_PARTIES, RawBarrier } from "../raw/barrier.js";
import type { Waiter } from "../raw/waiter.js";
import { readLimits, timedOut, type SignalOption, type TimeOptions } from "../waiting/limits.js";
import { kindOverWords, Primitive, PRIMITIVE } from "./primitive.js";

/** What a party learns on passing a `Barrier`. */
export interface BarrierResult {
  /** True for exactly one party in each round: the last to arrive. */
  readonly isLeader: boolean;
}

const BARRIER_KIND = kindOverWords("Barrier", RawBarrier, BARRIER_WORDS);

/** Makes a fixed number of parties wait for each other, round after round. */
export class Barrier {
  /** @internal */
  readonly [PRIMITIVE]: Primitive<RawBarrier>;

  constructor(name: string, parties: number) {
    checkInteger("The number of parties", parties, 1, MAX_PARTIES);
    this[PRIMITIVE] = new Primitive(BARRIER_KIND, name, parties);
  }

  /** The name that errors use. */
  get name(): string {
    return this[PRIMITIVE].name;
  }

  /** Blocks until all parties have arrived. A timeout withdraws the arrival. */
  wait(options?: TimeOptions): BarrierResult {
    const state = this[PRIMITIVE];
    const limits = readLimits(checkWaitOptions(options), false);
    checkCanBlock(state.name, "waitAsync");
    const { round, isLast } = this.#arrive();
    try {
      if (!isLast && !state.block(this.#endOf(round), limits)) throw timedOut(state.label);
    } catch (error) {
      this.#giveUp(round, error);
    }
    return { isLeader: isLast };
  }

  /** Like `wait`, without blocking the thread. An abort withdraws the arrival too. */
  async waitAsync(options?: TimeOptions & SignalOption): Promise<BarrierResult> {
    const state = this[PRIMITIVE];
    const limits = readLimits(checkWaitOptions(options), true);
    const { round, isLast } = this.#arrive();
    if (isLast) return { isLeader: true };

    const queue = state.openQueue();
    const remote = state.waitAsync(this.#endOf(round), queue);
    return await queue.wait<BarrierResult>(
      {
        remote,
        attempt: () => (remote.attempt() ? { isLeader: false } : undefined),
        expire: () => this.#giveUp(round, timedOut(state.label)),
        abort: (reason) => this.#giveUp(round, reason),
      },
      limits,
    );
  }

  /** @internal */
  [INSPECT](): string {
    return `Barrier <${this[PRIMITIVE].label}, ${this.#parties} parties>`;
  }

  get #parties(): number {
    return this[PRIMITIVE].size!;
  }

  #arrive(): { round: number; isLast: boolean } {
    const arrival = this[PRIMITIVE].raw.arrive(this.#parties);
    if (arrival.isLast) this[PRIMITIVE].poke();
    return arrival;
  }

  #endOf(round: number): (waiter?: Waiter) => boolean {
    return (waiter) => this[PRIMITIVE].raw.isOver(round, this.#parties, waiter);
  }

  /** Withdraws and throws, unless the round has ended meanwhile, in which case the wait has succeeded after all. */
  #giveUp(round: number, error: unknown): BarrierResult {
    if (this[PRIMITIVE].raw.retract(round, this.#parties)) throw error;
    return { isLeader: false };
  }
}
