import { lastName, type Expr, type Variable } from "../../lowering/ir.js";
import { isConfined } from "../../lowering/uses.js";
import { optionsOf, type Value } from "../../values/model/value.js";
import { assigned } from "../../values/variables.js";
import { escape } from "../holds/escapes.js";
import type { Flow } from "../model/flow.js";
import {
  changeHolds,
  insideOf,
  withFact,
  withoutFacts,
  withoutHolds,
  withSlot,
  type Fact,
  type Frame,
  type Hold,
  type State,
} from "../model/state.js";
import { noteComparisons } from "./conditions.js";

export function assign(flow: Flow, frame: Frame, state: State, variable: Variable, value: Value): State {
  const home = flow.cx.runOf(variable.fn, frame);
  if (!flow.isLive(home)) return store(flow, frame, state, { kind: "variable", variable }, value);

  noteComparisons(flow, value);
  const isReassigned = variable.definitions.length > 1 || variable.parameter !== undefined;
  let next = state;
  if ((isReassigned || variable.isInLoop) && state.facts.size > 0) {
    const prefix = `${home.scope}${variable.fn.id}${variable.slot}=`;
    next = withoutFacts(state, (id) => id.includes(prefix));
  }
  // Other functions can see a variable that they capture, or that the file exports.
  if (isReassigned && variable.fn.children.length > 0) next = noteWrite(flow, next, variable.name);
  if (isReassigned && !variable.fn.parent && value.kind === "handle")
    next = changeHolds(next, ({ id }) => value.holds.includes(id), { status: "stored" });
  const named = assigned(flow.cx, variable, value, home);
  if (named.kind === "object" && value.kind === "object" && value.place.root.kind === "fresh" && variable.fn.parent) {
    for (const [name, field] of value.fields ?? [])
      if (field.kind === "constant" && typeof field.value === "boolean")
        next = withFlag(next, `${named.id}.${name}`, field.value);
  }
  return withSlot(next, home.index, variable.slot, named);
}

function withFlag(state: State, id: string, truth: boolean, replaces?: Fact): State {
  return withFact(state, id, { truth, isFirm: true, reads: [], excuses: false, holds: [], replaces });
}

function noteWrite(flow: Flow, state: State, name: string): State {
  flow.record({ kind: "write", name });
  return withoutFacts(state, (_, { reads }) => reads.includes(name));
}

/** A write to a field, an element, or a variable that outlives the flow. */
export function store(flow: Flow, frame: Frame, state: State, target: Expr, value: Value): State {
  // `release[Symbol.dispose] = release` puts the function nowhere new.
  if (
    value.kind === "function" &&
    target.kind === "member" &&
    flow.evaluate(target.object, frame, state).id === value.id
  )
    return state;
  const kept = value.kind === "handle" && keepInLocalObject(flow, frame, state, target, value);
  if (kept) return kept;

  const place = flow.evaluate(target, frame, state);
  const name = target.kind === "index" ? undefined : lastName(target);
  const written = target.kind === "index" ? insideOf(lastName(target.object) ?? "") : (name ?? "");
  let next = withoutFacts(noteWrite(flow, state, written), (id) => id === place.id);
  flow.record({ kind: "write", name: place.id });
  const truth = value.kind === "constant" ? Boolean(value.value) : value.kind === "handle" ? true : undefined;
  if (truth !== undefined && place.kind === "lazy") next = withFlag(next, place.id, truth, state.facts.get(place.id));
  // The name of a held lock now stands for another one.
  for (const { locks, origin } of state.holds)
    if (locks.some((lock) => lock.place.id === place.id && lock.type.package !== undefined))
      flow.record({ kind: "blur", origin });

  // A releaser in a field is still followed, provided that a call of the field would be recognised.
  const isKnownReleaser =
    value.kind === "handle" &&
    name !== undefined &&
    optionsOf(flow.cx.settle(place)).some(({ kind }) => kind === "handle");
  if (!isKnownReleaser)
    return escape(flow, frame, next, [value], {
      intoCollection: target.kind === "index",
      at: target.kind === "member" ? target : undefined,
    });
  flow.record({ kind: "store", name });
  // One stored hold of a class stands for all, or code that locks on demand at every step would double the paths each time.
  const isStoredNow = ({ id }: Hold) => value.holds.includes(id);
  const families = next.holds.filter(({ status }) => status === "stored").map(({ locks }) => locks[0].place.family);
  const rest = withoutHolds(next, (hold) => isStoredNow(hold) && families.includes(hold.locks[0].place.family));
  return changeHolds(rest, isStoredNow, { status: "stored" });
}

/** An object that nobody else has yet is no safer a place for a releaser than a variable is. */
function keepInLocalObject(flow: Flow, frame: Frame, state: State, target: Expr, value: Value): State | undefined {
  if (target.kind !== "member" || target.object.kind !== "variable") return undefined;
  const { variable } = target.object;
  const owner = variable.fn === frame.fn ? flow.slots(state).read(frame, variable.slot) : undefined;
  const isMadeHere = owner?.kind === "object" && owner.record && owner.place.root.variable === variable;
  if (!isMadeHere || !isConfined(variable, true)) return undefined;
  return withSlot(state, frame.index, variable.slot, {
    ...owner,
    fields: new Map(owner.fields).set(target.name, value),
  });
}
