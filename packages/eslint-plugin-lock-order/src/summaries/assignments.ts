import type { Expr, Variable } from "../lowering/ir.js";
import { optionsOf, type Value } from "../values/model/value.js";
import { assigned } from "../values/variables.js";
import { escape } from "./escapes.js";
import type { Frame, Run } from "./run.js";
import { changeHolds, withFact, withoutFacts, withoutHolds, withSlot, type Hold, type State } from "./state.js";

export function assign(run: Run, frame: Frame, state: State, variable: Variable, value: Value): State {
  const home = run.cx.runOf(variable.fn, frame);
  const isReassigned = variable.definitions.length > 1 || variable.parameter !== undefined;
  if (!run.isLive(home)) return store(run, frame, state, { kind: "variable", variable }, value);

  run.noteComparisons(value);
  run.variables.set(`${home.index} ${variable.slot}`, variable);
  const prefix = `${home.scope}${variable.fn.id}${variable.slot}=`;
  let next = isReassigned || variable.isInLoop ? withoutFacts(state, (id) => id.includes(prefix)) : state;
  // Other functions can see a variable that they capture, or that the file exports.
  if (isReassigned && variable.fn.children.length > 0) next = noteWrite(run, next, variable.name);
  if (isReassigned && !variable.fn.parent && value.kind === "handle")
    next = changeHolds(next, ({ id }) => value.holds.includes(id), { status: "stored" });
  const named = assigned(run.cx, variable, value, home);
  if (named.kind === "object" && value.kind === "object" && value.place.root.kind === "fresh" && variable.fn.parent) {
    for (const [name, field] of value.fields ?? [])
      if (field.kind === "constant" && typeof field.value === "boolean")
        next = withFlag(next, `${named.id}.${name}`, field.value);
  }
  return withSlot(next, home.index, variable.slot, named);
}

function withFlag(state: State, id: string, truth: boolean): State {
  return withFact(state, id, { truth, isFirm: true, reads: [], excuses: false, holds: [] });
}

function noteWrite(run: Run, state: State, name: string): State {
  run.written.add(name);
  return withoutFacts(state, (_, { reads }) => reads.includes(name));
}

/** A write to a field, an element, or a variable that outlives the flow. */
export function store(run: Run, frame: Frame, state: State, target: Expr, value: Value): State {
  const place = run.evaluate(target, frame, state);
  const name = target.kind === "member" ? target.name : target.kind === "variable" ? target.variable.name : undefined;
  let next = withoutFacts(name === undefined ? state : noteWrite(run, state, name), (id) => id === place.id);
  run.written.add(place.id);
  const truth = value.kind === "constant" ? Boolean(value.value) : value.kind === "handle" ? true : undefined;
  if (truth !== undefined && place.kind === "lazy") next = withFlag(next, place.id, truth);
  // The name of a held lock now stands for another one.
  for (const hold of state.holds)
    if (hold.locks.some((lock) => lock.place.id === place.id && lock.type.package !== undefined))
      run.blurred.add(hold.origin);

  // A releaser in a field is still followed, provided that a call of the field would be recognised.
  const isKnownReleaser =
    value.kind === "handle" &&
    name !== undefined &&
    optionsOf(run.cx.settle(place)).some(({ kind }) => kind === "handle");
  if (!isKnownReleaser) return escape(run, frame, next, [value], target.kind === "index");
  run.summary.storesIn.add(name);
  // One stored hold of a class stands for all, or code that locks on demand at every step would double the paths each time.
  const isStoredNow = ({ id }: Hold) => value.holds.includes(id);
  const families = next.holds.filter(({ status }) => status === "stored").map(({ locks }) => locks[0].place.family);
  return changeHolds(
    withoutHolds(next, (hold) => isStoredNow(hold) && families.includes(hold.locks[0].place.family)),
    isStoredNow,
    { status: "stored" },
  );
}
