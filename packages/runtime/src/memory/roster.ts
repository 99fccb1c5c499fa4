// Each slab lists the threads that use it. Recovery skips a slab that no dead thread has used, and on Linux a waiter
// can ask the kernel about each thread on the list.
//
//   whether some thread found no room | entries        entry = the kernel's id << 32 | the thread's id, or 0

import { osThreadId } from "../host/os-thread.js";
import { thread } from "../host/thread.js";

const ENTRIES = 128;
export const ROSTER_BYTES = (1 + ENTRIES) * 8;

export interface User {
  readonly id: number;
  readonly osId: number;
  /** Takes the thread off the list, once nothing of it is left in the slab. */
  strikeOff(): void;
}

export class Roster {
  private readonly cells: BigInt64Array;

  constructor(buffer: SharedArrayBuffer) {
    this.cells = new BigInt64Array(buffer, 0, 1 + ENTRIES);
  }

  get isComplete(): boolean {
    return Atomics.load(this.cells, 0) === 0n;
  }

  /** Must come before this thread writes anything to the slab. */
  enrol(): void {
    if (this.users().some(({ id }) => id === thread.id)) return;
    const entry = (BigInt(osThreadId()) << 32n) | BigInt(thread.id);
    for (let index = 1; index <= ENTRIES; index++) {
      if (Atomics.compareExchange(this.cells, index, 0n, entry) === 0n) return;
    }
    Atomics.store(this.cells, 0, 1n);
  }

  users(): User[] {
    const users: User[] = [];
    for (let index = 1; index <= ENTRIES; index++) {
      const entry = Atomics.load(this.cells, index);
      if (entry === 0n) continue;
      const strikeOff = (): void => void Atomics.compareExchange(this.cells, index, entry, 0n);
      users.push({ id: Number(BigInt.asUintN(32, entry)), osId: Number(entry >> 32n), strikeOff });
    }
    return users;
  }
}
