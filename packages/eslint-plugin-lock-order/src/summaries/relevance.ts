/*
 * Most calls cannot matter: nobody awaits them, and their name is not that of anything that takes, releases or
 * lends a lock. Passing over those unresolved is what keeps the rest of a project from being parsed.
 */
import { ensure } from "../collections.js";
import { mayBeLockCall } from "../libraries/vocabulary.js";
import { lastName, type Call, type Expr, type Fn, type Variable } from "../lowering/ir.js";
import { statementsOf } from "../lowering/walk.js";
import type { FunctionValue } from "../values/model/value.js";
import type { Frame, Invocation, Run } from "./run.js";
import type { State } from "./state.js";
import { NO_CALLER, type Summary } from "./summary.js";

const namesCalledIn = new WeakMap<Fn, string[]>();

export function callMatters(run: Run, frame: Frame, call: Call, state: State): boolean {
  const { callee, args } = call;
  const name = lastName(callee);
  if (call.mayBeAwaited && (name === "Promise" || !(call.isNew || holdsUpNobody(run, call, state)))) return true;
  if ((name === undefined && callee.kind !== "super") || anyMatters(run, namesIn(call))) return true;
  if (callee.kind === "variable" && isLocalFunction(run, frame, callee.variable)) return true;

  const isHolding = state.holds.length > 0;
  if (callee.kind === "member") {
    if (lastName(callee.object) === "Promise") return true;
    if (name === "push" ? run.tasks.size > 0 : /^(call|apply|bind)$/.test(callee.name)) return true;
    // Only what this flow made, such as a guard, is known without being worked out.
    if (isHolding && run.evaluate(callee.object, frame, state).kind !== "lazy") return true;
  }
  return args.some((arg) =>
    arg.kind === "function"
      ? isHolding || anyMatters(run, namesWithin(arg.fn))
      : isHolding && mayCarry(run, frame, state, arg),
  );
}

/** Whether running `callback` inside a callee that holds no lock of its own can show anything. */
export function callbackMatters(run: Run, { state }: Invocation, callee: Summary, { fn }: FunctionValue): boolean {
  if (state.holds.length > 0) return true;
  const mayAwaitIt =
    callee.fn.isAsync ||
    callee.returnsPromise ||
    callee.fn.returns.some(({ kind }) => kind === "call" || kind === "chain");
  return mayAwaitIt ? namesWithin(fn).length > 0 : anyMatters(run, [fn.name ?? "", ...namesWithin(fn)]);
}

/** Whether the call is waited for right here, with nothing held by this flow and no flow that waits for this one. */
function holdsUpNobody(run: Run, call: Call, { holds }: State): boolean {
  if (holds.length > 0) return false;
  if (run.task) return run.task.isDetached && !call.binding;
  return run.context === NO_CALLER && (call.isAwaited || call.fn.returns.includes(call));
}

function anyMatters(run: Run, names: readonly string[]): boolean {
  return names.some((name) => mayBeLockCall(name) || run.summaries.isWatched(name));
}

/** A parameter, a closure or a releaser, rather than a file's own function or an import. */
function isLocalFunction(run: Run, frame: Frame, { fn, definitions }: Variable): boolean {
  const isDeclared = !fn.parent && /^(function|class|import)$/.test(definitions[0]?.kind ?? "");
  return !isDeclared && run.isLive(run.cx.runOf(fn, frame));
}

function mayCarry(run: Run, frame: Frame, state: State, arg: Expr): boolean {
  const value = run.evaluate(arg, frame, state);
  const parts = value.kind === "object" ? [...(value.fields?.values() ?? []), ...(value.items ?? [])] : [value];
  return parts.some(({ kind }) => kind === "handle" || kind === "function" || kind === "either");
}

/** The callee's name, its receiver's, and those of the arguments, which may be functions. */
function namesIn({ callee, args }: Call): string[] {
  const receiver = callee.kind === "member" ? callee.object : undefined;
  const named = [
    callee,
    receiver?.kind === "index" ? receiver.object : receiver?.kind === "call" ? receiver.callee : receiver,
    ...args,
  ];
  return named.flatMap((expr) => (expr && lastName(expr)) ?? []);
}

function namesWithin(fn: Fn): string[] {
  return ensure(namesCalledIn, fn, () => [
    ...new Set(statementsOf(fn).flatMap((statement) => (statement.kind === "call" ? namesIn(statement.call) : []))),
  ]);
}
