// Takes an external lock through its driver, and makes the result a hold like any other.

import { stacks } from "../acquire/check.js";
import { reenters, type Request, type Wanted } from "../acquire/request.js";
import { enclosingHolds } from "../acquire/scope.js";
import { unbound } from "../arguments.js";
import { modeOf, type Core } from "../core/core.js";
import { findInChain, follow } from "../guards/chain.js";
import { Hold } from "../guards/guard.js";
import { label } from "../order/rank.js";
import { Mode } from "../raw/modes.js";
import { enforceLimits, timedOut, timeLeft } from "../waiting/limits.js";
import type { DriverHold, DriverRequest, LockDriver } from "./types.js";

/** How long a driver gets to cancel its wait, so that a failed call leaves nothing queued in the engine. */
const CANCEL_GRACE_MS = 1000;

interface PreparedRequest extends Request {
  readonly prepared?: readonly DriverHold[];
}

/** A driver's hold, and how many guards rest on it: a read `after` a read adds one. */
interface Grant {
  readonly hold: DriverHold;
  guards: number;
}

class ExternalHold extends Hold {
  private release: Promise<void> | undefined = undefined;
  private neverAborts: AbortSignal | undefined = undefined;

  constructor(
    { core, access }: Wanted,
    after: Hold | undefined,
    readonly grant: Grant,
  ) {
    super(core, access, after);
    core.addHold(access);
    grant.guards++;
  }

  get signal(): AbortSignal {
    return this.grant.hold.signal ?? (this.neverAborts ??= new AbortController().signal);
  }

  override get value(): undefined {
    return undefined;
  }

  // eslint-disable-next-line @typescript-eslint/no-misused-promises -- only callers that know of external locks see this
  override unlock(): Promise<void> {
    if (!(this instanceof ExternalHold)) throw unbound("guard", "unlock");
    return (this.release ??= this.releaseOnce());
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.unlock();
  }

  override handTo(): never {
    throw new TypeError(`A guard of ${label(this.core)} has no value to map.`);
  }

  private async releaseOnce(): Promise<void> {
    super.unlock();
    if (--this.grant.guards === 0) await this.grant.hold.release();
  }
}

function driverOf(core: Core): LockDriver {
  return core.value as LockDriver;
}

function driverHolds(holds: readonly Hold[]): DriverHold[] {
  return holds.filter(({ core }) => core.kind.isExternal).map((hold) => (hold as ExternalHold).grant.hold);
}

async function releaseUnused(hold: DriverHold | null): Promise<void> {
  try {
    await hold?.release();
  } catch {
    // The caller never had this hold, and is told why its own call failed.
  }
}

type OtherHolds = Pick<DriverRequest, "held" | "enclosing" | "isNested">;

/** The lists are made when they are first read, or a large group would make a longer one for each of its members. */
function otherHolds({ chain, prepared = [] }: PreparedRequest, after: Hold | undefined): OtherHolds {
  const [outer, preparedCount] = [enclosingHolds(), prepared.length];
  // The members of a group that is still being taken are linked to each other, and the first to the chain.
  const lastMember = after?.group ? undefined : after;
  let held: Set<DriverHold> | undefined;
  const own = (): Set<DriverHold> => {
    if (held) return held;
    const group: Hold[] = [];
    for (let link = lastMember; link && link !== chain[0]; link = link.after) group.push(link);
    return (held = new Set([...driverHolds([...group, ...chain]), ...prepared.slice(0, preparedCount)]));
  };
  return {
    get held() {
      return [...own()];
    },
    get enclosing() {
      return driverHolds(outer).filter((hold) => !own().has(hold));
    },
    isNested: (after?.current().isLive() ?? false) || chain.length + outer.length + preparedCount > 0,
  };
}

/** Calls a driver within the caller's limits. */
async function ask(
  { core, access }: Wanted,
  request: PreparedRequest,
  after: Hold | undefined,
  call: (request: DriverRequest) => Promise<DriverHold | null> | undefined,
): Promise<DriverHold | null | undefined> {
  const wait = timeLeft(request) > 0;
  const limits = wait ? request : { end: Infinity, signal: request.signal };
  const controller = limits.end !== Infinity || limits.signal ? new AbortController() : undefined;
  const others = driverOf(core).ignoresOtherHolds
    ? { held: [], enclosing: [], isNested: false }
    : otherHolds(request, after);
  const mode = modeOf(access) === Mode.Read ? "shared" : "exclusive";
  const answer = Promise.resolve(call(Object.assign(others, { mode, wait, signal: controller?.signal } as const)));
  if (!controller) return answer;

  let stopLimits = (): void => {};
  const gaveUp = new Promise<void>((resolve) => {
    const giveUp = (): void => {
      controller.abort(request.signal?.aborted ? request.signal.reason : timedOut(label(core)));
      resolve();
    };
    if (request.signal?.aborted) giveUp();
    else stopLimits = enforceLimits(limits, giveUp);
  });
  await Promise.race([answer.catch(() => {}), gaveUp]);
  stopLimits();
  if (!controller.signal.aborted) return answer;

  let timer: ReturnType<typeof setTimeout> | undefined;
  await Promise.race([
    answer.then((late) => releaseUnused(late ?? null)).catch(() => {}),
    new Promise((resolve) => (timer = setTimeout(resolve, CANCEL_GRACE_MS))),
  ]);
  clearTimeout(timer);
  throw controller.signal.reason;
}

export async function takeExternal(wanted: Wanted, request: Request, after: Hold | undefined): Promise<Hold> {
  const { core, access } = wanted;
  if (reenters(core, access, request)) {
    return follow(
      new ExternalHold(wanted, after, (findInChain(request.chain, core) as ExternalHold).grant),
      request.chain,
    );
  }
  const hold = await ask(wanted, request, after, (driverRequest) => driverOf(core).acquire(driverRequest));
  if (hold === null) throw timedOut(label(core));
  if (typeof hold?.release !== "function") {
    throw new TypeError(`The driver of ${label(core)} must give an object with release(), or null.`);
  }
  if (request.stack !== undefined) stacks.set(core, request.stack);
  return follow(new ExternalHold(wanted, after, { hold, guards: 0 }), request.chain);
}

export async function prepareGroup(all: readonly Wanted[], given: Request): Promise<[Request, () => Promise<unknown>]> {
  const prepared: DriverHold[] = [];
  const request: PreparedRequest = { ...given, prepared };
  const finish = (): Promise<unknown> => Promise.all(prepared.map(releaseUnused));
  try {
    for (const wanted of all) {
      const driver = wanted.core.kind.isExternal ? driverOf(wanted.core) : undefined;
      if (!driver?.prepare) continue;
      const hold = await ask(wanted, request, undefined, (driverRequest) => driver.prepare!(driverRequest));
      if (hold) prepared.push(hold);
    }
  } catch (error) {
    await finish();
    throw error;
  }
  return [request, finish];
}
