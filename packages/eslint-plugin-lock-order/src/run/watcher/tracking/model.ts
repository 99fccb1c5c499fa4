/* Locks, requests and holds, as the watcher knows them. */
import type { Mode } from "../../../libraries/row.js";
import type { Use } from "../../../order/cycles.js";
import { canBlock, excludes } from "../../../order/modes.js";
import type { SelfWait, WatchedRow } from "../../protocol.js";
import type { Trace } from "./traces.js";

/** One object of the program that is a lock, or holds one for each key. */
export interface Source {
  readonly id: number;
  readonly row: WatchedRow;
  readonly madeAt: Trace | undefined;
  /** Infinity if unbounded; undefined if there are several, but their number is not known. */
  slots: () => number | undefined;
  /** Its locks that are held or waited for, by key. */
  readonly busy: Map<string | undefined, Lock>;
  isCounted: boolean;
  /** It was seen to let its holder in again, whatever its row says. */
  letsHolderIn: boolean;
  /** It was released through a method of its own, so a lost releaser proves nothing. */
  isReleasedByMethod: boolean;
  /** It was released by a flow that did not take it, as a semaphore that carries signals is. */
  isReleasedByOthers: boolean;
}

/** It lives only while it is busy. Its `id` lasts. */
export interface Lock {
  readonly id: string;
  readonly source: Source;
  readonly key: string | undefined;
  /** The name that the program gave it. */
  readonly name: string | undefined;
  readonly holds: Set<Hold>;
  readonly waiting: Set<Request>;
}

export interface Wish {
  /** Several if they are taken in one call. */
  readonly uses: readonly Use<Lock>[];
  /** It gives up rather than wait. */
  readonly isTry: boolean;
  /** It stops the thread while it waits. */
  readonly isBlocking: boolean;
  /** It succeeds at once for a flow that holds the lock. */
  readonly reenters: boolean;
  /** It waits until nobody holds the lock. */
  readonly drains: boolean;
  /** It takes the lock and gives it back unseen, so until it ends it may be waiting or working. */
  readonly isOpaque: boolean;
  readonly weight: number;
  readonly whenFull: string | undefined;
}

export interface Request extends Wish {
  readonly trace: Trace;
  readonly since: number;
  /** The live holds of the flow that made it, for which it is not yet known whether they await it. */
  above: readonly Hold[];
  /** The holds that are known to await it. */
  readonly awaitedBy: Hold[];
  /** What its flow held for as long as it waited. */
  gates: readonly Use<Lock>[];
  /** The functions that awaited it when it was last probed. */
  awaiters: Trace | undefined;
  /** Resolves the promise that its caller was given, while that is pending. */
  resolve: ((value: unknown) => void) | undefined;
  isWaiting: boolean;
  /** How many things have been chained to its promise. A callback in which its caller goes on is one. */
  subscribers: number;
  /** How many times it has been examined as a long wait. */
  examinations: number;
  /** Suspicions that fall if the wait ends. */
  suspicions: number[] | undefined;
}

export interface Hold {
  readonly request: Request;
  uses: readonly Use<Lock>[];
  readonly since: number;
  /** It ends when a callback settles, rather than when someone releases it. */
  readonly isScoped: boolean;
  /** The requests that have this hold `above` them. */
  under: Set<Request> | undefined;
  isLive: boolean;
  /** The function that it was granted to has finished. */
  isHandedOn: boolean;
  /** Reachable from the releaser or guard alone, once it has been made weak. */
  token: object | WeakRef<object> | undefined;
  /** For a lock whose own release method is passed the guard. */
  guard: unknown;
  /** Suspicions that fall if the hold ends. */
  suspicions: number[] | undefined;
}

export function isWritePreferring({ source }: Lock): boolean | undefined {
  return source.row.writePreferring;
}

/** How a request for `wanted` can be kept waiting by the hold that awaits it, if it can. */
export function selfWait(held: Use<Lock>, wanted: Use<Lock>, request: Request): SelfWait | undefined {
  const { source } = wanted.lock;
  if (held.lock.id !== wanted.lock.id) return undefined;
  if (request.drains) return "drain";
  const slots = source.slots();
  if (request.reenters || source.letsHolderIn || slots === Infinity) return undefined;
  if (slots !== 1) return "starvation";
  if (!canBlock(held.mode, wanted.mode, isWritePreferring(wanted.lock))) return undefined;
  if (held.mode === "write") return "heldAlready";
  return excludes(held.mode, wanted.mode) ? "writeUnderRead" : "secondRead";
}

/** The holds that keep a request for `lock` waiting now. None, if the watcher sees room for it. */
export function blockersOf(request: Request, lock: Lock, mode: Mode): Hold[] {
  const holds = [...lock.holds];
  if (request.drains) return holds;
  const slots = lock.source.slots();
  if (slots !== 1) {
    const taken = holds.reduce((sum, hold) => sum + hold.request.weight, 0);
    return slots === undefined || taken + request.weight > slots ? holds : [];
  }
  return holds.filter((hold) =>
    hold.uses.some((held) => held.lock === lock && canBlock(held.mode, mode, isWritePreferring(lock))),
  );
}
