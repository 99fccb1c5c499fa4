/* The locks of @lock-order/runtime. test/runtime-api.test.js fails when the runtime has one that is missing here. */
import type { Acquisition, LockType, Mode, Rule } from "./row.js";

export const RUNTIME_PACKAGE = "@lock-order/runtime";

/** The scoped package, the repository's root package, and their subpaths. */
export function isRuntimeSpecifier(specifier: string): boolean {
  return /^(@lock-order\/runtime|lock-order)(\/(?!eslint-plugin)|$)/.test(specifier);
}

type Forms = Record<string, Acquisition>;

/** The regular names of one mode: `read`, `readAsync`, `tryRead`, `withRead`, `withReadAsync`. */
function forms(verb: string, mode: Mode, noun = verb.charAt(0).toUpperCase() + verb.slice(1)): Forms {
  return {
    [verb]: { hold: "guard", mode, sync: true },
    [`${verb}Async`]: { hold: "guard", mode },
    [`try${noun}`]: { hold: "guard", mode, sync: true, try: true },
    [`try${noun}Async`]: { hold: "guard", mode, try: true },
    [`with${noun}`]: { hold: "callback", mode, sync: true },
    [`with${noun}Async`]: { hold: "callback", mode },
  };
}

/** For a call whose other arguments are values, which may have any properties. */
function limitsAt(argument: number): Rule[] {
  return ["timeout", "deadline", "signal"].map((option) => ({ argument, option, canFail: true }));
}

/** `lock(a, b)` and its kin, as functions and as methods of a set. */
export const GROUP_FORMS = forms("lock", "write");

/** It waits for readers and writers alike. */
const WAIT_FOR_UNLOCK: Forms = { waitForUnlock: { hold: "none", when: limitsAt(0) } };

const EXCLUSIVE = { ...GROUP_FORMS, ...WAIT_FOR_UNLOCK };
const READ_WRITE = {
  ...WAIT_FOR_UNLOCK,
  ...forms("read", "read"),
  ...forms("write", "write"),
  ...forms("upgradableRead", "upgradable"),
};

const ACCESSORS: Forms = {
  get: { hold: "none", mode: "read", sync: true },
  set: { hold: "none", sync: true },
  replace: { hold: "none", sync: true },
  getAsync: { hold: "none", mode: "read", when: limitsAt(0) },
  setAsync: { hold: "none", when: limitsAt(1) },
  replaceAsync: { hold: "none", when: limitsAt(1) },
};

const EXCLUSIVE_GETTERS: Forms = { get: { hold: "none", sync: true }, getAsync: { hold: "none", when: limitsAt(0) } };

function runtimeLock(name: string, acquire: Forms, traits: Partial<LockType> = {}): LockType {
  return {
    package: RUNTIME_PACKAGE,
    export: name,
    acquire,
    release: ["forceUnlock"],
    guardRelease: ["unlock"],
    isRuntime: true,
    guardsValue: true,
    ...traits,
  };
}

/** A lock of ours whose class is not known, such as one that `attach` gave. `get` and `set` could be anything's. */
export const ANY_RUNTIME_LOCK = runtimeLock("Lock", { ...GROUP_FORMS, ...READ_WRITE }, { writePreferring: true });

/** `get(key)` gives one of its locks. */
export const KEYED_MUTEX = runtimeLock("KeyedMutex", {});
export const KEY_OF_KEYED_MUTEX = runtimeLock("KeyedLock", EXCLUSIVE);

export const LOCK_SET = runtimeLock("LockSet", {
  ...GROUP_FORMS,
  ...forms("read", "read"),
  cursor: { hold: "guard", sync: true, try: true },
});
/** A cursor must be disposed of, but which locks it holds is decided at run time, so it has no place in the order. */
export const CURSOR = runtimeLock("Cursor", {}, { permits: 0 });
export const THREAD_KEY = runtimeLock("ThreadKey", {});
export const CONDVAR = runtimeLock("Condvar", {});

/** Where a constructor takes the lock's name and its options. */
export const ORDERED_LOCKS = new Map<LockType, { name: number; options: number }>([
  [runtimeLock("Mutex", { ...EXCLUSIVE, ...ACCESSORS, ...EXCLUSIVE_GETTERS }), { name: 0, options: 2 }],
  [runtimeLock("RwLock", { ...READ_WRITE, ...ACCESSORS }, { writePreferring: true }), { name: 0, options: 2 }],
  [runtimeLock("ReentrantMutex", EXCLUSIVE, { reentrant: true }), { name: 0, options: 2 }],
  [runtimeLock("SpinMutex", EXCLUSIVE, { spins: true }), { name: 0, options: 2 }],
  [KEYED_MUTEX, { name: 0, options: 1 }],
  [runtimeLock("ExternalLock", { ...GROUP_FORMS, ...READ_WRITE }, { writePreferring: true }), { name: 0, options: 2 }],
  [runtimeLock("ordered", EXCLUSIVE), { name: 0, options: 2 }],
  [runtimeLock("WebLock", { ...GROUP_FORMS, ...READ_WRITE }, { writePreferring: true }), { name: 0, options: 1 }],
  [
    runtimeLock("AdvisoryLock", { ...GROUP_FORMS, ...READ_WRITE }, { writePreferring: true, canFail: true }),
    { name: 1, options: 2 },
  ],
]);

export const RUNTIME_LOCKS: readonly LockType[] = [
  ...ORDERED_LOCKS.keys(),
  { ...ANY_RUNTIME_LOCK, alsoExportedAs: ["Lockable", "AsyncLockable"] },
  LOCK_SET,
  THREAD_KEY,
  CONDVAR,
  runtimeLock("LockCell", {}),
  runtimeLock(
    "OnceLock",
    { getOrInit: { hold: "callback", sync: true }, getOrInitAsync: { hold: "callback" } },
    { guardsValue: false },
  ),
  runtimeLock("Barrier", {}),
  runtimeLock(
    "Semaphore",
    {
      ...forms("acquire", "write"),
      withPermit: { hold: "callback", sync: true },
      withPermitAsync: { hold: "callback" },
      ...WAIT_FOR_UNLOCK,
    },
    { permits: 1, resizedBy: ["addPermits"], guardRelease: ["unlock", "release", "forget"], guardsValue: false },
  ),
  {
    package: RUNTIME_PACKAGE,
    export: "RawMutex",
    acquire: { lock: { hold: "manual", sync: true }, tryLock: { hold: "manual", sync: true, try: true } },
    release: ["unlock"],
    secondReleaseHurts: ["lock"],
  },
];

/** Methods of a guard that hand its hold on to the guard they return. */
export const GUARD_CONVERSIONS = new Map<string, Omit<Acquisition, "hold"> & { waits?: boolean }>([
  ["map", { sync: true }],
  ["tryMap", { sync: true, try: true }],
  ["downgrade", { sync: true, mode: "read" }],
  ["upgrade", { sync: true, mode: "write", waits: true }],
  ["upgradeAsync", { mode: "write", waits: true }],
  ["tryUpgrade", { sync: true, mode: "write", try: true }],
]);
