import { namesAHeldFlag, namesALockOption } from "../libraries/vocabulary.js";
import { asPlainTest } from "../values/model/truth.js";
import type { Lazy, Value } from "../values/model/value.js";
import type { Run } from "./run.js";
import { withFact, type State } from "./state.js";

/** The states in which `test` holds, and those in which it does not. */
export function branch(run: Run, state: State, test: Value): [State | undefined, State | undefined] {
  const truth = run.truth(state, test);
  if (truth !== undefined) return truth ? [state, undefined] : [undefined, state];
  return [assume(run, state, test, true), assume(run, state, test, false)];
}

function assume(run: Run, state: State, test: Value, truth: boolean): State {
  if (test.kind === "unknown" || test.kind === "constant") return state;
  if (test.kind === "operation") {
    const plain = asPlainTest(test);
    if (plain) return assume(run, state, plain.subject, truth === plain.holdsWhenTruthy);
    if (test.operator === (truth ? "&&" : "||"))
      return test.operands.reduce((result, operand) => assume(run, result, operand, truth), state);
  }
  const sources = sourcesOf(test);
  const isFirm = !test.id.includes("?") && sources.every(({ source }) => source === "local");
  const reads = sources.flatMap((source) =>
    isShared(run, source) ? source.name : source.name === "has" ? (nameOfContainer(source.owner) ?? []) : [],
  );
  const isOption = test.kind === "object" && test.place.root.kind === "parameter" && namesALockOption(test.place.name);
  const excuses = isOption || sources.some((source) => excusesLock(run, source, test === source ? truth : undefined));
  return withFact(state, test.id, { truth, isFirm, reads, excuses, holds: state.holds });
}

function nameOfContainer(value: Value | undefined): string | undefined {
  return value?.kind === "lazy" ? value.name : value?.kind === "object" ? value.place.name : undefined;
}

function sourcesOf(value: Value): Lazy[] {
  if (value.kind === "lazy") return [value];
  return value.kind === "operation"
    ? value.operands.flatMap(sourcesOf)
    : value.kind === "either"
      ? value.options.flatMap(sourcesOf)
      : [];
}

/** State that another function may have set. The fields of an object made just now are not. */
function isShared(run: Run, source: Lazy): boolean {
  if (source.source === "outer-variable") return true;
  return source.source === "field" && !isUntouched(run, source);
}

function isUntouched(run: Run, { id, owner }: Lazy): boolean {
  if (owner?.kind !== "object" || !owner.isExact || run.written.has(id)) return false;
  const { kind, variable } = owner.place.root;
  return (
    kind === "fresh" || (kind === "variable" && variable?.fn.parent !== undefined && owner.place.root.scope !== "")
  );
}

function excusesLock(run: Run, source: Lazy, truth: boolean | undefined): boolean {
  if (source.input === "whole") return truth === false || namesALockOption(source.name);
  if (source.input === "part") return namesALockOption(source.name);
  return namesAHeldFlag(source.name) && !isUntouched(run, source);
}

/** Takes `given ?? fallback` down its fallback: the callee may lock only because no context was passed. */
export function assumeOmitted(state: State, id: string): State {
  return withFact(state, id, { truth: false, isFirm: false, reads: [], excuses: true, holds: state.holds });
}
