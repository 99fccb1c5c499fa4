import { enforceLimits, timeLeft, type Limits } from "./limits.js";

/** A wait for other threads, which only the first task in a queue makes. */
export interface RemoteWait {
  /** Tries, and on failure arranges for the queue to be poked when it is worth trying again. */
  attempt(): boolean;
  stop(): void;
}

/** One task's wait. */
export interface Turn<T> {
  /** Gives undefined to go on waiting. It may throw, which rejects the wait. */
  attempt(): T | undefined;
  /** The result once the time has run out. It may throw as well. */
  expire(): T;
  /** The result of an abort, which otherwise rejects with the reason. */
  abort?(reason: unknown): T;
  readonly remote?: RemoteWait | undefined;
}

interface Entry {
  readonly turn: Turn<unknown>;
  readonly resolve: (value: never) => void;
  readonly reject: (reason: unknown) => void;
  stopLimits: (() => void) | undefined;
  previous: Entry | undefined;
  following: Entry | undefined;
}

const attempt = (turn: Turn<unknown>): unknown => turn.attempt();

// Neither a pending promise nor `Atomics.waitAsync` keeps a process alive, so one timer does while any task waits.
let waitingTasks = 0;
let keepAlive: ReturnType<typeof setInterval> | undefined;

/**
 * This thread's tasks that wait for one thing, in arrival order. They are served only from the event loop, never from
 * inside a release, so nothing is granted to a task whose thread then blocks before it can run.
 */
export class WaitQueue {
  private first: Entry | undefined = undefined;
  private last: Entry | undefined = undefined;
  private isPoked = false;
  /** "owed" once the first task has had its turn and found that a try had gone before it. */
  private overtaking: "none" | "overtaken" | "owed" = "none";

  constructor(private readonly onEmpty?: () => void) {}

  get firstTurn(): Turn<unknown> | undefined {
    return this.first?.turn;
  }

  wait<T>(turn: Turn<T>, limits: Limits, goesFirst = false): Promise<T> {
    return new Promise<T>((resolve, reject) => {
      const entry: Entry = { turn, resolve, reject, stopLimits: undefined, previous: undefined, following: undefined };
      this.add(entry, goesFirst);
      if (this.first === entry && this.settle(entry, attempt)) return this.poke();
      if (limits.end === Infinity && !limits.signal) return;

      const giveUp = (): void => {
        this.settle(entry, () => {
          if (!limits.signal?.aborted) return turn.expire();
          if (turn.abort) return turn.abort(limits.signal.reason);
          throw limits.signal.reason;
        });
        this.poke();
      };
      if (limits.signal?.aborted || timeLeft(limits) <= 0) giveUp();
      else entry.stopLimits = enforceLimits(limits, giveUp);
    });
  }

  /**
   * Called by a try that has just gone ahead of the queue. Returns whether it must give way, lest tries starve the
   * first task. It never must twice in a row: a caller that spins on a try gives that task no chance to run.
   */
  refusesOvertaking(): boolean {
    const isOwed = this.overtaking === "owed";
    if (this.first) this.overtaking = "overtaken";
    return isOwed;
  }

  /** Has the first task try again, soon. */
  readonly poke = (): void => {
    if (this.isPoked || !this.first) return;
    this.isPoked = true;
    void Promise.resolve().then(this.serve);
  };

  private readonly serve = (): void => {
    this.isPoked = false;
    while (this.first && this.settle(this.first, attempt));
    if (this.overtaking === "overtaken") this.overtaking = "owed";
  };

  /** Ends an entry's wait if `decide` gives a result or throws. */
  private settle(entry: Entry, decide: (turn: Turn<unknown>) => unknown): boolean {
    try {
      const result = decide(entry.turn);
      if (result === undefined) return false;
      entry.resolve(result as never);
    } catch (error) {
      entry.reject(error);
    }
    this.remove(entry);
    return true;
  }

  private add(entry: Entry, goesFirst: boolean): void {
    if (waitingTasks++ === 0) keepAlive = setInterval(() => {}, 2 ** 30);
    const following = goesFirst ? this.first : undefined;
    following?.turn.remote?.stop();
    this.join(goesFirst ? undefined : this.last, entry);
    this.join(entry, following);
  }

  private join(previous: Entry | undefined, following: Entry | undefined): void {
    if (previous) previous.following = following;
    else this.first = following;
    if (following) following.previous = previous;
    else this.last = previous;
  }

  private remove(entry: Entry): void {
    if (--waitingTasks === 0) clearInterval(keepAlive);
    if (entry === this.first) this.overtaking = "none";
    entry.stopLimits?.();
    entry.turn.remote?.stop();
    this.join(entry.previous, entry.following);
    entry.previous = entry.following = undefined;
    if (!this.first) this.onEmpty?.();
  }
}
