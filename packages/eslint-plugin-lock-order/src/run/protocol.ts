/*
 * All that passes between the command and the threads it watches. They share a temporary folder: the command puts a
 * plan there, and each thread appends messages to a file of its own, which outlives a crash.
 */
import type { LockType, Mode } from "../libraries/row.js";

/** The environment variable that names the folder. */
export const FOLDER_VARIABLE = "LOCK_ORDER_RUN";
export const PLAN_FILE = "plan.json";
/** It grows by a byte whenever the command wants to know who holds what. */
export const STATUS_FILE = "status";
/** A line of JSON for each message. */
export const MESSAGES_SUFFIX = ".messages";
/** One `Tally`, written over and over. */
export const TALLY_SUFFIX = ".tally";

/** A class or factory in the project's own code. */
export interface Definition {
  /** The position of its row in the plan. */
  readonly row: number;
  readonly name: string;
  /** Without it, every class of this name is meant. */
  readonly file?: string;
}

/** A row, with what the watcher must know of the runtime's locks. */
export interface WatchedRow extends LockType {
  /** Objects with the same `id` are one lock, and have its `name`. */
  readonly hasId?: boolean;
  /** It takes other locks together: those that it was made with, or those that each call is given. */
  readonly takesGroup?: "whenMade" | "whenCalled";
  /** The export gives the lock that it is passed, for a group to take in this mode. */
  readonly marksMode?: Mode;
}

export interface Plan {
  /** Milliseconds after which a wait is examined. */
  readonly wait: number;
  readonly cwd: string;
  readonly rows: readonly WatchedRow[];
  /** For each package, the positions of its rows. */
  readonly packages: Readonly<Record<string, readonly number[]>>;
  readonly definitions: readonly Definition[];
  /** The source files that mention the name of a definition. Any other file that declares one was built from them. */
  readonly sources: readonly string[];
}

/** A place in the code as it ran, before source maps. Lines and columns count from 1. */
export interface Frame {
  readonly name: string | undefined;
  readonly file: string;
  readonly line: number;
  readonly column: number;
  readonly isLibrary: boolean;
}

export interface LockFacts {
  /** Unique within its thread. */
  readonly id: string;
  /** The class, or the package of a default export. */
  readonly type: string;
  readonly name: string | undefined;
  readonly key: string | undefined;
  readonly madeAt: Frame | undefined;
  /** Null if there are several, but their number is not known. */
  readonly slots: number | null;
}

/** One acquisition. */
export interface Take {
  readonly lock: LockFacts;
  readonly mode: Mode;
  readonly stack: readonly Frame[];
}

/** A request, and a hold whose holder waited for it. */
export interface Nesting {
  readonly held: Take;
  readonly wanted: Take;
}

export type SelfWait = "heldAlready" | "writeUnderRead" | "secondRead" | "drain" | "starvation";

export type Problem =
  | { readonly kind: "cycle"; readonly legs: readonly Nesting[] }
  | { readonly kind: SelfWait; readonly legs: readonly [Nesting]; readonly whenFull: string | undefined }
  | { readonly kind: "collected" | "ranDry"; readonly holders: readonly Take[]; readonly waiter: Take };

export interface Timed extends Take {
  /** Milliseconds since it was requested, or for a hold since it was granted. */
  readonly age: number;
}

/** Who holds one lock, and who waits for it. The lists are cut short; the counts are not. */
export interface LockStatus {
  readonly holders: readonly Timed[];
  readonly waiters: readonly Timed[];
  readonly holderCount: number;
  readonly waiterCount: number;
}

export type Message =
  | { readonly type: "problem"; readonly problem: Problem }
  /** It stands once the clock reaches `dueAt`, or if the thread ends, unless it is cleared. */
  | { readonly type: "suspicion"; readonly id: number; readonly dueAt: number; readonly problem: Problem }
  | { readonly type: "cleared"; readonly id: number }
  | { readonly type: "order"; readonly order: Nesting }
  | { readonly type: "longWait"; readonly locks: readonly LockStatus[] }
  | { readonly type: "status"; readonly locks: readonly LockStatus[] }
  /** The source map of code that was compiled in memory. */
  | { readonly type: "map"; readonly file: string; readonly url: string }
  | { readonly type: "warning"; readonly text: string };

export interface Tally {
  locks: number;
  acquisitions: number;
}
