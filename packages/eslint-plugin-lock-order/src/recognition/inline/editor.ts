/* Writes lock calls into lowered code. Their callees are made-up functions, known only as operations. */
import type { LockType } from "../../libraries/row.js";
import { newFunction } from "../../lowering/functions.js";
import {
  unwrittenCall,
  type Call,
  type Expr,
  type Fn,
  type Site,
  type Statement,
  type Variable,
} from "../../lowering/ir.js";
import { blocksOf, statementsIn } from "../../lowering/walk.js";
import { operations } from "../operations.js";
import type { Tail, Write } from "./tails.js";

/** `take` gives a releaser, `claim` does so without waiting, and `lock` is ended by `unlock`. */
type Verb = "take" | "claim" | "wait" | "lock" | "unlock";

export function inlineType(recognisedAs: string, isKeyed: boolean): LockType {
  const keys = isKeyed ? [0] : [];
  return {
    export: "lock",
    recognisedAs,
    acquire: {
      take: { hold: "releaser", keys },
      claim: { hold: "releaser", keys, try: true },
      wait: { hold: "none", keys },
      lock: { hold: "manual", keys },
    },
    release: ["unlock"],
    guardRelease: ["resolve", "reject"],
  };
}

/** One block on the way down to a statement, and the position in it of the statement or of what contains it. */
export interface Position {
  readonly block: Statement[];
  readonly index: number;
}

/** From the outermost block to the innermost; empty if `target` is not there. */
export function pathTo(target: Statement, block: Statement[]): Position[] {
  for (const [index, statement] of block.entries()) {
    if (statement === target) return [{ block, index }];
    for (const inner of blocksOf(statement)) {
      const rest = pathTo(target, inner);
      if (rest.length > 0) return [{ block, index }, ...rest];
    }
  }
  return [];
}

/** Edits one function for one lock. */
export class Editor {
  constructor(
    readonly fn: Fn,
    private readonly tail: Tail,
    private readonly type: LockType,
  ) {}

  insertAfter(target: Statement, statements: readonly Statement[]): void {
    const position = pathTo(target, this.fn.body).at(-1);
    position?.block.splice(position.index + 1, 0, ...statements);
  }

  replace(target: Statement, statements: readonly Statement[], within = this.fn.body): void {
    const position = pathTo(target, within).at(-1);
    position?.block.splice(position.index, 1, ...statements);
  }

  call(verb: Verb, site: Site): Call {
    const { fn, tail, type } = this;
    const callee = newFunction(site, fn, { isAsync: verb !== "unlock" });
    // It is no part of the source, so it is not among the functions written there.
    fn.children.pop();
    const made = { ...callee, id: `${callee.id}${verb}` };
    operations.set(made, { type, method: verb, lock: { kind: "inline", tail: tail.holder } });
    return this.#callOf({ kind: "function", fn: made }, tail.key ? [tail.key] : [], site);
  }

  /** `await lock.verb()`, and the expression for what that gives. */
  awaited(verb: Verb, site: Site): { statements: Statement[]; result: Expr } {
    const call = this.call(verb, site);
    call.isAwaited = true;
    call.isDiscarded = verb === "lock";
    const slot = this.fn.slots++;
    return {
      statements: [
        { kind: "call", call },
        { kind: "await", operand: call, slot, site, source: "await" },
      ],
      result: { kind: "await", operand: call, slot },
    };
  }

  /** `const release = await lock.verb(); try { body } finally { release?.() }` */
  holding(verb: "take" | "claim", site: Site, body: Statement[]): Statement[] {
    const { statements, result } = this.awaited(verb, site);
    const variable = this.#temporary(result);
    const release = this.#callOf({ kind: "variable", variable }, [], site);
    release.isDiscarded = true;
    this.#awaitReturns(body);
    return [
      ...statements,
      { kind: "assign", variable, value: result },
      { kind: "try", body, handler: undefined, finalizer: [{ kind: "call", call: release }] },
    ];
  }

  /** Others wait for the promise of the work, and that is settled by the one which the work returns. */
  #awaitReturns(body: Statement[]): void {
    for (const step of statementsIn(body)) {
      if (step.kind !== "return") continue;
      const [slot, operand] = [this.fn.slots++, step.value];
      const wait: Statement = { kind: "await", operand, slot, site: step.site, source: "await" };
      this.replace(step, [wait, { ...step, value: { kind: "await", operand, slot } }], body);
    }
  }

  #temporary(value: Expr): Variable {
    const { fn } = this;
    const unused = { type: undefined, parameter: undefined, input: undefined, isRest: false, isInLoop: false };
    return { ...unused, name: "", fn, slot: fn.slots++, definitions: [value], isTemporary: true };
  }

  #callOf(callee: Expr, args: Expr[], site: Site): Call {
    return { ...unwrittenCall(this.fn, site, this.fn.slots++), callee, args };
  }
}

/** A lock that a function takes in its own code. */
export interface Idiom {
  readonly recognisedAs: string;
  readonly write: Write;
  /** What is kept in the tail: a promise that others may await, or a flag. */
  readonly keeps: "turn" | "work" | "flag";
  /** The waits that are part of the acquisition. */
  readonly waits: readonly Statement[];
  rewrite(editorOf: (fn: Fn, tail?: Tail) => Editor): void;
}
