import { wrongType } from "../arguments.js";
import { LockTimeoutError } from "../errors.js";

/** When to stop waiting. The earlier limit wins. */
export interface TimeOptions {
  /** The longest wait, in milliseconds. 0 tries once. */
  timeout?: number | undefined;
  /** The latest moment to wait until, on the `Date.now()` clock. */
  deadline?: number | undefined;
}

/** What only an async wait can take. */
export interface SignalOption {
  /** Ends the wait, which then rejects with `signal.reason`. */
  signal?: AbortSignal | undefined;
}

export interface Limits {
  /** On the `performance.now()` clock, which is never set back. */
  readonly end: number;
  readonly signal: AbortSignal | undefined;
}

export const NO_LIMITS: Limits = { end: Infinity, signal: undefined };

/** The longest delay that `setTimeout` honours. */
const MAX_DELAY_MS = 2 ** 31 - 1;

function checkTime(what: string, value: unknown, least: number): number {
  if (typeof value !== "number") throw wrongType(what, "a number of milliseconds", value);
  if (!(value >= least)) throw new RangeError(`${what} cannot be ${value}.`);
  return value;
}

/** Checks the options, and throws the reason of a signal that has aborted already. */
export function readLimits(options: Record<string, unknown>, isAsync: boolean): Limits {
  const { timeout = Infinity, deadline = Infinity } = options;
  const signal = options.signal as AbortSignal | undefined;
  const ms = Math.min(checkTime("timeout", timeout, 0), checkTime("deadline", deadline, -Infinity) - Date.now());
  if (signal !== undefined) {
    if (!isAsync) throw new TypeError("A signal cannot abort a blocking call. Use the async form, or a timeout.");
    if (typeof signal?.addEventListener !== "function") throw wrongType("signal", "an AbortSignal", signal);
    if (signal.aborted) throw signal.reason;
  }
  return { end: ms === Infinity ? ms : performance.now() + ms, signal };
}

export function timeLeft({ end }: Limits): number {
  return end === Infinity ? end : end - performance.now();
}

export function timedOut(label: string): LockTimeoutError {
  return new LockTimeoutError(`Timed out waiting for ${label}. Allow more time, or find what holds it up.`);
}

/** One listener serves all waits on a signal: adding many is quadratic in Node, and draws a warning. */
const watchedSignals = new WeakMap<
  AbortSignal,
  { handlers: Set<() => void>; notify: () => void; targets: AbortSignal[] }
>();

/** An earlier listener may stop a signal's event, but not that of a signal which depends on it. */
function dependentOf(signal: AbortSignal): AbortSignal {
  try {
    return AbortSignal.any([signal]);
  } catch {
    return signal;
  }
}

/** Calls `handler` once the signal aborts, unless the result is called first. */
export function onAbort(signal: AbortSignal, handler: () => void): () => void {
  const { handlers, notify, targets } = watchedSignals.get(signal) ?? {
    handlers: new Set(),
    notify: (): void => handlers.forEach((each) => signal.aborted && each()),
    targets: [signal, dependentOf(signal)],
  };
  watchedSignals.set(signal, { handlers, notify, targets });
  if (handlers.add(handler).size === 1) for (const target of targets) target.addEventListener("abort", notify);
  return () => {
    if (!handlers.delete(handler) || handlers.size > 0) return;
    for (const target of targets) target.removeEventListener("abort", notify);
  };
}

/** Calls `giveUp` when the time runs out or the signal aborts. The caller must call the result when its wait ends. */
export function enforceLimits(limits: Limits, giveUp: () => void): () => void {
  const { signal } = limits;
  let timer: ReturnType<typeof setTimeout> | undefined;
  const arm = (): void => {
    // A timer may fire early, so it is the clock that decides.
    timer = setTimeout(
      () => (timeLeft(limits) > 0 ? arm() : giveUp()),
      Math.min(Math.max(timeLeft(limits), 0) + 1, MAX_DELAY_MS),
    );
  };
  if (limits.end !== Infinity) arm();

  const stopListening = signal && onAbort(signal, giveUp);
  return () => {
    clearTimeout(timer);
    stopListening?.();
  };
}
