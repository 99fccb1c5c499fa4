/* Watches the classes and factories that make locks. */
import { capacityOf } from "../../../libraries/row.js";
import type { WatchedRow } from "../../protocol.js";
import { isFunction, isObject, isPlainPromise, type Callable, type Holder } from "../host.js";
import { safely } from "../outbox.js";
import { Worker } from "./callbacks.js";
import { adopt, watchMethods } from "./faces.js";
import { handleOf, handles, newHandle, registerClass } from "./handles.js";
import { functionAt, slotsOf, type Args } from "./inputs.js";
import { Patcher } from "./patching.js";
import { joiningPackages } from "./wishes.js";

const standIns = new WeakMap<object, unknown>();
const patcher = new Patcher();

/** `object` has just been made from `args`. Returns what the program gets in its place. */
export function watchMade(row: WatchedRow, object: unknown, args: Args, worker?: Worker): unknown {
  if (!isObject(object) || isPlainPromise(object)) return object;
  if (!row.marksMode) return adopt(object, { ...newHandle(row, object, args), ...(worker && { worker }) });
  const marked = handleOf(args[0]);
  if (marked) handles.set(object, { ...marked, mode: row.marksMode });
  return object;
}

export function watchClass(row: WatchedRow, prototype: unknown): void {
  if (!isObject(prototype) || !Object.keys(row.acquire).some((name) => name in prototype)) return;
  registerClass(prototype, row);
  watchMethods(prototype, row);
}

/** A bundled class may fit several rows, which differ in whether its constructor is given a number of slots. */
function rowFor(rows: readonly [WatchedRow, ...WatchedRow[]], args: Args): WatchedRow {
  const fits = rows.find((row) => capacityOf(row) && slotsOf(row, args) !== undefined);
  return fits ?? rows.find((row) => !capacityOf(row)) ?? rows[0];
}

function make(rows: readonly [WatchedRow, ...WatchedRow[]], args: unknown[], invoke: (args: unknown[]) => unknown) {
  const row = safely(() => rowFor(rows, args)) ?? rows[0];
  const position = row.worker === undefined ? -1 : functionAt(row.worker, args);
  const work = args[position];
  const worker = isFunction(work) ? new Worker(work) : undefined;
  const object = invoke(worker ? args.with(position, worker.watched) : args);
  return safely(() => watchMade(row, object, args, worker)) ?? object;
}

/** What to export in place of `value`, which the rows describe. */
export function watchExport(rows: readonly [WatchedRow, ...WatchedRow[]], value: unknown): unknown {
  const [row] = rows;
  if (!isObject(value)) return value;
  let standIn = standIns.get(value);
  if (standIn) return standIn;
  if (row.instance !== undefined) standIn = adopt(value, newHandle(row, value, undefined));
  else standIn = isFunction(value) ? watchMaker(rows, value) : value;
  standIns.set(value, standIn).set(standIn as object, standIn);
  return standIn;
}

function watchMaker(rows: readonly [WatchedRow, ...WatchedRow[]], maker: Callable & Holder): Callable {
  const [row] = rows;
  const { prototype } = maker;
  if (!row.isAdapter) watchClass(rowFor(rows, []), prototype);
  if (row.ambient?.calls !== undefined && row.ambient.makes === "joined") {
    patcher.patch(maker, row.ambient.calls, () => (...call) => {
      joiningPackages.add(row.package);
      return Reflect.apply(...call);
    });
  }
  // A proxy has none of its target's private members.
  if (row.hasId || /\bstatic\s+(\w+\s+)?#/.test(Function.prototype.toString.call(maker))) return maker;

  const standIn: Callable = new Proxy<Callable>(maker, {
    apply: (_, receiver, args) =>
      make(rows, args, (given) => {
        const result = Reflect.apply(maker, receiver, given);
        // A subclass that was compiled to ES5 calls its base as a function.
        return result === undefined && receiver instanceof maker ? receiver : result;
      }),
    construct: (_, args, target) =>
      make(rows, args, (given) => Reflect.construct(maker, given, target === standIn ? maker : target)) as object,
  });
  if (isObject(prototype) && prototype.constructor === maker)
    Reflect.defineProperty(prototype, "constructor", { value: standIn });
  return standIn;
}

/** The names under which a row's class or factory is exported, each as a path from the module. */
export function exportPaths(row: WatchedRow): string[][] {
  return [row.export, ...(row.alsoExportedAs ?? [])].map((name) => name.split("."));
}

/** `value` with the watched stand-in at `path` under it. It is changed in place where it can be. */
export function watchExportAt(row: WatchedRow, value: unknown, [name, ...rest]: readonly string[]): unknown {
  if (name === undefined) return watchExport([row], value);
  if (!isObject(value) || !(name in value)) return value;
  const member = value[name];
  const standIn = watchExportAt(row, member, rest);
  if (standIn === member || Reflect.defineProperty(value, name, { value: standIn })) return value;
  if (isFunction(value)) return value;
  // A compiled module exports through getters that cannot be replaced.
  const descriptors = { ...Object.getOwnPropertyDescriptors(value), [name]: { value: standIn, enumerable: true } };
  return Object.create(Object.getPrototypeOf(value) as object | null, descriptors) as unknown;
}
