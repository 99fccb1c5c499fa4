import { checkBlocking, startChecked } from "../acquire/check.js";
import { readRequest, type AcquiredKind, type Request } from "../acquire/request.js";
import { take } from "../acquire/take.js";
import { unbound } from "../arguments.js";
import { Access, type Core } from "../core/core.js";
import { GuardReleasedError } from "../errors.js";
import { isUnreleased, liveChain } from "../guards/chain.js";
import type { Hold } from "../guards/guard.js";
import { releaseAll, releaseQuietly } from "../guards/release.js";
import type { AsyncWaitOptions, OrderedLock, WaitOptions } from "../guards/types.js";
import { takeMember } from "./async.js";
import { refuseExternal } from "./blocking.js";
import type { Member } from "./plan.js";
import type { GuardOf, MemberOf, ReleaseOf } from "./types.js";

/** Walks a set in lock order, so that what is read under one lock can decide whether to take the next. */
export type Cursor<Given> = ReleaseOf<Given> & {
  /** The next lock, or `null` at the end. */
  peek(): OrderedLock | null;
  /** Takes the next lock, blocking. Gives `null` at the end. After a failure the cursor stays where it was. */
  next(options?: WaitOptions): GuardOf<MemberOf<Given>> | null;
  /** Like `next`, without blocking the thread. */
  nextAsync(options?: AsyncWaitOptions): Promise<GuardOf<MemberOf<Given>> | null>;
  /** Passes the next lock by, for good. */
  skip(): void;
};

export class SetCursor {
  readonly #members: readonly Member[];
  readonly #holds: Hold[] = [];
  /** Locks that tie with the next one may be held, if they were taken through this cursor. */
  readonly #taken = new Set<Core>();
  /** What the first lock was taken after. */
  #base: Hold | undefined = undefined;
  #pruneAt = 0;
  #position = 0;
  #state: "idle" | "waiting" | "released" = "idle";

  constructor(members: readonly Member[]) {
    this.#members = members;
  }

  peek(): object | null {
    return this.#members[this.#position]?.core.handle ?? null;
  }

  skip(): void {
    if (this.#upcoming()) this.#position++;
  }

  next(options?: unknown): Hold | null {
    const request = readRequest(options, false);
    const member = this.#upcoming();
    if (!member) return null;
    refuseExternal(member.core.kind.isExternal ? member.core : undefined);
    checkBlocking([member], request, (core) => this.#taken.has(core));
    return this.#advance(take(member.core, member.access | Access.Blocking, request, this.#after(request)));
  }

  async nextAsync(options?: unknown): Promise<Hold | null> {
    const given = readRequest(options, true);
    const member = this.#upcoming();
    if (!member) return null;
    const request = { ...given, chain: [...given.chain, ...this.#chainFor(member)] };
    const start = (checked: Request): Hold | Promise<Hold> => takeMember(member, checked, this.#after(given));

    this.#state = "waiting";
    try {
      const hold = await startChecked([member], request, start, this.#holds);
      if (this.#state === "waiting") return this.#advance(hold);
      await releaseQuietly([hold]);
      throw cursorReleased();
    } finally {
      if (this.#state === "waiting") this.#state = "idle";
    }
  }

  unlock(): Promise<void> | undefined {
    if (!(this instanceof SetCursor)) throw unbound("cursor", "unlock");
    this.#state = "released";
    return releaseAll(this.#holds);
  }

  [Symbol.dispose](): void {
    void this.unlock();
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.unlock();
  }

  #upcoming(): Member | undefined {
    if (this.#state === "released") throw cursorReleased();
    if (this.#state === "waiting") throw new TypeError("This cursor is still waiting. Await nextAsync() first.");
    return this.#members[this.#position];
  }

  #after(request: Request): Hold | undefined {
    return this.#holds.at(-1) ?? request.chain[0];
  }

  /** The cursor's own holds are in order, so a long walk goes through them only for a driver that asks to see them. */
  #chainFor({ core }: Member): Hold[] {
    const last = this.#holds.at(-1);
    if ((core.kind as AcquiredKind).needsScope) return liveChain(last);
    return [...(last?.current().isLive() ? [last.current()] : []), ...liveChain(this.#base)];
  }

  /** Forgets the holds that a hand-over-hand walk has released. Their guards share the array, so it changes in place. */
  #prune(): void {
    const holds = this.#holds;
    for (const hold of holds.splice(0)) if (isUnreleased(hold)) holds.push(hold);
    this.#pruneAt = 4 + 2 * holds.length;
  }

  #advance(hold: Hold): Hold {
    if (this.#taken.size === 0) this.#base = hold.after;
    if (this.#holds.length >= this.#pruneAt) this.#prune();
    hold.group = this.#holds;
    this.#holds.push(hold);
    this.#taken.add(hold.core);
    this.#position++;
    return hold;
  }
}

function cursorReleased(): GuardReleasedError {
  return new GuardReleasedError("This cursor has been released. Get a new one from its set.");
}
