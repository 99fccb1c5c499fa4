/* The holds, waits and handles that a request makes. */
import { callScope } from "../../values/call-results.js";
import {
  constant,
  shortId,
  UNDEFINED,
  type Handle,
  type Lock,
  type Place,
  type Value,
} from "../../values/model/value.js";
import type { Invocation } from "../model/flow.js";
import { trailAt, type Hold, type LiveWait, type State } from "../model/state.js";
import { choiceOf } from "../model/summary.js";
import { liveWait } from "../tasks/waits.js";
import type { Request, Wanted } from "./requests.js";

export function isBlocking(request: Request): boolean {
  return request.isSync && !request.try;
}

export function newHold(invocation: Invocation, request: Request, wanted: Wanted, index: number): Hold {
  const { frame, call } = invocation;
  const { locks, mode } = wanted;
  const { type } = request;
  const origin = `${callScope(call, frame)}${index}`;
  const releasesByLock = type.release?.length && !type.isRuntime && !type.releaseTakesGuard;
  const isManual =
    request.hold === "manual" ||
    (releasesByLock && (call.isDiscarded || (type.package === undefined && request.try !== undefined)));
  return {
    id: shortId(`${origin}:${locks.map(({ place }) => place.id).join()}`),
    origin,
    locks,
    mode,
    wait: waitsFor(invocation, request, wanted)[0],
    isBlocking: isBlocking(request),
    isSync: request.isSync,
    isTried: request.try !== undefined && !type.reentrant,
    style: request.hold === "callback" ? "scoped" : isManual && !request.callback ? "manual" : "handle",
    status: "own",
    isDisposed: call.isDisposed,
    takenIn: frame,
    takenAt: call,
    owner: frame,
    site: call,
    worker: request.worker,
    isEndedByThrow: request.isEndedByThrow,
  };
}

type Terms = Pick<Request, "isSync" | "isUnchecked" | "hasAfter" | "try"> &
  Partial<Pick<Request, "hold" | "needs" | "maySkip">>;

export function waitsFor(
  { frame, call, state }: Invocation,
  request: Terms,
  { locks, mode }: Wanted,
  isUpgrade = false,
): LiveWait[] {
  const { isSync, isUnchecked, hasAfter, needs, maySkip = false } = request;
  // `if (mutex.isLocked()) return` turns the acquisition after it into a try.
  const isKnownFree = (lock: Lock) => state.facts.get(heldQueryId(lock.place))?.truth === false;
  const hasRoom = (lock: Lock) => lock.permits === Infinity && needs !== "every slot";
  const isOptional = request.hold !== "callback" && [...state.facts.values()].at(-1)?.excuses === "acquisition";
  return (request.try ? [] : locks)
    .filter((lock) => !isKnownFree(lock) && !hasRoom(lock))
    .map((lock) =>
      liveWait(frame, state, {
        lock,
        mode,
        needs,
        trail: trailAt(frame, call),
        isBlocking: isSync,
        isEager: isSync,
        isUpgrade,
        isUnchecked,
        hasAfter,
        isExcused: isOptional || maySkip,
        tested: [],
        choice: choiceOf(locks),
        behindTries: [],
      }),
    );
}

/** Every question of whether one lock is held has this id, so that an answer can be remembered. */
export function heldQueryId(place: Place): string {
  return shortId(`${place.id} is held`);
}

export function handleOf(
  holds: readonly Hold[],
  type: Handle["type"],
  isGuard: boolean,
  parts?: Handle["parts"],
): Handle {
  const ids = holds.map(({ id }) => id);
  return {
    kind: "handle",
    id: shortId(`handle(${ids.join()})`),
    type,
    isGuard,
    holds: ids,
    locks: holds.flatMap(({ locks }) => locks),
    parts,
  };
}

/** What the acquisition gives, or passes to its callback. */
export function resultOf(request: Request, holds: readonly Hold[]): Value {
  const { type, wanted, hold, form } = request;
  if (hold === "manual") return request.try ? constant(true) : UNDEFINED;
  const isGuard = hold !== "releaser" && hold !== "callback-releaser";
  const parts = new Map<string, Handle>();
  for (const [index, each] of holds.entries()) {
    const part = wanted[index]?.part;
    if (part !== undefined) parts.set(part, handleOf([each], type, true));
  }
  for (const index of request.callback ? [] : (form.handleAt ?? []))
    parts.set(String(index), handleOf(holds, type, isGuard));
  return handleOf(holds, type, isGuard, parts.size > 0 ? parts : undefined);
}

/** What a guard says when it is asked, by this name, whether it has been released. */
export function isReleased(
  { holds, released }: Pick<State, "holds" | "released">,
  guard: Handle,
  name: string,
): boolean | undefined {
  if (!guard.type.isReleased?.includes(name)) return undefined;
  const isIts = ({ id }: Hold) => guard.holds.includes(id);
  return holds.some(isIts) ? false : released.some(isIts) || undefined;
}
