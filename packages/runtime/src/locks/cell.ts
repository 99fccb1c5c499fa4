import { PLAIN_REQUEST } from "../acquire/request.js";
import { take } from "../acquire/take.js";
import { Access, CORE, PLAIN_KIND, type Kind } from "../core/core.js";
import type { Hold } from "../guards/guard.js";
import { Mode } from "../raw/modes.js";
import { BaseLock, copyOut, exchange, type LockOptions } from "./base.js";

const CELL_KIND: Kind = { ...PLAIN_KIND, name: "LockCell", isOrdered: false, ignoresPoison: true };

/**
 * A value that is read and written whole. Its lock is never held while the caller's code runs, so it can be used under
 * any other lock and on any thread, and is never poisoned.
 */
export class LockCell<T = unknown, Level extends number = number> extends BaseLock<Level> {
  constructor(name: string, value?: T, options?: LockOptions<Level>) {
    super(CELL_KIND, name, value, options);
  }

  /** A copy of the value. Instances of your own classes, which only an unshared cell can hold, are not copied. */
  get(): T {
    return copyOut(this.take(), true) as T;
  }

  /** Stores a value. */
  set(value: T): void {
    this.replace(value);
  }

  /** Stores a value and returns the old one, in one step. */
  replace(value: T): T {
    return exchange(this.take(), value) as T;
  }

  private take(): Hold {
    return take(this[CORE], Mode.Write | Access.Blocking, PLAIN_REQUEST, undefined);
  }
}
