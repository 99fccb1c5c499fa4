import { BARRIER_WORDS, RawBarrier } from "./barrier.js";
import { CONDVAR_WORDS, RawCondvar } from "./condvar.js";
import { LOCK_WORDS } from "./lock.js";
import { FutexMutex } from "./mutex.js";
import { RWLOCK_WORDS, SeatedRwLock } from "./rwlock.js";
import { RawSemaphore, SEMAPHORE_WORDS } from "./semaphore.js";
import { TICKET_LOCK_WORDS, TicketLock } from "./ticket.js";
import type { IsDead } from "./word.js";

interface Recoverable {
  recover(isDead: IsDead): void;
}

/** One kind of thing that lives in shared memory. All start as zeroes. */
export interface RecordType<Raw extends Recoverable = Recoverable> {
  /** Stored before each record, so that recovery can walk memory whose locks it has never seen. */
  readonly tag: number;
  readonly size: number;
  readonly Raw: new (words: Int32Array, at: number) => Raw;
}

export const RECORD_TYPES = {
  mutex: { tag: 1, size: LOCK_WORDS, Raw: FutexMutex },
  rwlock: { tag: 2, size: RWLOCK_WORDS, Raw: SeatedRwLock },
  ticket: { tag: 3, size: TICKET_LOCK_WORDS, Raw: TicketLock },
  semaphore: { tag: 4, size: SEMAPHORE_WORDS, Raw: RawSemaphore },
  condvar: { tag: 5, size: CONDVAR_WORDS, Raw: RawCondvar },
  barrier: { tag: 6, size: BARRIER_WORDS, Raw: RawBarrier },
} as const satisfies Record<string, RecordType>;
