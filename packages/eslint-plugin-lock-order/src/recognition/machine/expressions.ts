import { ensure } from "../../collections.js";
import { GLOBAL_OBJECTS } from "../../libraries/standard.js";
import {
  SELF,
  type Call,
  type Choice,
  type Expr,
  type Fn,
  type Home,
  type MemberExpr,
  type RecordExpr,
  type Variable,
} from "../../lowering/ir.js";
import { statementsIn } from "../../lowering/walk.js";
import { MAX_ITEMS, noteKept } from "./collections.js";
import {
  GAVE_UP,
  isNullish,
  itemsOf,
  lazyFrame,
  StandIn,
  Thing,
  type Datum,
  type Frame,
  type Machine,
  type Maker,
} from "./data.js";
import { globalNamed } from "./globals.js";
import { baseOf, readDeclared, runConstructor } from "./objects.js";
import { operate } from "./operators.js";

/** A call or a chain that no statement has run, as in a lazy frame or a default value, is run when it is read. */
export function evaluate(machine: Machine, expr: Expr, frame: Frame): Datum {
  const { slots } = frame;
  switch (expr.kind) {
    case "constant":
      return expr.value;
    case "variable":
      return readVariable(machine, expr.variable, frame);
    case "member":
      return readProperty(machine, expr, frame);
    case "index":
      return machine.read(evaluate(machine, expr.object, frame), evaluate(machine, expr.key, frame));
    case "call":
      return slots.has(expr.slot) ? slots.get(expr.slot) : runCall(machine, expr, frame);
    case "await":
      return slots.has(expr.slot) ? slots.get(expr.slot) : unseen();
    case "chain":
      return slots.has(expr.task.slot) ? slots.get(expr.task.slot) : machine.spawn(expr.task.body, frame);
    case "choice":
      return expr.slot !== undefined && slots.has(expr.slot) ? slots.get(expr.slot) : choose(machine, expr, frame);
    case "operation":
      return operate(machine, expr.operator, evaluateAll(machine, expr.operands, frame));
    case "default": {
      const given = evaluate(machine, expr.operand, frame);
      const isMissing = given === undefined || (given instanceof StandIn && !machine.isTruthy(given));
      return isMissing ? evaluate(machine, expr.fallback, frame) : given;
    }
    case "cast":
      return evaluate(machine, expr.operand, frame);
    case "function":
      return machine.closure(expr.fn, frame);
    case "class":
      return machine.shared(expr.definition, () => new Thing({ definition: expr.definition, scope: frame }, true));
    case "record":
      return newRecord(machine, expr, frame);
    case "list":
      return evaluateAll(machine, expr.items, frame);
    case "item":
      return machine.read(
        machine.shared("items", () => new Thing()),
        expr.loop,
      );
    case "global":
      return globalNamed(machine, expr.name) ?? unseenNamed(machine, expr.name);
    case "import":
      return machine.imported(expr) ?? unseenNamed(machine, `${expr.specifier}:${expr.name}`);
    case "unknown":
      return expr.rightAfter ? evaluate(machine, expr.rightAfter, frame) : unseen();
    default:
      return unseen();
  }
}

function unseen(): StandIn {
  return new StandIn("other", "unseen");
}

function unseenNamed(machine: Machine, name: string): Datum {
  return machine.shared(name, () => new StandIn("other", name));
}

function evaluateAll(machine: Machine, exprs: readonly Expr[], frame: Frame): Datum[] {
  const values: Datum[] = [];
  for (const expr of exprs) {
    if (expr.kind === "spread") values.push(...itemsOf(evaluate(machine, expr.operand, frame)));
    else values.push(evaluate(machine, expr, frame));
  }
  if (values.length > MAX_ITEMS) throw GAVE_UP;
  return values;
}

function frameOf(fn: Fn, frame: Frame): Frame {
  for (let current: Frame | undefined = frame; current; current = current.parent) if (current.fn === fn) return current;
  return lazyFrame(fn, frame);
}

function readVariable(machine: Machine, variable: Variable, from: Frame): Datum {
  const frame = frameOf(variable.fn, from);
  const { slot, parameter } = variable;
  if (frame.slots.has(slot)) return frame.slots.get(slot);
  if (parameter === SELF) return frame.self;
  if (parameter !== undefined) return variable.isRest ? frame.args.slice(parameter) : frame.args[parameter];

  // What no statement assigns is hoisted: a function, a class or an import.
  const assigned = firstValuesIn(variable.fn).get(variable);
  const first = assigned ? (frame.isLazy ? assigned : undefined) : variable.definitions[0];
  machine.step();
  frame.slots.set(slot, undefined);
  const value = first && evaluate(machine, first, frame);
  writeVariable(variable, frame, value);
  return value;
}

export function writeVariable(variable: Variable, from: Frame, value: Datum): void {
  const frame = frameOf(variable.fn, from);
  if (frame !== from) noteKept(value);
  frame.slots.set(variable.slot, value);
}

const firstValues = new WeakMap<Fn, Map<Variable, Expr>>();

function firstValuesIn(fn: Fn): Map<Variable, Expr> {
  return ensure(firstValues, fn, () => {
    const values = new Map<Variable, Expr>();
    for (const statement of statementsIn(fn.body))
      if (statement.kind === "assign" && !values.has(statement.variable))
        values.set(statement.variable, statement.value);
    return values;
  });
}

function readProperty(machine: Machine, { object, name }: MemberExpr, frame: Frame): Datum {
  if (object.kind === "global") {
    const global = globalNamed(machine, GLOBAL_OBJECTS.has(object.name) ? name : `${object.name}.${name}`);
    if (global !== undefined) return global;
  }
  if (object.kind !== "super") return machine.read(evaluate(machine, object, frame), name);
  const [self, base] = [evaluate(machine, object.self, frame), baseAround(machine, object.home, frame)];
  return self instanceof Thing && base ? readDeclared(machine, self, base, name) : unseen();
}

function baseAround(machine: Machine, home: Home | undefined, frame: Frame): Maker | undefined {
  if (!home || home.kind === "record") return undefined;
  return baseOf(machine, { definition: home.owner, scope: frameOf(home.owner.scope, frame) });
}

export function runCall(machine: Machine, call: Call, frame: Frame): Datum {
  const result = resultOf(machine, call, evaluateAll(machine, call.args, frame), frame);
  frame.slots.set(call.slot, result);
  return result;
}

function resultOf(machine: Machine, { callee, isNew }: Call, args: readonly Datum[], frame: Frame): Datum {
  if (callee.kind === "super") {
    runConstructor(machine, baseAround(machine, callee.home, frame), evaluate(machine, callee.self, frame), args);
    return undefined;
  }
  const target = evaluate(machine, callee, frame);
  if (isNew) return machine.construct(target, args);
  const receiver = callee.kind === "member" || callee.kind === "index" ? callee.object : undefined;
  const self = receiver && evaluate(machine, receiver.kind === "super" ? receiver.self : receiver, frame);
  return machine.call(target, self, args);
}

function choose(machine: Machine, { operator, test, yes, no }: Choice, frame: Frame): Datum {
  const value = evaluate(machine, test, frame);
  const isYes = operator === "??" && !(value instanceof StandIn) ? !isNullish(value) : machine.isTruthy(value);
  const branch = isYes ? yes : no;
  if (branch !== test) return evaluate(machine, branch, frame);
  // A guess is made once: the next test of this result must come out the same.
  return value instanceof StandIn && !isYes ? undefined : value;
}

function newRecord(machine: Machine, record: RecordExpr, frame: Frame): Thing {
  const thing = new Thing();
  for (const [name, field] of record.fields) {
    if (field.kind === "getter") thing.getters.set(name, machine.closure(field.fn, frame));
    else machine.write(thing, name, evaluate(machine, field, frame));
  }
  for (const { value, overrides } of record.spreads) {
    const source = evaluate(machine, value, frame);
    for (const [name, field] of source instanceof Thing ? source.fields : [])
      if (typeof name === "string" && (!record.fields.has(name) || overrides.includes(name)))
        thing.fields.set(name, field);
  }
  return thing;
}
