/// <reference lib="esnext.disposable" preserve="true" />

import { isObject, wrongType } from "../arguments.js";
import { ExternalLock, type ExternalLockOptions } from "../index.js";
import { createDriver } from "./driver.js";
import { keyOf } from "./key.js";
import type { PostgresPool } from "./types.js";

export type { PostgresClient, PostgresPool } from "./types.js";

/**
 * A session advisory lock of PostgreSQL, exclusive or shared, under the order. Every process that uses the same database
 * and name has the same lock. A task keeps one of the pool's connections while it holds or waits for any.
 */
export class AdvisoryLock<const Level extends number = number> extends ExternalLock<Level> {
  readonly #key: bigint;

  constructor(pool: PostgresPool, name: string, options?: ExternalLockOptions<Level>) {
    if (!isObject(pool) || typeof pool.connect !== "function") throw wrongType("The pool", "a pg.Pool", pool);
    if ("connectionParameters" in pool) {
      throw new TypeError("The pool must be a pg.Pool, not a client: each task needs a connection of its own.");
    }
    const key = keyOf(name);
    super(name, createDriver(pool, name, key), options);
    this.#key = key;
  }

  /** The name as the server knows it: the first eight bytes of its SHA-256, signed and big-endian. */
  get key(): bigint {
    return this.#key;
  }
}
