/*
 * What a test tells a flow. Some tests excuse a second acquisition, by what they do and never by their names:
 *
 *     if (depth > 0) return job();                   it reads state that the holder of the lock writes
 *     return options.tx ? query() : locked(query);   it lets the caller choose the same work without the lock
 *
 * A guard clause such as `if (account.locked) return;` does neither.
 */
import { ensure } from "../../collections.js";
import { tellsIfHeld } from "../../libraries/libraries.js";
import { isConnection } from "../../libraries/row.js";
import { READS_CONTEXT } from "../../libraries/standard.js";
import { isWithin, lastName, type Expr, type Fn, type Statement } from "../../lowering/ir.js";
import { expressionsOf, namesIn, partsOf } from "../../lowering/uses.js";
import { statementsOf } from "../../lowering/walk.js";
import { meaningOf } from "../../recognition/syntax.js";
import { asPlainTest, truthOf } from "../../values/model/truth.js";
import type { Lazy, Value } from "../../values/model/value.js";
import { isReleased } from "../locks/holds.js";
import type { Flow } from "../model/flow.js";
import {
  argumentOf,
  insideOf,
  stackOf,
  withFact,
  type Fact,
  type Frame,
  type Hold,
  type State,
} from "../model/state.js";
import { whereEqual } from "./equalities.js";

export type If = Statement & { kind: "if" };

const MAX_HOPS = 5;

const COMPARISONS = new Map<string, (a: number, b: number) => boolean>([
  ["<", (a, b) => a < b],
  [">", (a, b) => a > b],
  ["<=", (a, b) => a <= b],
  [">=", (a, b) => a >= b],
]);

export function decide(flow: Flow, state: State, value: Value): boolean | undefined {
  noteComparisons(flow, value);
  return truthOf(flow.cx, value, (each) => {
    const fact = state.facts.get(each.id);
    return (
      isHeld(flow, state, each) ??
      isHeldLock(flow, state, each) ??
      (fact?.isFirm ? fact.truth : compareWithNumber(flow, each))
    );
  });
}

export function noteComparisons(flow: Flow, value: Value): void {
  if (value.kind !== "operation") return;
  if (COMPARISONS.has(value.operator)) flow.record({ kind: "compare", values: value.operands, isSort: false });
  for (const operand of value.operands) noteComparisons(flow, operand);
}

/** `depth > 0`, for a depth that was passed in. */
function compareWithNumber({ cx }: Flow, value: Value): boolean | undefined {
  if (value.kind !== "operation") return undefined;
  const [compare, left, right] = [COMPARISONS.get(value.operator), ...value.operands] as const;
  if (!compare || !left || right?.kind !== "constant" || typeof right.value !== "number") return undefined;
  if (left.kind === "lazy" && left.input !== "whole") return undefined;
  if (left.kind === "lazy" && left.parameter) cx.onUndecided(left);
  const given = left.kind === "lazy" && !left.parameter && !left.isComputed ? cx.settle(left) : left;
  return given.kind === "constant" && typeof given.value === "number" ? compare(given.value, right.value) : undefined;
}

/** What `mutex.isLocked()` says of a lock that this flow holds, or has just released. */
function isHeld({ cx }: Flow, { holds, released }: State, test: Value): boolean | undefined {
  if (test.kind === "method" && test.receiver.kind === "handle")
    return isReleased({ holds, released }, test.receiver, test.name);
  if (holds.length + released.length === 0 || test.kind !== "lazy" || !test.owner) return undefined;
  const { name, owner } = test;
  const isAsked = ({ locks }: Hold) =>
    locks.some(({ type, place }) => tellsIfHeld(type, name) && place.id === cx.settle(owner).id);
  return holds.some(isAsked) || (released.some(isAsked) ? false : undefined);
}

/** A lock that this flow holds is there, however little else is known of where it came from. */
function isHeldLock({ cx }: Flow, { holds }: State, value: Value): true | undefined {
  if (value.kind !== "lazy") return undefined;
  const isIt = ({ locks: [{ place }, other] }: Hold) =>
    !other && place.name === value.name && place.id === cx.settle(value).id;
  return holds.some(isIt) || undefined;
}

/** The states in which the test holds, and those in which it does not. */
export function branch(
  flow: Flow,
  frame: Frame,
  state: State,
  statement: If,
  test: Value,
): [State | undefined, State | undefined] {
  const truth = flow.truth(state, test);
  if (truth !== undefined) return truth ? [state, undefined] : [undefined, state];
  const side = (other: readonly Statement[]): Side => ({ frame, test: statement.test, other });
  // A search that has found what it was given is no way for a caller to skip a lock.
  const yes = whereEqual(flow, frame, state, statement.test) ?? assume(flow, state, test, true, side(statement.no));
  return [yes, assume(flow, state, test, false, side(statement.yes))];
}

/** The holds whose guards the test reads a property of. */
export function guardsAskedBy(state: State, test: Value): readonly Hold[] {
  if (!state.holds.some(({ style }) => style === "handle")) return [];
  const idsIn = (value: Value): readonly string[] => {
    if (value.kind === "method") return value.receiver.kind === "handle" ? value.receiver.holds : [];
    return (value.kind === "operation" ? value.operands : value.kind === "either" ? value.options : []).flatMap(idsIn);
  };
  const ids = idsIn(test);
  return state.holds.filter(({ id, locks }) => ids.includes(id) && isConnection(locks[0].type));
}

/** One way out of a test, with the statements that the `other` way leads to. */
interface Side {
  readonly frame: Frame;
  readonly test: Expr;
  readonly other: readonly Statement[];
}

function assume(flow: Flow, state: State, test: Value, truth: boolean, side: Side): State {
  if (test.kind === "unknown" || test.kind === "constant") return state;
  if (test.kind === "operation") {
    const plain = asPlainTest(test);
    if (plain) return assume(flow, state, plain.subject, truth === plain.holdsWhenTruthy, side);
    if (test.operator === (truth ? "&&" : "||"))
      return test.operands.reduce((result, operand) => assume(flow, result, operand, truth, side), state);
  }
  const sources = sourcesOf(test);
  const isFirm = !test.id.includes("?") && sources.every(({ source }) => source === "local");
  const reads = [...sources.flatMap((source) => stateReadBy(flow, source, side)), ...contextsBehind(side.test)];
  // Only a field that the caller wrote into a literal is known as an object here.
  const isPassedOn = test.kind === "object" && test.place.root.kind === "parameter" && test.place.steps.length > 0;
  const isCount = test.kind === "operation" && COMPARISONS.has(test.operator);
  const excuses =
    isPassedOn ||
    (isCount ? [] : sources).map((source) => excuseOf(source, test === source && !truth, side)).find(Boolean);
  const isOwnInput = isWithin(side.frame.fn, stackOf(side.frame)[0]?.fn ?? side.frame.fn) && !state.facts.has(test.id);
  const reach = excuses === true && isOwnInput && sources.some(({ input }) => input) ? "callers" : excuses;
  return withFact(state, test.id, { truth, isFirm, reads, excuses: reach ?? false, holds: state.holds });
}

function sourcesOf(value: Value): Lazy[] {
  if (value.kind === "lazy") return [value];
  if (value.kind === "operation") return value.operands.flatMap(sourcesOf);
  return value.kind === "either" ? value.options.flatMap(sourcesOf) : [];
}

function stateReadBy(flow: Flow, source: Lazy, side: Side): string[] {
  const { owner, name, parameter, input } = source;
  if (source.source === "outer-variable") return [name];
  if (source.source === "local")
    return parameter && input === "whole" && !isGuardClause(side.other) ? [argumentOf(parameter)] : [];
  if (isUntouched(flow, source) || asksOwnCollection(source, side)) return [];
  const ownerName = owner?.kind === "lazy" ? owner.name : owner?.kind === "object" ? owner.place.name : undefined;
  const own = source.source === "field" ? [name] : [];
  return [...own, ...(ownerName ? [insideOf(ownerName)] : []), ...readByAccessor(side.frame.fn, name)];
}

/** `storage.getStore()`, however the test comes to it. */
function contextsBehind(test: Expr, hops = 0): string[] {
  const expr = meaningOf(test);
  if (hops > MAX_HOPS) return [];
  if (expr.kind === "call" && expr.callee.kind === "member" && READS_CONTEXT.has(expr.callee.name))
    return [insideOf(lastName(expr.callee.object) ?? "")];
  return (expr.kind === "call" ? [expr.callee] : partsOf(expr)).flatMap((part) => contextsBehind(part, hops + 1));
}

/** `this.isBusy()` and a getter read whatever their own code does. */
function readByAccessor(fn: Fn, name: string): string[] {
  let method = fn;
  while (!method.home && method.parent) method = method.parent;
  const member = method.home?.kind === "instance" ? method.home.owner.members.get(name) : undefined;
  const accessor = member?.method ?? member?.getter ?? fn.module.top.children.find((other) => other.name === name);
  const isSmall = accessor && accessor.body.every(({ kind }) => kind === "return" || kind === "call");
  return isSmall ? accessor.returns.flatMap(namesIn).flatMap((each) => [each, insideOf(each)]) : [];
}

/** The fields of an object made just now are not state that another function may have set. */
function isUntouched(flow: Flow, { id, owner, source }: Lazy): boolean {
  if (source !== "field" || owner?.kind !== "object" || !owner.isExact || owner.lock) return false;
  const { kind, variable, scope } = owner.place.root;
  const isNew = kind === "fresh" || (kind === "variable" && variable?.fn.parent !== undefined && scope !== "");
  return isNew && !flow.scope.recorder.hasWritten(id);
}

/** `seen.has(id)`, on a set that this very run has made, knows of no lock that was held before. */
function asksOwnCollection({ owner, source }: Lazy, { frame, test }: Side): boolean {
  const subject = test.kind === "operation" ? test.operands[0] : test;
  if (source !== "result" || !owner || subject?.kind !== "call" || subject.callee.kind !== "member") return false;
  const { object } = subject.callee;
  if (object.kind !== "variable" || object.variable.fn !== frame.fn || !frame.fn.parent) return false;
  return object.variable.definitions.every((made) => made.kind === "call" && made.isNew && made.args.length === 0);
}

/** `isMissing` is whether this is the side on which `source` is falsy. */
function excuseOf({ input, source, owner, name }: Lazy, isMissing: boolean, side: Side): Fact["excuses"] {
  if (source === "field" && owner?.kind === "object" && owner.place.root.kind === "fresh" && owner.fields?.has(name))
    return true;
  if (!input) return false;
  if (input === "whole" && isMissing) return true;
  if (side.other.length === 0) return "acquisition";
  if (isGuardClause(side.other)) return false;
  return (isMissing && source === "result") || doesTheSameWork(side);
}

/** It leaves with nothing done. */
function isGuardClause(body: readonly Statement[]): boolean {
  const last = body.at(-1);
  if (last?.kind === "throw") return true;
  const isEmpty = ({ kind }: Expr) => kind === "constant" || kind === "list" || kind === "record";
  const leaves = last?.kind === "jump" || (last?.kind === "return" && isEmpty(last.value));
  return leaves && !body.some(({ kind }) => kind === "await");
}

/** The other side uses what was tested, or calls something that the rest of the function mentions too. */
function doesTheSameWork(side: Side): boolean {
  return ensure(sameWork, side.other, () => isSameWork(side));
}

const sameWork = new WeakMap<readonly Statement[], boolean>();

function isSameWork({ frame, test, other }: Side): boolean {
  const tested = namesIn(test)[0];
  const used = other.flatMap((statement) => expressionsOf(statement));
  if (used.some((expr) => tested !== undefined && namesIn(expr).includes(tested))) return true;
  const called = other.flatMap((statement) =>
    statement.kind === "call" ? (lastName(statement.call.callee) ?? []) : [],
  );
  const elsewhere = statementsOf(frame.fn).flatMap((statement) =>
    statement.kind === "call" && !other.includes(statement)
      ? [statement.call.callee, ...statement.call.args].map(lastName)
      : [],
  );
  return called.some((name) => elsewhere.includes(name));
}

/** Takes `given ?? fallback` down its fallback: the callee may lock only because no context was passed. */
export function assumeOmitted(state: State, id: string): State {
  return withFact(state, id, { truth: false, isFirm: false, reads: [], excuses: true, holds: state.holds });
}
