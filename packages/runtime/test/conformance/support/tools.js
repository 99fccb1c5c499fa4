import * as runtime from "../../../dist/index.js";
import * as assertions from "./assert.js";
import { KINDS } from "./kinds.js";

/** Waits for a state, however long that takes. The test runner's own limit catches a hang. */
export async function until(condition) {
  while (!(await condition())) await new Promise((resolve) => setTimeout(resolve, 1));
}

/** Lets every callback that is already due run. */
export const settle = () => new Promise((resolve) => setTimeout(resolve, 0));

/** Words that threads use to signal to each other, outside any lock. */
export const sharedWords = (length = 1) => new Int32Array(new SharedArrayBuffer(4 * length));

/** Blocks, without telling the runtime, until `signal` is called on the same word. */
export function blockUntilSignalled(words, index = 0) {
  while (Atomics.load(words, index) === 0) Atomics.wait(words, index, 0);
}

export function signal(words, index = 0) {
  Atomics.store(words, index, 1);
  Atomics.notify(words, index);
}

/** Records how a promise settles, so that a case can say that it has not yet. */
export function track(promise) {
  const tracked = { isSettled: false, promise };
  const settled = () => (tracked.isSettled = true);
  promise.then(settled, settled);
  return tracked;
}

/** Runs `fn` under other settings, and gives the errors that the policies set to `"collect"` were handed. */
export async function configured(settings, fn) {
  const errors = [];
  const collect = (error) => errors.push(error);
  runtime.configure(Object.fromEntries(Object.entries(settings).map(([k, v]) => [k, v === "collect" ? collect : v])));
  try {
    await fn();
    return errors;
  } finally {
    runtime.configure({ violations: "throw", asyncViolations: "warn", stacks: false });
  }
}

function internal(handle, name) {
  return handle[Object.getOwnPropertySymbols(handle).find((key) => key.description.endsWith(`/${name}`))];
}

/** How many of a shared lock's words show a waiter. It reads the words themselves, as no public member tells. */
export function signsOfWaiters(handle) {
  const raw = internal(handle, "primitive")?.raw ?? internal(handle, "core").shared.raw;
  const word = (offset) => Atomics.load(raw.words, raw.at + offset);
  const seats = (first) => Array.from({ length: 128 }, (_, number) => word(first + number));
  const count = (words, mask) => words.filter((value) => value & mask).length;
  switch (raw.constructor.name) {
    case "SeatedRwLock":
      return count([word(0)], 1) + count([word(1), word(5)], ~0) + count(seats(11), 0b1100);
    case "TicketLock":
      return count([word(0)], 1) + count(seats(6), ~0);
    case "RawBarrier":
      return word(0);
    default:
      return count([word(0)], 1);
  }
}

export const untilWaitedFor = (handle, signs = 1) => until(() => signsOfWaiters(handle) >= signs);

/** What a function that runs in a worker gets as its first argument. `kept` lasts from one call to the next. */
export const tools = {
  ...runtime,
  ...assertions,
  KINDS,
  blockUntilSignalled,
  configured,
  sharedWords,
  signal,
  until,
  untilWaitedFor,
  kept: {},
};
