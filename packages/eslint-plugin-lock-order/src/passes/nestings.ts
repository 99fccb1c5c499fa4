/* Reads from a trace which locks are waited for under which, and under what gates. */
import { joined, NONE, uniqueBy } from "../collections.js";
import { gatesOf, heldOf, type Hold } from "../flow/model/state.js";
import {
  changeWait,
  choiceOf,
  waitKey,
  type CallRecord,
  type Held,
  type Nesting,
  type Trail,
} from "../flow/model/summary.js";
import { eventsOf, type EventOf, type Task, type Trace } from "../flow/model/trace.js";
import { LIMITS } from "../limits.js";
import { siteKey, type Fn } from "../lowering/ir.js";
import type { Evaluator } from "../values/model/evaluator.js";
import { blurredIn, holderTrail } from "./holders.js";
import { wereOrdered, type Comparison } from "./ordering.js";

/** The gates that a task's awaiters add to whatever happens in it. */
function gatesByTask(trace: Trace): (task: Task | undefined) => readonly Held[] {
  const joins = new Map(
    eventsOf(trace, "join")
      .reverse()
      .map((join) => [join.task, join]),
  );
  return (task) => {
    const path = new Set([task]);
    for (const each of path) if (each) path.add(joins.get(each)?.by);
    return [...path].flatMap((each) => (each && joins.get(each)?.gates) ?? []);
  };
}

export function findNestings(trace: Trace, cx: Evaluator): Nesting[] {
  const gatesAround = gatesByTask(trace);
  const stands = standingIn(trace);
  const comparisons: Comparison[] = [];
  const nestings = new Map<string, Nesting>();
  const add = (nesting: Nesting, task: Task | undefined) => {
    const { held, wait, isRepeat, isOffered } = nesting;
    const gates = joined(nesting.gates, gatesAround(task));
    const around = gates.map(({ lock, mode }) => lock.place.id + mode).join();
    const key = `${siteKey(wait.trail.site)} ${held.lock.place.id} ${held.mode} ${waitKey(wait)} ${around} ${isRepeat} ${isOffered} ${nesting.boundAt?.start}`;
    if (wait.trail.length >= (nestings.get(key)?.wait.trail.length ?? Infinity)) return;
    const isOrdered = nesting.isOrdered || wereOrdered(cx, comparisons, held.lock.place, wait.lock.place);
    const isAsItIs = gates === nesting.gates && isOrdered === nesting.isOrdered;
    nestings.set(key, isAsItIs ? nesting : { ...nesting, gates, isOrdered });
  };
  for (const event of trace.events) {
    if (event.kind === "compare") comparisons.push(event);
    else if (event.kind === "bind")
      add({ ...event.nesting, isConcurrent: event.nesting.isConcurrent || event.task !== undefined }, event.task);
    else if (event.kind === "nest" && stands(event))
      for (const nesting of pairsOf(trace.fn, event)) add(nesting, event.task);
  }
  return [...nestings.values()].slice(0, LIMITS.waits * 8);
}

/** Whether what the flow did later leaves a nesting as it seemed. */
function standingIn(trace: Trace): (event: EventOf<"nest">) => boolean {
  const blurred = blurredIn(trace);
  const released = new Set(eventsOf(trace, "release").map(({ hold }) => hold.id));
  const retaken = eventsOf(trace, "retake").map(({ hold }) => `${hold.origin} ${hold.locks[0].place.id}`);
  const lastOtherRelease = new Map(
    trace.events.flatMap((event, index) => (event.kind === "release handed on" ? [[event.id, index]] : [])),
  );
  return (event) => {
    const { hold, live, why } = event;
    if (why === "repeated") return true;
    // A loop that comes round to its own hold is a leak, and one defect gets one report.
    if (blurred.has(hold.origin) || retaken.includes(`${hold.origin} ${live.wait.lock.place.id}`)) return false;
    if (why === "released by the waiter" && (lastOtherRelease.get(hold.id) ?? -1) > trace.events.indexOf(event))
      return false;
    // A hold that other code may end is known to be there only if this flow is seen to end it.
    return hold.status === "own" || released.has(hold.id);
  };
}

function pairsOf(fn: Fn, { hold, live, others, task, why }: EventOf<"nest">): Nesting[] {
  const trail = inWorker(hold, holderTrail(hold, live.frame, live.wait.trail));
  const gates = gatesOf(others.filter(({ id }) => id !== hold.id));
  // The same choice twice is the same lock twice.
  const isSameChoice = live.wait.choice === choiceOf(hold.locks);
  const choice = isSameChoice ? "" : live.wait.choice + choiceOf(hold.locks);
  const wait = changeWait(live.wait, { trail, choice, behindTries: NONE });
  return hold.locks
    .filter((lock) => !isSameChoice || hold.locks.length === 1 || lock.place.id === wait.lock.place.id)
    .map((lock) => ({
      held: heldOf(hold, lock),
      wait,
      gates,
      fn,
      isOrdered: false,
      isRepeat: why === "repeated",
      isOffered: why === "offered",
      isConcurrent: task !== undefined,
      boundAt: undefined,
    }));
}

/** What a queue's worker waits for is the worker's defect, and not that of each piece of code that adds a job. */
function inWorker({ worker }: Hold, trail: Trail): Trail {
  for (let step = worker && trail.next; step; step = step.next) if (step.fn === worker) return step;
  return trail;
}

export function findCalls(trace: Trace): CallRecord[] {
  const gatesAround = gatesByTask(trace);
  const calls = eventsOf(trace, "call").map(({ callee, isDirect, gates, task }) => ({
    callee,
    caller: trace.fn,
    isDirect,
    gates: [...gates, ...gatesAround(task)],
  }));
  return uniqueBy(
    calls,
    ({ callee, isDirect, gates }) =>
      `${callee.id} ${isDirect} ${gates.map(({ lock, mode }) => lock.place.id + mode).join()}`,
  );
}
