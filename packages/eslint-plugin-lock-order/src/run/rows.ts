/* The linter's rows, as the watcher is given them. */
import { USUAL_OPTIONS } from "../libraries/catalog.js";
import { BUILT_IN_ROWS } from "../libraries/libraries.js";
import type { LockRow, LockType } from "../libraries/row.js";
import {
  GROUP_FORMS,
  KEYED_MUTEX,
  LOCK_SET,
  ORDERED_LOCKS,
  RUNTIME_PACKAGE,
  THREAD_KEY,
} from "../libraries/runtime.js";
import type { WatchedRow } from "./protocol.js";

/** `lock(a, b)` and its kin, and `read(a)`, which the linter knows as functions and not by rows. */
const GROUP_FUNCTIONS: readonly WatchedRow[] = [
  ...Object.entries(GROUP_FORMS).map(([name, form]): WatchedRow => ({
    ...LOCK_SET,
    export: name,
    instance: name,
    acquire: { "()": form },
    takesGroup: "whenCalled",
  })),
  { package: RUNTIME_PACKAGE, export: "read", acquire: {}, marksMode: "read" },
];

function watched(row: LockType): WatchedRow {
  // A cursor holds some of its set's locks, and which ones cannot be seen from outside.
  if (row === LOCK_SET)
    return {
      ...row,
      acquire: { ...GROUP_FORMS, read: { hold: "guard", mode: "read", sync: true } },
      takesGroup: "whenMade",
    };
  if (row === THREAD_KEY) return { ...row, acquire: GROUP_FORMS, takesGroup: "whenCalled" };
  if (row === KEYED_MUTEX)
    return { ...row, gives: { "get()": { part: "key", key: 0 } }, parts: { key: { acquire: GROUP_FORMS } } };
  return ORDERED_LOCKS.has(row) ? { ...row, hasId: true } : row;
}

/** A generated client and a model class reach the database through a pool that has a row, and are seen there. */
function isWatchable(row: LockType): boolean {
  return !row.isGenerated && !row.boundBy;
}

/** A limiter's arguments are the job's, and may have any properties. */
export function withUsualOptions(row: WatchedRow): WatchedRow {
  return row.whenCalled || (row.kind ?? "lock") !== "lock" ? row : { ...row, whenCalled: USUAL_OPTIONS };
}

/** The user's rows come first, and replace a built-in row for the same export. */
export function watchedRows(configured: readonly LockRow[]): WatchedRow[] {
  const isReplaced = (row: LockType) =>
    configured.some((own) => own.package === row.package && own.export === row.export);
  const builtIn = BUILT_IN_ROWS.filter((row) => !isReplaced(row)).map(watched);
  return [...configured, ...builtIn, ...GROUP_FUNCTIONS].filter(isWatchable).map(withUsualOptions);
}
