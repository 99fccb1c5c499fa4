/* Hooks, subscribers and named actions: what the project leaves in a field, a list or a map, to be run from there. */
import { uniqueBy } from "../../collections.js";
import { LIMITS } from "../../limits.js";
import { depositsIn, storesRunFrom, type Deposit } from "../../lowering/deposits.js";
import {
  isSelf,
  SELF,
  type Call,
  type Class,
  type Expr,
  type Fn,
  type Module,
  type Variable,
} from "../../lowering/ir.js";
import { callsIn } from "../../lowering/walk.js";
import type { Evaluator } from "../model/evaluator.js";
import { isCallable } from "../model/placing.js";
import { constant, either, optionsOf, UNKNOWN, type ObjectValue, type Place, type Value } from "../model/value.js";
import { lineOf, literally } from "../objects/classes.js";
import { callsOf, modulesMatching } from "./callers.js";
import { callsBack, isThatObject, subjectOf, viewOf, type View } from "./views.js";

/** Calls that are read of one function, and functions that one callback is followed back through. */
const MAX_CALLS = 32;
const MAX_FORWARDING = 3;

/** The field or variable that a place lies in, and the keys from there. */
interface Store {
  readonly name: string;
  readonly keys: readonly Value[];
  /** For a field. */
  readonly owner?: ObjectValue;
  /** For a static field. */
  readonly definition?: Class;
  readonly variable?: Variable;
  /** The run that `variable` belongs to. */
  readonly scope?: string | undefined;
}

/** One way in which the project comes to make a deposit. */
interface Registration {
  readonly view: View;
  /** Set if it may have been made on another object than the one asked about: how the registering code names the object. */
  readonly doubt?: { readonly subject: Expr | undefined } | undefined;
}

/** What the project leaves at `place`. */
export function registeredAt(cx: Evaluator, place: Place): Value[] {
  const store = storeOf(cx, place);
  if (!store) return [];
  const found = cx.amongCallers(() => depositsTo(cx, store).flatMap((deposit) => valuesOf(cx, store, deposit)));
  // Which of them runs may depend on a key that only a caller knows.
  if (found.length > 0) for (const key of store.keys) cx.onUndecided(key);
  return uniqueBy(found, ({ id }) => id).slice(0, LIMITS.alternatives - 1);
}

/** `value`, which the field or variable at `place` is defined as, or else the callbacks that are left there. */
export function withRegistered(cx: Evaluator, value: Value, place: Place, home: Module | undefined): Value {
  const isPlain = value.kind === "object" && (value.lock ?? value.classes ?? value.container ?? value.fields);
  if (isPlain || value.kind === "function" || !home || !callsIn(home).has(place.name)) return value;
  const callbacks = registeredAt(cx, place).filter(isCallable);
  const [only] = callbacks;
  if (!only) return value;
  const others = optionsOf(value).filter(({ kind }) => kind !== "function");
  const isAlwaysSet = value.kind === "object" && callbacks.length === 1;
  return isAlwaysSet ? only : either([...callbacks, ...others.filter(({ kind }) => kind === "handle"), UNKNOWN]);
}

function storeOf(cx: Evaluator, place: Place): Store | undefined {
  const keys: Value[] = [];
  for (let current = place; current.parent; current = current.parent) {
    const step = current.steps.at(-1);
    const owner = cx.instances.get(current.parent.id);
    if (owner && typeof step === "string") return { name: step, keys, owner };
    const { definition } = current.root;
    if (definition && typeof step === "string" && current.steps.length === 1) return { name: step, keys, definition };
    keys.unshift(typeof step === "object" ? step.key : constant(step));
  }
  const { kind, variable, scope } = place.root;
  return kind === "variable" && variable ? { name: variable.name, keys, variable, scope } : undefined;
}

function depositsTo(cx: Evaluator, { name, keys, owner, definition, variable }: Store): Deposit[] {
  const line = (definition ? [definition] : (owner?.classes ?? [])).flatMap((each) => lineOf(cx, each));
  const homes: Module[] = variable ? [variable.fn.module] : line.map(({ module }) => module);
  const [home] = homes;
  // Most lists hold data, and are not worth a search of the project.
  if (!home) return [];
  const isOpen = variable ? home.exports.has(name) : !name.startsWith("#");
  const runsThem = (module: Module) => storesRunFrom(module).has(name);
  const walked = String.raw`of ${literally(name)}\b|\b${literally(name)}(\.(map|forEach|get|values)\(|\[.*\]\()`;
  const isRunElsewhere = () => variable && isOpen && modulesMatching(cx, name, walked, home.top).some(runsThem);
  if (keys.length > 0 && !homes.some(runsThem) && !isRunElsewhere()) return [];
  const writing =
    keys.length === 0 ? String.raw`\s*=[^=]` : String.raw`(\[.*\]|\.\w+)*(\.(push|unshift|add|set)\(|(?<=\])\s*=[^=])`;
  const user = line[0]?.construct ?? home.top;
  const pattern = `${variable ? "\\b" : String.raw`(?<!this)\.`}${literally(name)}${writing}`;
  const modules = new Set([...homes, ...(isOpen ? modulesMatching(cx, name, pattern, user) : [])]);
  return [...modules]
    .flatMap((module) => depositsIn(module).get(name) ?? [])
    .filter(({ store, keys: path, fn }) => {
      if (path.length !== keys.length) return false;
      if (store.kind === "member" && definition)
        return cx.settle(cx.evaluate(store.object, cx.anyRunOf(fn))).id === definition.id;
      if (!variable) return store.kind === "member";
      if (store.kind === "variable" && store.variable === variable) return true;
      const named = fn.module === home ? undefined : cx.settle(cx.evaluate(store, cx.anyRunOf(fn)));
      return named?.kind === "object" && named.place.root.variable === variable;
    });
}

function valuesOf(cx: Evaluator, store: Store, deposit: Deposit): Value[] {
  const { fn, value, keys } = deposit;
  const subject = store.owner && deposit.store.kind === "member" ? deposit.store.object : undefined;
  const start = registrationOn(cx, fn, `${fn.id}${store.name}`, subject, store.owner);
  if (!start) return [];
  return throughCallers(cx, store, start, [value, ...keys], MAX_FORWARDING).flatMap(({ view, doubt }) => {
    const verdicts = keys.map((key, index) => isSameKey(cx, key, view, store.keys[index]));
    if (verdicts.includes(false)) return [];
    const values = optionsOf(cx.unlessCircular(`${view.scope}${store.name}`, () => cx.evaluate(value, view)));
    // A name in common is as good as an object in common.
    const { owner } = store;
    if (!doubt || verdicts.includes(true)) return values;
    return values.filter((each) => owner && callsBack(each, owner, doubt.subject));
  });
}

function isSameKey(cx: Evaluator, given: Expr, view: View, asked: Value | undefined): boolean | undefined {
  if (asked?.kind !== "constant" || given.kind === "unknown") return undefined;
  return cx.key(cx.evaluate(given, view)).id === asked.id;
}

/** Undefined if `subject` is known to be another object than `owner`. */
function registrationOn(
  cx: Evaluator,
  fn: Fn,
  id: string,
  subject: Expr | undefined,
  owner: ObjectValue | undefined,
): Registration | undefined {
  if (!owner || !subject) return { view: viewOf(cx, fn, id, subject, owner) };
  const verdict = isThatObject(cx, owner, cx.evaluate(subject, cx.anyRunOf(fn)));
  if (verdict === false) return undefined;
  // What an object's own code does to it, it does to every object of its class.
  const home = isSelf(subject) ? subject.variable.fn.home : undefined;
  const isOwn = home?.kind === "instance" && owner.classes?.every((each) => lineOf(cx, each).includes(home.owner));
  return { view: viewOf(cx, fn, id, subject, owner), doubt: verdict || isOwn ? undefined : { subject } };
}

/** `inner`, once for each call that supplies the parameters which `needs` are made from. */
function throughCallers(
  cx: Evaluator,
  store: Store,
  inner: Registration,
  needs: readonly Expr[],
  depth: number,
): Registration[] {
  const { view } = inner;
  const seen = new Set<Expr>();
  const parameters = needs.flatMap((need) => parametersBehind(need, seen)).filter((each) => !view.known.has(each));
  const fn = parameters[0]?.fn;
  if (!fn || depth === 0) return [inner];
  const self = fn.self && view.known.get(fn.self);
  const calls = callsOf(cx, fn, MAX_CALLS);
  const passed = (call: Call) => parameters.flatMap((each) => call.args[each.parameter ?? SELF] ?? []);

  return calls.flatMap((call) => {
    const outer = registrationBy(cx, store, call, self?.kind === "object" ? self : undefined, calls.length);
    if (!outer) return [];
    return throughCallers(cx, store, outer, passed(call), depth - 1).map(({ view: caller, doubt }) => {
      const run = {
        fn,
        parent: undefined,
        scope: `${caller.scope}${fn.id}/`,
        self,
        args: cx.arguments(call.args, caller),
      };
      const known = new Map(view.known);
      for (const variable of fn.parameters)
        if (!known.has(variable)) known.set(variable, cx.evaluate({ kind: "variable", variable }, run));
      return { view: { ...view, scope: run.scope, known }, doubt: inner.doubt ?? doubt };
    });
  });
}

function registrationBy(
  cx: Evaluator,
  { variable, scope }: Store,
  call: Call,
  self: ObjectValue | undefined,
  callCount: number,
): Registration | undefined {
  const id = `${call.fn.id}${call.slot}`;
  const subject = subjectOf(call);
  if (call.isNew)
    return { view: viewOf(cx, call.fn, id, subject, self), doubt: callCount > 1 ? { subject } : undefined };
  const factory = variable?.fn;
  if (!factory?.parent) return registrationOn(cx, call.fn, id, subject, self);

  // The variable belongs to one run of a factory, and so does the closure that is called.
  const callee = cx.settle(cx.evaluate(call.callee, cx.anyRunOf(call.fn)));
  const run = callee.kind === "function" ? cx.runOf(factory, callee.env) : undefined;
  if (run?.scope === scope) return { view: viewOf(cx, call.fn, id) };
  if (scope !== "" || callsOf(cx, factory, MAX_CALLS).length > 1) return undefined;
  const [returned] = factory.returns;
  const made = returned && cx.settle(cx.evaluate(returned, cx.anyRunOf(factory)));
  return { view: viewOf(cx, call.fn, id, subject, made?.kind === "object" ? made : undefined) };
}

/** The parameters that `expr` hands on: as they are, inside a literal, or inside a closure that calls them. */
function parametersBehind(expr: Expr, seen: Set<Expr>): Variable[] {
  if (seen.has(expr)) return [];
  seen.add(expr);
  const behind = (parts: Iterable<Expr>) => [...parts].flatMap((part) => parametersBehind(part, seen));
  switch (expr.kind) {
    case "variable": {
      const { parameter, fn, definitions } = expr.variable;
      if (parameter === undefined) return fn.parent ? behind(definitions) : [];
      return parameter === SELF || fn.isCallback ? [] : [expr.variable];
    }
    case "function": {
      const called = [...expr.fn.captures].filter(({ name }) => callsIn(expr.fn.module).has(name));
      return behind(called.filter(({ input }) => input).map((variable) => ({ kind: "variable", variable })));
    }
    case "call":
      return expr.callee.kind === "member" && expr.callee.name === "bind" ? behind([expr.callee.object]) : [];
    case "record":
      return behind(expr.fields.values());
    case "choice":
      return behind([expr.yes, expr.no]);
    case "member":
    case "index":
    case "item":
      return behind([expr.object]);
    case "cast":
    case "default":
      return behind([expr.operand]);
    default:
      return [];
  }
}
