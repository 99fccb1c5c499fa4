/*
 * Hand-written locks, recognised by what their code does and never by its names.
 *
 * A function that may be an acquisition is tried on a model machine: two callers arrive, and it is a lock if the second
 * waits until the first does something. Further trials find what releases it, its keys, modes and slots, and the result
 * is a row like a library's. A lock that a function takes in its own code has no call to try, so it is matched as an
 * idiom and rewritten as calls.
 */
import { ensure } from "../collections.js";
import type { LockType } from "../libraries/row.js";
import { isWithin, lastName, type Call, type Class, type Expr, type Fn, type Module } from "../lowering/ir.js";
import { factoryRow } from "./factories.js";
import { footprintOf, ownFootprint, type State } from "./footprint.js";
import { helpersThrough, type Resolve } from "./helpers.js";
import type { Idiom } from "./inline/editor.js";
import { idiomsIn, rewriteIdioms } from "./inline/idioms.js";
import { writesIn } from "./inline/tails.js";
import { groupsOf, hasHiddenRelease, isWrapper, releasesOf, rowOf, statesOf, type Group } from "./locks.js";
import type { Helpers } from "./machine/imports.js";
import { factories, operations, type Operation } from "./operations.js";
import { ownersIn, type Owner } from "./owners.js";
import { callsIn, functionNamed, functionsIn, stepsOf } from "./syntax.js";
import { mayDefineLock } from "./text.js";
import type { Acquirer } from "./trials/acquirer.js";

export { mayDefineLock };
export type { Operation };

export interface Recognised {
  /** The functions that take or release a hand-written lock. */
  readonly operations: readonly Fn[];
  /** The functions that take one in their own code, with no call to show for it. */
  readonly inlineHolders: readonly Fn[];
  /** The functions that return a lock. */
  readonly factories: readonly Fn[];
}

const NOTHING: Recognised = { operations: [], inlineHolders: [], factories: [] };
const recognised = new WeakMap<Module, Recognised>();

/** It rewrites inline locks in place, so it must be called before any function's body is read. */
export function recognise(module: Module, resolve: Resolve = () => undefined): Recognised {
  return ensure(recognised, module, () =>
    mayDefineLock(module.file.text) ? examine(module, helpersThrough(resolve, hasLocks)) : NOTHING,
  );
}

export function hasLocks(module: Module): boolean {
  const { operations, inlineHolders } = recognise(module);
  return operations.length + inlineHolders.length > 0;
}

export function operationOf(fn: Fn): Operation | undefined {
  recognise(fn.module);
  return operations.get(fn);
}

/** The row of the lock that `fn` returns, if it is a factory of locks. */
export function typeOfFactory(fn: Fn): LockType | undefined {
  recognise(fn.module);
  return factories.get(fn);
}

export function typeOfClass({ members, statics }: Class): LockType | undefined {
  for (const { method, definitions } of [...members.values(), ...statics.values()]) {
    const value = definitions[0]?.value;
    const fn = method ?? (value?.kind === "function" ? value.fn : undefined);
    const type = fn && operationOf(fn)?.type;
    if (type) return type;
  }
  return undefined;
}

/** A group, less its wrappers and what is better read as an idiom. */
interface Lock {
  readonly group: Group;
  readonly acquirers: readonly Acquirer[];
  readonly wrappers: readonly Acquirer[];
  readonly state: State | undefined;
}

function examine(module: Module, helpers: Helpers): Recognised {
  const functions = functionsIn(module.top);
  const writes = functions.flatMap(writesIn);
  const idioms = idiomsIn(writes);
  const hasIdiom = ({ methods }: Owner) => methods.some(({ fn }) => idioms.some(({ write }) => isWithin(write.fn, fn)));
  const groups = ownersIn(module).flatMap((owner) => groupsOf(owner, hasIdiom(owner) ? undefined : helpers));
  const locks = locksAmong(groups, idioms);

  const inside = locks.flatMap(({ acquirers }) => [
    ...acquirers.flatMap(({ traces }) => [...traces.functions]),
    ...releasesOf(acquirers).map(({ method }) => method.fn),
  ]);
  const isOutside = (fn: Fn) => !inside.some((operation) => isWithin(fn, operation));
  const inline = idioms.filter(({ write }) => isOutside(write.fn));
  const isShared = (lock: Lock) =>
    locks.some((other) => other !== lock && other.group.owner === lock.group.owner) || !isOnlyALock(lock, inline);
  const shared = locks.filter(isShared);
  for (const lock of locks) register(lock, shared.includes(lock));

  const inOperations = idioms.filter(
    (idiom) => idiom.keeps === "turn" && shared.some((lock) => idiomsOf(lock.acquirers, [idiom]).length > 0),
  );
  return {
    operations: functions.filter((fn) => operations.has(fn)),
    inlineHolders: rewriteIdioms({ idioms: inline, inOperations, writes, functions: functions.filter(isOutside) }),
    factories: functions.filter(returnsLock),
  };
}

/** A factory, or a function that only calls one with its own settings. */
function returnsLock(fn: Fn): boolean {
  const isMade = (value: Expr) => value.kind === "call" && factories.has(functionNamed(value.callee) ?? fn);
  return factories.has(fn) || fn.returns.some(isMade);
}

function idiomsOf(acquirers: readonly Acquirer[], idioms: readonly Idiom[]): Idiom[] {
  return idioms.filter(({ write }) => acquirers.some(({ traces }) => traces.functions.has(write.fn)));
}

function locksAmong(groups: readonly Group[], idioms: readonly Idiom[]): Lock[] {
  const all = new Map(groups.flatMap(({ acquirers }) => acquirers).map((each) => [each.method.fn, each]));
  // A row cannot say that a wrapper leaks, skips its lock or does work of its own, but the flow sees it in an idiom.
  const isBetterInline = (acquirer: Acquirer) => {
    const { ending, hasWayAround, traces, form } = acquirer;
    const isOdd = ending?.leaks === true || hasWayAround || traces.awaitedUnseen || form.hold === "none";
    return isOdd && idiomsOf([acquirer], idioms).some(({ keeps }) => keeps !== "work") && form.hold !== "releaser";
  };
  const locks: Lock[] = [];
  for (const group of groups) {
    const wrappers = group.acquirers.filter((acquirer) => isWrapper(acquirer, group, all));
    const acquirers = group.acquirers.filter((acquirer) => !wrappers.includes(acquirer) && !isBetterInline(acquirer));
    const isInner = ({ method }: Acquirer) =>
      [...all.keys()].some((other) => other !== method.fn && isWithin(method.fn, other));
    if (!acquirers.some(({ form }) => form.hold !== "none" && !form.try) && !acquirers.some(({ ending }) => ending))
      continue;
    if (acquirers.some(isInner)) continue;

    const taken = locks.filter((other) => other.group.owner === group.owner).map(({ state }) => state);
    const tails = idiomsOf(acquirers, idioms).map(({ write }) => lastName(write.tail.holder));
    const states = statesOf(acquirers).filter((state) => !taken.includes(state));
    const state = states.find((each) => tails.includes(typeof each === "string" ? each : each.name)) ?? states[0];
    if (!hasHiddenRelease(group, acquirers, state)) locks.push({ group, acquirers, wrappers, state });
  }
  return locks;
}

/** Whether the owner offers the lock and does not use it. To its users, such an object is the lock. */
function isOnlyALock({ group, acquirers, wrappers, state }: Lock, inline: readonly Idiom[]): boolean {
  const { owner } = group;
  const own = new Set([...acquirers, ...wrappers].map(({ method }) => method.fn));
  const usesIt = (fn: Fn) =>
    !own.has(fn) &&
    !acquirers.some(({ traces }) => traces.functions.has(fn)) &&
    (inline.some(({ write }) => isWithin(write.fn, fn)) ||
      ([...ownFootprint(fn).uses].some((used) => own.has(used)) && worksUnder(fn, own)) ||
      (state !== undefined && footprintOf(fn).awaited.has(state)));
  const isInside = typeof state !== "object" || (state.fn === owner.scope && owner.maker === owner.scope);
  return isInside && !owner.definition?.base && !owner.methods.some(({ fn }) => usesIt(fn));
}

/** A method such as `destroy()` may take the lock too, but has no work of its own to do under it. */
function worksUnder(fn: Fn, acquirers: ReadonlySet<Fn>): boolean {
  const isAcquisition = ({ callee }: Call) => acquirers.has(functionNamed(callee) ?? fn);
  const isWork = (call: Call) => (isAcquisition(call) ? call.args.some(functionNamed) : call.isAwaited && fn.isAsync);
  const calls = callsIn(functionsIn(fn).flatMap(stepsOf));
  return calls.some(isWork) || calls.some((call) => isAcquisition(call) && (call.isDiscarded || call.isDisposed));
}

function register({ group, acquirers, wrappers, state }: Lock, isShared: boolean): void {
  const { owner } = group;
  const type = rowOf(group, acquirers);
  const hasReceiver = owner.definition !== undefined || typeof state === "string";
  const lock: Operation["lock"] =
    !isShared && hasReceiver ? { kind: "receiver", owner } : { kind: "state", owner, state };
  for (const { method } of [...acquirers, ...releasesOf(acquirers)])
    operations.set(method.fn, { type, method: method.name, lock });

  if (isShared || owner.kind !== "scope" || !owner.maker) return;
  const offered = wrappers.length > 0 ? rowOf(group, [...acquirers, ...wrappers]) : type;
  const made = factoryRow(owner, offered, (fn) => !fn.isAsync && !footprintOf(fn).canPark);
  if (made && !wrappers.some(({ ending }) => ending?.leaks)) factories.set(owner.maker, made);
}
