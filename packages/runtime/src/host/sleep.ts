import { hasSharedMemory } from "./blocking.js";

/** Blocks while a word of shared memory holds `expected`, for at most `ms`. Returns false if the time ran out. */
export function sleep(words: Int32Array, index: number, expected: number, ms: number): boolean {
  return Atomics.wait(words, index, expected, ms) !== "timed-out";
}

let idleWord: Int32Array | undefined;

/** Blocks for `ms`, or returns at once on a host that has no means to. */
export function sleepFor(ms: number): void {
  if (hasSharedMemory()) sleep((idleWord ??= new Int32Array(new SharedArrayBuffer(4))), 0, 0, ms);
}

/** Written by `spin`, so that no compiler can drop its loop. */
const scratch = new Int32Array(1);

/** Burns about `turns` nanoseconds without touching shared memory. */
export function spin(turns: number): void {
  for (let turn = 0; turn < turns; turn++) scratch[0] = Math.imul(scratch[0]!, 31) + turn;
}
