/* Runs statements. Each `await` yields the promise that it waits for, and is resumed with that promise's value. */
import type { Expr, Label, Loop, Statement, TaskStatement, Try } from "../../lowering/ir.js";
import { statementsIn } from "../../lowering/walk.js";
import { itemsOf, Thing, Thrown, THROWN, type Datum, type Frame, type Machine } from "./data.js";
import type { Future } from "./event-loop.js";
import { evaluate, runCall, writeVariable } from "./expressions.js";
import { futureOf } from "./globals.js";

/** How a block was left, if not by its end. */
type Exit = { readonly label: Label; readonly value?: undefined } | { label?: undefined; readonly value: Datum };
type Steps = Generator<Future, Exit | undefined, Datum>;

export function* run(machine: Machine, body: readonly Statement[], frame: Frame): Steps {
  const value = (expr: Expr) => evaluate(machine, expr, frame);
  for (const statement of body) {
    machine.step();
    let exit: Exit | undefined;
    switch (statement.kind) {
      case "call":
        runCall(machine, statement.call, frame);
        break;
      case "await":
        frame.slots.set(statement.slot, yield futureOf(machine, value(statement.operand)));
        break;
      case "assign":
        writeVariable(statement.variable, frame, value(statement.value));
        break;
      case "result":
        frame.slots.set(statement.slot, value(statement.value));
        break;
      case "store":
        store(machine, statement.target, value(statement.value), frame);
        break;
      case "if":
        exit = yield* run(machine, machine.isTruthy(value(statement.test)) ? statement.yes : statement.no, frame);
        break;
      case "switch": {
        const { cases } = statement;
        const matched = cases.findIndex(({ test }) => test && machine.isTruthy(value(test)));
        const start = matched >= 0 ? matched : cases.findIndex(({ test }) => !test);
        exit = yield* run(machine, start < 0 ? [] : cases.slice(start).flatMap((each) => each.body), frame);
        break;
      }
      case "loop":
        exit = yield* runLoop(machine, statement, frame);
        break;
      case "block":
        exit = yield* run(machine, statement.body, frame);
        if (exit?.label === statement.label) exit = undefined;
        break;
      case "jump":
        return { label: statement.label };
      case "return":
        return { value: value(statement.value) };
      case "throw":
        throw THROWN;
      case "try":
        exit = yield* runTry(machine, statement, frame);
        break;
      case "dispose":
        dispose(machine, value({ kind: "variable", variable: statement.variable }));
        break;
      case "task":
        frame.slots.set(statement.slot, startChain(machine, statement, frame));
        break;
      default:
    }
    if (exit) return exit;
  }
  return undefined;
}

function store(machine: Machine, target: Expr, value: Datum, frame: Frame): void {
  if (target.kind === "member") machine.write(evaluate(machine, target.object, frame), target.name, value);
  else if (target.kind === "index")
    machine.write(evaluate(machine, target.object, frame), evaluate(machine, target.key, frame), value);
}

function dispose(machine: Machine, resource: Datum): void {
  const method = machine.read(resource, "Symbol.asyncDispose") ?? machine.read(resource, "Symbol.dispose");
  machine.call(method, resource, []);
}

/** `missing?.then(job)` starts nothing. */
function startChain(machine: Machine, { body, result }: TaskStatement, frame: Frame): Datum {
  for (const statement of statementsIn(body))
    if (statement.kind === "await")
      return evaluate(machine, statement.operand, frame) === undefined ? undefined : machine.spawn(body, frame, result);
  return undefined;
}

function* runLoop(machine: Machine, { id, items, body }: Loop, frame: Frame): Steps {
  if (items) {
    // The lowered test of whether there is another item says nothing, so the turn starts after it.
    const turn = body.slice(body.findIndex(({ kind }) => kind === "if") + 1);
    for (const item of itemsOf(evaluate(machine, items, frame))) {
      machine.write(
        machine.shared("items", () => new Thing()),
        id,
        item,
      );
      const exit = yield* run(machine, turn, frame);
      if (exit) return exit;
    }
    return undefined;
  }
  for (;;) {
    const exit = yield* run(machine, body, frame);
    if (exit) return exit;
  }
}

function* runTry(machine: Machine, { body, handler, finalizer }: Try, frame: Frame): Steps {
  let outcome = yield* caught(machine, body, frame);
  if (outcome instanceof Thrown && handler) outcome = yield* caught(machine, handler, frame);
  const override = finalizer && (yield* run(machine, finalizer, frame));
  if (override) return override;
  if (outcome instanceof Thrown) throw outcome;
  return outcome;
}

function* caught(
  machine: Machine,
  body: readonly Statement[],
  frame: Frame,
): Generator<Future, Exit | Thrown | undefined, Datum> {
  try {
    return yield* run(machine, body, frame);
  } catch (error) {
    if (error instanceof Thrown) return error;
    throw error;
  }
}
