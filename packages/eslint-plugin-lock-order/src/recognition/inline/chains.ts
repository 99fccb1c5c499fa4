/*
 * Work that is chained on the stored promise, and then stored in its place, holds a lock while it runs:
 *
 *     this.tail = this.tail.then(work);                      take; try { await work() } finally { release }
 *     this.tail = (async () => { await before; work })();    the same, around the rest of that function
 */
import { UNKNOWN_EXPR, type Expr, type Fn, type Statement, type TaskStatement } from "../../lowering/ir.js";
import { callsIn, functionNamed, functionsIn, stepsOf } from "../syntax.js";
import { pathTo, type Editor, type Idiom } from "./editor.js";
import { headOf, sourcesOf, tailBehind, type Write } from "./tails.js";

const recognisedAs = "a promise chain";

export function chainedWork(write: Write): Idiom | undefined {
  const { fn, tail, value } = write;
  const sources = value ? sourcesOf(value, fn) : [];
  const follows = (expr: Expr, reader = fn) => tailBehind(expr, reader, (id) => id === tail.id) !== undefined;

  const tasks = sources.flatMap((source) => (source.kind === "chain" && follows(source) ? [source.task] : []));
  const task = tasks.findLast((each) => doesWork(each.body) && stepsOf(fn).includes(each));
  const head = task && headOf(task);
  if (task && head) {
    const waits = tasks.flatMap((each) => headOf(each) ?? []);
    return { recognisedAs, write, keeps: "turn", waits, rewrite: (editorOf) => holdAround(task, head, editorOf(fn)) };
  }

  for (const source of sources) {
    const work = source.kind === "call" ? functionNamed(source.callee) : undefined;
    if (!work?.isAsync || work.parent !== fn) continue;
    const wait = stepsOf(work).find((step) => step.kind === "await" && follows(step.operand, work));
    if (wait?.kind !== "await") continue;
    const rewrite: Idiom["rewrite"] = (editorOf) => {
      const rest = work.body.splice(startOfWork(wait, work));
      work.body.push(...editorOf(work).holding("take", wait.site, rest));
    };
    return { recognisedAs, write, keeps: "turn", waits: [wait], rewrite };
  }
  return undefined;
}

/** The work may be in the same `try` as the wait, so the hold starts before the statement that waits. */
function startOfWork(wait: Statement, work: Fn): number {
  return pathTo(wait, work.body)[0]?.index ?? 0;
}

/** Handlers of `catch` and `finally`, and those that call nothing, only tidy up. */
function doesWork(body: readonly Statement[]): boolean {
  return body.some((statement) => {
    if (statement.kind === "try" || statement.kind === "block") return doesWork(statement.body);
    if (statement.kind !== "call") return false;
    const handler = functionNamed(statement.call.callee);
    return !handler || callsIn(functionsIn(handler).flatMap(stepsOf)).length > 0;
  });
}

function holdAround(task: TaskStatement, head: Statement & { kind: "await" }, editor: Editor): void {
  editor.replace(head, [{ ...head, operand: UNKNOWN_EXPR }]);
  task.body.push(...editor.holding("take", task.site, task.body.splice(0)));
}
