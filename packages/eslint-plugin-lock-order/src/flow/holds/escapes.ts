/* What happens to holds, promises and callbacks that go where the flow cannot follow. */
import { isConnection } from "../../libraries/row.js";
import { unwrittenCall, type Call, type Site } from "../../lowering/ir.js";
import { lockOperation } from "../../values/locks/lock-operations.js";
import {
  UNKNOWN,
  type FunctionValue,
  type Handle,
  type Lazy,
  type Lock,
  type Value,
} from "../../values/model/value.js";
import type { Flow, Invocation } from "../model/flow.js";
import {
  hasHold,
  isKeptWhenShown,
  variesByTurn,
  withoutHolds,
  withSlot,
  type Exit,
  type Frame,
  type Hold,
  type State,
} from "../model/state.js";
import { mayRelease } from "../model/summary.js";
import { eventsOf, Recorder, type Event } from "../model/trace.js";
import { awaitValue, tasksOf } from "../tasks/tasks.js";
import { carriedBy } from "./carried.js";
import { repeat } from "./taking.js";

const MAX_TRIALS = 3;

interface Destination {
  readonly intoCollection?: boolean;
  /** They go to a call that is over before the flow goes on, and so only uses a connection among them. */
  readonly isUse?: boolean;
  /** The code that takes them, if nothing is known of what it does. */
  readonly at?: Site | undefined;
}

/** `values` are stored, queued or passed to unknown code. Whatever can release a hold now answers for it. */
export function escape(
  flow: Flow,
  frame: Frame,
  state: State,
  values: readonly Value[],
  { intoCollection, isUse, at }: Destination = {},
): State {
  const hasHolds = state.holds.length + flow.scope.recorder.handedOn.size > 0;
  // Only a release by name, such as `this.release` or `this.finish`, can hide behind a lazy value.
  const mayHideRelease = state.holds.some(({ style, status }) => style === "manual" || status === "stored");
  const isWorthSettling = ({ isComputed, name, source, parameter }: Lazy) =>
    !isComputed &&
    (mayHideRelease || isWatched(flow, name, frame.fn) || (hasHolds && source === "local" && !parameter));
  const settled = values.map((value) =>
    value.kind === "lazy" && isWorthSettling(value) ? flow.cx.settle(value) : value,
  );
  const direct = carriedBy(flow, state, settled);
  if (direct.holds.size + direct.tasks.size + direct.functions.length + direct.methods.length === 0 && !mayHideRelease)
    return state;

  if (flow.tasks.size > 0)
    for (const task of tasksOf(flow, carriedBy(flow, state, settled, true).tasks)) flow.record({ kind: "keep", task });
  const given = isUse ? withoutConnections(flow, state, settled, direct.holds) : direct.holds;
  for (const id of given) flow.record({ kind: "release handed on", id });
  const releasable = [...settled, ...direct.methods].flatMap((value) => locksReleasedBy(flow, value));
  const unseen = state.holds.filter(
    (hold) => (given.has(hold.id) && !hold.isDisposed) || releasable.some((lock) => mayRelease(lock, hold.locks[0])),
  );
  const gone = new Set(unseen.map(({ id }) => id));

  let next = state;
  for (const callback of direct.functions) {
    if (!callback.fn.isCallback)
      flow.record({ kind: "call", callee: callback.fn, isDirect: false, gates: [], task: undefined });
    if (hasHolds) for (const id of releasedLater(flow, frame, state, callback)) gone.add(id);
    next = forgetAssigned(flow, next, callback);
  }
  const isGone = (hold: Hold) => gone.has(hold.id) && hold.style !== "scoped";
  for (const hold of state.holds.filter(isGone)) {
    flow.record({ kind: "hand on", hold });
    if (at && unseen.includes(hold))
      flow.record({ kind: "lose sight", spot: { what: "hold", site: at, lock: hold.locks[0] } });
    if (intoCollection && variesByTurn(hold)) repeat(flow, state, hold);
  }
  return withoutHolds(next, isGone);
}

/** `holds`, less those of connections. One whose release method is among `values` is handed on all the same. */
function withoutConnections(
  flow: Flow,
  state: State,
  values: readonly Value[],
  holds: ReadonlySet<string>,
): Set<string> {
  const { handles, methods } = carriedBy(flow, state, values);
  const releases = (method: Value, handle: Handle) =>
    method.kind === "method" && method.receiver.id === handle.id && handle.type.guardRelease?.includes(method.name);
  const used = handles.filter(
    (handle) => isConnection(handle.type) && handle.isGuard && !methods.some((method) => releases(method, handle)),
  );
  return new Set([...holds].filter((id) => !used.some((handle) => handle.holds.includes(id))));
}

export function isWatched({ context, surroundings }: Flow, name: string, { module }: Site): boolean {
  return name === context.watching || surroundings.isLockName(name, module);
}

/** The locks that calling `value` would release by name. */
function locksReleasedBy({ cx }: Flow, value: Value): readonly Lock[] {
  if (value.kind === "handle") return value.holds.length === 0 ? value.locks : [];
  const operation = value.kind === "method" || value.kind === "function" ? lockOperation(cx, value, []) : undefined;
  return operation?.kind === "release" ? [operation.lock] : [];
}

/** A function that runs at some other time may have changed the variables that it assigns. */
export function forgetAssigned(flow: Flow, state: State, { fn, env }: FunctionValue): State {
  let next = state;
  for (const variable of fn.assigns) {
    const home = flow.cx.runOf(variable.fn, env);
    if (flow.isLive(home) && flow.slots(next).read(home, variable.slot)?.kind === "constant")
      next = withSlot(next, home.index, variable.slot, flow.cx.evaluate({ kind: "variable", variable }, home));
  }
  return next;
}

/** A call that the code does not write: a disposal, or a callback run on trial. */
export function impliedCall({ fn }: Frame, site: Site): Call {
  return { ...unwrittenCall(fn, site, -site.start), isAwaited: true, isDiscarded: true };
}

/** Runs `callback` to see what it would do, with no effect on the flow. */
function trial(
  flow: Flow,
  frame: Frame,
  state: State,
  callback: FunctionValue,
): { exits: Exit[]; events: readonly Event[] } {
  const call = impliedCall(frame, callback.fn);
  const args = callback.fn.parameters.map(() => UNKNOWN);
  const recorder = new Recorder(flow.scope.recorder);
  const [exits] = flow.catching(
    () =>
      flow
        .runInline({ frame, call, state, args, isAwaited: true, isCallback: true }, callback)
        .flatMap((exit) =>
          awaitValue(flow, frame, exit.state, exit.value, call).map((outcome) => ({ ...exit, ...outcome })),
        ),
    { recorder, trials: [...flow.scope.trials, callback.fn], task: undefined },
  );
  return { exits, events: recorder.events };
}

/** The ids of the holds that a deferred callback is there to release. */
function releasedLater(flow: Flow, frame: Frame, state: State, callback: FunctionValue): string[] {
  const { recorder, trials } = flow.scope;
  const captured = carriedBy(flow, state, [callback], true).holds;
  const releasesByLock = ({ style, locks: [{ type }] }: Hold) =>
    type.release?.length && !type.isRuntime && style !== "scoped";
  const candidates = [
    ...state.holds,
    ...[...recorder.handedOn.values()].filter((hold) => !hasHold(state.holds, hold)),
  ].filter(
    (hold) => captured.has(hold.id) || hold.style === "manual" || hold.status === "stored" || releasesByLock(hold),
  );
  // A callback that schedules itself again hands on whatever it has.
  if (candidates.length === 0 || trials.includes(callback.fn) || trials.length > MAX_TRIALS)
    return candidates.map(({ id }) => id);

  const { exits, events } = trial(flow, frame, { ...state, holds: candidates }, callback);
  // It may mean any hold that is like one that it releases by name.
  const byName = eventsOf({ events }, "release").filter(({ hold }) => !captured.has(hold.id));
  const keeps = (exit: Exit, hold: Hold) => hasHold(exit.state.holds, hold);
  return candidates.flatMap((hold) => {
    if (exits.every((exit) => keeps(exit, hold))) {
      const isMeant = byName.some((released) => mayRelease(released.hold.locks[0], hold.locks[0]));
      return isMeant || (captured.has(hold.id) && !isKeptWhenShown(hold)) ? hold.id : [];
    }
    flow.record({ kind: "release handed on", id: hold.id });
    const early = exits.find((exit) => exit.how === "return" && keeps(exit, hold));
    if (early && !recorder.handedOn.has(hold.id))
      flow.record({ kind: "leave", hold, how: "return", at: early.site, ending: "callback" });
    return hold.id;
  });
}

/** Functions handed to a callback that runs under a lock, as a transaction's methods are, are there to be called under it. */
export function offer(flow: Flow, { frame, state, args }: Invocation): void {
  if (flow.isOnTrial) return;
  const { task } = flow.scope;
  for (const offered of carriedBy(flow, state, args).functions) {
    for (const event of eventsOf(trial(flow, frame, state, offered), "nest"))
      flow.record({ ...event, task, why: "offered" });
  }
}
