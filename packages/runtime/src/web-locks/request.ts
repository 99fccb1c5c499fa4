import { isNode, nodeProcess } from "../host/node.js";
import { LockError, type DriverHold, type DriverRequest } from "../index.js";
import { askWithoutAborting, type Ask } from "./turnstile.js";

const NUDGE_MS = 100;
const NUDGE_NAME = "@lock-order/runtime/nudge";

let waiting = 0;
let nudging: ReturnType<typeof setInterval> | undefined;

/**
 * Node hands on the lock of a terminated worker only when the next request arrives, and a request that waits does not
 * keep the process alive. A timer that makes requests mends both.
 */
function nudgeWhileWaiting(locks: LockManager, wait: Promise<unknown>): void {
  const nudge = (): void => void locks.request(NUDGE_NAME, { ifAvailable: true }, () => {}).catch(() => {});
  const stop = (): void => void (--waiting === 0 && clearInterval(nudging));
  if (waiting++ === 0) nudging = setInterval(nudge, NUDGE_MS);
  wait.then(stop, stop);
}

/** Turns the callback that `navigator.locks` holds a lock for into a hold that is released by a call. */
function hold(locks: LockManager, name: string, { mode, wait, signal }: Ask): Promise<DriverHold | null> {
  return new Promise((resolve, reject) => {
    let held: AbortController | undefined;
    // The two options exclude each other.
    const options: LockOptions = wait ? { mode, signal } : { mode, ifAvailable: true };
    const request = locks.request(name, options, (lock) => {
      if (!lock) return resolve(null);
      const { signal: lost } = (held = new AbortController());
      return new Promise<void>((letGo) => {
        const release = (): Promise<void> => {
          held = undefined;
          letGo();
          return over;
        };
        resolve({ signal: lost, release });
      });
    });
    const over: Promise<void> = request.then(
      () => {},
      (cause: unknown) => {
        held?.abort(new LockError(`The hold on "${name}" is lost: another request has stolen the lock.`, { cause }));
        reject(new LockError(`navigator.locks refused the WebLock "${name}": ${String(cause)}`, { cause }));
      },
    );
  });
}

export async function requestWebLock(name: string, request: DriverRequest): Promise<DriverHold | null> {
  const locks = (globalThis as { navigator?: { locks?: LockManager } }).navigator?.locks;
  if (!locks) {
    throw new LockError(
      `The WebLock "${name}" needs navigator.locks, which is missing here. ` +
        "Serve the page over HTTPS or from localhost; on a server, use Node 24.5 or later, or Deno.",
    );
  }
  const ask = (name: string, how: Ask): Promise<DriverHold | null> => hold(locks, name, how);
  const wait = isNode() && request.wait ? askWithoutAborting(ask, name, request) : ask(name, request);
  if (nodeProcess?.getBuiltinModule) nudgeWhileWaiting(locks, wait);
  return await wait;
}
