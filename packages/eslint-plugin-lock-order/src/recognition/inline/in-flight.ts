/*
 * Work whose promise is stored while it runs holds up whoever awaits that promise, so it must not await it itself:
 *
 *     this.pending = this.load();                  claim; try { await this.load() } finally { release }
 *     try { await this.pending } finally { this.pending = undefined }
 *
 * It is a lock only if the work can come back to that wait. Any other stored promise is a cache, and is left alone.
 */
import { isWithin, type Call, type Expr, type Fn, type Statement } from "../../lowering/ir.js";
import { footprintOf } from "../footprint.js";
import { callsIn, functionNamed, functionsIn, isThis, stepsOf } from "../syntax.js";
import type { Editor, Idiom } from "./editor.js";
import { sourcesOf, tailBehind, type Tail, type Write } from "./tails.js";

const MAX_DEPTH = 4;

export function workInFlight(write: Write, writes: readonly Write[]): Idiom | undefined {
  const { fn, tail, value } = write;
  const call = (value ? sourcesOf(value, fn) : []).find(
    (source): source is Call =>
      source.kind === "call" && source.fn === fn && functionNamed(source.callee)?.isAsync === true,
  );
  const work = call && functionNamed(call.callee);
  const statement = stepsOf(fn).find((step) => step.kind === "call" && step.call === call);
  if (!call || !work || !statement || waitsAtOnce(work, tail.id, 0)) return undefined;
  // Work that empties the place and then goes on may be starting again, as a retry does.
  if (writes.some((other) => other.tail.id === tail.id && !other.value && goesOn(other, fn))) return undefined;

  // What the starter has put aside for the work is an earlier promise.
  const isPutAside = (step: Statement) =>
    step.kind === "assign" && work.captures.has(step.variable) && reads(tail.id, step.value, fn);
  if (stepsOf(fn).some(isPutAside) || !comesBack(work, tail.id)) return undefined;

  const inWork = tailSeenFrom(work, write, call);
  const rewrite: Idiom["rewrite"] = (editorOf) => {
    if (inWork) work.body.push(...editorOf(work, inWork).holding("claim", work, work.body.splice(0)));
    else holdAroundCall(call, statement, editorOf(fn));
  };
  return { recognisedAs: "a promise in flight", write, keeps: "work", waits: [], rewrite };
}

function comesBack(work: Fn, id: string): boolean {
  const reached = [work, ...footprintOf(work).uses].flatMap(functionsIn);
  return reached.some((fn) => stepsOf(fn).some((step) => waitsFor(id, step, fn)));
}

/** The tail as the work itself would write it, if nothing else starts that work. The report then points into the work. */
function tailSeenFrom(work: Fn, { fn, tail }: Write, start: Call): Tail | undefined {
  const others = functionsIn(fn.module.top).filter((other) => !isWithin(other, work));
  if (callsIn(others.flatMap(stepsOf)).some((call) => call !== start && functionNamed(call.callee) === work))
    return undefined;
  const { holder, key } = tail;
  if (isWithin(work, fn) || (!key && holder.kind === "variable" && isWithin(work, holder.variable.fn))) return tail;
  if (key || holder.kind !== "member" || !isThis(holder.object) || !work.self) return undefined;
  return { ...tail, holder: { ...holder, object: { kind: "variable", variable: work.self } } };
}

function holdAroundCall(call: Call, statement: Statement, editor: Editor): void {
  const { fn } = call;
  const inner: Call = { ...call, slot: fn.slots++, isAwaited: true, mayBeAwaited: true, binding: undefined };
  const slot = fn.slots++;
  const body = editor.holding("claim", call, [
    { kind: "call", call: inner },
    { kind: "await", operand: inner, slot, site: call, source: "await" },
  ]);
  const result = { kind: "await", operand: inner, slot } as const;
  editor.replace(statement, [{ kind: "task", body, result, slot: call.slot, site: call, isDropped: false }]);
}

function waitsFor(id: string, step: Statement, fn: Fn): boolean {
  const operand = step.kind === "await" ? step.operand : step.kind === "return" ? step.value : undefined;
  return operand !== undefined && reads(id, operand, fn);
}

function reads(id: string, expr: Expr, fn: Fn): boolean {
  return tailBehind(expr, fn, (other) => other === id) !== undefined;
}

function goesOn({ fn, statement }: Write, starter: Fn): boolean {
  const later = stepsOf(fn).slice(stepsOf(fn).indexOf(statement) + 1);
  return (
    fn !== starter &&
    later.some((step) => step.kind === "call" && step.call.mayBeAwaited && functionNamed(step.call.callee))
  );
}

/** Up to its first `await`, the work runs before its promise is stored: what it finds there is an earlier one. */
function waitsAtOnce(fn: Fn, id: string, depth: number): boolean {
  for (const step of stepsOf(fn)) {
    const callee = step.kind === "call" && depth < MAX_DEPTH ? functionNamed(step.call.callee) : undefined;
    const given =
      step.kind === "call" && depth < MAX_DEPTH ? step.call.args.flatMap((arg) => functionNamed(arg) ?? []) : [];
    const isKept = step.kind === "assign" && reads(id, step.value, fn);
    const runsNow = [...(callee ? [callee] : []), ...given];
    if (isKept || waitsFor(id, step, fn) || runsNow.some((each) => waitsAtOnce(each, id, depth + 1))) return true;
    if (step.kind === "await") return false;
  }
  return false;
}
