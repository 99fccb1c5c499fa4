import { groupBy } from "../collections.js";
import type { Statement, Try } from "../lowering/ir.js";
import { UNDEFINED } from "../values/model/value.js";
import { assign, store } from "./assignments.js";
import { runCall, type CallOutcome } from "./calls.js";
import { branch } from "./conditions.js";
import { reportOutlivingWork, reportPause } from "./early-release.js";
import { escape } from "./escapes.js";
import { runLoop } from "./loops.js";
import { dispose } from "./releases.js";
import { isThrow, type Exit, type Frame, type Run } from "./run.js";
import { changeHolds, hasHold, join, keyOf, withSlot, type Hold, type State } from "./state.js";
import { awaitValue, spawn } from "./tasks.js";

type States = readonly State[];

/** Runs `body` from each of `states` and returns those that reach its end. Other ways out go to `run.exits`. */
export function runBlock(run: Run, frame: Frame, body: readonly Statement[], states: States): States {
  let current = states;
  for (const statement of body) {
    if (current.length === 0) break;
    run.step();
    current = run.merge(runStatement(run, frame, statement, current));
  }
  return current;
}

function runStatement(run: Run, frame: Frame, statement: Statement, states: States): States {
  const keep = (slot: number, outcomes: readonly CallOutcome[]) =>
    outcomes.map(({ state, value }) => (value ? withSlot(state, frame.index, slot, value) : state));
  switch (statement.kind) {
    case "call": {
      const { call } = statement;
      const outcomes = states.flatMap((state) => runCall(run, frame, call, state));
      return call.isDiscarded && !call.isAwaited ? outcomes.map(({ state }) => state) : keep(call.slot, outcomes);
    }
    case "await":
      return states.flatMap((state) => {
        if (statement.source !== "chain") reportPause(run, frame, state, "await-while-blocking", statement.site);
        const value = run.evaluate(statement.operand, frame, state);
        return keep(
          statement.slot,
          awaitValue(
            run,
            frame,
            state,
            value,
            statement.site,
            statement.source === "chain" ? "chain" : "await",
            statement.source === "loop",
          ),
        );
      });
    case "assign":
      return states.map((state) =>
        assign(run, frame, state, statement.variable, run.evaluate(statement.value, frame, state)),
      );
    case "result":
      return states.map((state) =>
        withSlot(state, frame.index, statement.slot, run.evaluate(statement.value, frame, state)),
      );
    case "store":
      return states.map((state) =>
        store(run, frame, state, statement.target, run.evaluate(statement.value, frame, state)),
      );
    case "if": {
      const branches = states.map((state) => branch(run, state, run.evaluate(statement.test, frame, state)));
      const taking = (side: 0 | 1) => branches.flatMap((sides) => sides[side] ?? []);
      return [...runBlock(run, frame, statement.yes, taking(0)), ...runBlock(run, frame, statement.no, taking(1))];
    }
    case "return":
    case "throw":
      for (const state of states)
        run.exits.push({
          state,
          how: statement.kind,
          site: statement.site,
          value: run.evaluate(statement.value, frame, state),
        });
      return [];
    case "jump":
      for (const state of states)
        run.exits.push({
          state,
          how: "jump",
          label: statement.label,
          site: statement.site ?? frame.fn,
          value: UNDEFINED,
        });
      return [];
    case "block": {
      const [ended, exits] = run.catching(() => runBlock(run, frame, statement.body, states));
      for (const exit of exits) if (exit.label !== statement.label) run.exits.push(exit);
      const isFromInside = (hold: Hold) => !states.some(({ holds }) => hasHold(holds, hold));
      const jumped = exits.filter(({ label }) => label === statement.label);
      return [
        ...jumped.map(({ state, site }) =>
          site === frame.fn ? state : changeHolds(state, isFromInside, { leftAt: site }),
        ),
        ...ended,
      ];
    }
    case "loop":
      runLoop(run, frame, statement, states);
      return [];
    case "switch":
      return runSwitch(run, frame, statement, states);
    case "try":
      return runTry(run, frame, statement, states);
    case "dispose":
      return states.flatMap((state) => dispose(run, frame, state, statement.variable, statement.site));
    case "yield":
      return states.map((state) => {
        reportPause(run, frame, state, "yield-while-blocking", statement.site);
        return escape(run, frame, { ...state, hasAwaited: true }, [run.evaluate(statement.operand, frame, state)]);
      });
    case "task":
      return states.flatMap((state) => {
        const chain = (start: State) => {
          // Inside a callback, a handler may settle a promise that someone does await.
          if (run.task) run.task.isDetached = statement.isDropped && start.holds.length === 0 && !frame.caller;
          return runBlock(run, frame, statement.body, [start]).map((end) => ({
            state: end,
            value: run.evaluate(statement.result, frame, end),
          }));
        };
        return keep(
          statement.slot,
          spawn(run, frame, state, `${frame.scope}${frame.fn.id}${statement.slot}/`, statement.site, chain),
        );
      });
  }
}

function runSwitch(
  run: Run,
  frame: Frame,
  { cases, isExhaustive }: Statement & { kind: "switch" },
  states: States,
): States {
  let unmatched = states;
  const entering = cases.map(({ test }) => {
    if (!test) return undefined;
    const verdicts = unmatched.map((state) => ({ state, matches: run.truth(state, run.evaluate(test, frame, state)) }));
    unmatched = verdicts.filter(({ matches }) => matches !== true).map(({ state }) => state);
    return verdicts.filter(({ matches }) => matches !== false).map(({ state }) => state);
  });
  let falling: States = [];
  cases.forEach(
    ({ body }, index) =>
      (falling = runBlock(run, frame, body, run.merge([...falling, ...(entering[index] ?? unmatched)]))),
  );
  return isExhaustive || entering.includes(undefined) ? falling : [...falling, ...unmatched];
}

function runTry(run: Run, frame: Frame, { body, handler, finalizer }: Try, states: States): States {
  const asHandler = (block: readonly Statement[], from: States) => {
    run.handlers++;
    const ended = runBlock(run, frame, block, run.merge(from));
    run.handlers--;
    return ended;
  };
  run.guards++;
  let [ended, exits] = run.catching(() => runBlock(run, frame, body, states));
  if (handler) {
    // Any statement can throw in some way, so the handler is followed even if none was seen to.
    const thrown = exits.filter(isThrow).map(({ state }) => state);
    const [recovered, rethrown] = run.catching(() =>
      asHandler(
        handler,
        thrown.length > 0 || body.some(({ kind }) => kind === "await")
          ? thrown
          : states.filter(({ holds }) => holds.length === 0),
      ),
    );
    [ended, exits] = [
      [...ended, ...recovered],
      [...exits.filter((exit) => !isThrow(exit)), ...rethrown],
    ];
  }
  run.guards--;
  for (const exit of finalizer ? mergeExits(exits) : exits) {
    for (const state of finalizer ? asHandler(finalizer, [exit.state]) : [exit.state]) {
      reportOutlivingWork(run, frame, exit, state);
      run.exits.push({ ...exit, state });
    }
  }
  return finalizer ? asHandler(finalizer, ended) : ended;
}

/** Joins exits that differ in nothing but their place, of which the first is kept. */
export function mergeExits(exits: readonly Exit[]): Exit[] {
  const byLabel = groupBy(exits, ({ label }) => label);
  return [...byLabel.values()].flatMap((group) =>
    [
      ...groupBy(group, (exit) => `${exit.how} ${exit.isFromHandler} ${exit.value.id} ${keyOf(exit.state)}`).values(),
    ].map((alike) => alike.reduce((first, other) => ({ ...first, state: join(first.state, other.state) }))),
  );
}
