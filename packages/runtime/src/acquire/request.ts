import { checkFlag, checkWaitOptions, wrongType } from "../arguments.js";
import type { Core, Kind } from "../core/core.js";
import { DuplicateLockError, GuardReleasedError } from "../errors.js";
import { liveChain, type GroupHolds } from "../guards/chain.js";
import { holdsOf, released, type Hold } from "../guards/guard.js";
import { config } from "../order/config.js";
import { label } from "../order/rank.js";
import { readLimits, timeLeft, type Limits } from "../waiting/limits.js";

/** One lock that a call asks for. */
export interface Wanted {
  readonly core: Core;
  readonly access: number;
}

/** The checked options of one call. */
export interface Request extends Limits {
  /** What the caller holds, by its own word, nearest first. */
  readonly chain: readonly Hold[];
  readonly unchecked: boolean;
  readonly ignorePoison: boolean;
  readonly stack: string | undefined;
  /** Uses the hold and releases it in the very step that grants it, so that no other task ever finds the lock held. */
  readonly useAtOnce?: (hold: Hold) => void;
}

/** What a class of lock may do differently when it is taken. */
export interface AcquiredKind extends Kind {
  readonly createHold?: (core: Core, access: number, after?: Hold) => Hold;
  readonly reenters?: typeof reenters;
  /** Takes a lock that the caller re-enters. It fails only if a reader finds no seat, or the lock was forced. */
  readonly addToOwnHold?: (core: Core, access: number) => boolean;
  /** Whether a try must let this thread's waiting tasks go first. */
  readonly barsTry?: (core: Core, access: number) => boolean;
  /** Returns whether a call only reads again what an enclosing callback reads, having reported the risk in that. */
  readonly checkSecondRead?: (wanted: Wanted, own: Hold, request: Request) => boolean;
  /** Refuses a group in which two objects stand for one lock. */
  readonly checkDistinct?: (all: readonly Wanted[]) => void;
  /** Whether a callback under this lock must be known to what it encloses, even when nothing is checked. */
  readonly needsScope?: boolean;
  /** Replaces the usual async acquisition. */
  readonly takeExternal?: (wanted: Wanted, request: Request, after: Hold | undefined) => Promise<Hold>;
  /** Runs before a group takes any lock. Gives the request to take them with, and what to call afterwards. */
  readonly prepareGroup?: (all: readonly Wanted[], request: Request) => Promise<[Request, () => Promise<unknown>]>;
}

export const PLAIN_REQUEST: Request = {
  end: Infinity,
  signal: undefined,
  chain: [],
  unchecked: false,
  ignorePoison: false,
  stack: undefined,
};

export function duplicate(core: Core): DuplicateLockError {
  return new DuplicateLockError(`${label(core)} was given twice. Give each lock once.`);
}

export function readChain(after: unknown): readonly Hold[] {
  if (after === undefined) return PLAIN_REQUEST.chain;
  const holds: GroupHolds | undefined = holdsOf(after);
  if (!holds) throw wrongType("after", "a guard or the result of lock()", after);
  const last = holds.at(-1);
  if (last && !holds.some((hold) => (hold === after ? hold : hold.current()).isLive())) {
    throw last === after ? released(last.core) : new GuardReleasedError("The group given as after has been released.");
  }
  return liveChain(last ?? holds.after);
}

export function readRequest(given: unknown, isAsync: boolean): Request {
  if (given === undefined && !config.stacks) return PLAIN_REQUEST;
  const options = checkWaitOptions(given);
  const unchecked = checkFlag("unchecked", options.unchecked);
  const ignorePoison = checkFlag("ignorePoison", options.ignorePoison);
  const chain = readChain(options.after);
  const { end, signal } = readLimits(options, isAsync);
  const stack = config.stacks ? new Error().stack?.replace(/^Error\n/, "") : undefined;
  return { end, signal, chain, unchecked, ignorePoison, stack };
}

/** Refuses a time limit that a try would have to ignore. */
export function checkTry(request: Request): Request {
  if (request.end !== Infinity && timeLeft(request) > 0) {
    throw new TypeError("A try never waits. Give the timeout or deadline to a form that does.");
  }
  return request;
}

/** Whether an acquisition only adds to a hold that its caller has, and so neither waits nor can break the order. */
export function reenters(core: Core, access: number, request: Request): boolean {
  return (core.kind as AcquiredKind).reenters?.(core, access, request) === true;
}
