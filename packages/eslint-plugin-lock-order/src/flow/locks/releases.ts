import type { Site, Variable } from "../../lowering/ir.js";
import { optionsOf, type Handle, type Lock } from "../../values/model/value.js";
import { impliedCall } from "../holds/escapes.js";
import { endHolds } from "../holds/taking.js";
import type { Flow } from "../model/flow.js";
import { hasHold, type Frame, type Hold, type State } from "../model/state.js";
import { mayRelease } from "../model/summary.js";

export const DISPOSAL = ["Symbol.dispose", "Symbol.asyncDispose"];

export function releaseHandle(flow: Flow, frame: Frame, state: State, handle: Handle, site: Site): State {
  if (handle.holds.length === 0)
    return handle.locks.length > 0 ? releaseLock(flow, frame, state, handle.locks, site, "result") : state;
  for (const id of handle.holds) {
    const hold = state.released.find((earlier) => earlier.id === id);
    if (hold) flow.record({ kind: "release again", hold, frame, site, through: "result" });
    else if (!state.holds.some((held) => held.id === id)) flow.record({ kind: "release handed on", id });
  }
  return endHolds(
    flow,
    frame,
    state,
    state.holds.filter(({ id }) => handle.holds.includes(id)),
  );
}

export function releaseLock(
  flow: Flow,
  frame: Frame,
  state: State,
  locks: readonly Lock[],
  site: Site,
  through: "result" | "lock" = "lock",
): State {
  const isNamed = (hold: Hold) => hold.locks.some(({ place }) => locks.some((lock) => lock.place.id === place.id));
  const isAlike = (hold: Hold) => hold.locks.some((held) => locks.some((lock) => mayRelease(lock, held)));
  const exact = state.holds.findLast(isNamed);
  const earlier = exact ? undefined : state.released.findLast(isNamed);
  if (earlier) {
    // A flag that was tested since the first release may say that some other hold is meant.
    const last = [...state.facts.values()].at(-1);
    const since = last?.replaces ?? last;
    const isFlagged = since !== undefined && since.truth && since.reads.length > 0 && !hasHold(since.holds, earlier);
    if (through === "lock" && earlier.style !== "scoped" && !isFlagged)
      flow.record({ kind: "release again", hold: earlier, frame, site, through });
    return state;
  }
  const hold = exact ?? state.holds.findLast(isAlike);
  if (hold) return endHolds(flow, frame, state, [hold], through === "lock" ? site : undefined);

  for (const handed of flow.scope.recorder.handedOn.values())
    if (isAlike(handed)) flow.record({ kind: "release handed on", id: handed.id });
  for (const lock of locks) flow.record({ kind: "release unheld", release: { lock, depth: 0 }, site });
  return state;
}

/** The end of a `using` block. */
export function dispose(flow: Flow, frame: Frame, state: State, variable: Variable, site: Site): State[] {
  return optionsOf(flow.evaluate({ kind: "variable", variable }, frame, state)).flatMap((value) => {
    if (value.kind === "handle") {
      const holds = value.holds.filter((id) => !state.released.some((hold) => hold.id === id));
      return releaseHandle(flow, frame, state, { ...value, holds, locks: [] }, site);
    }
    if (state.holds.length === 0 || value.kind === "promise") return state;
    // A function can only be disposed of if it is its own disposer.
    const ways = value.kind === "function" ? [value] : DISPOSAL.map((name) => flow.cx.member(value, name));
    const method = ways
      .map((way) => flow.cx.settle(way))
      .find(({ kind }) => kind === "function" || kind === "handle" || kind === "method");
    if (!method) return state;
    const call = impliedCall(frame, site);
    const [outcomes] = flow.catching(() =>
      flow.invoke({ frame, call, state, args: [], isAwaited: true, isCallback: true }, method),
    );
    return outcomes.map((outcome) => outcome.state);
  });
}
