/* The names that people give to locks and to their methods. They speed a search, or stand in for missing source. */
import { ensure } from "../collections.js";
import { each, type Acquisition, type LockType } from "./row.js";

/** `lock` as a word of its own: not `block` or `clock`. */
const LOCK_WORD = String.raw`(?:(?<![A-Za-z])(?:un|rw|red)?lock|(?<!Dead|Wake)Lock|(?<![A-Z])LOCK|[Mm]utex|MUTEX|[Ss]emaphore)`;

/** Text that suggests a lock whose source is missing: a class that is named as one, or a call that may take one. */
export const LOCK_TEXT = new RegExp(
  [
    String.raw`(?:\bnew |\bextends |\b(?:create|make|new)(?=[A-Z])|[:<{] ?(?=[A-Z]))[\w$.]*?${LOCK_WORD}(?:s|er|able|Interface|Like|Impl|Box)?\b`,
    String.raw`${LOCK_WORD}[\w$]*[!?]?\.(?:wait|take|enter|obtain|run|use|dispatch|execute|synchronize|request|release|leave|signal)[(<]`,
    String.raw`\.(?:acquire\w*|runExclusive|with(?:Lock|Read|Write)(?:Async)?|(?:un|read|write)?[lL]ock(?:Async|Sync)?)[(<]`,
    String.raw`navigator\??\.locks|\blocks\b.*= (?:\w+\.)?navigator`,
  ].join("|"),
);

/** Methods that can make a lock of an object that nothing else is known of, or release one. */
export function mayBeLockCall(name: string): boolean {
  return /^(?:runExclusive|lock|lockAsync|withLock|with(?:Lock|Read|Write)Async|[_#]?unlock)$/.test(name);
}

const NOT_FOR_EXCLUSION =
  /(wake|scroll|pointer|screen|orientation|focus|caps|door|smart|package|wallet|keyboard|time)_?lock$/i;
const LOCK_NOUN = new RegExp(String.raw`${LOCK_WORD}(?:s|es|er|able|Interface|Like|Impl)?(?:[A-Z]|_?\d+)?_?$`);

/** `mutex`, `#writeLock`, `AsyncLocker`; not `block`, `unlock`, `wakeLock` or `lockScreen`. */
export function namesALock(name: string): boolean {
  return LOCK_NOUN.test(name) && !NOT_FOR_EXCLUSION.test(name) && !/^[_#]?(unlock|release)/i.test(name);
}

const LOCK_SUFFIX = "(?:s|er|ing|Manager|Service|Impl)?";
const TYPE_WORD = String.raw`(?:${LOCK_WORD}${LOCK_SUFFIX}|[Qq]ueue|[Ll]imit(?:er)?|[Ss]equencer|[Gg]ate)`;
const LOCK_TYPE = new RegExp(`${TYPE_WORD}$`);

/** A class or function that is worth a closer look than its own code suggests. It is a lock only if it acts as one. */
export function mayNameLockType(name: string): boolean {
  return LOCK_TYPE.test(name);
}

export const LOCK_TYPE_TEXT = new RegExp(String.raw`\b(?:class|function) [\w$]*?${TYPE_WORD}\b`);

const LOCK_CLASS = new RegExp(`${LOCK_WORD}${LOCK_SUFFIX}$`);
const TAKES_LOCK = new RegExp(String.raw`^[_#]?(?:acquire|obtain|with|(?:run|do)(?:With|In|Under))\w*${LOCK_WORD}s?$`);

/** `withLock`, or `acquire` in a `RedisMutex`: a reader would take it that the function takes a lock. */
export function namesAnAcquisition(name: string, owner: string | undefined): boolean {
  const isOfLock = owner !== undefined && LOCK_CLASS.test(owner) && !NOT_FOR_EXCLUSION.test(owner);
  return isOfLock
    ? Object.hasOwn(GUESSED_LOCK.acquire, name) || TAKES_LOCK.test(name)
    : TAKES_LOCK.test(name) && namesALock(name);
}

export const ACQUISITION_TEXT = new RegExp(LOCK_WORD);

export function namesAReleaser(name: string): boolean {
  return /^_?(release|unlock|done|leave|free)/i.test(name);
}

type UnseenMethod =
  | "promise"
  | "resolve"
  | "size"
  | "enqueue"
  | "dequeue"
  | "peek"
  | "copy"
  | "isEmpty"
  | "map"
  | "runInContext"
  | "runSoon"
  | "listen"
  | "listenOnce"
  | "stopListening"
  | "emit";

/** What a member of an imported helper is taken to do when a hand-written lock is built on it. */
export const UNSEEN_METHODS: ReadonlyMap<string, UnseenMethod> = new Map(
  Object.entries<UnseenMethod>({
    promise: "promise",
    resolve: "resolve",
    ...each("length size", "size"),
    ...each("push enqueue pushBack", "enqueue"),
    ...each("shift pop dequeue popFront", "dequeue"),
    ...each("peek peekFront", "peek"),
    slice: "copy",
    isEmpty: "isEmpty",
    ...each("get set has delete", "map"),
    run: "runInContext",
    ...each("setImmediate nextTick", "runSoon"),
    ...each("on addListener", "listen"),
    once: "listenOnce",
    ...each("off removeListener removeAllListeners", "stopListening"),
    emit: "emit",
  }),
);

/** A pattern for the call of any such member that does one of these. */
export function callThat(...does: UnseenMethod[]): string {
  const names = [...UNSEEN_METHODS].filter(([, what]) => does.includes(what)).map(([name]) => name);
  return String.raw`\.(?:${names.join("|")})\(`;
}

const RELEASE_METHODS = ["release", "unlock", "leave", "signal", "dispose", "free"];

const CALLBACK: Acquisition = { hold: "callback", key: 0 };
const HELD: Acquisition = { hold: "releaser", key: 0 };

/** What is assumed of a lock whose source cannot be seen. An argument is taken for a key, which errs toward silence. */
const GUESSED_LOCK: LockType = {
  export: "Lock",
  isGuessed: true,
  acquire: {
    ...each("acquire acquireAsync lock wait take enter obtain writeLock acquireWrite", HELD),
    ...each("runExclusive withLock run use dispatch execute synchronize", CALLBACK),
    ...each("withF withWriteF withWriteLock runWithLock synchronized executeSynchronized protect", CALLBACK),
    ...each<Acquisition>("withReadF withReadLock", { ...CALLBACK, mode: "read" }),
    ...each<Acquisition>("readLock acquireRead", { ...HELD, mode: "read" }),
    // Most such methods throw if the lock is taken, since they cannot wait.
    ...each<Acquisition>("lockSync acquireSync", { ...HELD, sync: true, try: true, when: [{ refuses: "throws" }] }),
  },
  whenCalled: [0, 1].map((argument) => ({ argument, is: ["r", "ro", "read", "readonly", "shared"], mode: "read" })),
  release: [...RELEASE_METHODS, "readUnlock", "writeUnlock", "releaseRead", "releaseWrite"],
  guardRelease: RELEASE_METHODS,
};

const GUESSED_SEMAPHORE: LockType = { ...GUESSED_LOCK, export: "Semaphore", permits: 0 };
const GUESSED_REENTRANT: LockType = { ...GUESSED_LOCK, export: "ReentrantLock", reentrant: true };

const unkeyed = new WeakMap<LockType, LockType>();

/** A guessed lock that is one lock whatever it is given. */
export function withoutKeys(type: LockType): LockType {
  return ensure(unkeyed, type, () => {
    const forms = Object.entries(type.acquire).map(([name, form]) => [name, { ...form, keys: [] }] as const);
    return { ...type, acquire: Object.fromEntries(forms) };
  });
}

export function guessLock(name: string): LockType | undefined {
  if (!namesALock(name)) return undefined;
  if (/semaphore|multi/i.test(name)) return GUESSED_SEMAPHORE;
  if (/reentrant|recursive/i.test(name)) return GUESSED_REENTRANT;
  // A `Lockable` is the thing that is locked.
  return name.endsWith("able") ? withoutKeys(GUESSED_LOCK) : GUESSED_LOCK;
}

/** What a lock whose row does not say is taken to call the question of whether it is held. */
export const HELD_QUERIES: readonly string[] = ["isLocked", "locked", "acquired", "isHeld", "isHeldByCurrentThread"];

/** A function of unknown source that says which of its two arguments comes first. */
export const ORDERING_PREDICATE = /before|less|precedes|lower|first/i;

/** `add` and `run` are in every file, so they are no reason to parse one. */
export function isEverydayWord(name: string): boolean {
  return /^[a-z]{1,7}$/.test(name);
}

const ROLE =
  /^(from|to|src|dst|dest|source|destination|target|sender|receiver|recipient|payer|payee|left|right|lhs|rhs|first|second|this|that|other|peer|old|new|[a-z]|\d+)$/i;

/** With no class to go by, `from` and `to` are taken for peers, but `order` and `user` are not. */
export function areNamedAsPeers(a: string, b: string): boolean {
  const stem = (name: string) =>
    name
      .split(/(?=[A-Z\d])|_/)
      .filter((word) => !ROLE.test(word))
      .join("")
      .toLowerCase();
  return stem(a) === stem(b);
}

/** Which way a link between two objects of one class leads, when the code that makes the link is not seen. */
export function directionOf(name: string): "up" | "down" | undefined {
  if (/parent|owner|prev|outer|above|root|container/i.test(name)) return "up";
  return /child|next|inner|below/i.test(name) ? "down" : undefined;
}

/** `userId` and `orderId` are keys of different things. */
export function areNamedAsKinds(a: string, b: string): boolean {
  const lastWord = (name: string) => /[a-z](?:_([a-z]+)|([A-Z][a-z]+|ID))$/.exec(name)?.[0].slice(1);
  return lastWord(a) !== undefined && lastWord(a) === lastWord(b) && !areNamedAsPeers(a, b);
}
