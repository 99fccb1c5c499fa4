/* A call of a function of the project: by its summary where that says enough, else followed in place. */
import { SELF } from "../../lowering/ir.js";
import { isPromiseType } from "../../values/annotations.js";
import { callResult, callScope } from "../../values/call-results.js";
import { isBareParameter } from "../../values/model/place.js";
import { UNKNOWN, type FunctionValue } from "../../values/model/value.js";
import { runsInjected } from "../../values/objects/injected.js";
import { carriedBy } from "../holds/carried.js";
import { escape, forgetAssigned, isWatched } from "../holds/escapes.js";
import type { Flow, Invocation, Outcome } from "../model/flow.js";
import { argumentOf, gatesOf, hasHold, isInArguments, trailAt, withoutHolds, type Hold } from "../model/state.js";
import {
  changeWait,
  choiceOf,
  isParametric,
  mayRelease,
  type Context,
  type Nesting,
  type Release,
  type Summary,
} from "../model/summary.js";
import type { Task } from "../model/trace.js";
import { callLater, newTask, promise, tasksOf } from "../tasks/tasks.js";
import { addToTask, emitWait, holdsOf, liveWait } from "../tasks/waits.js";
import { argumentFor, contextFor } from "./contexts.js";
import { canInline, inline } from "./inlining.js";
import { inheritQuestions } from "./questions.js";
import { callbackMatters, holdsSomeoneUp } from "./relevance.js";
import { Substitution } from "./substitution.js";

/** A release further down than this is no part of the caller's own locking: think of `close()`. */
export const MAX_RELEASE_DEPTH = 3;

export function callFunction(flow: Flow, invocation: Invocation, callee: FunctionValue): Outcome[] {
  const { state, args, frame } = invocation;
  const { fn } = callee;
  if (fn.compares && !fn.isAsync && args.length > 0) flow.record({ kind: "compare", values: args, isSort: false });
  if (
    isPartOfThisFlow(flow, invocation, callee) &&
    canInline(flow, invocation, callee, state.holds.length > 0 && frame.depth < 4)
  ) {
    const outcomes = fn.isCallback ? inline(flow, invocation, callee) : inlineReleaser(flow, invocation, callee);
    if (!fn.isCallback) recordCall(flow, invocation, callee, outcomes);
    return outcomes;
  }
  const summary = summaryFor(flow, invocation, callee);
  const follows =
    needsFollowing(flow, invocation, callee, summary) && canInline(flow, invocation, callee, summary.touchesLocks);
  const outcomes = follows ? inline(flow, invocation, callee) : applySummary(flow, invocation, callee, summary);
  if (follows || summary.touchesLocks || isWatched(flow, fn.name ?? "", fn))
    recordCall(flow, invocation, callee, outcomes);
  return outcomes;
}

/**
 * A call before a release only might throw, so a function that releases is taken to do so even then. A guard's method is
 * taken to release on every path: `if (!this.closed) this.release()` skips the release only if there has been one.
 */
function inlineReleaser(flow: Flow, invocation: Invocation, callee: FunctionValue): Outcome[] {
  const [outcomes, exits] = flow.catching(() => inline(flow, invocation, callee));
  const released = invocation.state.holds.filter((hold) => {
    const ending = outcomes.filter(({ state }) => !hasHold(state.holds, hold)).length;
    return ending > 0 && (ending === outcomes.length || (hold.status === "wrapped" && callee.fn.home));
  });
  const after = <End extends Outcome>(end: End): End => ({
    ...end,
    state: withoutHolds(end.state, (hold) => hasHold(released, hold)),
  });
  for (const exit of exits) flow.leave(exit.how === "call" ? after(exit) : exit);
  return outcomes.map(after);
}

function summaryFor(flow: Flow, invocation: Invocation, callee: FunctionValue): Summary {
  const { state, args, call, isCallback } = invocation;
  const { fn } = callee;
  const { reach, isThorough } = flow.context;
  const isWaitedFor =
    holdsSomeoneUp(flow, call, state) ||
    (state.holds.length > 0 && (isCallback || isThorough)) ||
    (reach === "callee" && isCallback);
  const any: Context =
    reach === "outline" ? { reach } : isWaitedFor ? { reach: "callee", isThorough } : { reach: "holder" };
  const general = flow.surroundings.summaryOf(fn, any);
  // A closure that wraps a callback is followed in place, or the report would land in the wrapper.
  const wrapsCallback =
    general.lendsTo.some((parameter) => parameter.fn !== fn) && needsFollowing(flow, invocation, callee, general);
  const given = wrapsCallback
    ? undefined
    : contextFor(flow, general, callee, args, (value) => flow.truth(state, value));
  if (!given) return general;
  const summary = flow.surroundings.summaryOf(fn, { ...any, given });
  flow.record({ kind: "specialise", summary });
  return summary;
}

function recordCall(
  flow: Flow,
  { state, isAwaited }: Invocation,
  { fn }: FunctionValue,
  [outcome]: readonly Outcome[],
): void {
  const own = !isAwaited && outcome?.value.kind === "promise" ? tasksOf(flow, outcome.value.tasks)[0] : undefined;
  const { task } = flow.scope;
  // Work that is not awaited here has no gates until it is.
  flow.record({
    kind: "call",
    callee: fn,
    isDirect: true,
    gates: own ? [] : gatesOf(holdsOf(task, state)),
    task: own ?? task,
  });
}

/** A closure over variables whose contents only this flow knows, or a method of a guard object. */
function isPartOfThisFlow(flow: Flow, { frame, state }: Invocation, callee: FunctionValue): boolean {
  const { fn, env, self } = callee;
  if (isDecoration(flow, callee)) return true;
  if (!flow.isLive(env)) return state.holds.length > 0 && carriedBy(flow, state, [self]).holds.size > 0;
  if (
    fn.isCallback ||
    fn.name === undefined ||
    isInArguments(frame, fn) ||
    (fn.captures.size > 0 && (env.caller ?? flow.context.given) !== undefined)
  )
    return true;
  const { holds, tasks, hasSettler } = carriedBy(flow, state, [callee], true);
  return holds.size + tasks.size > 0 || hasSettler;
}

/** What a decorator made of a method, or the method itself while its entry is followed. */
function isDecoration(flow: Flow, { fn, wraps }: FunctionValue): boolean {
  return wraps !== undefined || fn.decoration?.entry === flow.fn;
}

function needsFollowing(flow: Flow, invocation: Invocation, callee: FunctionValue, summary: Summary): boolean {
  const { state, args } = invocation;
  const releasesOurs = ({ lock }: Release) =>
    state.holds.some(({ locks }) => mayRelease(lock, locks[0]) || isBareParameter(lock.place));
  if (summary.returnsHolding || summary.releases.some(releasesOurs)) return true;
  if (holdsSomeoneUp(flow, invocation.call, state) && runsInjected(flow.cx, callee)) return true;
  const { holds, tasks, hasSettler } = carriedBy(flow, state, args);
  if (holds.size > 0 || hasSettler || tasksOf(flow, tasks).some(({ waits }) => waits.size > 0)) return true;
  return [...summary.invoked, ...summary.dispatched].some((parameter) => {
    if (parameter.parameter === SELF) return false;
    const supplied = parameter.fn === callee.fn ? args : (flow.cx.runOf(parameter.fn, callee.env).args ?? []);
    const given = parameter.isRest ? supplied : [argumentFor(parameter, callee, supplied)];
    const settled = given.map((value) => (summary.invoked.includes(parameter) ? flow.cx.settle(value) : value));
    return carriedBy(flow, state, settled).functions.some(
      (callback) => summary.lendsTo.includes(parameter) || callbackMatters(flow, invocation, summary, callback),
    );
  });
}

function applySummary(flow: Flow, invocation: Invocation, callee: FunctionValue, summary: Summary): Outcome[] {
  const { frame, call, args } = invocation;
  const { fn } = callee;
  inheritQuestions(flow, invocation, callee, summary);
  if (summary.assumes) flow.record({ kind: "assume" });
  const isPromise =
    fn.isAsync ||
    fn.isGenerator ||
    summary.returnsPromise ||
    (fn.returnType?.kind === "named" && isPromiseType(fn.returnType) === true);
  const task = isPromise
    ? newTask(flow, invocation.state, callScope(call, frame), call, fn.isGenerator ? "generator" : "work")
    : undefined;
  if (summary.touchesLocks) applyLocks(flow, invocation, new Substitution(flow.cx, callee, args), summary, task);

  // Reached only when the callee cannot be followed, as in recursion: what it may release is no longer known to be held.
  const isReleased = ({ style, locks }: Hold) =>
    style !== "scoped" && summary.releases.some(({ lock }) => mayRelease(lock, locks[0]));
  // A generator runs later, so a releaser that it captures is handed on to it.
  const handedOn = fn.isGenerator ? [...args, callee] : args;
  const state = forgetAssigned(flow, escape(flow, frame, withoutHolds(invocation.state, isReleased), handedOn), callee);
  if (!fn.isAsync) flow.mayThrow(state, summary.throws && !flow.scope.isInHandler ? "throw" : "call", call);
  const result = callResult(flow.cx, call, invocation.isCallback || !call.isNew ? callee : UNKNOWN, args, frame);
  if (
    args.some(({ kind }) => kind === "function" || kind === "object") &&
    fn.returns.some(({ kind }) => kind === "function")
  )
    callLater(flow, invocation, result);
  return [{ state, value: task ? promise([task.id], result, summary.canReject || summary.throws) : result }];
}

function applyLocks(
  flow: Flow,
  invocation: Invocation,
  substitution: Substitution,
  summary: Summary,
  task: Task | undefined,
): void {
  const { frame, call, state, args } = invocation;
  // `depth + 1` tells the callee that it runs under the lock.
  for (const [index, parameter] of state.holds.length > 0 ? summary.fn.parameters.entries() : [])
    if (args[index]?.kind === "operation") flow.record({ kind: "write", name: argumentOf(parameter) });

  for (const wait of summary.waits) {
    const locks = substitution.locks(wait.lock);
    const [trail, choice] = [trailAt(frame, call, wait.trail), choiceOf(locks) || wait.choice];
    const behindTries = substitution.holds(wait.behindTries);
    for (const lock of locks) {
      const live = liveWait(frame, state, changeWait(wait, { lock, trail, choice, behindTries }));
      if (wait.isEager && !summary.fn.isGenerator) emitWait(flow, state, live);
      else if (task) addToTask(task, live);
    }
  }
  const isWrapper = summary.lendsTo.some((parameter) => summary.invoked.includes(parameter));
  for (const { lock, method } of isWrapper ? summary.acquisitions.filter(({ isKept }) => isKept) : []) {
    for (const each of substitution.locks(lock))
      flow.record({
        kind: "acquire",
        record: { site: call, lock: each, method, isBlocking: false, isKept: true, isWrapped: true },
        calls: [],
        holds: [],
      });
  }
  for (const nesting of summary.nestings)
    if (isParametric(nesting)) bind(flow, invocation, nesting, substitution, task);
  for (const { lock, depth } of summary.releases) {
    for (const each of depth < MAX_RELEASE_DEPTH ? substitution.locks(lock) : [])
      flow.record({ kind: "release unheld", release: { lock: each, depth: depth + 1 }, site: call });
  }
  for (const name of summary.yieldsWritten) flow.record({ kind: "write", name });
  for (const { lock, mode, isSync } of substitution.holds(summary.yieldsHolding)) {
    const id = `${callScope(call, frame)}${lock.place.id}`;
    const flags = { isBlocking: false, isSync, isTried: false, isDisposed: false, wait: undefined };
    const hold: Hold = {
      ...flags,
      id,
      origin: id,
      locks: [lock],
      mode,
      style: "scoped",
      status: "own",
      takenIn: frame,
      takenAt: call,
      owner: frame,
      site: call,
    };
    task?.holds.set(id, hold);
    flow.record({
      kind: "acquire",
      record: { site: call, lock, method: "", isBlocking: false, isKept: true, isWrapped: true },
      calls: [],
      holds: [hold],
    });
  }
}

function bind(
  flow: Flow,
  { call, state }: Invocation,
  nesting: Nesting,
  substitution: Substitution,
  own: Task | undefined,
): void {
  const [helds, wanteds] = [substitution.locks(nesting.held.lock), substitution.locks(nesting.wait.lock)];
  const { task } = flow.scope;
  const gates = [...substitution.holds(nesting.gates), ...(own ? [] : gatesOf(holdsOf(task, state)))];
  const choice = nesting.wait.choice + choiceOf(helds) + choiceOf(wanteds);
  for (const held of helds) {
    for (const wanted of wanteds) {
      const locks = { held: { ...nesting.held, lock: held }, wait: changeWait(nesting.wait, { lock: wanted, choice }) };
      flow.record({
        kind: "bind",
        nesting: { ...nesting, ...locks, gates, fn: flow.fn, boundAt: call },
        task: own ?? task,
      });
    }
  }
}
