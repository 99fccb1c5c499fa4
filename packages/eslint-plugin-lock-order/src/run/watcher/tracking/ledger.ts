/*
 * Who holds what and who waits, and which holder awaits which request. There are three kinds of evidence for that:
 *
 *   - the hold's marker is among the request's awaiters (awaiters.ts);
 *   - the hold ended only after the request had, and because of it (the causes of flow.ts);
 *   - the holder's function awaited the request, and later released the hold itself.
 */
import { ensure } from "../../../collections.js";
import type { Use } from "../../../order/cycles.js";
import { excludes } from "../../../order/modes.js";
import { now } from "../host.js";
import { WATCH_LIMITS } from "../limits.js";
import { count } from "../outbox.js";
import { hasMarkerOf, probe, seemsAwaitedBy } from "./awaiters.js";
import { currentFlow, isHolderRunning, liveHolds } from "./flow.js";
import { selfWait, type Hold, type Lock, type Request, type Source, type Wish } from "./model.js";
import { isKnown, isOrder, nestingOf, recordOrder, waitsOf } from "./orders.js";
import { Recent } from "./recent.js";
import { clear, report, suspect } from "./telling.js";
import { Trace } from "./traces.js";

/** A lock that lets its holder in again does so within this many milliseconds. */
const REENTRY_TIME = 50;

export const waiting = new Set<Request>();
export const holding = new Set<Hold>();
const keysCounted = new Recent<string, true>(WATCH_LIMITS.keys);

export function lockOf(source: Source, key: string | undefined, name?: string): Lock {
  return ensure(source.busy, key, () => {
    const id = key === undefined ? `${source.id}` : `${source.id}:${key}`;
    if (key === undefined ? !source.isCounted : !keysCounted.get(id)) {
      source.isCounted = true;
      if (key !== undefined) keysCounted.set(id, true);
      count("locks");
    }
    return { id, source, key, name, holds: new Set<Hold>(), waiting: new Set<Request>() };
  });
}

function forgetIfIdle(lock: Lock): void {
  if (lock.key !== undefined && lock.holds.size + lock.waiting.size === 0) lock.source.busy.delete(lock.key);
}

export function openRequest(wish: Wish): Request {
  const above = wish.isTry ? [] : liveHolds(currentFlow().holds);
  const request: Request = {
    uses: wish.uses,
    isTry: wish.isTry,
    isBlocking: wish.isBlocking,
    reenters: wish.reenters,
    drains: wish.drains,
    isOpaque: wish.isOpaque,
    weight: wish.weight,
    whenFull: wish.whenFull,
    trace: new Trace(),
    since: now(),
    above,
    awaitedBy: [],
    gates: above.flatMap(({ uses }) => uses),
    awaiters: undefined,
    resolve: undefined,
    isWaiting: true,
    subscribers: 0,
    examinations: 0,
    suspicions: undefined,
  };
  count("acquisitions");
  waiting.add(request);
  for (const { lock } of request.uses) lock.waiting.add(request);
  for (const hold of above) {
    // A blocked thread runs none of its holders, whether they await this or not.
    if (request.isBlocking) confirm(hold, request);
    else placeUnder(hold, request);
  }
  return request;
}

function placeUnder(hold: Hold, request: Request): void {
  const under = (hold.under ??= new Set());
  under.add(request);
  if (under.size <= WATCH_LIMITS.requestsUnderHold) return;
  for (const oldest of under) return separate(hold, oldest);
}

function separate(hold: Hold, request: Request): void {
  hold.under?.delete(request);
  request.above = request.above.filter((other) => other !== hold);
}

/** For a list of keys that is taken one by one, in the order given. */
export function recordListOrder(request: Request): void {
  request.uses.forEach((wanted, position) => {
    const before = request.uses.slice(0, position);
    for (const held of before) {
      const gates = [...request.gates, ...before.filter((other) => other !== held)];
      if (before.length <= WATCH_LIMITS.holdsInFlow || held === before.at(-1))
        recordOrder({ holder: request, held, request, wanted, gates: gates.slice(0, WATCH_LIMITS.holdsInFlow) });
    }
  });
}

/** Whether to know that some hold awaits the request would tell anything new. */
export function isWorthProbing(request: Request): boolean {
  return request.above.some((hold) =>
    waitsOf(hold, request).some(
      (wait) => selfWait(wait.held, wait.wanted, request) ?? (isOrder(wait) && !isKnown(wait)),
    ),
  );
}

/** Probes a request, after the requests whose callbacks it may run in: a stack does not reach through a lock. */
export function probeWithOuter(request: Request): void {
  for (const hold of request.above)
    if (hold.isScoped && hold.request.above.length > 0) probe(hold.request, readAwaiters);
  probe(request, readAwaiters);
}

export function readAwaiters(request: Request): void {
  for (const hold of request.above) if (hold.isScoped && hasMarkerOf(hold, request)) confirm(hold, request);
}

/** `hold` awaits `request`. */
function confirm(hold: Hold, request: Request): void {
  if (request.awaitedBy.includes(hold)) return;
  request.awaitedBy.push(hold);
  separate(hold, request);
  for (const wait of waitsOf(hold, request)) {
    const kind = selfWait(wait.held, wait.wanted, request);
    if (!kind) {
      recordOrder(wait);
      continue;
    }
    const problem = { kind, legs: [nestingOf(wait)], whenFull: request.whenFull } as const;
    const mayYetGetIn = request.isWaiting && hold.isLive && (kind === "heldAlready" || kind === "writeUnderRead");
    if (mayYetGetIn) suspect(problem, REENTRY_TIME, request);
    else report(problem);
  }
  // Whoever awaits a call that runs a callback awaits all that the callback does.
  if (hold.isScoped) for (const outer of hold.request.awaitedBy) if (outer.isLive) confirm(outer, request);
}

/** The request was granted, refused or given up, or has `failed`. */
export function endWait(request: Request, outcome: "served" | "failed"): void {
  if (!request.isWaiting) return;
  request.isWaiting = false;
  waiting.delete(request);
  if (outcome === "served") noticeReentry(request);
  clear(request);
  // What a self-deadlock ends in is a timeout or an error. That does not excuse it.
  for (const hold of request.awaitedBy.splice(0)) confirm(hold, request);
  for (const { lock } of request.uses) {
    lock.waiting.delete(request);
    forgetIfIdle(lock);
  }
}

function excludesRequest(hold: Hold, { lock, mode }: Use<Lock>): boolean {
  return hold.uses.some((held) => held.lock === lock && excludes(held.mode, mode));
}

/** A lock with one slot that serves a request while it is held is not what its row says, or was released unseen. */
function noticeReentry(request: Request): void {
  // Where holds can time out, to be let in after a while is the very symptom.
  if (request.drains || request.isTry || request.reenters || request.whenFull !== undefined) return;
  for (const wanted of request.uses) {
    if (wanted.lock.holds.size === 0 || wanted.lock.source.slots() !== 1) continue;
    for (const hold of wanted.lock.holds) {
      if (!excludesRequest(hold, wanted)) continue;
      if (request.awaitedBy.includes(hold) || request.above.includes(hold)) wanted.lock.source.letsHolderIn = true;
      else if (!hold.isScoped && !request.isOpaque) dropHold(hold);
    }
  }
}

export function grant(request: Request, isScoped: boolean): Hold {
  endWait(request, "served");
  const hold: Hold = {
    request,
    uses: request.uses.map(({ lock, mode }) => ({ lock: lockOf(lock.source, lock.key, lock.name), mode })),
    since: now(),
    isScoped,
    under: undefined,
    isLive: true,
    isHandedOn: false,
    token: undefined,
    guard: undefined,
    suspicions: undefined,
  };
  for (const { lock } of hold.uses) lock.holds.add(hold);
  holding.add(hold);
  if (holding.size > WATCH_LIMITS.liveHolds) holding.delete(holding.values().next().value ?? hold);
  return hold;
}

/** The running code releases `hold`. */
export function release(hold: Hold): void {
  if (!hold.isLive) return;
  hold.isLive = false;
  const { causes } = currentFlow();
  for (const request of hold.under ?? []) {
    if (causes.includes(request)) confirm(hold, request);
    else if (isHolderRunning(hold) && seemsAwaitedBy(hold, request)) confirmUnlessStillAwaited(hold, request);
    else dropGate(hold, request);
  }
  dropHold(hold);
}

/** The holder is running. So if its function still awaits the request, that is another call of the function. */
function confirmUnlessStillAwaited(hold: Hold, request: Request): void {
  if (!request.resolve) return confirm(hold, request);
  probe(request, () => {
    if (!seemsAwaitedBy(hold, request)) confirm(hold, request);
  });
}

/** A hold that ends before the work that was started under it did not keep that work apart from any other. */
function dropGate(hold: Hold, request: Request): void {
  if (!request.resolve && !request.awaitedBy.some(({ isLive }) => isLive)) return;
  request.gates = request.gates.filter((gate) => !hold.uses.includes(gate));
  for (const holder of request.awaitedBy) waitsOf(holder, request).forEach(recordOrder);
}

/** Ends a hold, with no word on what it waited for. */
export function dropHold(hold: Hold): void {
  hold.isLive = false;
  hold.token = hold.guard = undefined;
  holding.delete(hold);
  for (const request of hold.under ?? []) separate(hold, request);
  clear(hold);
  for (const { lock } of hold.uses) {
    lock.holds.delete(hold);
    forgetIfIdle(lock);
  }
}
