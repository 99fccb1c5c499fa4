import { outlivesHold } from "../acquire/callbacks.js";
import { readRequest } from "../acquire/request.js";
import { runInScope } from "../acquire/scope.js";
import { acquire, acquireAsync, tryAcquire } from "../acquire/single.js";
import { checkFunction, checkConstructorOptions, checkNotThenable } from "../arguments.js";
import { CORE, PLAIN_KIND, type Core, type Kind } from "../core/core.js";
import type { Hold } from "../guards/guard.js";
import type { DeepReadonly } from "../guards/types.js";
import { checkCanBlock } from "../host/blocking.js";
import { INSPECT } from "../host/thread.js";
import { createCore, type LockOptions } from "../locks/base.js";
import { config } from "../order/config.js";
import { label } from "../order/rank.js";
import { Mode } from "../raw/modes.js";
import { EMPTY } from "../values/codec.js";
import type { SignalOption, TimeOptions } from "../waiting/limits.js";

// A thread that dies while initialising has published nothing, so there is nothing to poison.
const ONCE_KIND: Kind = { ...PLAIN_KIND, name: "OnceLock", isOrdered: false, ignoresPoison: true };

/** A value that is set once, by whichever thread comes first, and read without locking. It is outside the order. */
export class OnceLock<T = unknown> {
  /** @internal */
  readonly [CORE]: Core;

  constructor(name: string, options?: Pick<LockOptions, "maxBytes">) {
    this[CORE] = createCore(this, ONCE_KIND, name, EMPTY, { maxBytes: checkConstructorOptions(options).maxBytes });
  }

  /** The name that errors use. */
  get name(): string {
    return this[CORE].name;
  }

  /** The value, or `undefined` while there is none. It never waits. Once the lock is shared, the value is frozen. */
  get(): DeepReadonly<T> | undefined {
    return this.#isEmpty() ? undefined : this.#value();
  }

  /** Stores the value unless there is one, and returns whether it did. It waits for another thread's initialiser. */
  set(value: T): boolean {
    const core = this[CORE];
    // A task of this thread is initialising, and could not finish while the thread waited for it.
    if (!this.#isEmpty() || (core.holds > 0 && core.blockingHolds === 0)) return false;
    const hold = tryAcquire(core, Mode.Write, undefined) ?? acquire(core, Mode.Write, undefined);
    const wasEmpty = this.#isEmpty();
    if (wasEmpty) hold.value = value;
    hold.unlock();
    return wasEmpty;
  }

  /** The value, made by `init` if there is none. Other callers block meanwhile. If `init` throws, it stays empty. */
  getOrInit(init: () => T, options?: TimeOptions): DeepReadonly<T> {
    checkFunction("The initialiser", init);
    readRequest(options, false);
    checkCanBlock(this.name, "getOrInitAsync");
    if (!this.#isEmpty()) return this.#value();

    const hold = acquire(this[CORE], Mode.Write, options);
    try {
      if (this.#isEmpty()) {
        const value = init();
        checkNotThenable(value, () => outlivesHold(label(hold.core)));
        hold.value = value;
      }
    } finally {
      hold.unlock();
    }
    return this.#value();
  }

  /** Like `getOrInit`, without blocking the thread, and `init` may be async. */
  async getOrInitAsync(init: () => T | PromiseLike<T>, options?: TimeOptions & SignalOption): Promise<DeepReadonly<T>> {
    checkFunction("The initialiser", init);
    readRequest(options, true);
    if (!this.#isEmpty()) return this.#value();

    const hold: Hold = await acquireAsync(this[CORE], Mode.Write, options);
    try {
      if (this.#isEmpty()) hold.value = await (config.asyncViolations === "off" ? init() : runInScope([hold], init));
    } finally {
      hold.unlock();
    }
    return this.#value();
  }

  /** @internal */
  [INSPECT](): string {
    return `OnceLock <${label(this[CORE])}, ${this.#isEmpty() ? "empty" : "set"}>`;
  }

  #isEmpty(): boolean {
    const { shared, value } = this[CORE];
    return shared?.store ? shared.store.isEmpty() : value === EMPTY;
  }

  #value(): DeepReadonly<T> {
    const { shared, value } = this[CORE];
    return (shared?.store ? shared.store.readFrozen() : value) as DeepReadonly<T>;
  }
}
