// A wait for a lock that an enclosing callback holds. That is correct if the callback only started it, and endless if
// the callback awaits it. V8 can tell which: a stack trace taken just after an `await` lists the functions that await.

import { DeadlockError } from "../errors.js";
import { holdsOf, type Hold } from "../guards/guard.js";
import { releaseQuietly } from "../guards/release.js";
import { uniqueId } from "../host/thread.js";
import { config, report } from "../order/config.js";
import { label } from "../order/rank.js";
import { onAbort } from "../waiting/limits.js";
import type { Request } from "./request.js";
import { scopeOf, type Scope } from "./scope.js";

/** Each function that returns a promise, rather than awaiting it, needs a microtask or two to pass the wait on. */
const MICROTASKS_TO_SETTLE = 8;
const FIRST_LOOK_MS = 50;
const LONGEST_LOOK_MS = 5000;

function captureFrames(): string[] {
  const V8Error = Error as { stackTraceLimit?: number };
  const limit = V8Error.stackTraceLimit;
  Reflect.set(Error, "stackTraceLimit", 200);
  const { stack } = new Error();
  Reflect.set(Error, "stackTraceLimit", limit);
  return `${stack}`.split("\n").slice(1);
}

/** Leaves out the frames of this package, which the first is one of, unless it is bundled with the program. */
function showPlace(frames: string[], ownFrame = ""): string {
  const ownFile = /[^ (]+(?=:\d+:\d+)/.exec(ownFrame)?.[0];
  const others = frames.filter((frame) => !frame.includes(`${ownFile}:`) && /^(?!.*[ (]node:).*:\d/.test(frame));
  return (others[0] ? others : frames).slice(0, 4).join("\n");
}

/** Only sees awaiters when it is called from a function that has just resumed. */
function prove(own: Hold, { call }: Scope, waitFrames: string[]): DeadlockError | undefined {
  if (!call || !own.current().isLive()) return undefined;
  const mark = `holder_${uniqueId()}_`;
  Object.defineProperty(call.run, "name", { value: mark });
  const frames = captureFrames();
  const at = frames.findIndex((frame) => frame.includes(mark));
  if (at < 0) return undefined;
  const { core } = own;
  return new DeadlockError(
    `Waiting for ${label(core)} would never end: the callback that holds it awaits this wait. ` +
      `Pass its guard along${core.kind.isReentrant ? " as after" : " instead"}, or wait once the callback has ended.\n` +
      `It is waited for\n${showPlace(waitFrames, frames[0])}\n` +
      `It is held for ${String(call.callback).replace(/\s+/g, " ").slice(0, 80)}\n` +
      showPlace(frames.slice(at + 1), frames[0]),
  );
}

/** Makes a wait under `own`, and reports it once it is proved endless. If there is a `guess`, that is reported at once. */
export async function waitUnderOwnHold<T>(
  own: Hold,
  request: Request,
  start: (request: Request) => T | Promise<T>,
  guess?: () => DeadlockError,
): Promise<T> {
  const [policy, scope, waitFrames, stop] = [
    config.asyncViolations,
    scopeOf(own),
    captureFrames(),
    new AbortController(),
  ];
  const { signal } = request;
  const wait = guess && policy === "throw" ? undefined : start({ ...request, signal: stop.signal });
  const stopForwarding = signal && onAbort(signal, () => stop.abort(signal.reason));
  let isOver = false;
  let timer: ReturnType<typeof setTimeout> | undefined;
  const over = wait && Promise.allSettled([wait]).finally(() => (isOver = true));
  try {
    let proof: DeadlockError | undefined;
    if (guess) {
      for (let turn = 0; turn < MICROTASKS_TO_SETTLE; turn++) await Promise.resolve();
      report(policy, label(own.core), () => (proof = isOver ? undefined : prove(own, scope, waitFrames)) ?? guess());
    }
    for (let ms = FIRST_LOOK_MS; !proof && !isOver && scope.call; ms = Math.min(ms * 2, LONGEST_LOOK_MS)) {
      await Promise.race([over, new Promise((resolve) => (timer = setTimeout(resolve, ms)))]);
      proof = isOver ? undefined : prove(own, scope, waitFrames);
      if (proof) report(policy, proof.message, () => proof!);
    }
    return await wait!;
  } catch (error) {
    stop.abort(error);
    const outcome = (await over)?.[0];
    if (outcome?.status === "fulfilled") await releaseQuietly(holdsOf(outcome.value)!);
    throw error;
  } finally {
    clearTimeout(timer);
    stopForwarding?.();
  }
}
