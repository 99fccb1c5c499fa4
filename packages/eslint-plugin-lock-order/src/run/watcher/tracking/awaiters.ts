/*
 * Asks V8 who awaits a request. An async stack trace goes from the running microtask's promise to whatever is chained
 * to it, so a microtask whose promise is chained to the request's sees the request's awaiters, and nothing else.
 */
import type { Frame } from "../../protocol.js";
import { nextMicrotask } from "../host.js";
import { safely } from "../outbox.js";
import { inFlow, NO_FLOW } from "./flow.js";
import type { Hold, Request } from "./model.js";
import { Trace } from "./traces.js";

/** Returned from a microtask, it keeps that task's promise pending, so that the request's is left alone. */
export const NEVER = { then() {} } as unknown as PromiseLike<never>;

/** Fills in `request.awaiters` in the next microtask, and then calls `done`. */
export function probe(request: Request, done: (request: Request) => void): void {
  const { resolve } = request;
  if (!resolve) return;
  const look = () => {
    safely(() => {
      if (!request.resolve) return;
      request.awaiters = new Trace();
      done(request);
    });
    return NEVER;
  };
  void inFlow(NO_FLOW, () => nextMicrotask(look).then(resolve));
}

type Marker = (result: Promise<unknown>, onEnd: () => void) => Promise<unknown>;

const idleMarkers: Marker[] = [];
const markedHolds = new Map<string, Hold>();
/** Markers past this many are not kept for reuse. */
const SPARE_MARKERS = 256;
let markersMade = 0;

function newMarker(): Marker {
  const marker: Marker = async (result, onEnd) => {
    try {
      return await result;
    } finally {
      onEnd();
    }
  };
  return Object.defineProperty(marker, "name", { value: `lock-order hold ${markersMade++}` });
}

/** Awaits a callback's result in a function that no other live hold shares. Its frame in a stack is proof. */
export function awaitMarked(hold: Hold, result: Promise<unknown>, onEnd: () => void): Promise<unknown> {
  const marker = idleMarkers.pop() ?? newMarker();
  markedHolds.set(marker.name, hold);
  return marker(result, () => {
    markedHolds.delete(marker.name);
    if (idleMarkers.length < SPARE_MARKERS) idleMarkers.push(marker);
    onEnd();
  });
}

/** Whether the callback of `hold` awaited the request. A marker is reused, so `hold` must be live. */
export function hasMarkerOf(hold: Hold, request: Request): boolean {
  return request.awaiters?.ownNames.some((name) => markedHolds.get(name) === hold) ?? false;
}

/**
 * Whether the function that `hold` was granted to, or a caller of it, awaited the request. This is no proof that the
 * hold did: the releaser may have gone to a timer.
 */
export function seemsAwaitedBy(hold: Hold, request: Request): boolean {
  if (request.awaitedBy.includes(hold) || hasMarkerOf(hold, request)) return true;
  if (request.awaitedBy.some((inner) => inner.isScoped && seemsAwaitedBy(hold, inner.request))) return true;
  if (hold.isScoped) return false;
  // A synchronous caller goes on in the same flow once the holder awaits, so callers say nothing there.
  const holders = hold.request.trace.frames.slice(0, hold.request.isBlocking ? 1 : undefined);
  // A function that has not yet passed the place where the hold was taken is another call of that function.
  const isHolder = request.awaiters?.frames.some((awaiter) =>
    holders.some((holder) => holder.functionId === awaiter.functionId && isAfter(awaiter, holder)),
  );
  return isHolder === true;
}

function isAfter(a: Frame, b: Frame): boolean {
  return a.line === b.line ? a.column > b.column : a.line > b.line;
}
