/* A call of a function of the project: by its summary where that says enough, else followed in place. */
import { uniqueBy } from "../collections.js";
import { SELF } from "../lowering/ir.js";
import { isPromiseType } from "../values/annotations.js";
import { callResult, callScope } from "../values/call-results.js";
import { isBareParameter } from "../values/model/place.js";
import { UNKNOWN, type FunctionValue, type Value } from "../values/model/value.js";
import { awaitCallback } from "./built-ins.js";
import { argumentFor, contextFor } from "./contexts.js";
import { carriedBy, escape, forgetAssigned } from "./escapes.js";
import { canInline, inline } from "./inlining.js";
import { wereOrdered } from "./ordering.js";
import { inheritQuestions, isParametric } from "./questions.js";
import { mayRelease } from "./releases.js";
import { callbackMatters } from "./relevance.js";
import type { Invocation, Outcome, Run } from "./run.js";
import { withoutHolds } from "./state.js";
import { Substitution } from "./substitution.js";
import { ANY_CALL, choiceOf, type Nesting, type Summary } from "./summary.js";
import { newTask, promise, spawn } from "./tasks.js";
import { addGated, addToTask, emitWait, gatesOf, holdsOf, liveWait, trailAt } from "./waits.js";

/** A release further down than this is no part of the caller's own locking: think of `close()`. */
export const MAX_RELEASE_DEPTH = 3;

export function callFunction(run: Run, invocation: Invocation, callee: FunctionValue): Outcome[] {
  const { state, args } = invocation;
  const { fn } = callee;
  if (fn.compares && !fn.isAsync && args.length > 0) run.comparisons.push({ values: args, isSort: false });
  if (
    isPartOfThisFlow(run, invocation, callee) &&
    canInline(run, invocation, callee, state.holds.length > 0 && invocation.frame.depth < 4)
  ) {
    const outcomes = inline(run, invocation, callee);
    if (!fn.isCallback) recordCall(run, invocation, callee, outcomes);
    return outcomes;
  }
  const general = run.summaries.of(fn, ANY_CALL);
  // A closure that wraps a callback is followed in place, or the report would land in the wrapper.
  const wrapsCallback =
    [...general.lendsTo].some((parameter) => parameter.fn !== fn) && needsFollowing(run, invocation, callee, general);
  const context = wrapsCallback ? ANY_CALL : contextFor(run, general, callee, args, (value) => run.truth(state, value));
  const summary = context === ANY_CALL ? general : run.summaries.of(fn, context);
  const follows =
    needsFollowing(run, invocation, callee, summary) && canInline(run, invocation, callee, summary.touchesLocks);
  const outcomes = follows ? inline(run, invocation, callee) : applySummary(run, invocation, callee, summary);
  if (follows || summary.touchesLocks) recordCall(run, invocation, callee, outcomes);
  return outcomes;
}

function recordCall(
  run: Run,
  { state, isAwaited }: Invocation,
  { fn }: FunctionValue,
  outcomes: readonly Outcome[],
): void {
  if (run.mode !== "real") return;
  const [value] = outcomes.map((outcome) => outcome.value);
  const task = !isAwaited && value?.kind === "promise" ? run.tasks.get(value.tasks[0] ?? "") : undefined;
  // Work that is not awaited here has no gates until it is.
  const record = {
    callee: fn,
    caller: run.summary.fn,
    isDirect: true,
    gates: task ? [] : gatesOf(holdsOf(run.task, state)),
  };
  run.summary.calls.push(record);
  (task ?? run.task)?.gated.push(record);
}

/** A closure over variables whose contents only this flow knows. */
function isPartOfThisFlow(run: Run, { state }: Invocation, callee: FunctionValue): boolean {
  const { fn, env } = callee;
  if (!run.isLive(env)) return false;
  if (
    fn.isCallback ||
    fn.name === undefined ||
    (fn.captures.size > 0 && (env.caller !== undefined || run.context.known.size > 0 || run.context.env !== undefined))
  )
    return true;
  const { holds, tasks, hasSettler } = carriedBy(run, state, [callee], true);
  return holds.size + tasks.size > 0 || hasSettler;
}

function needsFollowing(run: Run, invocation: Invocation, callee: FunctionValue, summary: Summary): boolean {
  const { state, args } = invocation;
  if (summary.returnsHolding) return true;
  if (
    summary.releases.some((released) =>
      state.holds.some(({ locks }) => mayRelease(released, locks[0]) || isBareParameter(released.place)),
    )
  )
    return true;
  const { holds, tasks, hasSettler } = carriedBy(run, state, args);
  const waits = [...tasks].some((id) => run.tasks.get(id)?.waits.size);
  if (holds.size > 0 || waits || hasSettler) return true;
  return [...summary.invoked, ...summary.dispatched].some((parameter) => {
    if (parameter.parameter === SELF) return false;
    const supplied = parameter.fn === callee.fn ? args : (run.cx.runOf(parameter.fn, callee.env).args ?? []);
    const given = parameter.isRest ? supplied : [argumentFor(parameter, callee, supplied)];
    const settled = given.map((value) => (summary.invoked.has(parameter) ? run.cx.settle(value) : value));
    return carriedBy(run, state, settled).functions.some(
      (callback) => summary.lendsTo.has(parameter) || callbackMatters(run, invocation, summary, callback),
    );
  });
}

function applySummary(run: Run, invocation: Invocation, callee: FunctionValue, summary: Summary): Outcome[] {
  const { frame, call, args } = invocation;
  const { fn } = callee;
  inheritQuestions(run, invocation, callee, summary);
  const substitution = new Substitution(run.cx, callee, args);
  const isPromise =
    fn.isAsync ||
    fn.isGenerator ||
    summary.returnsPromise ||
    (fn.returnType?.kind === "named" && isPromiseType(fn.returnType) === true);
  const task = isPromise
    ? newTask(run, invocation.state, callScope(call, frame), call, fn.isGenerator ? "generator" : "work")
    : undefined;

  for (const wait of summary.waits) {
    const locks = substitution.locks(wait.lock);
    for (const lock of locks) {
      const live = liveWait(frame, invocation.state, {
        ...wait,
        lock,
        trail: trailAt(frame, call, wait.trail),
        choice: choiceOf(locks) || wait.choice,
      });
      if (wait.isEager && !fn.isGenerator) emitWait(run, invocation.state, live);
      else if (task) addToTask(task, live);
    }
  }
  if (run.mode === "real") {
    for (const nesting of summary.nestings)
      if (isParametric(nesting)) bind(run, invocation, nesting, substitution, task?.gated);
    run.summary.releases.push(
      ...uniqueBy(
        summary.releases.flatMap(({ depth = 0, ...lock }) =>
          depth < MAX_RELEASE_DEPTH ? substitution.locks(lock).map((each) => ({ ...each, depth: depth + 1 })) : [],
        ),
        ({ place }) => place.family,
      ),
    );
  }

  // Reached only when the callee cannot be followed, as in recursion: what it may release is no longer known to be held.
  const kept = withoutHolds(
    invocation.state,
    (hold) => hold.style !== "scoped" && summary.releases.some((released) => mayRelease(released, hold.locks[0])),
  );
  const state = forgetAssigned(run, escape(run, frame, kept, args), callee);
  if (!fn.isAsync) run.mayThrow(state, "call", call);
  const result = callResult(run.cx, call, invocation.isCallback || !call.isNew ? callee : UNKNOWN, args, frame);
  if (args.some(({ kind }) => kind === "function") && fn.returns.some(({ kind }) => kind === "function"))
    callDecorated(run, invocation, result);
  return [{ state, value: task ? promise([task.id], result, summary.canReject) : result }];
}

/** `const save = synchronized(async () => ...)` is there to be called, whether or not the project shows where. */
function callDecorated(run: Run, { frame, call, state }: Invocation, decorated: Value): void {
  const idle = { ...state, holds: [] };
  const args = [UNKNOWN, UNKNOWN, UNKNOWN];
  spawn(run, frame, idle, `${callScope(call, frame)}later`, call, (start) =>
    awaitCallback(run, { frame, call, state: start, args, isAwaited: true }, decorated),
  );
}

function bind(
  run: Run,
  { call, state }: Invocation,
  nesting: Nesting,
  substitution: Substitution,
  taskGated: { push(nesting: Nesting): void } | undefined,
): void {
  const [helds, wanteds] = [substitution.locks(nesting.held.lock), substitution.locks(nesting.wait.lock)];
  const gates = nesting.gates.flatMap((gate) => substitution.locks(gate.lock).map((lock) => ({ ...gate, lock })));
  for (const held of helds) {
    for (const wanted of wanteds) {
      const bound: Nesting = {
        ...nesting,
        held: { ...nesting.held, lock: held },
        wait: { ...nesting.wait, lock: wanted, choice: nesting.wait.choice + choiceOf(helds) + choiceOf(wanteds) },
        gates: taskGated ? gates : [...gates, ...gatesOf(holdsOf(run.task, state))],
        fn: run.summary.fn,
        isOrdered: nesting.isOrdered || wereOrdered(run, held.place, wanted.place),
        boundAt: call,
      };
      run.summary.nestings.push(bound);
      if (taskGated) taskGated.push(bound);
      else addGated(run, bound);
    }
  }
}
