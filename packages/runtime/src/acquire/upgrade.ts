import { Access, modeOf, type Core } from "../core/core.js";
import { liveChain, liveFollowers } from "../guards/chain.js";
import { Hold, publish } from "../guards/guard.js";
import { checkCanBlock } from "../host/blocking.js";
import { label } from "../order/rank.js";
import { Mode } from "../raw/modes.js";
import type { SeatedRwLock } from "../raw/rwlock.js";
import type { Waiter } from "../raw/waiter.js";
import { checkTaskOrder, checkThreadOrder, deadlock, guessedHolds, SCOPE_HINT, taskHint } from "./check.js";
import { checkTry, readRequest, type Request } from "./request.js";
import { waitUnderOwnHold } from "./self-wait.js";
import { blockUntil, LockTurn, tryEnter } from "./take.js";

/** A guard of an `RwLock`, which can change its mode. */
export class RwHold extends Hold {
  downgrade(): RwHold {
    const core = this.coreHeldAs(Mode.Write, "a write guard can be downgraded");
    try {
      if (core.hasDraft) publish(core);
    } catch (error) {
      // The caller gets no read guard, so it could never release the lock.
      this.unlock();
      throw error;
    }
    core.ownerMode = Mode.None;
    core.readers++;
    (core.shared?.raw as SeatedRwLock | undefined)?.downgrade();
    core.queue?.poke();
    return this.become(Mode.Read | Access.ReadOnly);
  }

  tryUpgrade(options?: unknown): RwHold | null {
    checkTry(readRequest(options, false));
    return tryEnter(this.upgradableCore(), Mode.Upgrade) ? this.become(Mode.Write) : null;
  }

  upgrade(options?: unknown): RwHold {
    const request = readRequest(options, false);
    const core = this.upgradableCore();
    checkCanBlock(core.name, "upgradeAsync");
    if (core.readers > 0) throw deadlock(core, taskHint(core));
    if (!request.unchecked) checkThreadOrder(core);
    blockUntil(core, (waiter) => this.enterUpgrade(waiter), request);
    return this.become(Mode.Write);
  }

  async upgradeAsync(options?: unknown): Promise<Hold> {
    const request = readRequest(options, true);
    const core = this.upgradableCore();
    // Another task may hold what was taken after this guard, so `unchecked` leaves all of that out.
    const chain = [...request.chain, ...liveChain(this), ...(request.unchecked ? [] : liveFollowers(this))];
    const isOwnRead = (hold: Hold): boolean => hold.core === core && hold !== this;
    if (chain.some(isOwnRead)) throw deadlock(core);
    const guessed = guessedHolds(chain);
    if (!request.unchecked) checkTaskOrder(core, chain, guessed);
    const start = (request: Request): Promise<Hold> => new UpgradeTurn(this, request).join(true);
    const ownRead = guessed.find(isOwnRead);
    const guess = request.unchecked ? undefined : () => deadlock(core, SCOPE_HINT);
    return await (ownRead ? waitUnderOwnHold(ownRead, request, start, guess) : start(request));
  }

  enterUpgrade(waiter?: Waiter): boolean {
    return this.upgradableCore().enter(Mode.Upgrade, waiter);
  }

  become(access: number): RwHold {
    return this.handTo(new RwHold(this.core, access | (this.access & Access.Blocking), this.after));
  }

  private upgradableCore(): Core {
    return this.coreHeldAs(Mode.Upgradable, "an upgradable read can be upgraded");
  }

  private coreHeldAs(mode: Mode, rule: string): Core {
    const core = this.liveCore();
    if (modeOf(this.access) !== mode) throw new TypeError(`Only ${rule}, and this guard of ${label(core)} is not one.`);
    return core;
  }
}

class UpgradeTurn extends LockTurn {
  constructor(
    private readonly guard: RwHold,
    request: Request,
  ) {
    super(guard.core, Mode.Upgrade, request, undefined);
  }

  protected override enter(waiter?: Waiter): boolean {
    return this.guard.enterUpgrade(waiter);
  }

  protected override finish(): Hold {
    return this.guard.become(Mode.Write);
  }
}
