import { isWithin, type Site } from "../../lowering/ir.js";
import { excludes } from "../../order/modes.js";
import { callScope } from "../../values/call-results.js";
import { admitsSeveral } from "../../values/locks/lock-operations.js";
import { freshPlace } from "../../values/model/place.js";
import {
  constant,
  object,
  shortId,
  UNDEFINED,
  UNKNOWN,
  type Handle,
  type Lock,
  type Place,
  type Value,
} from "../../values/model/value.js";
import { settleHolds } from "../holds/endings.js";
import { denied, takeHolds } from "../holds/taking.js";
import type { Flow, Invocation, Outcome } from "../model/flow.js";
import {
  gatesOf,
  trailAt,
  withoutHolds,
  type Exit,
  type Frame,
  type Hold,
  type LiveWait,
  type State,
} from "../model/state.js";
import { choiceOf } from "../model/summary.js";
import { awaitValue, newTask, promise, promiseHolding, spawn } from "../tasks/tasks.js";
import { addToTask, emitWait, liveWait } from "../tasks/waits.js";
import type { Request, Wanted } from "./requests.js";

export function acquire(flow: Flow, invocation: Invocation, request: Request): Outcome[] {
  const { frame, call, state } = invocation;
  const holds =
    request.hold === "none" ? [] : request.wanted.map((wanted, index) => newHold(invocation, request, wanted, index));
  record(flow, invocation, request, holds);
  if (request.callback) {
    const body = (start: State) => runCallback(flow, { ...invocation, state: start }, request, holds);
    if (request.isSync) return body(state);
    if (invocation.isAwaited)
      return body(state).map((outcome) => ({ ...outcome, value: promise([], outcome.value, false) }));
    return spawn(flow, frame, state, callScope(call, frame), call, body);
  }

  const result = request.hold === "none" ? UNKNOWN : resultOf(invocation, request, holds);
  const waits = request.wanted.flatMap((wanted) => waitsFor(invocation, request, wanted));
  const refused =
    request.try === "falsy"
      ? [{ state, value: request.isSync ? constant(null) : promise([], constant(null), false) }]
      : [];
  if (isSureToFail(state, request)) {
    if (request.try === "throws") flow.mayThrow(state, request.isSync ? "throw" : "await", call);
    return request.try === "throws" ? [{ state, value: promise([], UNKNOWN, true) }] : refused;
  }
  if (request.isSync) {
    for (const live of waits) emitWait(flow, state, live);
    flow.mayThrow(request.canFail ? denied(state, holds) : state, request.canFail ? "throw" : "call", call);
    return [{ state: takeHolds(flow, frame, state, holds), value: result }, ...refused];
  }
  const task = newTask(flow, state, callScope(call, frame), call, "acquisition");
  for (const live of waits) addToTask(task, live);
  return [{ state, value: promiseHolding(task, holds, result, request.canFail) }, ...refused];
}

/** A blocking try of a lock that the flow holds already. */
function isSureToFail({ holds }: State, request: Request): boolean {
  const isInTheWay = ({ locks: [lock, other], mode }: Wanted) =>
    !other &&
    !lock.type.reentrant &&
    !admitsSeveral(lock) &&
    gatesOf(holds.filter(({ status }) => status === "own")).some(
      (held) => held.lock.place.id === lock.place.id && excludes(held.mode, mode),
    );
  return request.try === "falsy" && request.isSync && request.wanted.some(isInTheWay);
}

function record(flow: Flow, { frame, call }: Invocation, request: Request, holds: readonly Hold[]): void {
  const seen = new Set<string>();
  const calls = holds.length > 0 ? wrapperCalls(frame) : [];
  for (const { locks } of request.wanted) {
    const [lock] = locks;
    const { method } = request;
    flow.record({
      kind: "acquire",
      record: { site: call, lock, method, isBlocking: isBlocking(request), isKept: holds.length > 0, isWrapped: false },
      calls,
      holds,
    });
    if (locks.length === 1 && seen.has(lock.place.id) && request.type.isRuntime)
      flow.record({ kind: "misuse", defect: { kind: "duplicate", site: call, lock } });
    if (locks.length === 1) seen.add(lock.place.id);
  }
}

/** The calls that lead to `frame` through wrappers, up to the code that their user wrote. */
function wrapperCalls(frame: Frame): Site[] {
  const { fn, caller, calledAt } = frame;
  if (!caller || !calledAt) return [];
  if (fn.isCallback) return isWithin(fn, caller.fn) ? wrapperCalls(caller) : [];
  return [calledAt, ...wrapperCalls(caller)];
}

function isBlocking(request: Request): boolean {
  return request.isSync && !request.try;
}

function newHold(invocation: Invocation, request: Request, wanted: Wanted, index: number): Hold {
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
  };
}

export function waitsFor(
  { frame, call, state }: Invocation,
  request: Pick<Request, "isSync" | "isUnchecked" | "hasAfter" | "try"> & Partial<Pick<Request, "hold">>,
  { locks, mode }: Wanted,
  isUpgrade = false,
): LiveWait[] {
  const { isSync, isUnchecked, hasAfter } = request;
  // `if (mutex.isLocked()) return` turns the acquisition after it into a try.
  const isKnownFree = (lock: Lock) => state.facts.get(heldQueryId(lock.place))?.truth === false;
  const isOptional = request.hold !== "callback" && [...state.facts.values()].at(-1)?.excuses === "acquisition";
  return (request.try ? [] : locks)
    .filter((lock) => !isKnownFree(lock))
    .map((lock) =>
      liveWait(frame, state, {
        lock,
        mode,
        trail: trailAt(frame, call),
        isBlocking: isSync,
        isEager: isSync,
        isUpgrade,
        isUnchecked,
        hasAfter,
        isExcused: isOptional,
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

function resultOf({ frame, call }: Invocation, request: Request, holds: readonly Hold[]): Value {
  const { type, wanted } = request;
  if (request.hold === "manual") return request.try ? constant(true) : UNDEFINED;
  const isGuard = request.hold === "guard" || request.hold === "callback";
  const parts = new Map(
    holds.flatMap((hold, index) =>
      wanted[index]?.part === undefined ? [] : [[wanted[index].part, handleOf([hold], type, true)] as const],
    ),
  );
  const handle = handleOf(holds, type, isGuard, parts.size > 0 ? parts : undefined);
  if (type.releaserIndex === undefined) return handle;
  const items = [...Array<Value>(type.releaserIndex).fill(UNKNOWN), handle];
  return object(freshPlace(callScope(call, frame), "result"), { exists: true, container: "list", items });
}

function runCallback(flow: Flow, invocation: Invocation, request: Request, holds: readonly Hold[]): Outcome[] {
  const { frame, call } = invocation;
  const callback = request.callback ?? UNKNOWN;
  let { state } = invocation;
  request.wanted.forEach((wanted, index) => {
    for (const live of waitsFor(invocation, request, wanted)) emitWait(flow, state, live);
    if (request.isSequence) state = takeHolds(flow, frame, state, holds.slice(index, index + 1));
  });
  if (request.canFail) flow.mayThrow(invocation.state, request.isSync ? "throw" : "await", call);
  if (!request.isSequence) state = takeHolds(flow, frame, state, holds);
  state = { ...state, hasAwaited: state.hasAwaited || !request.isSync };

  const isGivenHandle = request.hold === "callback-releaser" || request.type.isRuntime;
  const handle = isGivenHandle
    ? resultOf(invocation, request, holds)
    : object(freshPlace(callScope(call, frame), "lock"), { exists: true });
  const args =
    request.type.package === "rwlock" && takesErrorFirst(flow, callback) ? [constant(null), handle] : [handle];
  const callBack = (from: State, given: readonly Value[]) =>
    flow
      .invoke({ frame, call, state: from, args: given, isAwaited: !request.isSync, isCallback: true }, callback)
      .flatMap((outcome) => {
        if (!request.isSync) return awaitValue(flow, frame, outcome.state, outcome.value, call);
        const lock = holds[0]?.locks[0];
        if (outcome.value.kind === "promise" && lock && !admitsSeveral(lock))
          flow.record({
            kind: "misuse",
            defect: { kind: "async-callback", site: callbackSite(flow, callback, call), lock },
          });
        return outcome;
      });

  const [outcomes, thrown] = flow.catching(() => callBack(state, args), { isGuarded: true });
  const isOurs = (hold: Hold) => holds.some(({ origin }) => hold.origin.startsWith(origin));
  const ends = [...outcomes.map((outcome): Exit => ({ ...outcome, how: "end", site: call })), ...thrown];
  const exits = request.hold === "callback" ? ends : settleHolds(flow, frame, ends, isOurs, "task");
  for (const hold of holds) flow.record({ kind: "release", hold, frame });
  const results: Outcome[] = request.try === "falsy" ? callBack(invocation.state, [constant(null)]) : [];
  for (const exit of exits) {
    const after: State = {
      ...withoutHolds(exit.state, isOurs),
      released: [...exit.state.released, ...exit.state.holds.filter(isOurs)],
    };
    if (exit.how === "end") results.push({ state: after, value: exit.value });
    else flow.leave({ ...exit, state: after, site: call });
  }
  return results;
}

function takesErrorFirst({ cx }: Flow, callback: Value): boolean {
  const settled = cx.settle(callback);
  return settled.kind === "function" && settled.fn.parameters.length === 2;
}

function callbackSite({ cx }: Flow, callback: Value, call: Site): Site {
  const settled = cx.settle(callback);
  const fn = settled.kind === "function" ? settled.fn : undefined;
  return fn?.module === call.module && fn.start > call.start && fn.end <= call.end ? fn : call;
}
