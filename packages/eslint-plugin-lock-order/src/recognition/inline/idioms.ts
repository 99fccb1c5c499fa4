/* Finds the locks that functions take in their own code, and rewrites them as calls, so that the flow needs no rules for them. */
import { groupBy } from "../../collections.js";
import type { LockType } from "../../libraries/row.js";
import { lastName, type Fn, type Statement } from "../../lowering/ir.js";
import { stepsOf } from "../syntax.js";
import { chainedWork } from "./chains.js";
import { Editor, inlineType, pathTo, type Idiom } from "./editor.js";
import { polledFlag } from "./flags.js";
import { workInFlight } from "./in-flight.js";
import { tailBehind, tailOf, type Write } from "./tails.js";
import { swappedTail } from "./turns.js";

export function idiomsIn(writes: readonly Write[]): Idiom[] {
  const idioms = writes.flatMap(
    (write) =>
      (write.value &&
        (swappedTail(write) ?? chainedWork(write) ?? workInFlight(write, writes) ?? polledFlag(write, writes))) ??
      [],
  );
  // Two branches may store the same work.
  return idioms.filter(
    (idiom, index) => !idioms.slice(0, index).some(({ waits }) => waits.some((wait) => idiom.waits.includes(wait))),
  );
}

/** What the rewriting of one file works on. */
export interface Plan {
  readonly idioms: readonly Idiom[];
  /** The idioms inside operations. They stay as they are, but other code may wait for their tails. */
  readonly inOperations: readonly Idiom[];
  readonly writes: readonly Write[];
  /** The functions that the flow will read. */
  readonly functions: readonly Fn[];
}

/** Gives the functions that were changed. */
export function rewriteIdioms({ idioms, inOperations, writes, functions }: Plan): Fn[] {
  const changed = new Set<Fn>();
  for (const group of groupBy([...idioms, ...inOperations], ({ write }) => write.tail.id).values()) {
    const [first] = group;
    if (!first) continue;
    const { id, key } = first.write.tail;
    const type = inlineType(first.recognisedAs, key !== undefined);
    const own = writes.filter(({ tail }) => tail.id === id);
    for (const idiom of group.filter((each) => idioms.includes(each)))
      idiom.rewrite((fn, tail = idiom.write.tail) => {
        changed.add(fn);
        return new Editor(fn, tail, type);
      });
    const known = new Set(group.flatMap(({ waits }) => waits));
    for (const fn of functions) {
      const isChanged = first.keeps === "flag" ? rewriteClears(fn, own, type) : rewriteWaits(fn, id, own, known, type);
      if (isChanged) changed.add(fn);
    }
  }
  return [...changed];
}

function rewriteClears(fn: Fn, writes: readonly Write[], type: LockType): boolean {
  const isSetUp = !fn.parent || (fn.home && fn.home.kind !== "record" && (!fn.name || fn.home.owner.construct === fn));
  const clears = isSetUp ? [] : writes.filter((write) => write.fn === fn && !write.value);
  for (const { statement, tail } of clears) {
    if (statement.kind === "assign" && statement.variable.fn === fn) continue;
    const editor = new Editor(fn, tail, type);
    const site = statement.kind === "call" ? statement.call : tail.holder.kind === "member" ? tail.holder : fn;
    editor.insertAfter(statement, [{ kind: "call", call: editor.call("unlock", site) }]);
  }
  return clears.length > 0;
}

/** Whoever awaits or returns the stored promise waits for the lock to be free. */
function rewriteWaits(fn: Fn, id: string, writes: readonly Write[], known: Set<Statement>, type: LockType): boolean {
  let isChanged = false;
  for (const step of stepsOf(fn)) {
    if ((step.kind !== "await" && step.kind !== "return") || known.has(step)) continue;
    const operand = step.kind === "await" ? step.operand : step.value;
    // A chain's own wait is its first statement, and a record or a list that is returned is awaited by nobody.
    const isPromise =
      operand.kind !== "chain" &&
      (step.kind === "await" || tailOf(operand, fn) !== undefined || operand.kind === "variable");
    const asksOnly = operand.kind === "call" && lastName(operand.callee) === "has";
    const tail = isPromise && !asksOnly ? tailBehind(operand, fn, (other) => other === id) : undefined;
    if (!tail || (operand.kind === "variable" && !tailOf(operand, fn) && isOwnWork(operand.variable.definitions)))
      continue;

    const editor = new Editor(fn, tail, type);
    const stored = writes.findLast((write) => write.fn === fn && comesFirst(write.statement, step, fn));
    if (stored) {
      // What it stored a moment ago is its own work, which the flow can follow.
      const { value } = stored;
      if (value && tailOf(operand, fn))
        editor.replace(step, [step.kind === "await" ? { ...step, operand: value } : { ...step, value }]);
      continue;
    }
    if (step.kind === "await") editor.replace(step, [...editor.awaited("wait", step.site).statements, step]);
    else {
      const call = editor.call("wait", step.site);
      editor.replace(step, [
        { kind: "call", call },
        { ...step, value: call },
      ]);
    }
    isChanged = true;
  }
  return isChanged;
}

function isOwnWork(definitions: readonly { kind: string }[]): boolean {
  return definitions.some(({ kind }) => kind === "chain" || kind === "record" || kind === "list");
}

/** Whether every path to `later` has been through `earlier`. */
function comesFirst(earlier: Statement, later: Statement, fn: Fn): boolean {
  const at = pathTo(earlier, fn.body).at(-1);
  return pathTo(later, fn.body).some(({ block, index }) => block === at?.block && index > at.index);
}
