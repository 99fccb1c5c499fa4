/* Gathers the methods that keep one another out into locks, and describes each lock as a row. */
import type { LockType } from "../libraries/row.js";
import { mayNameLockType } from "../libraries/vocabulary.js";
import type { Fn } from "../lowering/ir.js";
import { canBeTried, claimedBy, footprintOf, mayAcquire, NAMELESS, ownFootprint, type State } from "./footprint.js";
import { mayBeHelper } from "./helpers.js";
import type { Helpers } from "./machine/imports.js";
import type { Method, Owner } from "./owners.js";
import { callsIn, functionNamed, functionsIn, globalCalled, stepsOf } from "./syntax.js";
import { asCompanion, asExclusive, heldQueries, prefersWriters, type Acquirer } from "./trials/acquirer.js";
import type { Release } from "./trials/endings.js";
import { findCapacity, findExclusion, isKeptOut, ordinaryWay, type Exclusion } from "./trials/exclusion.js";

/** Methods of one owner that were seen to keep one another out. */
export interface Group {
  readonly owner: Owner;
  readonly exclusion: Exclusion;
  readonly acquirers: Acquirer[];
}

/** Other files cost a parse, so they are looked into only for a likely owner in which nothing is found without them. */
export function groupsOf(owner: Owner, helpers: Helpers | undefined): Group[] {
  const likely = owner.methods.filter(({ fn }) => mayAcquire(fn));
  const groups = groupsAmong(owner, likely);
  if (groups.length > 0 || !helpers || !mayBeHelper(owner.scope.module.file)) return groups;
  const isNamed = ({ name }: { name: string | undefined }) => name !== undefined && mayNameLockType(name);
  const isWorthIt = ({ fn }: Method) =>
    canBeTried(fn) && isNamed(owner.definition ?? (owner.maker?.name ? owner.maker : fn));
  return groupsAmong(
    { ...owner, helpers },
    owner.methods.filter((method) => likely.includes(method) || isWorthIt(method)),
  );
}

function groupsAmong(owner: Owner, methods: readonly Method[]): Group[] {
  const groups: Group[] = [];
  const placed = new Set<Method>();
  for (const method of methods) {
    const exclusion = findExclusion(owner, method);
    const acquirer = exclusion && asExclusive(exclusion, siblingsOf(owner, method));
    if (!exclusion || !acquirer) continue;
    placed.add(method);
    const group = groups.find((each) => isKeptOut(each.exclusion, exclusion.way));
    if (group) group.acquirers.push(acquirer);
    else groups.push({ owner, exclusion, acquirers: [acquirer] });
  }
  for (const { exclusion, acquirers } of groups) {
    const siblings = siblingsOf(owner, exclusion.way.method);
    for (const method of siblings.filter((sibling) => !placed.has(sibling))) {
      const companion = asCompanion(exclusion, method, siblings);
      if (companion) acquirers.push(companion);
    }
  }
  return groups.filter(isCoherent);
}

/** A method that takes a lock, or that had to open it in the first place, does not also release it. That is a channel. */
function isCoherent({ exclusion, acquirers }: Group): boolean {
  const others = [exclusion.setup.opener, ...acquirers.map(({ method }) => method)];
  return !releasesOf(acquirers).some(({ method }) => others.includes(method));
}

/** The methods that touch the state that `method` claims. */
function siblingsOf({ methods, helpers }: Owner, method: Method): readonly Method[] {
  // A helper may keep the state.
  if (helpers) return methods.filter(({ fn }) => !fn.isGenerator);
  const claimed = [...footprintOf(method.fn).written];
  return methods.filter(({ fn }) => {
    const { read, written } = footprintOf(fn);
    return !fn.isGenerator && claimed.some((state) => read.has(state) || written.has(state) || state === NAMELESS);
  });
}

/** Whether it only passes on to another acquisition. The flow follows such a wrapper, and sees the rest of its code. */
export function isWrapper(outer: Acquirer, group: Group, all: ReadonlyMap<Fn, Acquirer>): boolean {
  const inners = [...outer.traces.functions].flatMap((fn) => (fn === outer.method.fn ? [] : (all.get(fn) ?? [])));
  const holding = inners.filter(({ form }) => form.hold !== "none" || outer.form.hold === "none");
  const addsSomething = (inner: Acquirer) =>
    group.acquirers.includes(inner) &&
    outer.form.hold !== "none" &&
    (inner.form.mode !== outer.form.mode ||
      Boolean(inner.form.try) !== Boolean(outer.form.try) ||
      (outer.hasWayAround && !inner.hasWayAround && outer.form.hold !== "callback"));
  return !holding.every(addsSomething);
}

/** The methods that release the lock, less those that do other work around a call of one. */
export function releasesOf(acquirers: readonly Acquirer[]): Release[] {
  const releases = new Map(
    acquirers.flatMap(({ ending }) => ending?.releases ?? []).map((each) => [each.method.fn, each]),
  );
  return [...releases.values()].filter(({ method, traces }) => {
    const wraps = [...traces.functions].some((fn) => fn !== method.fn && releases.has(fn));
    return !wraps || (traces.unseenCalls.length === 0 && !method.fn.isAsync);
  });
}

/** Whether holds may end in a way that the row could not tell the flow about. */
export function hasHiddenRelease({ owner }: Group, acquirers: readonly Acquirer[], state: State | undefined): boolean {
  const releases = new Set(releasesOf(acquirers).map(({ method }) => method.fn));
  if (releases.size === 0 || acquirers.some(({ ending }) => ending?.hold === "guard")) return false;
  const taking = new Set(acquirers.map(({ method }) => method.fn));
  const reaches = (fn: Fn, targets: Set<Fn>) =>
    targets.has(fn) || [...footprintOf(fn).uses].some((used) => targets.has(used));
  const users = [...owner.methods.map(({ fn }) => fn), owner.maker ?? owner.scope];
  return users.some((fn) => {
    if (taking.has(fn) || releases.has(fn)) return false;
    const isScope = fn === owner.scope;
    // A timer or an event that the owner sets up frees a slot: it is flow control, and nobody holds anything.
    if (isScope || fn === owner.maker || !reaches(fn, taking))
      return listenersIn(fn, isScope).some((listener) => reaches(listener, releases));
    return state !== undefined && ownFootprint(fn).written.has(state);
  });
}

/** The functions that `fn` gives to a timer that repeats, or to a method together with the name of an event. */
function listenersIn(fn: Fn, isScope: boolean): Fn[] {
  return callsIn((isScope ? [fn] : functionsIn(fn)).flatMap(stepsOf)).flatMap((call) => {
    const subscribes = call.callee.kind === "member" && call.args[0]?.kind === "constant" && call.args.length === 2;
    const given = call.args.map((arg) =>
      arg.kind === "call" && arg.callee.kind === "member" ? arg.callee.object : arg,
    );
    return subscribes || globalCalled(call) === "setInterval" ? given.flatMap((arg) => functionNamed(arg) ?? []) : [];
  });
}

export function statesOf(acquirers: readonly Acquirer[]): State[] {
  return acquirers.flatMap(({ method }) => claimedBy(method.fn));
}

export function rowOf({ owner, exclusion }: Group, acquirers: readonly Acquirer[]): LockType {
  const endings = acquirers.flatMap(({ ending }) => ending ?? []);
  const releases = releasesOf(acquirers);
  const again = (wanted: string) => [
    ...new Set(
      endings.flatMap((ending) => ending.again.filter(({ effect }) => effect === wanted).map(({ through }) => through)),
    ),
  ];
  const capacity = findCapacity(exclusion);
  const isHeld = heldQueries(exclusion, queriesOf(owner, exclusion.way.method));
  const reader = acquirers.find(({ form }) => form.mode === "read");
  const row: LockType = {
    export: owner.definition?.name ?? owner.maker?.name ?? exclusion.way.method.name,
    acquire: Object.fromEntries(acquirers.map(({ method, form }) => [method.name, form])),
    release: releases.map(({ method }) => method.name),
    releaseTakesGuard: releases.length > 0 && releases.every(({ takesGuard }) => takesGuard),
    guardRelease: [...new Set(endings.flatMap(({ guardRelease }) => guardRelease))],
    secondReleaseHurts: again("hurts"),
    ...(again("throws").length > 0 && { secondReleaseThrows: again("throws") }),
    reentrant: acquirers.some(({ hasWayAround }) => hasWayAround),
    writePreferring: reader !== undefined && prefersWriters(exclusion, ordinaryWay(exclusion.setup, reader.method)),
    expires: acquirers.some(({ expires }) => expires),
    ...(isHeld.length > 0 && { isHeld }),
    ...(capacity && { capacity, kind: "limiter" }),
  };
  return { ...row, recognisedAs: phraseFor(row, exclusion.way.method.fn) };
}

/** What may tell whether the lock is held: its flags, its getters, and the methods that change nothing. */
function queriesOf(owner: Owner, method: Method): string[] {
  const readers = siblingsOf(owner, method).filter(({ fn }) => !fn.isAsync && footprintOf(fn).written.size === 0);
  const getters = [...(owner.definition?.members ?? [])].filter(([, { getter }]) => getter).map(([name]) => name);
  const flags = claimedBy(method.fn).filter((state) => typeof state === "string");
  return [...readers.map(({ name }) => name), ...getters, ...flags];
}

function phraseFor({ acquire, capacity }: LockType, fn: Fn): string {
  const forms = Object.values(acquire);
  const { awaited, written } = footprintOf(fn);
  const runsJobs = forms.every(({ hold }) => hold === "callback" || hold === "none");
  if (forms.some(({ mode, when }) => mode === "read" || when?.some((rule) => rule.mode)))
    return "a readers-writer lock";
  if (capacity) return runsJobs ? "a job queue with a limit" : "a semaphore";
  if (forms.some((form) => form.sync && !form.try)) return "a lock in shared memory";
  if ([...awaited].some((state) => written.has(state))) return "a promise chain";
  return runsJobs ? "a job queue" : "a mutex";
}
