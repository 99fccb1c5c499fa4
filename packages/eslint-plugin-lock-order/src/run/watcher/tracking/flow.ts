/*
 * Follows the running code from one promise reaction to the next, to know three things of it:
 *
 *   holds    which locks were held where it was started
 *   causes   which requests had to end before it could run
 *   spine    for which holds it is the holder itself, and not something that the holder started
 *
 *     const release = await a.acquire();
 *     void log();                          // in log: holds [a]
 *     await b.runExclusive(work);
 *     release();                           // holds [a], causes [the request for b], spine [a]
 *
 * A reaction runs its function until that awaits again or finishes. So the last thing that V8's promise hooks report in
 * a reaction is either the promise on which the function will be resumed, or the settling of the function's own
 * promise. That is where the spine goes on.
 */
import { createHook, executionAsyncResource } from "node:async_hooks";
import { promiseHooks } from "node:v8";
import { isPromise, nextMicrotask } from "../host.js";
import { WATCH_LIMITS } from "../limits.js";
import type { Hold, Request } from "./model.js";

export interface Flow {
  readonly holds: readonly Hold[];
  readonly causes: readonly Request[];
  /** It is a library's own work on a call that is watched already. */
  readonly isInside: boolean;
}

const NONE: readonly never[] = [];
export const NO_FLOW: Flow = { holds: NONE, causes: NONE, isInside: false };
export const INSIDE: Flow = { ...NO_FLOW, isInside: true };

class Note {
  /** The holds whose holder is resumed when this promise's reaction runs. */
  resumes: readonly Hold[] = NONE;
  /** The holds that pass to whoever awaits this promise. */
  handsOn: readonly Hold[] = NONE;
  /** The causes of the code that settled it. */
  settledBy: readonly Request[] = NONE;
  request: Request | undefined = undefined;

  constructor(
    public flow: Flow,
    public parent: object | undefined,
  ) {}
}

class Identity {
  constructor(object: object) {
    return object;
  }
}

/** Keeps a note in a private field of another object, which is quicker than a WeakMap and as invisible. */
class Noted extends Identity {
  readonly #note: Note;

  constructor(object: object, note: Note) {
    super(object);
    this.#note = note;
  }

  static noteOn(object: object): Note | undefined {
    return #note in object ? object.#note : undefined;
  }
}

function ensureNote(object: object): Note {
  let note = Noted.noteOn(object);
  if (!note) new Noted(object, (note = new Note(NO_FLOW, undefined)));
  return note;
}

let current = NO_FLOW;
let spine: readonly Hold[] = NONE;
let running: object | undefined;
let lastCreated: object | undefined;
let lastSettled: object | undefined;

export function currentFlow(): Flow {
  return current;
}

export function isHolderRunning(hold: Hold): boolean {
  return spine.includes(hold);
}

export function inFlow<T>(flow: Flow, task: () => T): T {
  const before = current;
  current = flow;
  try {
    return task();
  } finally {
    current = before;
  }
}

export function liveHolds(holds: readonly Hold[]): readonly Hold[] {
  return holds.every(({ isLive }) => isLive) ? holds : holds.filter(({ isLive }) => isLive);
}

/** `flow` with more holds and causes, and without those that no longer matter. */
export function extended(flow: Flow, holds: readonly Hold[], causes: readonly Request[]): Flow {
  const allHolds = union(flow.holds, holds, (hold) => hold.isLive);
  const allCauses = union(flow.causes, causes, (request) => request.above.length > 0);
  // The outermost holds are the gates, and the innermost are the nearest.
  if (allHolds.length > WATCH_LIMITS.holdsInFlow)
    allHolds.splice(WATCH_LIMITS.holdsInFlow / 2, allHolds.length - WATCH_LIMITS.holdsInFlow);
  if (allCauses.length > WATCH_LIMITS.causes) allCauses.splice(0, allCauses.length - WATCH_LIMITS.causes);
  return { holds: allHolds, causes: allCauses, isInside: flow.isInside };
}

function union<T>(first: readonly T[], second: readonly T[], matters: (item: T) => boolean): T[] {
  const all = first.filter(matters);
  for (const item of second) if (matters(item) && !all.includes(item)) all.push(item);
  return all;
}

let isResetDue = false;

/** For a hold that a synchronous call returned: the rest of the running code has it. */
export function carry(hold: Hold): void {
  current = extended(current, [hold], NONE);
  if (isResetDue) return;
  // Outside a reaction no hook would end the flow, and the next timer would inherit it. Any reaction does.
  isResetDue = true;
  void nextMicrotask(() => (isResetDue = false));
}

/** Says that `promise` is the one that the caller of `request` was given. */
export function markResult(promise: object, request: Request): void {
  ensureNote(promise).request = request;
}

let granted: readonly Hold[] = NONE;

/** Whoever awaits a promise that `settle` settles becomes the holder of `holds`. */
export function handingOn<T>(holds: readonly Hold[], settle: () => T): T {
  granted = holds;
  try {
    return settle();
  } finally {
    granted = NONE;
  }
}

function onInit(promise: object, parent: object | undefined): void {
  lastCreated = promise;
  lastSettled = undefined;
  if (parent === undefined && current === NO_FLOW) return;
  new Noted(promise, new Note(current, parent));
  const request = parent && Noted.noteOn(parent)?.request;
  if (request) request.subscribers++;
}

function onSettled(promise: object): void {
  if (promise !== running) {
    lastSettled = promise;
    lastCreated = undefined;
  }
  if (granted.length > 0) ensureNote(promise).handsOn = granted;
  if (current.causes.length > 0) ensureNote(promise).settledBy = current.causes;
}

function onBefore(promise: object): void {
  running = promise;
  lastCreated = lastSettled = undefined;
  const note = Noted.noteOn(promise);
  if (!note) {
    current = NO_FLOW;
    spine = NONE;
    return;
  }
  const awaited = note.parent && Noted.noteOn(note.parent);
  // A chain of promises must not keep its whole past alive.
  note.parent = undefined;
  spine = note.resumes;
  if (awaited && awaited.handsOn.length + awaited.settledBy.length > 0) {
    note.flow = extended(note.flow, awaited.handsOn, awaited.settledBy);
    spine = union(spine, awaited.handsOn, (hold) => hold.isLive).slice(-WATCH_LIMITS.holdsInFlow);
  }
  current = note.flow;
}

function onAfter(promise: object): void {
  const holds = spine.length > 0 ? liveHolds(spine) : NONE;
  if (holds.length > 0) {
    if (lastCreated) ensureNote(lastCreated).resumes = holds;
    // Of several reactions to a grant, one that does nothing is no sign that the holder has finished.
    else for (const hold of holds) hold.isHandedOn ||= lastSettled !== undefined || hold.request.subscribers < 2;
    if (lastSettled) ensureNote(lastSettled).handsOn = holds;
    // After a `then` callback, its own promise carries on. After an `await`, nothing is chained to this one.
    ensureNote(promise).handsOn = holds;
  }
  current = NO_FLOW;
  spine = NONE;
  running = lastCreated = lastSettled = undefined;
}

export function followPromises(): void {
  promiseHooks.createHook({ init: onInit, settled: onSettled, before: onBefore, after: onAfter });
}

let followsCallbacks = false;

/** Follows timers and I/O callbacks too. That costs more, and only locks in callback style need it. */
export function followCallbacks(): void {
  if (followsCallbacks) return;
  followsCallbacks = true;
  const flows = new WeakMap<object, Flow>();
  const outer: Flow[] = [];
  createHook({
    init(_id, type, _trigger, resource) {
      if (type !== "PROMISE" && !current.isInside && current.holds.length > 0) flows.set(resource, current);
    },
    before() {
      const resource = executionAsyncResource();
      if (isPromise(resource)) return;
      outer.push(current);
      current = flows.get(resource) ?? NO_FLOW;
    },
    after() {
      if (!isPromise(executionAsyncResource())) current = outer.pop() ?? NO_FLOW;
    },
  }).enable();
}
