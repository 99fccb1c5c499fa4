/* `new Promise`, and the functions that make one promise of several. */
import { COMBINES_PROMISES, REGISTERS } from "../../libraries/standard.js";
import { lastName, type Statement } from "../../lowering/ir.js";
import { usesOf } from "../../lowering/uses.js";
import { statementsOf } from "../../lowering/walk.js";
import { excludes } from "../../order/modes.js";
import { callScope } from "../../values/call-results.js";
import { admitsSeveral, receiverOf } from "../../values/locks/lock-operations.js";
import { freshPlace } from "../../values/model/place.js";
import { object, optionsOf, UNDEFINED, UNKNOWN, type Pending, type Value } from "../../values/model/value.js";
import { carriedBy } from "../holds/carried.js";
import { escape } from "../holds/escapes.js";
import type { Flow, Invocation, Outcome } from "../model/flow.js";
import { withSlot, type LiveWait } from "../model/state.js";
import { awaitCallback, holdsGivenBy, newTask, promise, spawn, tasksOf } from "./tasks.js";
import { addToTask } from "./waits.js";

export function callOnPromise(flow: Flow, invocation: Invocation, target: Value): Outcome[] | undefined {
  const { frame, call, state, args } = invocation;
  const [first = UNDEFINED] = args;
  if (target.kind === "settler") return settle(flow, invocation, target.task);
  if (target.kind !== "external" || target.package !== "") {
    const isPushed = receiverOf(target)?.name === "push" && first.kind === "promise" && first.holds.length === 0;
    return isPushed ? pushPromise(flow, invocation, first) : undefined;
  }
  const name = target.path.join(".");
  if (name === "Promise" && call.isNew) return newPromise(flow, invocation, first);
  if (name === "Promise.resolve") {
    const mayBePromise = first.kind === "promise" || (first.kind === "lazy" && first.isComputed);
    return [{ state, value: mayBePromise ? first : promise([], first, false) }];
  }
  if (name === "Promise.try")
    return spawn(flow, frame, state, callScope(call, frame), call, (start) =>
      awaitCallback(flow, { ...invocation, state: start, args: args.slice(1) }, first),
    );
  return COMBINES_PROMISES.has(name) ? [{ state, value: combineBranches(flow, invocation, name, first) }] : undefined;
}

function newPromise(flow: Flow, { frame, call, state }: Invocation, executor: Value): Outcome[] {
  // A promise that only joins a list of waiters has to be awaited outside the lock.
  const registers = (step: Statement) =>
    step.kind === "store" || (step.kind === "call" && REGISTERS.has(lastName(step.call.callee) ?? ""));
  const onlyRegisters = executor.kind !== "function" || statementsOf(executor.fn).some(registers);
  const task = newTask(flow, state, callScope(call, frame), call, onlyRegisters ? "other" : "work");
  const settler: Value = { kind: "settler", id: `settle ${task.id}`, task: task.id };
  const [outcomes, thrown] = flow.catching(() =>
    flow.invoke({ frame, call, state, args: [settler, settler], isAwaited: false, isCallback: true }, executor),
  );
  const rejects =
    executor.kind !== "function" || executor.fn.parameters.length > 1 || thrown.some(({ how }) => how === "throw");
  return (outcomes.length > 0 ? outcomes : [{ state }]).map((outcome) => ({
    state: outcome.state,
    value: promise([task.id], UNKNOWN, rejects),
  }));
}

/** A promise that is settled from inside a task has waited for whatever that task has waited for so far. */
function settle(flow: Flow, { frame, state, args }: Invocation, id: string): Outcome[] {
  const settled = flow.isOnTrial ? undefined : flow.tasks.get(id);
  const sources = tasksOf(flow, carriedBy(flow, state, args).tasks);
  for (let { task } = flow.scope; task && task !== settled?.parent; task = task.parent) sources.push(task);
  for (const source of settled ? sources : []) {
    for (const live of source.waits.values()) if (settled) addToTask(settled, live);
    flow.record({ kind: "join", task: source, by: settled, gates: [] });
  }
  return [{ state: escape(flow, frame, state, args), value: UNDEFINED }];
}

/** The branches wait side by side: the awaiter's locks are held for all of them. */
function combineBranches(flow: Flow, invocation: Invocation, name: string, list: Value): Value {
  const { frame, call, state } = invocation;
  const settled = list.kind === "lazy" && list.isComputed ? UNKNOWN : flow.cx.settle(list);
  const items = settled.kind === "object" ? settled.items : undefined;
  const branches = (items ?? []).flatMap(optionsOf).filter((item): item is Pending => item.kind === "promise");
  const tasks = [
    ...branches.flatMap((branch) => branch.tasks),
    newTask(flow, state, `${callScope(call, frame)}all`, call, "work").id,
  ];
  const isListed =
    items !== undefined && settled.kind === "object" && settled.place.root.kind === "fresh" && !settled.element;
  const isMapped = settled.kind === "object" && settled.element?.kind === "promise";
  const rejects =
    name !== "Promise.allSettled" &&
    (!(isListed || isMapped) || (items ?? []).some((item) => item.kind !== "promise" || item.canReject));
  if (!isListed || items.some(({ kind }) => kind === "either")) return promise(tasks, UNKNOWN, rejects);

  if (name === "Promise.race" || name === "Promise.any") noteLosers(flow, invocation, items);
  else noteBranchesInTheWay(flow, branches);
  if (name !== "Promise.all") return promise(tasks, UNKNOWN, rejects);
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

/** A branch that keeps a lock until all are done holds up a later one that wants the same lock. */
function noteBranchesInTheWay(flow: Flow, branches: readonly Pending[]): void {
  for (const [index, branch] of branches.entries()) {
    const later = tasksOf(
      flow,
      branches.slice(index + 1).flatMap(({ tasks }) => tasks),
    ).flatMap(({ waits }) => [...waits.values()]);
    for (const hold of holdsGivenBy(flow, branch)) {
      // Reads that are asked for in one go have no writer between them.
      const isBehind = ({ wait }: LiveWait) =>
        wait.lock.place.id === hold.locks[0].place.id && excludes(hold.mode, wait.mode) && !admitsSeveral(wait.lock);
      for (const live of later.filter(isBehind))
        flow.record({ kind: "nest", hold, live, others: [], task: flow.scope.task, why: "awaited" });
    }
  }
}

/** An acquisition that loses a race is granted later, so some other code must have its promise. */
function noteLosers(flow: Flow, { call }: Invocation, items: readonly Value[]): void {
  const [list] = call.args;
  if (list?.kind !== "list" || list.items.length !== items.length || items.length < 2) return;
  for (const [index, item] of items.entries()) {
    const written = list.items[index];
    const isOnlyHere =
      written?.kind === "call" || (written?.kind === "variable" && usesOf(written.variable).length === 1);
    for (const hold of item.kind === "promise" && isOnlyHere ? holdsGivenBy(flow, item) : [])
      flow.record({ kind: "leave", hold, how: "race", at: call, ending: "task" });
  }
}

/** `tasks.push(start())`, for a later `Promise.all(tasks)`. */
function pushPromise(flow: Flow, { frame, call, state }: Invocation, pushed: Pending): Outcome[] | undefined {
  const list =
    call.callee.kind === "member" && call.callee.object.kind === "variable" ? call.callee.object.variable : undefined;
  const home = list && flow.cx.runOf(list.fn, frame);
  const current = list && home && flow.slots(state).read(home, list.slot);
  if (!list || !flow.isLive(home) || current?.kind !== "object" || !current.items) return undefined;
  const items = current.items.some(({ id }) => id === pushed.id) ? current.items : [...current.items, pushed];
  return [
    {
      state: withSlot(escape(flow, frame, state, [pushed]), home.index, list.slot, { ...current, items }),
      value: UNKNOWN,
    },
  ];
}
