import { isWithin, type Site } from "../../lowering/ir.js";
import { excludes } from "../../order/modes.js";
import { callScope } from "../../values/call-results.js";
import { admitsSeveral } from "../../values/locks/lock-operations.js";
import { constant, UNKNOWN, type Value } from "../../values/model/value.js";
import { denied, takeHolds } from "../holds/taking.js";
import type { Flow, Invocation, Outcome } from "../model/flow.js";
import { gatesOf, type Frame, type Hold, type State } from "../model/state.js";
import { newTask, promise, promiseHolding, spawn } from "../tasks/tasks.js";
import { addToTask, emitWait } from "../tasks/waits.js";
import { runCallback } from "./callbacks.js";
import { isBlocking, newHold, resultOf, waitsFor } from "./holds.js";
import type { Request, Wanted } from "./requests.js";

/** `given` is the result of an acquisition that keeps no hold, such as a query. */
export function acquire(flow: Flow, invocation: Invocation, request: Request, given: Value = UNKNOWN): Outcome[] {
  const { frame, call, state } = invocation;
  const holds =
    request.hold === "none" ? [] : request.wanted.map((wanted, index) => newHold(invocation, request, wanted, index));
  record(flow, invocation, request, holds);
  if (request.callback ?? request.completion) return acquireWithCallback(flow, invocation, request, holds);

  const result = holds.length === 0 && request.hold !== "manual" ? given : resultOf(request, holds);
  const waits = request.wanted.flatMap((wanted) => waitsFor(invocation, request, wanted));
  const refusal = request.isSync ? constant(null) : promise([], constant(null), false);
  const refused = request.try === "falsy" ? [{ state, value: refusal }] : [];
  if (isSureToFail(state, request)) return refused;
  if (request.isSync) {
    for (const live of waits) emitWait(flow, state, live);
    flow.mayThrow(request.canFail ? denied(state, holds) : state, request.canFail ? "throw" : "call", call);
    return [{ state: takeHolds(flow, frame, state, holds), value: result }, ...refused];
  }

  const isDeferred = request.form.startsOn !== undefined;
  const task = newTask(flow, state, callScope(call, frame), call, isDeferred ? "other" : "acquisition");
  for (const live of waits) addToTask(task, live);
  const pending = promiseHolding(task, holds, result, request.canFail && !isDeferred);
  if (isDeferred && result.kind === "handle")
    return [{ state, value: { ...result, deferred: { pending, startsOn: request.form.startsOn ?? [] } } }];
  return [{ state, value: request.form.givesNoPromise ? UNKNOWN : pending }, ...refused];
}

function acquireWithCallback(flow: Flow, invocation: Invocation, request: Request, holds: readonly Hold[]): Outcome[] {
  const { frame, call, state } = invocation;
  const { completion } = request;
  const run = (start: State) => runCallback(flow, { ...invocation, state: start }, request, holds);
  const body = (start: State) => {
    if (!completion) return run(start);
    // It is told of a failure too.
    const ends = flow.catching(() => run(start)).flat();
    return ends.flatMap(({ state: end }) =>
      flow.invoke(
        { ...invocation, state: end, args: [UNKNOWN, UNKNOWN], isAwaited: false, isCallback: true },
        completion,
      ),
    );
  };
  if (request.isSync) return body(state);
  const givesPromise = !request.form.givesNoPromise && !completion;
  if (invocation.isAwaited && givesPromise)
    return body(state).map((outcome) => ({ ...outcome, value: promise([], outcome.value, false) }));
  const started = spawn(flow, frame, state, callScope(call, frame), call, body);
  return givesPromise ? started : started.map((outcome) => ({ ...outcome, value: constant(undefined) }));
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
