// Takes one lock, once the order has been checked: by trying, by blocking, or from the event loop.

import { Access, Health, type Core } from "../core/core.js";
import { LockError, PoisonError } from "../errors.js";
import { follow } from "../guards/chain.js";
import { Hold } from "../guards/guard.js";
import { checkStackRoom } from "../host/stack.js";
import { held } from "../order/held.js";
import { label } from "../order/rank.js";
import type { Waiter } from "../raw/waiter.js";
import { timedOut } from "../waiting/limits.js";
import { WaitQueue, type RemoteWait, type Turn } from "../waiting/queue.js";
import { deadlock, stacks, taskHint } from "./check.js";
import { reenters, type AcquiredKind, type Request } from "./request.js";

export function createHold(core: Core, access: number, after: Hold | undefined): Hold {
  const create = (core.kind as AcquiredKind).createHold;
  return create === undefined ? new Hold(core, access, after) : create(core, access, after);
}

/** Throws if the lock is poisoned or retired. */
export function checkHealth(core: Core, ignorePoison: boolean): void {
  if (core.health === Health.Retired)
    throw new LockError(`${label(core)} was retired by intoInner(). Make a new lock.`);
  if (!ignorePoison && core.isPoisoned()) {
    throw new PoisonError(
      `${label(core)} is poisoned: a holder failed while writing. ` +
        "Take it with { ignorePoison: true }, repair its value, then call clearPoison().",
    );
  }
}

/** Turns a hold that has just been entered into a guard, or gives it back and throws. */
function finish(core: Core, access: number, request: Request, after: Hold | undefined): Hold {
  try {
    checkHealth(core, request.ignorePoison);
  } catch (error) {
    core.leave(access);
    throw error;
  }
  if (request.stack !== undefined && core.holds === 1) stacks.set(core, request.stack);
  const hold = follow(createHold(core, access, after), request.chain);
  request.useAtOnce?.(hold);
  return hold;
}

function reenter(core: Core, access: number, request: Request): boolean {
  return core.holds > 0 && reenters(core, access, request) && (core.kind as AcquiredKind).addToOwnHold!(core, access);
}

/** One attempt, and another if a dead thread was in the way. A caller that polls may hear of it in no other way. */
export function tryEnter(core: Core, access: number): boolean | undefined {
  return core.enter(access) || (core.shared?.noticeDeaths() && core.enter(access));
}

export function tryTake(core: Core, wanted: number, request: Request, after: Hold | undefined): Hold | null {
  const access = wanted | Access.Try;
  const { queue } = core;
  checkStackRoom(held.depth + core.holds);
  if (!queue && request.stack === undefined && core.enterAtOnce(access))
    return follow(createHold(core, access, after), request.chain);
  if (!reenter(core, access, request)) {
    if ((core.kind as AcquiredKind).barsTry?.(core, access)) return null;
    if (!tryEnter(core, access)) return null;
    if (queue?.refusesOvertaking()) {
      core.leave(access);
      return null;
    }
  }
  return finish(core, access, request, after);
}

/** A try within a blocking call. It must not give way to this thread's tasks, which cannot run until the call is over. */
export function takeIfFree(core: Core, wanted: number, request: Request, after: Hold | undefined): Hold | null {
  const access = wanted | Access.Blocking;
  return reenter(core, access, request) || tryEnter(core, access) ? finish(core, access, request, after) : null;
}

/** Blocks until `attempt` succeeds. */
export function blockUntil(core: Core, attempt: (waiter?: Waiter) => boolean, request: Request): void {
  if (attempt()) return;
  // Nothing can release a lock that no other thread has.
  if (!core.shared) throw deadlock(core, taskHint(core));
  if (!core.shared.block(core, attempt, request)) throw timedOut(label(core));
}

export function take(core: Core, access: number, request: Request, after: Hold | undefined): Hold {
  if (request.stack === undefined && core.enterAtOnce(access))
    return follow(createHold(core, access, after), request.chain);
  return takeSlowly(core, access, request, after);
}

function takeSlowly(core: Core, access: number, request: Request, after: Hold | undefined): Hold {
  if (!reenter(core, access, request)) blockUntil(core, (waiter) => core.enter(access, waiter), request);
  return finish(core, access, request, after);
}

/** A task's place in a lock's queue. */
export class LockTurn implements Turn<Hold> {
  remote: RemoteWait | undefined = undefined;

  constructor(
    protected readonly core: Core,
    readonly access: number,
    private readonly request: Request,
    private readonly after: Hold | undefined,
  ) {}

  attempt(): Hold | undefined {
    const { shared, queue } = this.core;
    if (!this.remote) {
      if (this.enter()) return this.finish();
      this.remote = shared?.waitAsync(this.core, (waiter) => this.enter(waiter), queue!.poke);
    }
    return this.remote?.attempt() ? this.finish() : undefined;
  }

  expire(): never {
    throw timedOut(label(this.core));
  }

  join(goesFirst?: boolean): Promise<Hold> {
    const { core } = this;
    return (core.queue ??= new WaitQueue(() => (core.queue = undefined))).wait(this, this.request, goesFirst);
  }

  protected enter(waiter?: Waiter): boolean {
    return this.core.enter(this.access, waiter);
  }

  protected finish(): Hold {
    return finish(this.core, this.access, this.request, this.after);
  }
}

/** Takes a lock behind this thread's other tasks, whatever the caller holds. May throw as well as reject. */
export function takeInTurn(
  core: Core,
  access: number,
  request: Request,
  after: Hold | undefined,
): Hold | Promise<Hold> {
  const hasEntered = !core.queue && core.enter(access);
  return hasEntered ? finish(core, access, request, after) : new LockTurn(core, access, request, after).join();
}

/** May throw as well as reject. */
export function takeAsync(core: Core, access: number, request: Request, after: Hold | undefined): Hold | Promise<Hold> {
  if (core.holds === 0 || !reenters(core, access, request)) return takeInTurn(core, access, request, after);
  const hasEntered = reenter(core, access, request);
  return hasEntered ? finish(core, access, request, after) : new LockTurn(core, access, request, after).join(true);
}
