/* Judges a trace for work that outlives its lock, and for blocking holds that outlive their turn of the event loop. */
import { hasHold, type Hold } from "../flow/model/state.js";
import { mayRelease, type Defect } from "../flow/model/summary.js";
import { eventsOf, type EventOf, type Task, type Trace } from "../flow/model/trace.js";
import type { Fn } from "../lowering/ir.js";
import { statementsOf } from "../lowering/walk.js";
import { admitsSeveral } from "../values/locks/lock-operations.js";
import { blurredIn } from "./holders.js";

export function findEarlyReleases(trace: Trace): Defect[] {
  const blurred = blurredIn(trace);
  const isClear = (hold: Hold | undefined) => !hold || !blurred.has(hold.origin);
  const takenUp = new Set<Task>();
  const defects: Defect[] = [];
  for (const event of trace.events) {
    if (event.kind === "join" || event.kind === "keep") takenUp.add(event.task);
    else if (event.kind === "misuse" && isClear(event.hold)) defects.push(event.defect);
    else if (event.kind === "pause") defects.push(...judgePause({ ...event, holds: event.holds.filter(isClear) }));
    else if (event.kind === "return past" && isClear(event.hold)) defects.push(...judgeReturn(trace, event, takenUp));
  }
  return [...defects, ...findUnawaited(trace, takenUp)];
}

function judgePause({ how, frame, holds, site }: EventOf<"pause">): Defect[] {
  const hold = holds.find(
    ({ isBlocking, style, owner, locks }) =>
      isBlocking && style !== "scoped" && owner.index === frame.index && !admitsSeveral(locks[0]),
  );
  return hold ? [{ kind: `${how}-while-blocking`, site, lock: hold.locks[0], blockingAt: hold.site }] : [];
}

function judgeReturn(
  trace: Trace,
  { hold, tasks, site }: EventOf<"return past">,
  takenUp: ReadonlySet<Task>,
): Defect[] {
  const [lock] = hold.locks;
  const needsLock = ({ waits }: Task) => [...waits.values()].some(({ wait }) => wait.lock.place.id === lock.place.id);
  // Awaiting would hang if the work needs the lock, or may be waiting for something that was started here and does.
  const started = eventsOf(trace, "start").filter(
    ({ task }) => hasHold(task.outer, hold) && task.kind !== "acquisition",
  );
  const isOnPurpose = tasks.some(needsLock) || started.some(({ task }) => needsLock(task));
  const outlives = tasks.some((task) => task.kind === "work" && !takenUp.has(task) && hasHold(task.outer, hold));
  if (!outlives || isOnPurpose || (admitsSeveral(lock) && lock.type.kind !== "pool" && lock.type.kind !== "database"))
    return [];
  return [{ kind: "unawaited-return", site, lock, blockingAt: hold.isBlocking ? hold.site : undefined }];
}

function findUnawaited(trace: Trace, takenUp: ReadonlySet<Task>): Defect[] {
  const { home, module } = trace.fn;
  const passedUp = new Map(eventsOf(trace, "pass up").map(({ task, site }) => [task, site]));
  const released = eventsOf(trace, "release unheld").map(({ release }) => release.lock);
  const siteOf = (task: Task) => passedUp.get(task) ?? task.site;
  // One call starts a task on each path and for each class that it may reach, and the flow can lose some of them.
  const awaitedAt = new Set([...takenUp].map(siteOf));
  return eventsOf(trace, "start").flatMap(({ task }): Defect | [] => {
    const holds = [...task.holds.values()];
    const isAcquisition =
      task.kind === "acquisition" || (passedUp.has(task) && holds.every(({ style }) => style === "handle"));
    const [hold] = holds;
    if (!isAcquisition || awaitedAt.has(siteOf(task)) || !hold || module.file.isTest) return [];
    const [lock] = hold.locks;
    if (lock.type.isGuessed || admitsSeveral(lock) || lock.place.label === "this") return [];
    // Taking a free lock unawaited is also a way to close a gate that other code opens.
    if (hold.style === "manual" && home?.kind === "instance" && home.owner.construct === trace.fn) return [];
    // So is taking one that has just been made, which is granted at once.
    if (hold.style === "manual" && isMadeHere(trace.fn, lock.place.name)) return [];
    const isGate = hold.style === "manual" && !released.some((each) => mayRelease(each, lock));
    return { kind: "never-awaited", site: siteOf(task), lock, unlessReleasedElsewhere: isGate };
  });
}

function isMadeHere(fn: Fn, field: string): boolean {
  return statementsOf(fn).some(
    (statement) => statement.kind === "call" && statement.call.isNew && statement.call.binding?.name === field,
  );
}
