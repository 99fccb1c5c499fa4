import { LIMITS } from "../limits.js";
import { callScope } from "../values/call-results.js";
import { admitsSeveral } from "../values/locks/lock-operations.js";
import { freshPlace, rootsOf } from "../values/model/place.js";
import {
  constant,
  object,
  shortId,
  UNDEFINED,
  UNKNOWN,
  type Handle,
  type Lock,
  type Value,
} from "../values/model/value.js";
import { invoke } from "./calls.js";
import { reportLeak, settleHolds } from "./leaks.js";
import type { Request, Wanted } from "./requests.js";
import { LimitExceeded, type Exit, type Frame, type Invocation, type LiveWait, type Outcome, type Run } from "./run.js";
import { withoutHolds, type Hold, type State } from "./state.js";
import { choiceOf } from "./summary.js";
import { awaitValue, newTask, promise, spawn } from "./tasks.js";
import { addToTask, emitWait, holdsOf, liveWait, nest, trailAt } from "./waits.js";

export function acquire(run: Run, invocation: Invocation, request: Request): Outcome[] {
  const { frame, call, state } = invocation;
  record(run, invocation, request);
  const holds =
    request.hold === "none"
      ? []
      : request.wanted.map((wanted, index) => newHold(run, invocation, request, wanted, index));
  if (request.callback) {
    const body = (start: State) => runCallback(run, { ...invocation, state: start }, request, holds);
    if (request.isSync) return body(state);
    if (invocation.isAwaited)
      return body(state).map((outcome) => ({ ...outcome, value: promise([], outcome.value, false) }));
    return spawn(run, frame, state, callScope(call, frame), call, body);
  }

  const result = request.hold === "none" ? UNKNOWN : resultOf(invocation, request, holds);
  const failed =
    request.try === "falsy"
      ? [{ state, value: request.isSync ? constant(null) : promise([], constant(null), false) }]
      : [];
  if (request.isSync) {
    for (const wanted of request.wanted)
      for (const live of waitsFor(invocation, request, wanted)) emitWait(run, state, live);
    run.mayThrow(state, request.canFail ? "throw" : "call", call);
    return [{ state: takeHolds(run, frame, state, holds), value: result }, ...failed];
  }
  const task = newTask(run, state, callScope(call, frame), call, "acquisition");
  task.holds = holds;
  for (const wanted of request.wanted) for (const live of waitsFor(invocation, request, wanted)) addToTask(task, live);
  return [
    {
      state,
      value: promise(
        [task.id],
        result,
        request.canFail,
        holds.map(({ id }) => id),
      ),
    },
    ...failed,
  ];
}

function record(run: Run, { call }: Invocation, request: Request): void {
  if (run.mode !== "real") return;
  const seen = new Set<string>();
  for (const { locks } of request.wanted) {
    const [lock] = locks;
    run.summary.acquisitions.push({ site: call, lock, isBlocking: isBlocking(request), method: request.method });
    if (locks.length === 1 && seen.has(lock.place.id) && request.type.isRuntime)
      run.report({ kind: "duplicate", site: call, lock });
    if (locks.length === 1) seen.add(lock.place.id);
  }
}

function isBlocking(request: Request): boolean {
  return request.isSync && !request.try;
}

function newHold(run: Run, invocation: Invocation, request: Request, wanted: Wanted, index: number): Hold {
  const { frame, call } = invocation;
  const { locks, mode } = wanted;
  const [wait] = waitsFor(invocation, request, wanted);
  const origin = `${callScope(call, frame)}${index}`;
  const releasesByLock = request.type.release?.length && !request.type.isRuntime && !request.type.releaseTakesGuard;
  const isManual =
    request.hold === "manual" ||
    (releasesByLock && (call.isDiscarded || (request.type.package === undefined && request.try !== undefined)));
  const style = request.hold === "callback" ? "scoped" : isManual && !request.callback ? "manual" : "handle";
  const id = shortId(`${origin}:${locks.map(({ place }) => place.id).join()}`);
  const hold: Hold = {
    id,
    origin,
    locks,
    mode,
    wait,
    isBlocking: isBlocking(request),
    isSync: request.isSync,
    style,
    status: "own",
    isDisposed: call.isDisposed,
    takenIn: frame,
    takenAt: call,
    owner: frame,
    site: call,
  };
  run.holds.set(id, hold);
  return hold;
}

export function waitsFor(
  { frame, call, state }: Invocation,
  request: Pick<Request, "isSync" | "isUnchecked" | "hasAfter" | "try">,
  { locks, mode }: Wanted,
  isUpgrade = false,
): LiveWait[] {
  const { isSync, isUnchecked, hasAfter } = request;
  // `if (mutex.isLocked()) return` turns the acquisition after it into a try.
  const isKnownFree = (lock: Lock) => state.facts.get(`${lock.place.id}.isLocked`)?.truth === false;
  return (request.try ? [] : locks)
    .filter((lock) => !admitsSeveral(lock) && !isKnownFree(lock))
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
        isExcused: false,
        tested: [],
        choice: choiceOf(locks),
      }),
    );
}

export function handleOf(
  holds: readonly Hold[],
  type: Handle["type"],
  isGuard: boolean,
  parts?: Handle["parts"],
): Handle {
  return {
    kind: "handle",
    id: shortId(`handle(${holds.map(({ id }) => id).join()})`),
    type,
    isGuard,
    holds: holds.map(({ id }) => id),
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

/** The flow holds `holds` from here on, and `frame` answers for them. */
export function takeHolds(run: Run, frame: Frame, state: State, holds: readonly Hold[]): State {
  if (state.holds.length + holds.length > LIMITS.holds)
    throw new LimitExceeded(`it holds more than ${LIMITS.holds} locks at once`);
  let next = state;
  for (const taken of holds) {
    const hold = taken.owner.index === frame.index ? taken : { ...taken, owner: frame, site: siteIn(frame, taken) };
    const earlier = next.holds.find(({ origin }) => origin === hold.origin);
    if (earlier) takeAgain(run, next, earlier, hold);
    const isSameLock = (other: Hold) =>
      other.id === hold.id || (other.style === "manual" && other.locks[0].place.id === hold.locks[0].place.id);
    next = {
      ...next,
      holds: [...next.holds.filter((other) => other !== earlier), hold],
      released: next.released.filter((other) => !isSameLock(other)),
    };
  }
  return next;
}

/** The call in `frame` that a hold came out of. */
function siteIn(frame: Frame, hold: Hold): Hold["site"] {
  for (let inner: Frame | undefined = hold.owner; inner; inner = inner.caller)
    if (inner.caller?.index === frame.index && inner.calledAt) return inner.calledAt;
  return hold.site;
}

export function variesByTurn({ locks }: Hold): boolean {
  return locks.some(({ place }) => rootsOf(place).some(({ kind, variable }) => kind === "item" || variable?.isInLoop));
}

/** A loop has come round to an acquisition whose last hold is still there: a leak, or a lock for each element. */
function takeAgain(run: Run, state: State, earlier: Hold, hold: Hold): void {
  const isEachElement =
    (earlier.id !== hold.id || variesByTurn(hold) || hold.locks.length > 1) &&
    !(earlier.style === "manual" && run.released.has(earlier.id));
  if (isEachElement) repeat(run, state, hold);
  else if (earlier.status === "own" && !admitsSeveral(hold.locks[0])) reportLeak(run, earlier, "loop", earlier.site);
  // The wait for it has been seen by now, but one defect gets one report.
  for (const nesting of run.summary.nestings)
    if (run.origins.get(nesting) === hold.origin && nesting.wait.lock.place.id === hold.locks[0].place.id)
      run.withdrawn.add(nesting);
}

/** Each turn of a loop takes another lock and keeps it. */
export function repeat(run: Run, state: State, hold: Hold): void {
  run.blurred.add(hold.origin);
  if (hold.wait && hold.locks.length === 1) nest(run, hold, hold.wait, holdsOf(run.task, state), run.task, true);
}

function runCallback(run: Run, invocation: Invocation, request: Request, holds: readonly Hold[]): Outcome[] {
  const { frame, call } = invocation;
  const callback = request.callback ?? UNKNOWN;
  let { state } = invocation;
  request.wanted.forEach((wanted, index) => {
    for (const live of waitsFor(invocation, request, wanted)) emitWait(run, state, live);
    if (request.isSequence) state = takeHolds(run, frame, state, holds.slice(index, index + 1));
  });
  if (request.canFail) run.mayThrow(invocation.state, request.isSync ? "throw" : "await", call);
  if (!request.isSequence) state = takeHolds(run, frame, state, holds);
  state = { ...state, hasAwaited: state.hasAwaited || !request.isSync };

  const isGivenHandle = request.hold === "callback-releaser" || request.type.isRuntime;
  const handle = isGivenHandle
    ? resultOf(invocation, request, holds)
    : object(freshPlace(callScope(call, frame), "lock"), { exists: true });
  const args =
    request.type.package === "rwlock" && takesErrorFirst(run, callback) ? [constant(null), handle] : [handle];
  const callBack = (from: State, given: readonly Value[]) =>
    invoke(
      run,
      { frame, call, state: from, args: given, isAwaited: !request.isSync, isCallback: true },
      callback,
    ).flatMap((outcome) => {
      if (!request.isSync) return awaitValue(run, frame, outcome.state, outcome.value, call, "await");
      if (outcome.value.kind === "promise" && holds[0] && !admitsSeveral(holds[0].locks[0]))
        run.report({ kind: "async-callback", site: callbackSite(run, callback, call), lock: holds[0].locks[0] });
      return outcome;
    });

  run.guards++;
  const [outcomes, thrown] = run.catching(() => callBack(state, args));
  run.guards--;
  const isOurs = (hold: Hold) => holds.some(({ origin }) => hold.origin.startsWith(origin));
  const ends = outcomes.map((outcome): Exit => ({ ...outcome, how: "end", site: call }));
  const exits =
    request.hold === "callback" ? [...ends, ...thrown] : settleHolds(run, frame, [...ends, ...thrown], isOurs, "task");
  for (const hold of holds) run.released.add(hold.id);
  const results: Outcome[] = request.try === "falsy" ? callBack(invocation.state, [constant(null)]) : [];
  for (const exit of exits) {
    const after: State = {
      ...withoutHolds(exit.state, isOurs),
      released: [...exit.state.released, ...exit.state.holds.filter(isOurs)],
    };
    if (exit.how === "end") results.push({ state: after, value: exit.value });
    else run.exits.push({ ...exit, state: after, site: call });
  }
  return results;
}

function takesErrorFirst(run: Run, callback: Value): boolean {
  const settled = run.cx.settle(callback);
  return settled.kind === "function" && settled.fn.parameters.length === 2;
}

function callbackSite(run: Run, callback: Value, call: Hold["site"]): Hold["site"] {
  const settled = run.cx.settle(callback);
  return settled.kind === "function" &&
    settled.fn.module === call.module &&
    settled.fn.start > call.start &&
    settled.fn.end <= call.end
    ? settled.fn
    : call;
}
