/* Which of the program's objects stand for which lock. */
import { types } from "node:util";
import { ensure } from "../../../collections.js";
import { partType } from "../../../libraries/parts.js";
import { capacityOf, type Effects, type Mode } from "../../../libraries/row.js";
import type { WatchedRow } from "../../protocol.js";
import { isObject, type Holder } from "../host.js";
import { currentFlow } from "../tracking/flow.js";
import type { Source } from "../tracking/model.js";
import { Trace } from "../tracking/traces.js";
import type { JobList } from "./call.js";
import { applyRules, inputOf, keyText, slotsOf, type Args } from "./inputs.js";

/** The watcher's own frames, a constructor's, and its caller's. */
const MAKER_DEPTH = 14;

/** One of the objects through which a lock is used. */
export interface Handle {
  readonly source: Source;
  /** The row, or a part of it. */
  readonly face: WatchedRow;
  readonly effects: Effects;
  readonly key?: string | undefined;
  readonly name?: string | undefined;
  readonly worker?: JobList | undefined;
  /** The locks that it takes together. */
  readonly members?: readonly Handle[] | undefined;
  readonly mode?: Mode | undefined;
}

export const handles = new WeakMap<object, Handle>();
const rowsByPrototype = new WeakMap<object, WatchedRow>();
const sharedSources = new Map<unknown, Source>();
let sourcesMade = 0;

let startTracking: (() => void) | undefined;

/** Tracking slows every promise, so it waits until the program has a lock. */
export function onFirstLock(start: () => void): void {
  startTracking = start;
}

export function beginTracking(): void {
  const start = startTracking;
  startTracking = undefined;
  start?.();
}

/** For instances that are made out of the watcher's sight. */
export function registerClass(prototype: object, row: WatchedRow): void {
  rowsByPrototype.set(prototype, row);
}

export function handleOf(object: unknown): Handle | undefined {
  if (!isObject(object)) return undefined;
  const known = handles.get(object);
  if (known) return known;
  for (let prototype: unknown = object; isObject((prototype = Object.getPrototypeOf(prototype)));) {
    const row = rowsByPrototype.get(prototype);
    if (row) return ensure(handles, object, () => newHandle(row, object, undefined));
  }
  return undefined;
}

/** `args` are those of the constructor or factory, if it was seen. */
export function newHandle(row: WatchedRow, object: Holder, args: Args | undefined): Handle {
  // One that exists in every program is no sign that this one uses locks.
  if (row.instance === undefined) beginTracking();
  const given = args ?? [];
  const under = row.over?.map((input) => handleOf(inputOf(input, given))).find(Boolean);
  const { part, ...effects } = applyRules<Effects & { part?: string }>(under?.effects ?? {}, row.whenMade, given);
  if (under && row.isAdapter) return { ...under, effects };

  const face = part === undefined ? row : partType(row, part);
  if (under) return { source: under.source, face, effects };
  if (row.hasId)
    return { source: sharedSource(row, row), face, effects, key: keyText(object.id), name: keyText(object.name) };
  if (row.instance !== undefined) return { source: sharedSource(row.instance, row), face, effects };
  if (row.namedBy && args) {
    const name = [inputOf(row.namedBy, args), inputOf({ argument: 0 }, args)].find((each) => typeof each === "string");
    return { source: sharedSource(row.package, row), face, effects, key: keyText(name ?? row.namedBy.default) };
  }
  const madeAt = args && !currentFlow().isInside ? new Trace(MAKER_DEPTH) : undefined;
  const members = row.takesGroup === "whenMade" ? membersOf(given) : undefined;
  return { source: newSource(row, slotCounter(row, object, args), madeAt), face, effects, members };
}

function sharedSource(name: unknown, row: WatchedRow): Source {
  return ensure(sharedSources, name, () => newSource(row, () => 1, undefined));
}

function newSource(row: WatchedRow, slots: Source["slots"], madeAt: Trace | undefined): Source {
  return {
    id: ++sourcesMade,
    row,
    madeAt,
    slots,
    busy: new Map(),
    isCounted: false,
    letsHolderIn: false,
    isReleasedByMethod: false,
    isReleasedByOthers: false,
  };
}

/** A limiter may show its capacity as a property, under the name of the option, and let that be assigned. */
function slotCounter(row: WatchedRow, object: Holder, args: Args | undefined): Source["slots"] {
  const given = slotsOf(row, args);
  const property = capacityOf(row)?.find(({ option }) => option && typeof object[option] === "number")?.option;
  if (property === undefined) return () => given;
  const first = args && object[property];
  return () => (object[property] === first ? given : Number(object[property]));
}

/** The locks of `(a, b)`, `([a, b], options)` or `({ a, b }, options)`. An iterator is left unread. */
export function membersOf(args: Args): Handle[] {
  const [first] = args;
  let given = args;
  if (types.isSet(first)) given = [...first];
  else if (isObject(first) && !handleOf(first)) given = Object.values(first);
  return given.flatMap((lock) => handleOf(lock) ?? []);
}
