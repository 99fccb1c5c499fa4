import { ensure } from "../../collections.js";
import type { Loop } from "../../lowering/ir.js";
import { assignedIn } from "../../lowering/uses.js";
import { rootPlace } from "../../values/model/place.js";
import { lookAlike } from "../../values/model/placing.js";
import { either, optionsOf, UNKNOWN, type Value } from "../../values/model/value.js";
import { dropUnreachable } from "../holds/endings.js";
import type { Flow } from "../model/flow.js";
import { join } from "../model/joining.js";
import { hasHold, keyOf, withFrameSlots, withoutHolds, type Frame, type Hold, type State } from "../model/state.js";
import type { Recorder } from "../model/trace.js";
import { tasksOf } from "../tasks/tasks.js";

const MAX_TURNS = 8;

/** What each flow has learnt of its loops' heads, or loops nested n deep would take 2^n turns. */
const learnt = new WeakMap<Recorder, Map<string, State>>();

/** Runs turns until one adds nothing. A loop is left only by a jump, so there are no states after it. */
export function runLoop(flow: Flow, frame: Frame, loop: Loop, states: readonly State[]): void {
  for (const state of states) {
    const lent = heldByGenerator(flow, frame, loop, state);
    if (lent.length === 0) runTurns(flow, frame, loop, state);
    else {
      const [, exits] = flow.catching(() =>
        runTurns(flow, frame, loop, { ...state, holds: [...state.holds, ...lent] }),
      );
      for (const exit of exits) flow.leave({ ...exit, state: withoutHolds(exit.state, (hold) => hasHold(lent, hold)) });
    }
  }
}

/** What a generator holds at its `yield`, the body of a loop over it runs under. */
function heldByGenerator(flow: Flow, frame: Frame, { items }: Loop, state: State): Hold[] {
  const values = items && flow.tasks.size > 0 ? optionsOf(flow.evaluate(items, frame, state)) : [];
  return values
    .flatMap((value) => (value.kind === "promise" ? tasksOf(flow, value.tasks) : []))
    .flatMap(({ kind, holds }) => (kind === "generator" ? [...holds.values()] : []));
}

function runTurns(flow: Flow, frame: Frame, loop: Loop, start: State): void {
  const known = ensure(learnt, flow.scope.recorder, () => new Map<string, State>());
  const enter = (state: State, isFirstTurn: boolean): State[] => {
    const key = `${frame.index} ${loop.id} ${keyOf(state)}`;
    const before = known.get(key);
    const head = before ? join(before, state, (a, b, index, slot) => widen(flow, a, b, index, slot)) : state;
    known.set(key, head);
    return head === before && !isFirstTurn ? [] : [head];
  };
  let heads = enter(start, true);
  for (let turn = 0; turn < MAX_TURNS && heads.length > 0; turn++) {
    heads = flow
      .runBlock(frame, loop.body, flow.merge(heads))
      .flatMap((state) => enter(endTurn(flow, frame, loop, state), false));
  }
}

function endTurn(flow: Flow, frame: Frame, loop: Loop, state: State): State {
  const kept = state.slots[frame.index]?.slice().fill(undefined, loop.firstSlot, loop.endSlot);
  return dropUnreachable(flow, frame, { ...withFrameSlots(state, frame.index, kept), released: [] }, loop.site);
}

function isFollowed(value: Value): boolean {
  return optionsOf(value).some(({ kind }) => kind === "handle" || kind === "promise" || kind === "function");
}

/** A variable that changes from turn to turn stands for a different object in each. */
function widen({ cx, frames }: Flow, a: Value, b: Value, frame: number, slot: number): Value {
  if (isFollowed(a) || isFollowed(b)) return either([a, b]);
  const fn = frames[frame]?.fn;
  const variable = fn && assignedIn(fn).get(slot);
  if (!variable) return UNKNOWN;
  const id = `turn${frame}.${slot}?`;
  return cx.lazy(id, variable.name, "local", () =>
    lookAlike([cx.settle(a), cx.settle(b)], rootPlace({ kind: "item", id, variable }, variable.name)),
  );
}
