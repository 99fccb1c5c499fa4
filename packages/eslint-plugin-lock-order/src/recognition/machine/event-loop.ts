/* The machine's promises and clock. */

/** A timer that is due later than this is a timeout or a lease. An earlier one is a pause between two polls. */
const SOON = 1000;
export const HOUR = 3_600_000;

/** Code that polls never comes to rest, so it is given this much. */
const TIMER_ROUNDS = 8;
const TICKS = 200;

type Outcome = "fulfilled" | "rejected";

export class Future {
  state: Outcome | "pending" = "pending";
  value: unknown;
  #isDecided = false;
  readonly #listeners: (() => void)[] = [];

  constructor(private readonly loop: EventLoop) {}

  resolve(value?: unknown): this {
    if (this.#isDecided) return this;
    this.#isDecided = true;
    if (value instanceof Future) value.whenSettled(() => this.#settle(value.state, value.value));
    else this.#settle("fulfilled", value);
    return this;
  }

  reject(): this {
    if (!this.#isDecided) this.#settle("rejected", undefined);
    this.#isDecided = true;
    return this;
  }

  whenSettled(listener: () => void): void {
    if (this.state === "pending") this.#listeners.push(listener);
    else this.loop.nextTick(listener);
  }

  #settle(state: Future["state"], value: unknown): void {
    this.state = state;
    this.value = value;
    for (const listener of this.#listeners) this.loop.nextTick(listener);
  }
}

interface Timer {
  readonly id: number;
  readonly run: () => void;
  readonly delay: number;
  readonly repeats: boolean;
  due: number;
}

export class EventLoop {
  now = 1000 * HOUR;
  readonly #ticks: (() => void)[] = [];
  #timers: Timer[] = [];
  #lastId = 0;

  future(): Future {
    return new Future(this);
  }

  nextTick(run: () => void): void {
    this.#ticks.push(run);
  }

  setTimer(run: () => void, delay: number, repeats = false): number {
    const id = ++this.#lastId;
    this.#timers.push({ id, run, delay, repeats, due: this.now + delay });
    return id;
  }

  clearTimer(id: unknown): void {
    this.#timers = this.#timers.filter((timer) => timer.id !== id);
  }

  /** Runs what is ready or soon will be. */
  settle(): void {
    this.runTicks();
    for (let round = 0; round < TIMER_ROUNDS; round++) {
      const soon = this.#timers.filter(({ delay }) => delay <= SOON);
      if (soon.length === 0) return;
      this.now = Math.max(this.now, Math.min(...soon.map(({ due }) => due)));
      this.#fire(soon.filter(({ due }) => due <= this.now));
    }
  }

  /** Lets every timeout and lease run out. */
  waitForHours(): void {
    for (let round = 0; round < TIMER_ROUNDS && this.#timers.length > 0; round++) {
      this.now += HOUR;
      this.#fire(this.#timers.toSorted((a, b) => a.due - b.due));
    }
  }

  #fire(timers: readonly Timer[]): void {
    for (const timer of timers) {
      if (!this.#timers.includes(timer)) continue;
      if (timer.repeats) timer.due = this.now + timer.delay;
      else this.clearTimer(timer.id);
      timer.run();
      this.runTicks();
    }
  }

  /** Runs what is ready without the clock moving. */
  runTicks(): void {
    for (let count = 0; count < TICKS && this.#ticks.length > 0; count++) this.#ticks.shift()?.();
  }
}
