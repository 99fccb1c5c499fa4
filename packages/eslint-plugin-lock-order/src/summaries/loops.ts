import type { Loop } from "../lowering/ir.js";
import { rootPlace } from "../values/model/place.js";
import { lookAlike } from "../values/model/placing.js";
import { either, optionsOf, UNKNOWN, type Value } from "../values/model/value.js";
import { dropUnreachable } from "./leaks.js";
import type { Frame, Run } from "./run.js";
import { join, keyOf, withFrameSlots, type State } from "./state.js";
import { runBlock } from "./statements.js";

const MAX_TURNS = 8;

/** Runs turns until one adds nothing. A loop is left only by a jump, so there are no states after it. */
export function runLoop(run: Run, frame: Frame, loop: Loop, states: readonly State[]): void {
  const enter = (state: State, isFirstTurn: boolean): State[] => {
    // What an earlier entry learnt is kept, or loops nested n deep would take 2^n turns.
    const key = `${frame.index} ${loop.id} ${run.mode} ${keyOf(state)}`;
    const known = run.loopHeads.get(key);
    const head = known ? join(known, state, (a, b, index, slot) => widen(run, a, b, index, slot)) : state;
    run.loopHeads.set(key, head);
    return head === known && !isFirstTurn ? [] : [head];
  };
  let heads = states.flatMap((state) => enter(state, true));
  for (let turn = 0; turn < MAX_TURNS && heads.length > 0; turn++) {
    heads = runBlock(run, frame, loop.body, run.merge(heads)).flatMap((state) =>
      enter(endTurn(run, frame, loop, state), false),
    );
  }
}

function endTurn(run: Run, frame: Frame, loop: Loop, state: State): State {
  const kept = state.slots[frame.index]?.slice().fill(undefined, loop.firstSlot, loop.endSlot);
  return dropUnreachable(run, frame, { ...withFrameSlots(state, frame.index, kept), released: [] }, loop.site, {
    ...loop.site,
    start: loop.site.end - 1,
  });
}

function isFollowed(value: Value): boolean {
  return optionsOf(value).some(({ kind }) => kind === "handle" || kind === "promise" || kind === "function");
}

/** A variable that changes from turn to turn stands for a different object in each. */
function widen(run: Run, a: Value, b: Value, frame: number, slot: number): Value {
  if (isFollowed(a) || isFollowed(b)) return either([a, b]);
  const variable = run.variables.get(`${frame} ${slot}`);
  if (!variable) return UNKNOWN;
  const id = `turn${frame}.${slot}?`;
  return run.cx.lazy(id, variable.name, "local", () =>
    lookAlike([run.cx.settle(a), run.cx.settle(b)], rootPlace({ kind: "item", id, variable }, variable.name)),
  );
}
