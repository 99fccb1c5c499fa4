/* The few globals that locks are made of. Any other is a stand-in. */
import { isCollection, MAX_ITEMS } from "./collections.js";
import {
  BLOCKED,
  isNullish,
  itemsOf,
  StandIn,
  textOf,
  Thing,
  Thrown,
  type Datum,
  type Machine,
  type Routine,
} from "./data.js";
import { Future, HOUR } from "./event-loop.js";

type Global = (machine: Machine, ...args: Datum[]) => Datum;

const numeric =
  (compute: (...numbers: number[]) => Datum): Global =>
  (machine, ...args) =>
    compute(...args.map((arg) => machine.toNumber(arg)));

const newMap: Global = (_, entries) =>
  new Map(itemsOf(entries).flatMap((entry) => (Array.isArray(entry) ? [[entry[0], entry[1]] as const] : [])));
const newSet: Global = (_, items) => new Set(itemsOf(items));
const soon: Global = (machine, callback) => startTimer(machine, callback, 0, []);
const clearTimer: Global = ({ loop }, id) => void loop.clearTimer(id);
const identity: Global = (_, value) => value;

/** By name. Each serves for a call and for `new`. */
const GLOBALS = new Map<string, Global>([
  ["Promise", newPromise],
  ["Promise.resolve", (machine, value) => futureOf(machine, value)],
  ["Promise.reject", ({ loop }) => loop.future().reject()],
  ["Promise.try", (machine, callback, ...args) => attempt(machine, () => machine.call(callback, undefined, args))],
  ["Promise.withResolvers", withResolvers],
  ["Promise.all", (machine, list) => all(machine, list, true)],
  ["Promise.allSettled", (machine, list) => all(machine, list, false)],
  ["Promise.race", race],
  ["Promise.any", race],

  ["setTimeout", (machine, callback, delay, ...args) => startTimer(machine, callback, delay, args)],
  ["setInterval", (machine, callback, delay, ...args) => startTimer(machine, callback, delay, args, true)],
  ["setImmediate", soon],
  ["queueMicrotask", soon],
  ["process.nextTick", (machine, callback, ...args) => startTimer(machine, callback, 0, args)],
  ["requestAnimationFrame", soon],
  ["clearTimeout", clearTimer],
  ["clearInterval", clearTimer],
  ["Date.now", ({ loop }) => loop.now],
  ["performance.now", ({ loop }) => loop.now],

  ["Map", newMap],
  ["WeakMap", newMap],
  ["Set", newSet],
  ["WeakSet", newSet],
  [
    "Array",
    (_, size) =>
      typeof size === "number" && size >= 0 && size < MAX_ITEMS ? Array.from({ length: size }, () => undefined) : [],
  ],
  ["Array.from", (_, items) => itemsOf(items)],
  ["Array.isArray", (_, value) => Array.isArray(value)],
  ["Object.create", () => new Thing()],
  ["Object.freeze", identity],
  ["Object.assign", assign],
  ["Object.keys", (_, owner) => entriesOf(owner).map(([key]) => key)],
  ["Object.values", (_, owner) => entriesOf(owner).map(([, value]) => value)],
  ["Symbol", () => new Thing()],
  ["String", (_, value) => textOf(value)],
  ["Number", numeric(Number)],
  ["Number.isInteger", numeric(Number.isInteger)],
  ["Number.isSafeInteger", numeric(Number.isSafeInteger)],
  ["Number.isFinite", numeric(Number.isFinite)],
  ["Math.min", numeric(Math.min)],
  ["Math.max", numeric(Math.max)],
  ["Math.floor", numeric(Math.floor)],
  ["Math.ceil", numeric(Math.ceil)],
  ["Math.trunc", numeric(Math.trunc)],
  ["Math.random", () => 0.5],

  ["Atomics.load", atomic((old) => old)],
  ["Atomics.store", atomic((_, value) => value)],
  ["Atomics.exchange", atomic((_, value) => value)],
  ["Atomics.add", atomic((old, value) => old + value)],
  ["Atomics.sub", atomic((old, value) => old - value)],
  ["Atomics.or", atomic((old, value) => old | value)],
  ["Atomics.and", atomic((old, value) => old & value)],
  ["Atomics.compareExchange", atomic((old, expected, value) => (old === expected ? value : old))],
  ["Atomics.notify", () => 0],
  ["Atomics.wait", wait],
  ["Atomics.waitAsync", waitAsync],
]);

const CONSTANTS = new Map<string, Datum>([
  ["Infinity", Infinity],
  ["Number.POSITIVE_INFINITY", Infinity],
  ["Number.MAX_SAFE_INTEGER", Infinity],
]);

/** `name` is a path such as `Promise.all`. Undefined if the machine has no such global. */
export function globalNamed(machine: Machine, name: string): Datum {
  const global = GLOBALS.get(name);
  return global
    ? machine.shared(
        name,
        () =>
          (...args) =>
            global(machine, ...args),
      )
    : CONSTANTS.get(name);
}

/** What `await value` waits for. Unseen work takes a moment, and succeeds. */
export function futureOf({ loop, traces }: Machine, value: Datum): Future {
  if (value instanceof Future) return value;
  const future = loop.future();
  if (!(value instanceof StandIn) || value.origin !== "result") return future.resolve(value);
  traces.awaitedUnseen = true;
  loop.setTimer(() => future.resolve(value), 0);
  return future;
}

/** The result of `run` as a promise, which is rejected if it throws. */
function attempt({ loop }: Machine, run: () => Datum): Future {
  try {
    return loop.future().resolve(run());
  } catch (error) {
    if (error instanceof Thrown) return loop.future().reject();
    throw error;
  }
}

function settlersOf(future: Future): [Routine, Routine] {
  return [(value) => void future.resolve(value), () => void future.reject()];
}

function newPromise(machine: Machine, executor: Datum): Datum {
  const future = machine.loop.future();
  const ran = attempt(machine, () => void machine.call(executor, undefined, settlersOf(future)));
  return ran.state === "rejected" ? future.reject() : future;
}

function withResolvers({ loop }: Machine): Datum {
  const [result, future] = [new Thing(), loop.future()];
  const [resolve, reject] = settlersOf(future);
  result.fields.set("promise", future).set("resolve", resolve).set("reject", reject);
  return result;
}

function all(machine: Machine, list: Datum, canFail: boolean): Datum {
  const result = machine.loop.future();
  const parts = itemsOf(list).map((item) => futureOf(machine, item));
  const check = () => {
    if (canFail && parts.some(({ state }) => state === "rejected")) result.reject();
    else if (parts.every(({ state }) => state !== "pending")) result.resolve(parts.map(({ value }) => value));
  };
  for (const part of parts) part.whenSettled(check);
  check();
  return result;
}

/** Unseen work in a race is a timeout or a signal, which does not come. */
function race(machine: Machine, list: Datum): Datum {
  const result = machine.loop.future();
  for (const item of itemsOf(list)) {
    if (item instanceof StandIn) machine.loop.setTimer(() => result.reject(), HOUR);
    else {
      const part = futureOf(machine, item);
      part.whenSettled(() => result.resolve(part));
    }
  }
  return result;
}

function startTimer(machine: Machine, callback: Datum, delay: Datum, args: Datum[], repeats = false): Datum {
  const isChosenByCaller = delay instanceof StandIn && delay.origin === "argument";
  const milliseconds = isChosenByCaller ? HOUR : typeof delay === "number" && delay > 0 ? delay : 1;
  const run = () => attempt(machine, () => machine.call(callback, undefined, args));
  return machine.loop.setTimer(run, milliseconds, repeats);
}

function entriesOf(owner: Datum): [Datum, Datum][] {
  const entries = owner instanceof Thing ? [...owner.fields] : [];
  return entries.filter(([, value]) => value !== undefined).slice(0, MAX_ITEMS);
}

function assign(machine: Machine, target: Datum, ...sources: Datum[]): Datum {
  for (const [name, value] of sources.flatMap(entriesOf)) machine.write(target, name, value);
  return target;
}

/** An operation on one cell of shared memory, which starts at zero. It gives the cell's old value. */
function atomic(update: (old: number, first: number, second: number) => number): Global {
  return (machine, memory, index, first, second) => {
    machine.traces.usedAtomics = true;
    const cells = machine.shared(isNullish(memory) || isCollection(memory) ? "cells" : memory, () => new Map());
    if (!(cells instanceof Map)) return 0;
    const old = Number(cells.get(index) ?? 0);
    cells.set(index, update(old, machine.toNumber(first), machine.toNumber(second)));
    return old;
  };
}

function holds(machine: Machine, memory: Datum, index: Datum, expected: Datum): boolean {
  return atomic((old) => old)(machine, memory, index) === expected;
}

function wait(machine: Machine, memory: Datum, index: Datum, expected: Datum): Datum {
  if (holds(machine, memory, index, expected)) throw BLOCKED;
  return "not-equal";
}

function waitAsync(machine: Machine, memory: Datum, index: Datum, expected: Datum): Datum {
  const [result, changed] = [new Thing(), machine.loop.future()];
  const poll = () => (holds(machine, memory, index, expected) ? machine.loop.setTimer(poll, 1) : changed.resolve("ok"));
  const isAsync = holds(machine, memory, index, expected);
  poll();
  result.fields.set("async", isAsync).set("value", isAsync ? changed : "not-equal");
  return result;
}
