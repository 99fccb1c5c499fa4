/* Follows a wrapper or a callback as part of its caller, for what a summary cannot carry: holds and closures. */
import { LIMITS } from "../limits.js";
import { isWithin, type Fn } from "../lowering/ir.js";
import { callScope } from "../values/call-results.js";
import { shortId, UNDEFINED, type FunctionValue, type Value } from "../values/model/value.js";
import { givenValue } from "../values/variables.js";
import { carriedBy } from "./escapes.js";
import { settleHolds } from "./leaks.js";
import { isThrow, type Exit, type Frame, type Invocation, type Outcome, type Run } from "./run.js";
import { changeHolds, withFrameSlots, type Hold, type State } from "./state.js";
import { mergeExits, runBlock } from "./statements.js";
import { awaitValue, promise, spawn } from "./tasks.js";

/** `touchesLocks` is false for a callee that is followed only for the sake of the callbacks that it is given. */
export function canInline(
  run: Run,
  { frame, state, args }: Invocation,
  { fn, env }: FunctionValue,
  touchesLocks: boolean,
): boolean {
  if (fn.isGenerator) return false;
  const callbacks = (values: readonly Value[] = []) =>
    carriedBy(run, state, values)
      .functions.map((callback) => callback.fn.id)
      .join();
  let helpers = 0;
  for (let active: Frame | undefined = frame; active; active = active.caller) {
    // A wrapper may well be on the stack twice. It is recursion only if it has the same callbacks as well.
    if (
      active.fn === fn &&
      (active.parent?.scope ?? "") === (env?.scope ?? "") &&
      callbacks(active.args) === callbacks(args)
    )
      return false;
    if (!active.fn.isCallback) helpers++;
  }
  if (!touchesLocks && !fn.isCallback) return helpers <= LIMITS.helperDepth && run.helpersFollowed++ < LIMITS.helpers;
  if (frame.depth < LIMITS.inlineDepth) return true;
  run.summary.skipped = `wrappers nested more than ${LIMITS.inlineDepth} deep`;
  return false;
}

export function inline(run: Run, invocation: Invocation, callee: FunctionValue): Outcome[] {
  const { frame, call, state } = invocation;
  const body = (start: State) => runInline(run, { ...invocation, state: start }, callee);
  let outcomes: Outcome[];
  if (!callee.fn.isAsync) outcomes = body(state);
  else if (invocation.isAwaited)
    outcomes = body(state).map((exit) => ({ state: exit.state, value: promise([], exit.value, false) }));
  else outcomes = spawn(run, frame, state, callScope(call, frame) + callee.fn.id, call, body);

  // An acquisition that a wrapper returns is the wrapper's caller's to await.
  for (const { value } of outcomes) {
    const task = value.kind === "promise" && value.holds.length > 0 ? run.tasks.get(value.tasks[0] ?? "") : undefined;
    if (
      task &&
      !invocation.isCallback &&
      (task.kind === "acquisition" || task.holds.every(({ style }) => style === "handle"))
    )
      Object.assign(task, { kind: "acquisition", site: call });
  }
  return outcomes;
}

/** Returns the callee's normal exits. Those that throw go on in the caller. */
export function runInline(
  run: Run,
  { frame: caller, call, state, args, isCallback }: Invocation,
  callee: FunctionValue,
): Exit[] {
  const { fn } = callee;
  const scope = `${shortId(callScope(call, caller) + fn.id)}/`;
  const frame = run.frame({ fn, parent: callee.env, scope, self: callee.self, args }, caller, call);
  if (run.mode === "real") run.summary.inlined.add(fn);

  const slots = initialSlots(run, frame);
  const given = carriedBy(run, state, args).holds;
  const start = withFrameSlots(state, frame.index, slots);
  // A callback that is given its releaser answers for it; any other callee is only lent one.
  const isHandedOver = (hold: Hold) => given.has(hold.id) && hold.style === "handle" && hold.status === "own";
  const answers = isCallback === true || call.callee.kind === "function";
  const isGuard = (hold: Hold) => hold.locks[0].type.guardsValue === true;
  const entered = answers
    ? changeHolds(start, isHandedOver, { owner: frame })
    : changeHolds(start, (hold) => isHandedOver(hold) && !isGuard(hold), { status: "lent" });

  const normal: Exit[] = [];
  for (const exit of runFrame(run, frame, entered)) {
    const handedBack = changeHolds(exit.state, (hold) => hold.owner.index === frame.index, {
      owner: caller,
      ...(!fn.isCallback && { site: call }),
    });
    const after = fn.children.length === 0 ? withFrameSlots(handedBack, frame.index, undefined) : handedBack;
    if (!isThrow(exit)) normal.push({ ...exit, state: after });
    else if (fn.isCallback && isWithin(fn, caller.fn)) run.exits.push({ ...exit, state: after });
    else
      run.exits.push({
        ...exit,
        state: after,
        site: call,
        how: exit.how === "throw" ? (fn.isAsync ? "await" : "call") : exit.how,
      });
  }
  return normal;
}

/** Only a parameter that is assigned to needs its first value in a slot. */
export function initialSlots({ cx }: Run, frame: Frame): Value[] {
  const slots: Value[] = [];
  for (const parameter of frame.fn.parameters)
    if (parameter.definitions.length > 0) slots[parameter.slot] = givenValue(cx, parameter, frame);
  return slots;
}

/** Runs a function to all its exits, and settles the holds that it answers for. */
export function runFrame(run: Run, frame: Frame, state: State): Exit[] {
  const { fn } = frame;
  const [, exits] = run.catching(() => {
    const [ended, left] = run.catching(() => runBlock(run, frame, fn.body, [state]));
    const all = [...left, ...ended.map((end): Exit => ({ state: end, how: "end", site: endOf(fn), value: UNDEFINED }))];
    for (const exit of mergeExits(all)) {
      // Returning a promise is awaiting it, for an async function and for whoever awaits the summarised one.
      if (
        exit.how !== "return" ||
        !(fn.isAsync || (!frame.caller && carriedBy(run, exit.state, [exit.value]).tasks.size > 0))
      )
        run.exits.push(exit);
      else for (const outcome of awaitReturned(run, frame, exit)) run.exits.push({ ...exit, ...outcome });
    }
  });
  return settleHolds(run, frame, exits, (hold) => hold.owner.index === frame.index, "function");
}

function awaitReturned(run: Run, frame: Frame, { state, value, site }: Exit): Outcome[] {
  const isPromise =
    value.kind === "promise" || (value.kind === "either" && value.options.some(({ kind }) => kind === "promise"));
  if (!frame.caller) run.summary.returnsPromise ||= isPromise;
  if (isPromise) return awaitValue(run, frame, state, value, site, "await");
  if (value.kind === "lazy" && value.isComputed) run.mayThrow(state, "call", site);
  return [{ state, value }];
}

function endOf({ module, end }: Fn) {
  return { module, start: Math.max(end - 1, 0), end };
}
