/*
 * A function that waits until a flag is down, raises it, and lowers it again later holds a lock in between:
 *
 *     while (this.busy) await pause();
 *     this.busy = true;                    await lock()
 *     this.busy = false;                   unlock()
 */
import { isWithin, type Expr, type Statement } from "../../lowering/ir.js";
import { statementsIn } from "../../lowering/walk.js";
import { stepsOf } from "../syntax.js";
import { pathTo, type Idiom } from "./editor.js";
import { tailOf, type Write } from "./tails.js";

export function polledFlag(write: Write, writes: readonly Write[]): Idiom | undefined {
  const { fn, tail, value, statement } = write;
  if (value?.kind !== "constant" || value.value !== true) return undefined;
  const isFlag = (test: Expr): boolean =>
    test.kind === "choice" && test.operator === "||"
      ? isFlag(test.yes) || isFlag(test.no)
      : tailOf(test, fn)?.id === tail.id;
  const earlier = stepsOf(fn).slice(0, stepsOf(fn).indexOf(statement));
  const loop = earlier.findLast((step) => step.kind === "loop" && pathTo(statement, step.body).length === 0);
  if (loop?.kind !== "loop") return undefined;
  const test = loop.body.find((step) => step.kind === "if");
  const steps = statementsIn(loop.body);
  const canLeave = (step: Statement) => step.kind === "return" || (step.kind === "jump" && step.site !== undefined);
  if (!test || !isFlag(test.test) || !steps.some(({ kind }) => kind === "await") || steps.some(canLeave))
    return undefined;
  const clears = writes.filter((other) => other.tail.id === tail.id && !other.value);
  if (!clears.some((clear) => isWithin(clear.fn, fn))) return undefined;

  const rewrite: Idiom["rewrite"] = (editorOf) => {
    const editor = editorOf(fn);
    editor.insertAfter(statement, editor.awaited("lock", loop.site).statements);
  };
  return { recognisedAs: "a polled flag", write, keeps: "flag", waits: [], rewrite };
}
