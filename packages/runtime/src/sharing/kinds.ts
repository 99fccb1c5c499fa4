import type { LockOptions } from "../locks/base.js";
import { LockCell } from "../locks/cell.js";
import { Mutex } from "../locks/mutex.js";
import { ReentrantMutex } from "../locks/reentrant.js";
import { RwLock } from "../locks/rwlock.js";
import { SpinMutex } from "../locks/spin.js";
import { Barrier } from "../primitives/barrier.js";
import { Condvar } from "../primitives/condvar.js";
import { OnceLock } from "../primitives/once.js";
import { Semaphore } from "../primitives/semaphore.js";
import { RECORD_TYPES, type RecordType } from "../raw/records.js";
import type { Description } from "./parcel.js";

interface SharedKind {
  readonly type: RecordType;
  /** Makes an unshared object, which `attach` then points at the shared memory. */
  create(description: Description): object;
}

const optionsOf = ({ level, poison, maxBytes }: Description): LockOptions => ({ level, poison, maxBytes });

/** Everything that can cross threads, by the name of its kind. */
export const SHARED_KINDS = new Map<string, SharedKind>([
  ["Mutex", { type: RECORD_TYPES.mutex, create: (d) => new Mutex(d.name, undefined, optionsOf(d)) }],
  ["RwLock", { type: RECORD_TYPES.rwlock, create: (d) => new RwLock(d.name, undefined, optionsOf(d)) }],
  ["ReentrantMutex", { type: RECORD_TYPES.mutex, create: (d) => new ReentrantMutex(d.name, undefined, optionsOf(d)) }],
  ["SpinMutex", { type: RECORD_TYPES.mutex, create: (d) => new SpinMutex(d.name, undefined, optionsOf(d)) }],
  [
    "SpinMutex (fair)",
    { type: RECORD_TYPES.ticket, create: (d) => new SpinMutex(d.name, undefined, { ...optionsOf(d), fair: true }) },
  ],
  ["LockCell", { type: RECORD_TYPES.mutex, create: (d) => new LockCell(d.name, undefined, optionsOf(d)) }],
  ["OnceLock", { type: RECORD_TYPES.mutex, create: (d) => new OnceLock(d.name, optionsOf(d)) }],
  ["Condvar", { type: RECORD_TYPES.condvar, create: (d) => new Condvar(d.name) }],
  ["Barrier", { type: RECORD_TYPES.barrier, create: (d) => new Barrier(d.name, d.size!) }],
  ["Semaphore", { type: RECORD_TYPES.semaphore, create: (d) => new Semaphore(d.name, d.size!) }],
]);
