/* Acquisitions that run a callback under the lock. */
import { rowOf } from "../../libraries/parts.js";
import type { Site } from "../../lowering/ir.js";
import { callScope } from "../../values/call-results.js";
import { admitsSeveral } from "../../values/locks/lock-operations.js";
import { freshPlace } from "../../values/model/place.js";
import { constant, either, object, optionsOf, UNKNOWN, type Value } from "../../values/model/value.js";
import { settleHolds } from "../holds/endings.js";
import { takeHolds } from "../holds/taking.js";
import type { Flow, Invocation, Outcome } from "../model/flow.js";
import { isThrow, withoutHolds, type Exit, type Hold, type State } from "../model/state.js";
import { awaitValue } from "../tasks/tasks.js";
import { emitWait, holdsOf } from "../tasks/waits.js";
import { handleOf, resultOf, waitsFor } from "./holds.js";
import type { Request } from "./requests.js";

export function runCallback(flow: Flow, invocation: Invocation, request: Request, holds: readonly Hold[]): Outcome[] {
  const { frame, call } = invocation;
  const state = enter(flow, invocation, request, holds);
  const args = argumentsFor(invocation, request, holds);
  const [outcomes, thrown] = flow.catching(() => callBack(flow, { ...invocation, state, args }, request, holds), {
    isGuarded: true,
  });

  const isOurs = (hold: Hold) => holds.some(({ origin }) => hold.origin.startsWith(origin));
  const ends = [...outcomes.map((outcome): Exit => ({ ...outcome, how: "end", site: call })), ...thrown];
  const exits = request.hold === "callback" ? ends : settleHolds(flow, frame, ends, isOurs, "task");
  for (const hold of holds) flow.record({ kind: "release", hold, frame });

  const refused = { ...invocation, args: [constant(null)] };
  const results = request.try === "falsy" ? callBack(flow, refused, request, holds) : [];
  for (const exit of exits) {
    if (request.hold === "callback" && !isThrow(exit)) noteReleasesByHand(flow, invocation, exit.state, isOurs);
    const after: State = {
      ...withoutHolds(exit.state, isOurs),
      released: [...exit.state.released, ...exit.state.holds.filter(isOurs)],
    };
    if (exit.how === "end") results.push({ state: after, value: exit.value });
    else flow.leave({ ...exit, state: after, site: call });
  }
  return results;
}

/** Waits for the locks, and gives the state in which the callback starts. */
function enter(flow: Flow, invocation: Invocation, request: Request, holds: readonly Hold[]): State {
  const { frame, call } = invocation;
  let { state } = invocation;
  for (const [index, wanted] of request.wanted.entries()) {
    for (const live of waitsFor(invocation, request, wanted)) emitWait(flow, state, live);
    const hold = request.isSequence ? holds[index] : undefined;
    if (!hold) continue;
    state = takeHolds(flow, frame, state, [hold]);
    // It stands for every key of a list, each taken under those before it.
    const { task } = flow.scope;
    if (wanted.isEachOfList && hold.wait)
      flow.record({
        kind: "nest",
        hold,
        live: hold.wait,
        others: holdsOf(task, invocation.state),
        task,
        why: "repeated",
      });
  }
  if (request.canFail) flow.mayThrow(invocation.state, request.isSync ? "throw" : "await", call);
  if (!request.isSequence) state = takeHolds(flow, frame, state, holds);
  return { ...state, hasAwaited: state.hasAwaited || !request.isSync };
}

function argumentsFor({ frame, call, args }: Invocation, request: Request, holds: readonly Hold[]): readonly Value[] {
  const { type, hold, form } = request;
  const place = freshPlace(callScope(call, frame), "lock");
  if (form.callback === "worker" && request.worker) return args;
  if (hold !== "callback" || type.isRuntime) {
    const { handleAt = [0] } = form;
    // What comes before the handle is an error, and with one there is no hold.
    const at = (index: number) => (handleAt.includes(index) ? resultOf(request, holds) : constant(null));
    return Array.from({ length: Math.max(...handleAt) + 1 }, (_, index) => at(index));
  }
  if (type.kind === "database") {
    // The transaction's handle has the pool's methods, and needs no connection for them.
    const guard = handleOf(holds, type, true);
    return [
      object(place, { exists: true, lock: { type: rowOf(type), permits: Infinity, effects: { skips: true }, guard } }),
    ];
  }
  return [object(place, { exists: true }), UNKNOWN, UNKNOWN];
}

function callBack(flow: Flow, invocation: Invocation, request: Request, holds: readonly Hold[]): Outcome[] {
  const { frame, call } = invocation;
  const { callback = UNKNOWN, isSync, form } = request;
  const lock = holds[0]?.locks[0];
  return flow.invoke({ ...invocation, isAwaited: !isSync, isCallback: true }, callback).flatMap((outcome) => {
    const { state, value } = outcome;
    const note = (kind: "async-callback" | "callback-without-promise", site: Site) =>
      lock && flow.record({ kind: "misuse", defect: { kind, site, lock } });
    if (form.needsPromise && optionsOf(value).every(isPlainValue)) note("callback-without-promise", call);
    if (isSync && value.kind === "promise" && lock && !admitsSeveral(lock))
      note("async-callback", callbackSite(flow, callback, call));
    if (isSync) return outcome;
    const items = form.awaitsList && value.kind === "object" ? value.items : undefined;
    return awaitValue(flow, frame, state, items?.length ? either(items) : value, call);
  });
}

function isPlainValue(value: Value): boolean {
  return value.kind === "constant" || value.kind === "operation";
}

/** The library releases when the callback settles, so a release by hand is one too many unless the lock was taken again. */
function noteReleasesByHand(flow: Flow, { frame }: Invocation, state: State, isOurs: (hold: Hold) => boolean): void {
  for (const hold of state.released.filter(isOurs)) {
    const isRetaken = state.holds.some(({ locks }) => locks[0].place.id === hold.locks[0].place.id);
    if (hold.endedBy === "lock" && hold.endedAt && !isRetaken)
      flow.record({ kind: "release again", hold, frame, site: hold.endedAt, through: "lock" });
  }
}

function callbackSite({ cx }: Flow, callback: Value, call: Site): Site {
  const settled = cx.settle(callback);
  const fn = settled.kind === "function" ? settled.fn : undefined;
  return fn?.module === call.module && fn.start > call.start && fn.end <= call.end ? fn : call;
}
