/* Hand-written locks, recognised by what their code does. */
import { ensure } from "../collections.js";
import type { Form, LockType } from "../libraries/row.js";
import {
  isAcquireVerb,
  isReleaseVerb,
  isTryVerb,
  modeOfVerb,
  namesALock,
  RELEASE_METHODS,
} from "../libraries/vocabulary.js";
import { lastName, type Class, type Fn, type Member } from "../lowering/ir.js";
import {
  callbackParameter,
  howItWaits,
  keyParameters,
  MODE_NAME,
  testsAndSets,
  textOf,
  type Group,
} from "./waiting.js";

const PERMITS_NAME = /permit|limit|max|concurren|capacity|count|size|slots|^n$/i;
const OTHER_KINDS_OF_WAITING = /pool|wallet|latch|barrier|signal|event|throttle|rate|bucket|batch|debounce/i;
const KNOWS_ITS_HOLDER = /\.getStore\(|[oO]wner\w* ===? (?!null|undefined)[a-z]|===? this\.[_#]?\w*[oO]wner/;

const types = new WeakMap<object, LockType | null>();

/** The hand-written lock that `fn` takes or releases, if any. */
export function lockTypeAround(fn: Fn): LockType | undefined {
  const { parent, name } = fn;
  if (!parent || name === undefined) return undefined;
  // An arrow function in a field is a method too.
  const home = fn.home ?? (parent.name === undefined ? parent.home : undefined);
  if (home && home.kind !== "record")
    return typeOfMembers(home.owner, home.kind === "static" ? home.owner.statics : home.owner.members);
  if (!isAcquireVerb(name, true) && !isReleaseVerb(name) && !isTryVerb(name)) return undefined;
  const read = () => {
    const siblings = parent.children.filter((other) => !other.home || other.home.kind === "record");
    const methods = new Map(
      siblings.flatMap((sibling) => (sibling.name === undefined ? [] : [[sibling.name, sibling] as const])),
    );
    return (
      readType({
        name: parent.name ?? "",
        methods,
        construct: parent.parent && parent,
        text: parent.parent ? textOf(parent) : "",
      }) ?? null
    );
  };
  return ensure(types, parent, read) ?? undefined;
}

export function typeOfClass(definition: Class): LockType | undefined {
  return typeOfMembers(definition, definition.members) ?? typeOfMembers(definition, definition.statics);
}

function typeOfMembers(definition: Class, members: ReadonlyMap<string, Member>): LockType | undefined {
  const read = () => {
    const methods = new Map<string, Fn>();
    for (const [name, { method, definitions }] of members) {
      const value = definitions[0]?.value;
      const fn = method ?? (value?.kind === "function" ? value.fn : undefined);
      if (fn) methods.set(name, fn);
    }
    return (
      readType({ name: definition.name, methods, construct: definition.construct, text: textOf(definition) }) ?? null
    );
  };
  return ensure(types, members, read) ?? undefined;
}

function readType(group: Group): LockType | undefined {
  const isNamedLock = namesALock(group.name);
  if (!isNamedLock && (OTHER_KINDS_OF_WAITING.test(group.name) || group.text.includes("setInterval(")))
    return undefined;
  const releases = [...group.methods].filter(([name]) => isReleaseVerb(name));
  const acquirers = [...group.methods].flatMap(([name, fn]) => {
    const form = formOf(
      name,
      fn,
      group,
      releases.map(([, release]) => release),
    );
    return form ? [{ name, fn, form }] : [];
  });
  const [first] = acquirers;
  if (!first) return undefined;

  const acquire = Object.fromEntries(acquirers.map(({ name, form }) => [name, form]));
  for (const [name, fn] of group.methods) {
    if (isTryVerb(name) && !callbackParameter(fn))
      acquire[name] = { ...first.form, hold: "releaser", mode: modeOfVerb(name), sync: !fn.isAsync, try: true };
  }
  const permits =
    group.construct?.parameters.findIndex(
      ({ name }) => PERMITS_NAME.test(name) && !/time|wait|pending|queue/i.test(name),
    ) ?? -1;
  const counts = ({ fn }: { fn: Fn }) => fn.compares || fn.name === "wait" || /\s[<>]=?\s[1-9]|--/.test(textOf(fn));
  const isCounting = permits >= 0 || /semaphore/i.test(group.name) || (!isNamedLock && acquirers.some(counts));
  const hasWayAround = ({ fn }: { fn: Fn }) =>
    new RegExp(String.raw`\bif\s*\([^!].*\)\s*\{?\s*return (await )?${callbackParameter(fn)?.name}\(`).test(textOf(fn));
  return {
    export: group.name || "lock",
    acquire,
    release: releases.map(([name]) => name),
    guardRelease: RELEASE_METHODS,
    secondReleaseHurts: ["lock"],
    reentrant:
      /reentrant|recursive/i.test(group.name) || KNOWS_ITS_HOLDER.test(group.text) || acquirers.some(hasWayAround),
    ...(isCounting && { permits: Math.max(permits, 0) }),
  };
}

/** How the method takes the lock, if it does. The less the names say, the more the code must show. */
function formOf(name: string, fn: Fn, group: Group, releases: readonly Fn[]): Form | undefined {
  const isNamedLock = namesALock(group.name);
  const isJobQueue = !isNamedLock && runsJobsOneByOne(group);
  if (!isAcquireVerb(name, true) && !isNamedLock && !isJobQueue) return undefined;
  const callback = callbackParameter(fn);
  const keys = keyParameters(fn, callback);
  if (callback) {
    const givesResult = fn.isAsync || fn.returns.length > 0 || /\((release|unlock|\(\) =>)/.test(textOf(fn));
    if (!givesResult || !(isNamedLock || isJobQueue || (isAcquireVerb(name, false) && releases.length > 0)))
      return undefined;
  } else if (!isAcquireVerb(name, true)) return undefined;
  else if (!isNamedLock) {
    // A pool takes back what it gave out, and a wallet's `unlock` takes a password.
    if (keys.length === 0 && releases.some(({ parameters }) => parameters.length > 0)) return undefined;
    const isPair = releases.length > 0 && (isAcquireVerb(name, false) || testsAndSets(fn, group));
    if (!isPair && !(isAcquireVerb(name, false) && givesReleaser(fn, group))) return undefined;
  }
  const waiting = howItWaits(fn, group);
  const mode = fn.parameters.some((parameter) => MODE_NAME.test(parameter.name)) ? "read" : modeOfVerb(name);
  return waiting && { hold: callback ? "callback" : "releaser", mode, sync: waiting === "blocking", keys };
}

function givesReleaser(fn: Fn, group: Group): boolean {
  if (/(return|resolve\()\s*(\(\)\s*=>|function|(this\.)?[_#]?(release|unlock))|Promise<\(\) =>/.test(textOf(fn)))
    return true;
  // A guard object, with one flag behind it: a pool's lease has a list.
  const givesObject = fn.returns.some(
    (value) =>
      value.kind === "record" || (value.kind === "call" && value.isNew && lastName(value.callee) !== "Promise"),
  );
  return givesObject && /= true\b/.test(textOf(fn)) && testsAndSets(fn, group);
}

/** A list of jobs, a flag for "one is running", and no count of how many may. */
function runsJobsOneByOne({ text, methods }: Group): boolean {
  const takesNext = /\.shift\(\)/.test(text) && /= true\b/.test(text) && /\bawait\b|\.finally\(/.test(text);
  return (
    takesNext &&
    !/concurren|parallel|Promise\.all/i.test(text) &&
    [...methods.values()].every(({ compares }) => !compares)
  );
}
