import type { Site, Statement, Try } from "../../lowering/ir.js";
import { afterAwait } from "../../values/locks/results.js";
import { optionsOf, UNDEFINED } from "../../values/model/value.js";
import { runCall, type CallOutcome } from "../calls/calls.js";
import { escape } from "../holds/escapes.js";
import { dispose } from "../locks/releases.js";
import type { Flow } from "../model/flow.js";
import { mergeExits } from "../model/joining.js";
import {
  changeHolds,
  hasHold,
  withoutHolds,
  isThrow,
  withSlot,
  type Exit,
  type Frame,
  type Hold,
  type State,
} from "../model/state.js";
import { awaitValue, spawn, tasksOf } from "../tasks/tasks.js";
import { assign, store } from "./assignments.js";
import { branch, guardsAskedBy, type If } from "./conditions.js";
import { runLoop } from "./loops.js";

type States = readonly State[];

export function runBlock(flow: Flow, frame: Frame, body: readonly Statement[], states: States): States {
  let current = states;
  for (const statement of body) {
    if (current.length === 0) break;
    flow.step();
    current = flow.merge(runStatement(flow, frame, statement, current));
  }
  return current;
}

function runStatement(flow: Flow, frame: Frame, statement: Statement, states: States): States {
  switch (statement.kind) {
    case "if":
      return runIf(flow, frame, statement, states);
    case "block":
      return runLabelled(flow, frame, statement, states);
    case "loop":
      runLoop(flow, frame, statement, states);
      return [];
    case "switch":
      return runSwitch(flow, frame, statement, states);
    case "try":
      return runTry(flow, frame, statement, states);
    default: {
      const [only] = states;
      if (only && states.length === 1) return runSimple(flow, frame, statement, only);
      return states.flatMap((state) => runSimple(flow, frame, statement, state));
    }
  }
}

type Simple = Exclude<Statement, { kind: "if" | "block" | "loop" | "switch" | "try" }>;

function runSimple(flow: Flow, frame: Frame, statement: Simple, state: State): States {
  switch (statement.kind) {
    case "call": {
      const { call } = statement;
      const outcomes = runCall(flow, frame, call, state);
      return call.isDiscarded && !call.isAwaited
        ? outcomes.map((each) => each.state)
        : keep(frame, call.slot, outcomes);
    }
    case "await": {
      const { source, site, operand, slot } = statement;
      if (source !== "chain") pause(flow, frame, state, "await", site);
      const value = flow.evaluate(operand, frame, state);
      const outcomes = awaitValue(flow, frame, state, value, site, source);
      return keep(
        frame,
        slot,
        outcomes.map((outcome) => ({ ...outcome, value: afterAwait(flow.cx, outcome.value) })),
      );
    }
    case "yield":
      pause(flow, frame, state, "yield", statement.site);
      return [escape(flow, frame, { ...state, hasAwaited: true }, [flow.evaluate(statement.operand, frame, state)])];
    case "assign":
      return [assign(flow, frame, state, statement.variable, flow.evaluate(statement.value, frame, state))];
    case "result":
      return [withSlot(state, frame.index, statement.slot, flow.evaluate(statement.value, frame, state))];
    case "store":
      return [store(flow, frame, state, statement.target, flow.evaluate(statement.value, frame, state))];
    case "return":
    case "throw":
      flow.leave({
        state,
        how: statement.kind,
        site: statement.site,
        value: flow.evaluate(statement.value, frame, state),
      });
      return [];
    case "jump":
      flow.leave({ state, how: "jump", label: statement.label, site: statement.site ?? frame.fn, value: UNDEFINED });
      return [];
    case "dispose":
      return dispose(flow, frame, state, statement.variable, statement.site);
    case "task": {
      const { body, result, slot, site } = statement;
      const chain = (start: State) =>
        runBlock(flow, frame, body, [start]).map((end) => ({ state: end, value: flow.evaluate(result, frame, end) }));
      return keep(frame, slot, spawn(flow, frame, state, `${frame.scope}${frame.fn.id}${slot}/`, site, chain));
    }
  }
}

function keep(frame: Frame, slot: number, outcomes: readonly CallOutcome[]): States {
  return outcomes.map(({ state, value }) => (value ? withSlot(state, frame.index, slot, value) : state));
}

function pause(flow: Flow, frame: Frame, { holds }: State, how: "await" | "yield", site: Site): void {
  if (holds.length > 0) flow.record({ kind: "pause", how, frame, holds, site });
}

function runIf(flow: Flow, frame: Frame, statement: If, states: States): States {
  const tested = states.map((state) => ({ state, test: flow.evaluate(statement.test, frame, state) }));
  const branches = tested.map(({ state, test }) => branch(flow, frame, state, statement, test));
  const taking = (side: 0 | 1) => branches.map((sides) => sides[side]).filter((state) => state !== undefined);
  const ends = [...runBlock(flow, frame, statement.yes, taking(0)), ...runBlock(flow, frame, statement.no, taking(1))];
  // `if (!runner.isTransactionActive) runner.release()` knows more about its guard than the flow does.
  const trusted = tested
    .flatMap(({ state, test }) => guardsAskedBy(state, test))
    .filter((hold) => ends.some(({ holds }) => !hasHold(holds, hold)));
  return trusted.length === 0 ? ends : ends.map((end) => withoutHolds(end, (hold) => hasHold(trusted, hold)));
}

function takenSince(states: States): (hold: Hold) => boolean {
  return (hold) => !states.some(({ holds }) => hasHold(holds, hold));
}

function runLabelled(flow: Flow, frame: Frame, { body, label }: Statement & { kind: "block" }, states: States): States {
  const [ended, exits] = flow.catching(() => runBlock(flow, frame, body, states));
  const isFromInside = takenSince(states);
  const jumped: State[] = [];
  for (const exit of exits) {
    if (exit.label !== label) flow.leave(exit);
    else
      jumped.push(exit.site === frame.fn ? exit.state : changeHolds(exit.state, isFromInside, { leftAt: exit.site }));
  }
  return [...jumped, ...ended];
}

function runSwitch(
  flow: Flow,
  frame: Frame,
  { cases, isExhaustive }: Statement & { kind: "switch" },
  states: States,
): States {
  let unmatched = states;
  const entering = cases.map(({ test }) => {
    if (!test) return undefined;
    const verdicts = unmatched.map((state) => ({
      state,
      matches: flow.truth(state, flow.evaluate(test, frame, state)),
    }));
    unmatched = verdicts.filter(({ matches }) => matches !== true).map(({ state }) => state);
    return verdicts.filter(({ matches }) => matches !== false).map(({ state }) => state);
  });
  let falling: States = [];
  for (const [index, { body }] of cases.entries())
    falling = runBlock(flow, frame, body, flow.merge([...falling, ...(entering[index] ?? unmatched)]));
  return isExhaustive || entering.includes(undefined) ? falling : [...falling, ...unmatched];
}

function runTry(flow: Flow, frame: Frame, { body, handler, finalizer }: Try, states: States): States {
  const asHandler = (block: readonly Statement[], from: States) =>
    flow.within({ isInHandler: true }, () => runBlock(flow, frame, block, flow.merge(from)));
  let [ended, exits] = flow.catching(() => runBlock(flow, frame, body, states), { isGuarded: true });
  if (handler) {
    // Any statement can throw in some way, so the handler is followed even if none was seen to.
    // A call that only might throw does not make a leak of what the block itself has taken.
    const isFromInside = takenSince(states);
    const thrown = exits
      .filter(isThrow)
      .map(({ how, state }) => (how === "call" ? withoutHolds(state, isFromInside) : state));
    const isSeen = thrown.length > 0 || body.some(({ kind }) => kind === "await");
    const from = isSeen ? thrown : states.filter(({ holds }) => holds.length === 0);
    const [recovered, rethrown] = flow.catching(() => asHandler(handler, from), { isGuarded: true });
    [ended, exits] = [
      [...ended, ...recovered],
      [...exits.filter((exit) => !isThrow(exit)), ...rethrown],
    ];
  }
  if (!finalizer) {
    for (const exit of exits) flow.leave(exit);
    return ended;
  }
  for (const exit of mergeExits(exits)) {
    const [passed, own] = flow.catching(() => asHandler(finalizer, [exit.state]));
    // After a call that only might throw, whatever the finalizer throws is no more certain.
    for (const left of own) flow.leave(exit.how === "call" && isThrow(left) ? { ...exit, state: left.state } : left);
    for (const state of passed) {
      if (exit.how === "return") noteReturnPast(flow, frame, exit, state);
      flow.leave({ ...exit, state });
    }
  }
  return asHandler(finalizer, ended);
}

/** `exit` has been through a `finally` or a disposal, which left it in state `after`. */
function noteReturnPast(flow: Flow, frame: Frame, { state, value, site }: Exit, after: State): void {
  const tasks = optionsOf(value).flatMap((each) =>
    each.kind === "promise" && each.holds.length === 0 ? tasksOf(flow, each.tasks) : [],
  );
  for (const hold of tasks.length > 0 ? state.holds : []) {
    if (hold.owner.index === frame.index && !hasHold(after.holds, hold))
      flow.record({ kind: "return past", hold, tasks, site });
  }
}
