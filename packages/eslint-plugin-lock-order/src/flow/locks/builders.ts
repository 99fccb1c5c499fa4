/* Builders that run when they are awaited. A flow sees one as a promise, whose wait counts only for whoever awaits it. */
import { acquisitionOf } from "../../libraries/row.js";
import type { Call, Expr, Variable } from "../../lowering/ir.js";
import { callScope } from "../../values/call-results.js";
import { lockOf } from "../../values/locks/lock-operations.js";
import { partResult } from "../../values/locks/results.js";
import { freshPlace } from "../../values/model/place.js";
import { either, object, optionsOf, UNKNOWN, type ObjectValue, type Value } from "../../values/model/value.js";
import type { Flow, Invocation, Outcome } from "../model/flow.js";
import { withSlot, type Frame, type State } from "../model/state.js";
import { changeWait } from "../model/summary.js";
import { callLater, tasksOf } from "../tasks/tasks.js";
import { acquire } from "./acquisitions.js";
import { methodRequest, nonEmpty } from "./requests.js";

/** A call that gives a part of a lock. Undefined if it is not one. */
export function callForPart(flow: Flow, invocation: Invocation, targets: readonly Value[]): Outcome[] | undefined {
  const { frame, call, state, args } = invocation;
  const place = freshPlace(callScope(call, frame), "result");
  const results = targets.map((target) => partResult(flow.cx, target, args, place) ?? UNKNOWN);
  const parts = results.filter((result) => result.kind === "object");
  const [first] = parts;
  if (!first) return undefined;
  const value = either(results);
  if (first.lock?.worker && acquisitionOf(first.lock.type, "()") && !invocation.isCallback)
    callLater(flow, invocation, first);

  const awaited = asPromise(flow, invocation, parts, parts.length === results.length);
  if (awaited)
    return awaited.map((each) =>
      each.value.kind === "promise" ? { ...each, value: { ...each.value, builder: value } } : each,
    );

  // The promise may be a property, as in `acquire().promise`.
  for (const name of Object.keys(first.lock?.type.gives ?? {}).filter(
    (member) => !member.endsWith(")") && member !== "*",
  )) {
    const property = flow.cx.settle(flow.cx.member(first, name));
    const outcomes =
      property.kind === "object" && isKept(property) && asPromise(flow, invocation, [property], value === first);
    if (outcomes)
      return outcomes.map((each) => ({
        ...each,
        value: object(place, { exists: true, fields: new Map([[name, each.value]]) }),
      }));
  }
  return [{ state, value }];
}

function isKept({ lock }: ObjectValue): boolean {
  return (lock && acquisitionOf(lock.type, "then")?.hold) === "guard";
}

function asPromise(
  flow: Flow,
  invocation: Invocation,
  parts: readonly ObjectValue[],
  isCertain: boolean,
): Outcome[] | undefined {
  const locks = nonEmpty(parts.flatMap((part) => lockOf(part) ?? []));
  const form = locks && acquisitionOf(locks[0].type, "then");
  const request = form && methodRequest(flow, { ...invocation, args: [] }, locks, form, "then", isCertain);
  return request && acquire(flow, invocation, request);
}

/** The `execute` of `db.transaction().execute(fn)`, whose name alone is that of every query. */
export function continuesChain(flow: Flow, frame: Frame, { callee }: Call, state: State): boolean {
  const before = callee.kind === "member" ? callee.object : undefined;
  const slot =
    before?.kind === "call"
      ? before.slot
      : before?.kind === "variable" && before.variable.fn === frame.fn
        ? before.variable.slot
        : undefined;
  const receiver = slot === undefined ? undefined : flow.slots(state).read(frame, slot);
  return receiver?.kind === "object" && receiver.lock?.type.partOf !== undefined;
}

/** After `query.transacting(trx);`, or a call that is passed `query` and may do so, it no longer needs the pool. */
export function forgetBuilders(flow: Flow, frame: Frame, state: State, call: Call): State {
  if (!call.isDiscarded || call.isAwaited || flow.context.reach === "outline") return state;
  const passed = call.args.flatMap((arg) => (arg.kind === "variable" ? arg.variable : []));
  const rebound = reboundBy(flow, call);
  let next = state;
  for (const variable of rebound ? [rebound] : passed) {
    const home = flow.cx.runOf(variable.fn, frame);
    if (!flow.isLive(home) || !(rebound ?? variable.definitions.some(({ kind }) => kind === "call"))) continue;
    const value = flow.evaluate({ kind: "variable", variable }, frame, next);
    const builders = optionsOf(flow.cx.settle(value)).filter((each) => isBuilder(flow, each));
    if (builders.length === 0) continue;
    for (const builder of builders) excuseWaits(flow, builder);
    next = withSlot(next, home.index, variable.slot, UNKNOWN);
  }
  return next;
}

/** The variable at the head of a chain, if the chain has a call that some row says takes a builder off its pool. */
function reboundBy({ cx }: Flow, call: Call): Variable | undefined {
  let isRebound = false;
  let expr: Expr = call;
  while (expr.kind === "call" || expr.kind === "member") {
    isRebound ||= expr.kind === "member" && cx.codebase.libraries.mayLeaveLock(expr.name);
    expr = expr.kind === "call" ? expr.callee : expr.object;
  }
  return isRebound && expr.kind === "variable" ? expr.variable : undefined;
}

function isBuilder(flow: Flow, value: Value): boolean {
  if (value.kind === "promise")
    return optionsOf(flow.cx.settle(value.builder ?? value.result)).some((each) => isBuilder(flow, each));
  return (
    value.kind === "object" && value.lock?.type.partOf !== undefined && value.lock.type.gives?.["*()"] !== undefined
  );
}

/** Other paths have the same task, and whether they are the ones taken is not known once the paths have joined. */
function excuseWaits(flow: Flow, builder: Value): void {
  for (const { waits } of builder.kind === "promise" ? tasksOf(flow, builder.tasks) : [])
    for (const [key, live] of waits) waits.set(key, { ...live, wait: changeWait(live.wait, { isExcused: true }) });
}
