import { outlivesHold } from "../acquire/callbacks.js";
import { checkFunction, checkInteger, checkNotThenable, checkWaitOptions, unbound } from "../arguments.js";
import { DeadlockError } from "../errors.js";
import { checkCanBlock } from "../host/blocking.js";
import { checkStackRoom } from "../host/stack.js";
import { INSPECT, THREAD_BOUND } from "../host/thread.js";
import type { Waiter } from "../raw/waiter.js";
import { checkAlive, deaths, noticeDeaths } from "../waiting/deaths.js";
import { readLimits, timedOut, type SignalOption, type TimeOptions } from "../waiting/limits.js";
import { SEMAPHORE_KIND, type Permits } from "./permits.js";
import { Primitive, PRIMITIVE } from "./primitive.js";

/** Permits taken from a `Semaphore`. */
export interface Permit extends Disposable {
  /** How many permits this is. */
  readonly count: number;
  /** Gives them back. A second call does nothing. */
  release(): void;
  /** Uses them up instead: the semaphore has that many fewer for good. After a release it does nothing. */
  forget(): void;
}

/** The options of taking permits. */
export interface PermitOptions extends TimeOptions {
  /** How many to take, all at once. 1 by default. */
  count?: number | undefined;
}

const MAX_PERMITS = 2 ** 31 - 1;

/** How many `withPermit` callbacks are on the stack. */
let nesting = 0;

/** Lets a limited number of holders in at once. It is outside the lock order. A dead thread's permits come back. */
export class Semaphore {
  /** @internal */
  readonly [PRIMITIVE]: Primitive<Permits>;

  constructor(name: string, permits: number) {
    checkInteger("The number of permits", permits, 0, MAX_PERMITS);
    this[PRIMITIVE] = new Primitive(SEMAPHORE_KIND, name, permits);
  }

  /** The name that errors use. */
  get name(): string {
    return this[PRIMITIVE].name;
  }

  /** How many permits are free. The answer may be out of date at once. */
  get available(): number {
    const { place, raw } = this[PRIMITIVE];
    if (place) noticeDeaths(place.slab);
    const taken = raw.taken();
    return Math.max(this.#total - taken, 0);
  }

  /** Makes more permits, for every thread, and lets in whoever can use them. */
  addPermits(count: number): void {
    const state = this[PRIMITIVE];
    if (!state.raw.addPermits(checkInteger("The count", count, 0, MAX_PERMITS), MAX_PERMITS - state.size!)) {
      throw new RangeError(`${state.label} cannot have more than ${MAX_PERMITS} permits.`);
    }
    state.poke();
  }

  /** Takes permits, blocking the thread until enough are free. */
  acquire(options?: PermitOptions): Permit {
    const state = this[PRIMITIVE];
    const checked = checkWaitOptions(options);
    const count = this.#checkCount(checked.count);
    const limits = readLimits(checked, false);
    checkCanBlock(state.name, "acquireAsync");
    if (limits.end === Infinity && this.#isFixed && state.raw.held + count > state.size!) {
      throw new DeadlockError(
        `Waiting for ${state.label} would never end: this thread holds the permits it needs. ` +
          "If its other tasks have them, use acquireAsync or withPermitAsync.",
      );
    }
    if (!state.block(this.#attempt(count), limits)) throw timedOut(state.label);
    return new HeldPermit(state, count);
  }

  /** Takes permits without blocking the thread. This thread's tasks are served in arrival order. */
  acquireAsync(options?: PermitOptions & SignalOption): Promise<Permit> {
    return this.#waitInTurn(options, (permit) => permit);
  }

  /** Resolves once `acquireAsync` would have, but takes no permit. */
  async waitForUnlock(options?: PermitOptions & SignalOption): Promise<void> {
    await this.#waitInTurn(options, (permit) => (permit.release(), permit));
  }

  /** Takes permits if enough are free, and otherwise returns `null`. */
  tryAcquire(count?: number): Permit | null {
    const state = this[PRIMITIVE];
    const checked = this.#checkCount(count);
    const attempt = this.#attempt(checked);
    if (!attempt() && !(state.place && noticeDeaths(state.place.slab) && attempt())) return null;
    const permit = new HeldPermit(state, checked);
    if (!state.findQueue()?.refusesOvertaking()) return permit;
    permit.release();
    return null;
  }

  /** Runs a synchronous function while holding permits. */
  withPermit<R>(fn: (permit: Permit) => R, options?: PermitOptions): R {
    checkFunction("The callback", fn);
    if (nesting > 0) checkStackRoom(nesting);
    const permit = this.acquire(options);
    nesting++;
    try {
      const result = fn(permit);
      checkNotThenable(result, () => outlivesHold(this[PRIMITIVE].label));
      return result;
    } finally {
      nesting--;
      permit.release();
    }
  }

  /** Runs a function while holding permits, and gives them back once its promise has settled. */
  async withPermitAsync<R>(fn: (permit: Permit) => R, options?: PermitOptions & SignalOption): Promise<Awaited<R>> {
    checkFunction("The callback", fn);
    const permit = await this.acquireAsync(options);
    try {
      return await fn(permit);
    } finally {
      permit.release();
    }
  }

  /** @internal */
  [INSPECT](): string {
    return `Semaphore <${this[PRIMITIVE].label}, ${this.available} of ${this.#total} available>`;
  }

  get #total(): number {
    return this[PRIMITIVE].size! + this[PRIMITIVE].raw.added();
  }

  /** Otherwise more permits may be on their way, and a wait for more than there are is no mistake. */
  get #isFixed(): boolean {
    return this[PRIMITIVE].size !== 0 && !this[PRIMITIVE].raw.hasBeenResized();
  }

  #checkCount(count: unknown = 1): number {
    return checkInteger(`The count for ${this[PRIMITIVE].label}`, count, 1, this.#isFixed ? this.#total : MAX_PERMITS);
  }

  #attempt(count: number): (waiter?: Waiter) => boolean {
    const state = this[PRIMITIVE];
    return (waiter) => {
      if (state.place) checkAlive();
      return state.raw.enter(count, state.size!, waiter);
    };
  }

  async #waitInTurn(options: unknown, onGrant: (permit: Permit) => Permit): Promise<Permit> {
    const state = this[PRIMITIVE];
    const checked = checkWaitOptions(options);
    const count = this.#checkCount(checked.count);
    const limits = readLimits(checked, true);
    const attempt = this.#attempt(count);
    const grant = (): Permit => onGrant(new HeldPermit(state, count));
    if (!state.findQueue() && attempt()) return grant();
    const queue = state.openQueue();
    const remote = state.waitAsync(attempt, queue);
    const expire = (): never => {
      throw timedOut(state.label);
    };
    return await queue.wait({ remote, attempt: () => (remote.attempt() ? grant() : undefined), expire }, limits);
  }
}

class HeldPermit implements Permit {
  #source: Primitive<Permits> | undefined;

  constructor(
    source: Primitive<Permits>,
    readonly count: number,
  ) {
    this.#source = source;
  }

  release(): void {
    if (!(this instanceof HeldPermit)) throw unbound("permit", "release");
    this.#end(false);
  }

  forget(): void {
    if (!(this instanceof HeldPermit)) throw unbound("permit", "forget");
    this.#end(true);
  }

  [Symbol.dispose](): void {
    this.release();
  }

  get [THREAD_BOUND](): string {
    return "a permit. Share its Semaphore instead";
  }

  #end(isUsedUp: boolean): void {
    const source = this.#source;
    this.#source = undefined;
    // The permits of a thread that was declared dead have been given back already.
    if (!source || (source.place && deaths.isDeclaredDead())) return;
    if (isUsedUp) source.raw.addPermits(-this.count, Infinity);
    source.raw.leave(this.count);
    source.poke();
  }
}
