/* The parts of the standard library that run callbacks or combine promises. */
import { lastName } from "../lowering/ir.js";
import { statementsOf } from "../lowering/walk.js";
import { callResult, callScope } from "../values/call-results.js";
import { receiverOf } from "../values/locks/lock-operations.js";
import { freshPlace, itemKey } from "../values/model/place.js";
import {
  either,
  functionValue,
  object,
  optionsOf,
  UNDEFINED,
  UNKNOWN,
  type Pending,
  type Value,
} from "../values/model/value.js";
import { RUNS_CALLBACK } from "../values/objects/containers.js";
import { repeat, variesByTurn } from "./acquisitions.js";
import { invoke } from "./calls.js";
import { carriedBy, escape } from "./escapes.js";
import type { Invocation, Outcome, Run } from "./run.js";
import { hasHold, withoutHolds, withSlot, type Hold, type State } from "./state.js";
import { awaitValue, newTask, promise, spawn } from "./tasks.js";
import { addToTask } from "./waits.js";

export function callBuiltIn(run: Run, invocation: Invocation, target: Value): Outcome[] | undefined {
  const { frame, call, state, args } = invocation;
  const [first = UNDEFINED, second] = args;
  if (target.kind === "settler") return settle(run, invocation, target.task);
  if (target.kind === "external") {
    const name = target.package === "" ? target.path.join(".") : target.id;
    if (name === "Promise" && call.isNew) return newPromise(run, invocation, first);
    if (name === "Promise.resolve")
      return [
        {
          state,
          value:
            first.kind === "promise" || (first.kind === "lazy" && first.isComputed) ? first : promise([], first, false),
        },
      ];
    if (name === "Promise.try")
      return spawn(run, frame, state, callScope(call, frame), call, (start) =>
        awaitCallback(run, { ...invocation, state: start, args: args.slice(1) }, first),
      );
    if (/^Promise\.(all|allSettled|race|any)$/.test(name))
      return [{ state, value: combine(run, invocation, name, first) }];
    if (/^(node:)?timers\/promises:set(Timeout|Immediate)$/.test(name) && args.length < 2)
      return [{ state, value: promise([], UNKNOWN, false) }];
    if (name === "Array.from" && second) return forEach(run, invocation, first, second, target);
    return undefined;
  }

  const method = receiverOf(target);
  if (!method) return undefined;
  const { receiver, name } = method;
  if (name === "bind" && receiver.kind !== "object")
    return [{ state, value: callResult(run.cx, call, target, args, frame) }];
  if ((name === "call" || name === "apply") && (receiver.kind !== "object" || !receiver.classes)) {
    const spread = second?.kind === "object" && second.items ? second.items : [UNKNOWN, UNKNOWN, UNKNOWN, UNKNOWN];
    return invoke(
      run,
      { ...invocation, args: name === "call" ? args.slice(1) : spread },
      receiver.kind === "function" && receiver.fn.self ? functionValue(receiver.fn, receiver.env, first) : receiver,
    );
  }
  if (RUNS_CALLBACK.has(name) && args.length > 0) return forEach(run, invocation, receiver, first, target);
  // AsyncLocalStorage's `run(store, callback)`.
  if (name === "run" && second && receiver.kind === "object" && /storage|context|als|scope/i.test(receiver.place.name))
    return invoke(run, { ...invocation, args: args.slice(2), isCallback: true }, second);
  return name === "push" && first.kind === "promise" && first.holds.length === 0
    ? pushPromise(run, invocation, first)
    : undefined;
}

export function awaitCallback(run: Run, invocation: Invocation, callback: Value): Outcome[] {
  const outcomes = invoke(run, { ...invocation, isAwaited: true, isCallback: true }, callback);
  return outcomes.flatMap(({ state, value }) =>
    awaitValue(run, invocation.frame, state, value, invocation.call, "await"),
  );
}

function newPromise(run: Run, invocation: Invocation, executor: Value): Outcome[] {
  const { frame, call, state } = invocation;
  // A promise that only joins a list of waiters has to be awaited outside the lock.
  const onlyRegisters =
    executor.kind !== "function" ||
    statementsOf(executor.fn).some(
      (step) =>
        step.kind === "store" ||
        (step.kind === "call" && /^(push|add|set|on|once)$/.test(lastName(step.call.callee) ?? "")),
    );
  const task = newTask(run, state, callScope(call, frame), call, onlyRegisters ? "other" : "work");
  const settler: Value = { kind: "settler", id: `settle ${task.id}`, task: task.id };
  const [outcomes, thrown] = run.catching(() =>
    invoke(run, { frame, call, state, args: [settler, settler], isAwaited: false, isCallback: true }, executor),
  );
  const rejects =
    executor.kind !== "function" || executor.fn.parameters.length > 1 || thrown.some(({ how }) => how === "throw");
  return (outcomes.length > 0 ? outcomes : [{ state }]).map((outcome) => ({
    state: outcome.state,
    value: promise([task.id], UNKNOWN, rejects),
  }));
}

/** A promise that is settled from inside a task has waited for whatever that task has waited for so far. */
function settle(run: Run, { frame, state, args }: Invocation, id: string): Outcome[] {
  const settled = run.tasks.get(id);
  const sources = [...carriedBy(run, state, args).tasks].flatMap((each) => run.tasks.get(each) ?? []);
  for (let task = run.task; task && task !== settled?.parent; task = task.parent) sources.push(task);
  if (settled && run.mode === "real") {
    for (const source of sources) {
      for (const live of source.waits.values()) addToTask(settled, live);
      settled.gated.push(...source.gated);
    }
  }
  return [{ state: escape(run, frame, state, args), value: UNDEFINED }];
}

/** The branches wait side by side: the awaiter's locks are held for all of them, and none holds up another. */
function combine(run: Run, { frame, call, state }: Invocation, name: string, list: Value): Value {
  const settled = list.kind === "lazy" && list.isComputed ? UNKNOWN : run.cx.settle(list);
  const items = settled.kind === "object" ? settled.items : undefined;
  const branches = (items ?? []).flatMap(optionsOf).filter((item): item is Pending => item.kind === "promise");
  const tasks = [
    ...branches.flatMap((branch) => branch.tasks),
    newTask(run, state, `${callScope(call, frame)}all`, call, "work").id,
  ];
  const isListed =
    items !== undefined && settled.kind === "object" && settled.place.root.kind === "fresh" && !settled.element;
  const isMapped = settled.kind === "object" && settled.element?.kind === "promise";
  const rejects =
    name !== "Promise.allSettled" &&
    (!(isListed || isMapped) || (items ?? []).some((item) => item.kind !== "promise" || item.canReject));
  if (name !== "Promise.all" || !isListed || items.some(({ kind }) => kind === "either"))
    return promise(tasks, UNKNOWN, rejects);
  const results = items.map((item) => (item.kind === "promise" ? item.result : item));
  const result = object(freshPlace(callScope(call, frame), "results"), {
    exists: true,
    container: "list",
    items: results,
  });
  return promise(
    tasks,
    result,
    rejects,
    branches.flatMap((branch) => branch.holds),
  );
}

/** `tasks.push(start())`, for a later `Promise.all(tasks)`. */
function pushPromise(run: Run, { frame, call, state }: Invocation, pushed: Pending): Outcome[] | undefined {
  const list =
    call.callee.kind === "member" && call.callee.object.kind === "variable" ? call.callee.object.variable : undefined;
  const home = list && run.cx.runOf(list.fn, frame);
  const current = list && home && run.slots(state).read(home, list.slot);
  if (!list || !run.isLive(home) || current?.kind !== "object" || !current.items) return undefined;
  const items = current.items.some(({ id }) => id === pushed.id) ? current.items : [...current.items, pushed];
  return [
    {
      state: withSlot(escape(run, frame, state, [pushed]), home.index, list.slot, { ...current, items }),
      value: UNKNOWN,
    },
  ];
}

/** `map`, `forEach` and the like run their callback at once, for each element or for none. */
function forEach(run: Run, invocation: Invocation, list: Value, callback: Value, target: Value): Outcome[] {
  const { frame, call, state, args } = invocation;
  const scope = callScope(call, frame);
  const isReduce = receiverOf(target)?.name === "reduce";
  const element = run.cx.element(list, itemKey(scope, frame));
  const given = isReduce ? [UNKNOWN, element, UNKNOWN] : [element, UNKNOWN, UNKNOWN];
  // The releasers in a list are handed on to the callback, one by one.
  const start = escape(run, frame, state, carriedBy(run, state, [list]).holds.size > 0 ? [list] : []);
  const outcomes = invoke(
    run,
    { frame, call, state: start, args: given, isAwaited: false, isCallback: true },
    callback,
  );

  const isNew = (hold: Hold) => !hasHold(start.holds, hold);
  const after = (end: State): State => {
    for (const hold of end.holds) if (isNew(hold) && variesByTurn(hold)) repeat(run, end, hold);
    return { ...withoutHolds(end, isNew), released: start.released };
  };
  const promises = outcomes.flatMap(({ value }) => optionsOf(value)).filter((value) => value.kind === "promise");
  if (receiverOf(target)?.name !== "forEach")
    for (const { state: end, value } of outcomes) escape(run, frame, { ...end, holds: [] }, [value]);
  const each = either(promises.map(({ tasks, canReject }) => promise(tasks, UNKNOWN, canReject)));
  const all = object(freshPlace(scope, "results"), {
    exists: true,
    container: "list",
    items: [each],
    element: outcomes.every(({ value }) => value.kind === "promise") ? each : UNKNOWN,
  });
  const value = promises.length === 0 ? callResult(run.cx, call, target, args, frame) : isReduce ? each : all;
  const ends = outcomes.map((outcome) => after(outcome.state));
  const releasesSomething = ends.some((end) => end.holds.length < start.holds.length);
  return [...ends, ...(releasesSomething ? [] : [start])].map((end) => ({ state: end, value }));
}
