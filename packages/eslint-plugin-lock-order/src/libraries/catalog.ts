/* Third-party locks. test/libraries.test.js checks the rows against the packages themselves. */
import { each, type Acquisition, type LockType, type Rule } from "./row.js";

/** What options mean to a lock whose row does not say. */
export const USUAL_OPTIONS: readonly Rule[] = [
  { option: "timeout", canFail: true },
  { option: "deadline", canFail: true },
  { option: "signal", canFail: true },
  { option: "ifAvailable", refuses: "falsy" },
  { option: "steal", refuses: "falsy" },
  { option: "mode", is: ["shared"], mode: "read" },
];

/** How a lock whose row does not say is asked whether it is held. */
export const USUAL_QUERIES = ["isLocked"];

const ASYNC_MUTEX = {
  package: "async-mutex",
  acquire: { acquire: { hold: "releaser" }, runExclusive: { hold: "callback" }, waitForUnlock: { hold: "none" } },
  release: ["release"],
  isHeld: ["isLocked"],
  secondReleaseHurts: ["lock"],
} as const;
const ASYNC_MUTEX_ADAPTER = {
  ...ASYNC_MUTEX,
  // The lock that it is given may be a mutex or a semaphore.
  acquire: { ...ASYNC_MUTEX.acquire, acquire: { hold: "releaser", handleAt: [1] } },
  isAdapter: true,
  over: [{ argument: 0 }],
} as const;

const ASYNC_LOCK_LIMITS = [
  { option: "maxPending", canFail: true },
  { option: "maxExecutionTime", canFail: true, whenFull: 'fails with "Maximum execution time is exceeded"' },
  { option: "maxOccupationTime", canFail: true, whenFull: 'fails with "Maximum occupation time is exceeded"' },
  { option: "timeout", canFail: true, whenFull: 'fails with "async-lock timed out in queue"' },
] as const;

const AWAIT_SEMAPHORE = {
  package: "await-semaphore",
  acquire: { acquire: { hold: "releaser" }, use: { hold: "callback", needsPromise: true } },
} as const;
const LIVEKIT = {
  package: "@livekit/mutex",
  acquire: { lock: { hold: "releaser" } },
  isHeld: ["isLocked"],
  secondReleaseHurts: ["result"],
} as const;
const MULTITHREADING = { package: "multithreading", guardRelease: ["dispose"], guardsValue: true } as const;
const REDLOCK_ACQUIRE: Acquisition = {
  hold: "guard",
  key: 0,
  withCallback: { hold: "callback-guard", key: 0, handleAt: [1] },
};
const REDLOCK_RETRIES = [
  { option: "retryCount", is: [0], refuses: "throws" },
  { option: "retryCount", refuses: false },
] as const;

function rwlockMethods(handleAt: number): Record<string, Acquisition> {
  const take = { hold: "callback-releaser", key: 0, handleAt: [handleAt], givesNoPromise: true } as const;
  return { readLock: { ...take, mode: "read" }, writeLock: take };
}

/** `force` says that the caller holds it already. */
function bmutexLock(force: number, key?: number): Acquisition {
  return { hold: "releaser", ...(key !== undefined && { key }), when: [{ argument: force, skips: true }] };
}

function bmutexRow(name: string, method: string): LockType {
  return {
    package: "bmutex",
    export: name,
    acquire: { [method]: bmutexLock(0) },
    isHeld: ["busy"],
    secondReleaseHurts: ["result"],
    // A named lock is still one lock: the names only say who waits.
    whenMade: [{ argument: 0, part: "named" }],
    parts: { named: { acquire: { [method]: bmutexLock(1) }, isHeld: ["busy"] } },
  };
}

const WEB_LOCKS: LockType = {
  package: "globalThis",
  export: "navigator.locks",
  instance: "navigator.locks",
  acquire: { request: { hold: "callback", key: 0 } },
  writePreferring: true,
};

export const CATALOG: readonly LockType[] = [
  { ...ASYNC_MUTEX, export: "Mutex", alsoExportedAs: ["MutexInterface"] },
  {
    ...ASYNC_MUTEX,
    export: "Semaphore",
    alsoExportedAs: ["SemaphoreInterface"],
    permits: 0,
    resizedBy: ["setValue"],
    acquire: {
      acquire: { hold: "releaser", weight: 0, handleAt: [1] },
      runExclusive: { hold: "callback", weight: 1 },
      waitForUnlock: { hold: "none" },
    },
  },
  {
    package: "async-lock",
    export: "default",
    acquire: { acquire: { hold: "callback", key: 0, callback: 1, doneIfDeclares: 1, completion: 2 } },
    isHeld: ["isBusy"],
    whenCalled: ASYNC_LOCK_LIMITS,
    whenMade: ASYNC_LOCK_LIMITS,
    ambient: { option: "domainReentrant", imports: "domain", makes: "reentrant" },
    keyList: "in-order",
  },
  {
    package: "await-lock",
    export: "default",
    acquire: { acquireAsync: { hold: "manual" }, tryAcquire: { hold: "manual", sync: true, try: true } },
    release: ["release"],
    isHeld: ["acquired"],
    secondReleaseHurts: ["lock"],
  },
  { ...LIVEKIT, export: "Mutex" },
  { ...LIVEKIT, export: "MultiMutex", permits: 0 },
  {
    package: "p-mutex",
    export: "default",
    acquire: { lock: { hold: "manual" }, withLock: { hold: "callback" } },
    release: ["unlock"],
    isHeld: ["isLocked"],
    secondReleaseHurts: ["lock"],
  },
  {
    package: "mutexify",
    export: "default",
    acquire: { "()": { hold: "callback-releaser", givesNoPromise: true } },
    isHeld: ["locked"],
    secondReleaseHurts: ["result"],
  },
  {
    package: "mutexify/promise",
    export: "default",
    acquire: { "()": { hold: "releaser" } },
    isHeld: ["locked"],
    secondReleaseHurts: ["result"],
  },
  { ...AWAIT_SEMAPHORE, export: "Mutex" },
  { ...AWAIT_SEMAPHORE, export: "Semaphore", permits: 0 },
  {
    package: "@rocicorp/lock",
    export: "Lock",
    acquire: { lock: { hold: "releaser" }, withLock: { hold: "callback" } },
  },
  {
    package: "@rocicorp/lock",
    export: "RWLock",
    acquire: {
      read: { hold: "releaser", mode: "read" },
      write: { hold: "releaser" },
      withRead: { hold: "callback", mode: "read" },
      withWrite: { hold: "callback" },
    },
    writePreferring: true,
  },
  {
    package: "rwlock",
    export: "default",
    acquire: rwlockMethods(0),
    gives: { async: "async" },
    parts: { async: { acquire: rwlockMethods(1) } },
    writePreferring: true,
  },
  {
    ...MULTITHREADING,
    export: "Mutex",
    acquire: { lock: { hold: "guard" }, blockingLock: { hold: "guard", sync: true } },
  },
  {
    ...MULTITHREADING,
    export: "RwLock",
    acquire: {
      read: { hold: "guard", mode: "read" },
      write: { hold: "guard" },
      blockingRead: { hold: "guard", mode: "read", sync: true },
      blockingWrite: { hold: "guard", sync: true },
    },
  },
  {
    ...MULTITHREADING,
    export: "Semaphore",
    acquire: {
      acquire: { hold: "guard" },
      blockingAcquire: { hold: "guard", sync: true },
      tryAcquire: { hold: "guard", sync: true, try: true },
    },
    permits: 0,
  },
  {
    package: "redlock",
    export: "default",
    alsoExportedAs: ["Redlock"],
    acquire: {
      ...each("acquire acquireWithOptions lockWithOptions", REDLOCK_ACQUIRE),
      lock: { ...REDLOCK_ACQUIRE, withCallback: { hold: "callback-guard", key: 0, callback: 2, handleAt: [1] } },
      using: { hold: "callback", key: 0 },
    },
    release: ["release", "unlock"],
    releaseTakesGuard: true,
    guardRelease: ["release", "unlock"],
    guardRenewal: ["extend"],
    keyList: "together",
    canFail: true,
    expires: true,
    whenMade: REDLOCK_RETRIES,
    whenCalled: REDLOCK_RETRIES,
    whenFull: "fails once its retries are used up, or goes on only when the lock expires",
  },
  {
    package: "@sapphire/async-queue",
    export: "AsyncQueue",
    acquire: { wait: { hold: "manual" } },
    release: ["shift"],
    isHeld: ["remaining"],
    secondReleaseHurts: ["lock"],
  },
  bmutexRow("Lock", "lock"),
  bmutexRow("Lock.create", "()"),
  {
    package: "bmutex",
    export: "MapLock",
    acquire: { lock: bmutexLock(1, 0) },
    isHeld: ["has"],
    secondReleaseHurts: ["result"],
  },
  { package: "bmutex", export: "MapLock.create", acquire: { "()": bmutexLock(1, 0) }, secondReleaseHurts: ["result"] },
  {
    package: "mortice",
    export: "default",
    alsoExportedAs: ["Mortice"],
    namedBy: { argument: 0, option: "name", default: "lock" },
    acquire: { readLock: { hold: "releaser", mode: "read" }, writeLock: { hold: "releaser" } },
    writePreferring: true,
  },
];

/** Exports that are a lock already, or that give back the one that they are passed. */
export const LOCK_OBJECTS: readonly LockType[] = [
  WEB_LOCKS,
  { ...WEB_LOCKS, package: "worker_threads", export: "locks" },
  { ...ASYNC_MUTEX_ADAPTER, export: "withTimeout", whenMade: [{ canFail: true, whenFull: "times out" }] },
  { ...ASYNC_MUTEX_ADAPTER, export: "tryAcquire", whenMade: [{ canFail: true, refuses: "throws" }] },
  {
    package: "proper-lockfile",
    export: "default",
    instance: "lockfile",
    acquire: {
      ...each<Acquisition>("lock ()", { hold: "releaser", key: 0 }),
      lockSync: { hold: "releaser", key: 0, sync: true },
    },
    release: ["unlock", "unlockSync"],
    secondReleaseThrows: ["result", "lock"],
    canFail: true,
    whenCalled: [
      { refuses: "throws" },
      { argument: 1, option: "retries", refuses: false, whenFull: "fails with ELOCKED once its retries are used up" },
      { argument: 1, option: "retries.forever", whenFull: "waits for ever" },
    ],
  },
];
