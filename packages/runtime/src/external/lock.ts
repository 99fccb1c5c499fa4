import { runHoldingAsync } from "../acquire/callbacks.js";
import { startChecked } from "../acquire/check.js";
import { READING_RULES } from "../acquire/reentry.js";
import { duplicate, readRequest, type AcquiredKind, type Wanted } from "../acquire/request.js";
import { checkFunction, checkConstructorOptions, isObject, wrongType } from "../arguments.js";
import { Access, CORE, PLAIN_KIND, type Core } from "../core/core.js";
import type { Hold } from "../guards/guard.js";
import type { AsyncWaitOptions } from "../guards/types.js";
import { INSPECT, THREAD_BOUND } from "../host/thread.js";
import { createCore, type GUARDS } from "../locks/base.js";
import { Mode } from "../raw/modes.js";
import { prepareGroup, takeExternal } from "./take.js";
import type { ExternalGuard, ExternalLockOptions, LockDriver } from "./types.js";

/** Two objects, even of different levels, may stand for one external lock. */
function checkDistinct(all: readonly Wanted[]): void {
  const ids = new Set<Core["id"]>();
  for (const { core } of all) if (ids.size === ids.add(core.id).size) throw duplicate(core);
}

const EXTERNAL_KIND: AcquiredKind = {
  ...PLAIN_KIND,
  ...READING_RULES,
  checkDistinct,
  name: "ExternalLock",
  isExternal: true,
  takeExternal,
  prepareGroup,
};

const KINDS = [PLAIN_KIND.readAccess, Mode.Read | Access.ReadOnly].map((readAccess) =>
  [true, false].map((needsScope) => ({ ...EXTERNAL_KIND, readAccess, needsScope })),
);

function kindOf({ hasSharedMode, ignoresOtherHolds }: LockDriver): AcquiredKind {
  return KINDS[hasSharedMode ? 1 : 0]![ignoresOtherHolds ? 1 : 0]!;
}

async function acquireExternal(core: Core, access: number, options: unknown): Promise<Hold> {
  const wanted = { core, access };
  return await startChecked([wanted], readRequest(options, true), (request) =>
    takeExternal(wanted, request, request.chain[0]),
  );
}

/**
 * A lock that some other engine keeps, put under the order by a `LockDriver`. It has no value, and can only be taken
 * asynchronously: alone, or with any other locks through `lockAsync`.
 */
export class ExternalLock<const Level extends number = number> {
  declare readonly [GUARDS]: { write: ExternalGuard<Level>; read: ExternalGuard<Level>; isExternal: true };

  /** @internal */
  readonly [CORE]: Core;

  constructor(name: string, driver: LockDriver, options?: ExternalLockOptions<Level>) {
    if (!isObject(driver)) throw wrongType("The driver", "an object", driver);
    if (typeof driver.id !== "string") throw wrongType("The driver's id", "a string", driver.id);
    checkFunction("The driver's acquire", driver["acquire" as string]);
    this[CORE] = createCore(this, kindOf(driver), name, driver, { level: checkConstructorOptions(options).level });
    this[CORE].id = driver.id;
  }

  /** Orders locks of one level, compared with `<`. */
  get name(): string {
    return this[CORE].name;
  }

  /** Orders locks before their names do. */
  get level(): Level {
    return this[CORE].level as Level;
  }

  /** The driver's id. Two objects with the same id are the same lock. */
  get id(): string {
    return this[CORE].id as string;
  }

  /** Takes the lock exclusively. */
  lockAsync(options?: AsyncWaitOptions<Level>): Promise<ExternalGuard<Level>> {
    return acquireExternal(this[CORE], Mode.Write, options) as never;
  }

  /** Takes the lock in shared mode if the engine has one, and otherwise exclusively. */
  readAsync(options?: AsyncWaitOptions<Level>): Promise<ExternalGuard<Level>> {
    return acquireExternal(this[CORE], this[CORE].kind.readAccess, options) as never;
  }

  /** Runs a function under an exclusive hold, and releases once its promise has settled. */
  withLockAsync<R>(fn: (guard: ExternalGuard<Level>) => R, options?: AsyncWaitOptions<Level>): Promise<Awaited<R>> {
    return runHoldingAsync(fn, () => this.lockAsync(options) as never);
  }

  /** Runs a function under the hold that `readAsync` gives, and releases once its promise has settled. */
  withReadAsync<R>(fn: (guard: ExternalGuard<Level>) => R, options?: AsyncWaitOptions<Level>): Promise<Awaited<R>> {
    return runHoldingAsync(fn, () => this.readAsync(options) as never);
  }

  /** Resolves once the lock could be taken exclusively. It does so for a moment, but the caller does not get it. */
  async waitForUnlock(options?: AsyncWaitOptions<Level>): Promise<void> {
    await (await this.lockAsync(options)).unlock();
  }

  /** @internal */
  get [THREAD_BOUND](): string {
    return `the external lock "${this.name}". Make it on each thread that needs it`;
  }

  /** @internal */
  [INSPECT](): string {
    return `${this.constructor.name} <"${this.name}", level ${this.level}, ${this.id}>`;
  }
}
