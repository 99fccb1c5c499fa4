/*
 * A function that waits for the stored promise and stores one of its own holds a lock until it resolves that:
 *
 *     const before = this.tail;
 *     this.tail = new Promise((resolve) => (release = resolve));
 *     await before;                                                   release = await take()
 */
import { isWithin, type Call, type Expr, type Fn, type Statement } from "../../lowering/ir.js";
import { callsIn, functionNamed, functionsIn, globalCalled, meaningOf, stepsOf } from "../syntax.js";
import { pathTo, type Idiom } from "./editor.js";
import { sourcesOf, tailBehind, type Write } from "./tails.js";

export function swappedTail(write: Write): Idiom | undefined {
  const { fn, tail, value } = write;
  const steps = stepsOf(fn);
  const resolvers = (value ? promisesIn(value, fn) : []).flatMap((promise) => resolversOf(promise, fn));
  if (!value || resolvers.length === 0) return undefined;
  // The wait in `this.tail = before.then(() => mine)` only links the chain.
  const links = sourcesOf(value, fn).flatMap((source) => (source.kind === "chain" ? [source.task] : []));
  const isLink = (step: Statement) => links.some(({ body }) => pathTo(step, body).length > 0);
  const waits = steps.filter((step) => step.kind === "await" && tailBehind(step.operand, fn, (id) => id === tail.id));
  const wait = waits.find((step) => !isLink(step));
  if (wait?.kind !== "await") return undefined;

  const isBefore = steps.indexOf(wait) < steps.indexOf(write.statement);
  // After the write, the tail itself is the function's own promise: only a copy made earlier is the one before.
  if (!isBefore && !readsEarlierCopy(wait.operand, write)) return undefined;
  const rewrite: Idiom["rewrite"] = (editorOf) => {
    const editor = editorOf(fn);
    const { statements, result } = editor.awaited("take", wait.site);
    const handOver = resolvers.map((target): Statement =>
      target.kind === "variable"
        ? { kind: "assign", variable: target.variable, value: result }
        : { kind: "store", target, value: result },
    );
    editor.insertAfter(isBefore ? write.statement : wholeWait(wait, write), [...statements, ...handOver]);
  };
  return { recognisedAs: "a promise chain", write, keeps: "turn", waits, rewrite };
}

function readsEarlierCopy(operand: Expr, { fn, statement }: Write): boolean {
  const earlier = stepsOf(fn).slice(0, stepsOf(fn).indexOf(statement));
  return sourcesOf(operand, fn).some(
    (source) =>
      source.kind === "variable" &&
      source.variable.fn === fn &&
      earlier.some((step) => step.kind === "assign" && step.variable === source.variable),
  );
}

/** With `if (before) await before`, the turn has come on both branches. */
function wholeWait(wait: Statement, { fn, statement }: Write): Statement {
  const aroundWrite = new Set(pathTo(statement, fn.body).map(({ block, index }) => block[index]));
  const around = pathTo(wait, fn.body).flatMap(({ block, index }) => block[index] ?? []);
  const onlyWaits = (step: Statement) => step.kind === "try" && step.body.at(-1) === wait;
  return around.find((step) => !aroundWrite.has(step) && (step.kind === "if" || onlyWaits(step))) ?? wait;
}

/** The promises made on the spot that `value` waits for, itself or through a handler that returns one. */
function promisesIn(value: Expr, fn: Fn): Call[] {
  return sourcesOf(value, fn).flatMap((source) => {
    if (source.kind === "call") return source.fn === fn ? [source] : [];
    if (source.kind !== "chain") return [];
    const returned = callsIn(source.task.body).flatMap(({ callee }) => functionNamed(callee)?.returns ?? []);
    return returned
      .flatMap((expr) => sourcesOf(expr, fn))
      .filter((expr) => expr.kind === "call" && expr.fn === fn) as Call[];
  });
}

/** The variables and fields through which `promise` is settled, provided that nothing else can settle it. */
function resolversOf(promise: Call, fn: Fn): Expr[] {
  const global = globalCalled(promise);
  if (global === "Promise.withResolvers")
    return stepsOf(fn).flatMap((step): Expr[] => {
      if (step.kind !== "assign") return [];
      const { value, variable } = step;
      const isPart = value.kind === "member" && value.name !== "promise" && meaningOf(value.object) === promise;
      return value === promise || isPart ? [{ kind: "variable", variable }] : [];
    });

  const executor = global === "Promise" && promise.args[0] ? functionNamed(promise.args[0]) : undefined;
  if (!executor || !isWithin(executor, fn) || callsIn(stepsOf(executor)).length > 0) return [];
  const settles = (value: Expr): boolean => {
    const meaning = meaningOf(value);
    if (meaning.kind === "variable") return executor.parameters.includes(meaning.variable);
    return (
      meaning.kind === "function" &&
      callsIn(functionsIn(meaning.fn).flatMap(stepsOf)).some(
        ({ callee }) => callee.kind === "variable" && executor.parameters.includes(callee.variable),
      )
    );
  };
  return stepsOf(executor).flatMap((step): Expr[] => {
    const isLocal = step.kind === "assign" && step.variable.fn === fn;
    return isLocal && settles(step.value) ? [{ kind: "variable", variable: step.variable }] : [];
  });
}
