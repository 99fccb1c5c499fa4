/* The names that people give to locks and to their methods. */
import { each, type Acquisition, type LockType, type Mode } from "./row.js";

/** `lock` as a word of its own: not `block` or `clock`. */
const LOCK_WORD = String.raw`(?:(?<![A-Za-z])(?:un|rw|red)?lock|(?<!Dead|Wake)Lock|(?<![A-Z])LOCK|[Mm]utex|MUTEX|[Ss]emaphore)`;

/** Text without which a file neither makes nor takes a lock, unless it uses a name from a file that does. */
export const LOCK_TEXT = new RegExp(
  String.raw`${LOCK_WORD}[\w$]*[(<[!?"'/-]|${LOCK_WORD}[\w$]*\.[\w$#]|\b(?:acquire\w*|runExclusive|enter|obtain|give|signal)[(<]|(?:[rR]unning|[bB]usy|[pP]rocessing|[dD]raining) = true|=\s*Promise\.resolve\(\)`,
  "g",
);

const MENTIONS_LOCK = new RegExp(LOCK_WORD);
const LOCK_CALL = new RegExp(`${LOCK_WORD}|^[_#]?(acquire|release|enter|leave|obtain|runExclusive|Symbol\\.)`);

export function mentionsLock(name: string): boolean {
  return MENTIONS_LOCK.test(name);
}

export function mayBeLockCall(name: string): boolean {
  return LOCK_CALL.test(name);
}

const NOT_FOR_EXCLUSION =
  /(wake|scroll|pointer|screen|orientation|focus|caps|door|smart|package|wallet|keyboard|time)_?lock$/i;
const LOCK_NOUN = new RegExp(String.raw`${LOCK_WORD}(?:s|es|er|Interface|Like|Impl)?(?:[A-Z]|_?\d+)?_?$`);

/** `mutex`, `#writeLock`, `AsyncLocker`; not `block`, `unlock`, `wakeLock` or `lockScreen`. */
export function namesALock(name: string): boolean {
  return LOCK_NOUN.test(name) && !NOT_FOR_EXCLUSION.test(name) && !/^[_#]?(unlock|release)/i.test(name);
}

const FLAVOUR = "(?:Lock|Mutex|Async|Sync|Exclusive|Shared|Read|Write|Reader|Writer|Key|Permit|For)*";
const TAKES = new RegExp(
  `^[_#]?(?:acquire|lock|enter|obtain)${FLAVOUR}$|^[_#]?(?:read|write|shared|exclusive|r|w|wait|take|get)Lock(?:Async)?$`,
);
const TAKES_IF_A_LOCK = new RegExp(`^(?:wait|take|request|claim|hold|read|write|shared|exclusive|down|p)${FLAVOUR}$`);
const TRIES = new RegExp(`^try(?:Acquire|Lock|Enter|Wait|Take|Read|Write)${FLAVOUR}$`);
const RELEASES = new RegExp(
  `^[_#]?(?:release|unlock|leave|exit|signal|give|free|post|up|v)${FLAVOUR}$|^(?:read|write|r|w)(?:Unlock|Release)$`,
);

/** `isLock` lets in verbs such as `wait` and `take`, which alone say too little. */
export function isAcquireVerb(name: string, isLock: boolean): boolean {
  return TAKES.test(name) || (isLock && TAKES_IF_A_LOCK.test(name));
}

export function isTryVerb(name: string): boolean {
  return TRIES.test(name);
}

export function isReleaseVerb(name: string): boolean {
  return RELEASES.test(name);
}

export function modeOfVerb(name: string): Mode {
  return /^(read|shared|rLock)|Read(?!Write)|Shared/.test(name) ? "read" : "write";
}

export function namesAReleaser(name: string): boolean {
  return /^_?(release|unlock|done|leave|free)/i.test(name);
}

/** Functions whose name says that they return with a lock held. */
export function namesAnAcquirer(name: string): boolean {
  return (
    mentionsLock(name) || /^[_#]?(acquire|begin|enter|hold|pause|suspend|freeze|block|claim|obtain|take)/.test(name)
  );
}

/** A test of this tells whether the lock is held already. */
export function namesAHeldFlag(name: string): boolean {
  return (
    mentionsLock(name) ||
    /held|holding|acquired|reentr|^getStore$|^[_#]?(is)?in(side)?(Transaction|Tx|Critical)/i.test(name)
  );
}

/** An option or context whose absence may be the reason to lock. */
export function namesALockOption(name: string): boolean {
  return (
    namesAHeldFlag(name) ||
    /skip|^(tx|trx|txn|ctx)$|transaction|context|session|nested|depth|flags|internal|force|guard/i.test(name)
  );
}

type UnseenMethod =
  "promise" | "resolve" | "size" | "enqueue" | "dequeue" | "peek" | "isEmpty" | "map" | "runInContext";

/** What a member of an imported helper is taken to do when a hand-written lock is built on it. */
export const UNSEEN_METHODS: ReadonlyMap<string, UnseenMethod> = new Map(
  Object.entries<UnseenMethod>({
    promise: "promise",
    resolve: "resolve",
    ...each("length size", "size"),
    ...each("push enqueue pushBack", "enqueue"),
    ...each("shift pop dequeue popFront", "dequeue"),
    ...each("peek peekFront", "peek"),
    isEmpty: "isEmpty",
    ...each("get set has delete", "map"),
    run: "runInContext",
  }),
);

export const RELEASE_METHODS = ["release", "unlock", "leave", "signal", "dispose", "free"];

const CALLBACK: Acquisition = { hold: "callback", key: 0 };
const HELD: Acquisition = { hold: "releaser", key: 0 };

/** What is assumed of a lock whose source cannot be seen. An argument is taken for a key, which errs toward silence. */
const GUESSED_LOCK: LockType = {
  export: "Lock",
  isGuessed: true,
  acquire: {
    ...Object.fromEntries(
      ["acquire", "acquireAsync", "lock", "wait", "take", "enter", "obtain"].map((verb) => [verb, HELD]),
    ),
    ...Object.fromEntries(
      ["runExclusive", "withLock", "run", "use", "dispatch", "execute", "synchronize"].map((verb) => [verb, CALLBACK]),
    ),
    ...Object.fromEntries(["readLock", "acquireRead"].map((verb) => [verb, { ...HELD, mode: "read" }])),
    ...Object.fromEntries(["writeLock", "acquireWrite"].map((verb) => [verb, HELD])),
  },
  release: [...RELEASE_METHODS, "readUnlock", "writeUnlock", "releaseRead", "releaseWrite"],
  guardRelease: RELEASE_METHODS,
};

const GUESSED_SEMAPHORE: LockType = { ...GUESSED_LOCK, export: "Semaphore", permits: 0 };
const GUESSED_REENTRANT: LockType = { ...GUESSED_LOCK, export: "ReentrantLock", reentrant: true };

export function guessLock(name: string): LockType | undefined {
  if (!namesALock(name)) return undefined;
  return /semaphore|multi/i.test(name)
    ? GUESSED_SEMAPHORE
    : /reentrant|recursive/i.test(name)
      ? GUESSED_REENTRANT
      : GUESSED_LOCK;
}
