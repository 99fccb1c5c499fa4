/* Work that outlives its lock, and blocking holds that outlive their turn of the event loop. */
import type { Site } from "../lowering/ir.js";
import { admitsSeveral } from "../values/locks/lock-operations.js";
import { optionsOf } from "../values/model/value.js";
import { mayRelease } from "./releases.js";
import type { Exit, Frame, Run } from "./run.js";
import { hasHold, type State } from "./state.js";

/** `exit` has been through a `finally` or a disposal, which left it in state `after`. */
export function reportOutlivingWork(run: Run, frame: Frame, exit: Exit, after: State): void {
  if (exit.how !== "return" || exit.state === after) return;
  const tasks = optionsOf(exit.value).flatMap((value) =>
    value.kind === "promise" && value.holds.length === 0 ? value.tasks.flatMap((id) => run.tasks.get(id) ?? []) : [],
  );
  for (const hold of exit.state.holds) {
    const [lock] = hold.locks;
    if (hold.owner.index !== frame.index || admitsSeveral(lock) || hasHold(after.holds, hold)) continue;
    // Work that needs the lock itself is returned unawaited on purpose.
    const needsLock = tasks.some(({ waits }) =>
      [...waits.values()].some(({ wait }) => wait.lock.place.id === lock.place.id),
    );
    const outlives = tasks.some((task) => task.kind === "work" && !task.isTakenUp && hasHold(task.outer, hold));
    if (outlives && !needsLock)
      run.report(
        { kind: "unawaited-return", site: exit.site, lock, ...(hold.isBlocking && { blockingAt: hold.site }) },
        hold,
      );
  }
}

export function reportPause(
  run: Run,
  frame: Frame,
  state: State,
  kind: "await-while-blocking" | "yield-while-blocking",
  site: Site,
): void {
  const hold = state.holds.find(
    (each) =>
      each.isBlocking && each.style !== "scoped" && each.owner.index === frame.index && !admitsSeveral(each.locks[0]),
  );
  if (hold) run.report({ kind, site, lock: hold.locks[0], blockingAt: hold.site }, hold);
}

export function reportUnawaitedAcquisitions(run: Run): void {
  for (const { kind, isTakenUp, holds, site } of run.tasks.values()) {
    const [hold] = holds;
    if (kind !== "acquisition" || isTakenUp || !hold) continue;
    const [lock] = hold.locks;
    if (lock.type.isGuessed || admitsSeveral(lock) || lock.place.label === "this") continue;
    // Taking a free lock unawaited is also a way to close a gate that other code opens.
    const isGate = hold.style === "manual" && !run.summary.releases.some((released) => mayRelease(released, lock));
    const { home } = run.summary.fn;
    if (hold.style === "manual" && home?.kind === "instance" && home.owner.construct === run.summary.fn) continue;
    run.report({ kind: "never-awaited", site, lock, unlessReleasedElsewhere: isGate });
  }
}
