/* Reads from a hand-written function's code whether it makes callers take turns. */
import { isAcquireVerb, mentionsLock, modeOfVerb, namesALock } from "../libraries/vocabulary.js";
import { isSelf, lastName, type Call, type Expr, type Fn, type Statement, type Variable } from "../lowering/ir.js";
import { containsAwait, statementsOf } from "../lowering/walk.js";

const CALLBACK_NAME = /^(f|fn|func|cb|callback|task|job|work|action|operation|op|handler|body|critical\w*)$/i;
const NOT_A_KEY = /timeout|ms$|priority|opt|signal|weight|count|^n$|reason|label|caller|abort|force/i;
export const MODE_NAME = /mode|type|kind|shared|exclusive|write|read/i;

/** The functions that may make up one lock: a class's methods, or functions written side by side. */
export interface Group {
  readonly name: string;
  readonly methods: ReadonlyMap<string, Fn>;
  readonly construct: Fn | undefined;
  readonly text: string;
}

export function textOf({ module, start, end }: Pick<Fn, "module" | "start" | "end">): string {
  return module.file.text.slice(start, end);
}

function callsIn(statements: readonly Statement[]): Call[] {
  return statements.flatMap((statement) => (statement.kind === "call" ? [statement.call] : []));
}

export function callbackParameter(fn: Fn): Variable | undefined {
  if (fn.parameters.length === 0) return undefined;
  const called = new Set(callsIn(statementsOf(fn)).map(({ callee }) => callee.kind === "variable" && callee.variable));
  return fn.parameters.find(
    (parameter) => parameter.type?.kind === "callable" || called.has(parameter) || CALLBACK_NAME.test(parameter.name),
  );
}

/** The positions of the parameters that may say which lock is meant. Taking one too many only hides a report. */
export function keyParameters(fn: Fn, callback: Variable | undefined): number[] {
  const isKey = ({ name, isTemporary }: Variable) =>
    (isTemporary && name === "options") || !(NOT_A_KEY.test(name) || MODE_NAME.test(name));
  return fn.parameters.flatMap((parameter, index) => (parameter !== callback && isKey(parameter) ? index : []));
}

function isOwn({ callee }: Call): boolean {
  return callee.kind === "member" ? isSelf(callee.object) : callee.kind === "variable";
}

/** The statements of `fn` and of the methods of its group that it calls. */
function reach(fn: Fn, group: Group): Statement[] {
  const functions = new Set([fn]);
  const statements: Statement[] = [];
  for (const each of functions) {
    const own = statementsOf(each);
    statements.push(...own);
    for (const call of callsIn(own).filter(isOwn)) functions.add(group.methods.get(lastName(call.callee) ?? "") ?? fn);
  }
  return statements;
}

/** How `fn` itself makes its caller wait for a turn. One that leaves this to another lock is a wrapper instead. */
export function howItWaits(fn: Fn, group: Group): "async" | "blocking" | undefined {
  const isNamedLock = namesALock(group.name);
  const ownCalls = callsIn(statementsOf(fn))
    .filter(isOwn)
    .map(({ callee }) => lastName(callee) ?? "");
  if (ownCalls.some((name) => name !== fn.name && group.methods.has(name) && isAcquireVerb(name, isNamedLock)))
    return undefined;

  const statements = reach(fn, group);
  const calls = callsIn(statements);
  if (calls.some(takesAnotherLock)) {
    // A reader-writer lock built from mutexes releases them from another task, which no wrapper does.
    return isNamedLock &&
      [...group.methods.keys()].some((name) => isAcquireVerb(name, true) && modeOfVerb(name) === "read")
      ? "async"
      : undefined;
  }
  if (
    calls.some(
      ({ callee }) => callee.kind === "member" && lastName(callee.object) === "Atomics" && callee.name === "wait",
    )
  )
    return "blocking";

  const makesPromise = calls.some((call) =>
    (call.isNew ? /^(Promise|Deferred|Future)$/ : /^(withResolvers|defer|deferred|resolver|waitAsync)$/).test(
      lastName(call.callee) ?? "",
    ),
  );
  const polls = statements.some((statement) => statement.kind === "loop" && containsAwait(statement.body));
  const awaitsState = statements.some(
    (statement) => statement.kind === "await" && /^(member|variable|index)$/.test(statement.operand.kind),
  );
  if (isNamedLock || (mentionsLock(fn.name ?? "") && fn.name !== "lock"))
    return makesPromise || polls || awaitsState ? "async" : undefined;
  const queues = calls.some(({ callee }) => /^(push|add|enqueue|set|unshift)$/.test(lastName(callee) ?? ""));
  const retries =
    polls ||
    calls.some(
      ({ callee, args }) => /^(setTimeout|on|once)$/.test(lastName(callee) ?? "") && args.some(isLocalFunction),
    );
  return (makesPromise && (queues || awaitsState)) || (retries && testsAndSets(fn, group)) ? "async" : undefined;
}

function isLocalFunction(expr: Expr): boolean {
  return expr.kind === "variable" && expr.variable.definitions[0]?.kind === "function";
}

function takesAnotherLock(call: Call): boolean {
  const { callee, isNew } = call;
  const name = lastName(callee) ?? "";
  if (isNew || isOwn(call)) return false;
  return (
    isAcquireVerb(name, false) ||
    /^(runExclusive|withLock)/.test(name) ||
    (name === "request" && callee.kind === "member" && mentionsLock(lastName(callee.object) ?? ""))
  );
}

/** The heart of every lock: it looks at some state, and claims it. A latch or an event only looks. */
export function testsAndSets(fn: Fn, group: Group): boolean {
  const statements = reach(fn, group);
  const tested = new Set(statements.flatMap((statement) => (statement.kind === "if" ? namesIn(statement.test) : [])));
  return statements.some((statement) => {
    if (statement.kind === "assign")
      return (
        statement.variable.fn !== fn && statement.variable.definitions.length > 1 && tested.has(statement.variable.name)
      );
    if (statement.kind === "store") return namesIn(statement.target).some((name) => tested.has(name));
    const callee = statement.kind === "call" ? statement.call.callee : undefined;
    return callee?.kind === "member" && /^(add|set)$/.test(callee.name) && tested.has(lastName(callee.object) ?? "");
  });
}

function namesIn(expr: Expr): string[] {
  if (expr.kind === "operation") return expr.operands.flatMap(namesIn);
  if (expr.kind === "choice") return [expr.yes, expr.no].flatMap(namesIn);
  if (expr.kind === "call") return expr.callee.kind === "member" ? namesIn(expr.callee.object) : [];
  if (expr.kind === "index") return namesIn(expr.object);
  return isSelf(expr) ? [] : [lastName(expr) ?? []].flat();
}
