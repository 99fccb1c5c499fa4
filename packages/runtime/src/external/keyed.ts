import { checkInteger, checkName, checkConstructorOptions, wrongType } from "../arguments.js";
import { INSPECT, THREAD_BOUND, uniqueId } from "../host/thread.js";
import { WaitQueue } from "../waiting/queue.js";
import { ExternalLock } from "./lock.js";
import type { DriverHold, DriverRequest, ExternalLockOptions } from "./types.js";

/** A key that is held or waited for. */
interface Busy {
  isHeld: boolean;
  queue: WaitQueue | undefined;
}

/** A lock for each user, file or row, on this thread. A key that nobody holds or waits for costs no memory. */
export class KeyedMutex<const Level extends number = number> {
  /** The name of every key's lock. */
  readonly name: string;
  /** The level of every key's lock. */
  readonly level: Level;
  readonly #idPrefix = `keyed:${uniqueId()}:`;
  readonly #busy = new Map<string, Busy>();

  constructor(name: string, options?: ExternalLockOptions<Level>) {
    const { level = 0 } = checkConstructorOptions(options);
    this.name = checkName(name);
    this.level = checkInteger("level", level, 0) as Level;
  }

  /**
   * The lock for one key. Keys tie in the order, so several are taken together, and `lockAsync` sorts them with `<`.
   */
  get(key: string): ExternalLock<Level> {
    if (typeof key !== "string") throw wrongType(`A key of "${this.name}"`, "a string", key);
    const driver = {
      id: this.#idPrefix + key,
      ignoresOtherHolds: true,
      acquire: (request: DriverRequest) => this.#acquire(key, request),
    };
    return new ExternalLock(this.name, driver, { level: this.level });
  }

  /** @internal */
  get [THREAD_BOUND](): string {
    return `the KeyedMutex "${this.name}", which works on one thread only`;
  }

  /** @internal */
  [INSPECT](): string {
    return `KeyedMutex <"${this.name}", level ${this.level}, ${this.#busy.size} keys in use>`;
  }

  async #acquire(key: string, { wait, signal }: DriverRequest): Promise<DriverHold | null> {
    const known = this.#busy.get(key);
    const busy = known ?? { isHeld: false, queue: undefined };
    const forgetIfIdle = (): void => {
      if (!busy.isHeld && !busy.queue?.firstTurn) this.#busy.delete(key);
    };
    const release = (): void => {
      busy.isHeld = false;
      busy.queue?.poke();
      forgetIfIdle();
    };
    const attempt = (): DriverHold | undefined => {
      if (busy.isHeld) return undefined;
      busy.isHeld = true;
      return { release };
    };

    if (!known) {
      this.#busy.set(key, busy);
      return attempt()!;
    }
    if (!wait) return null;
    busy.queue ??= new WaitQueue(forgetIfIdle);
    return await busy.queue.wait<DriverHold | null>({ attempt, expire: () => null }, { end: Infinity, signal });
  }
}
