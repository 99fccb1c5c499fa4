import { isObject, wrongType } from "../arguments.js";
import { perThread, uniqueId } from "../host/thread.js";
import { ExternalLock } from "./lock.js";
import type { DriverHold, DriverRequest, ExternalLockOptions } from "./types.js";

type Releaser = () => unknown;

/** A lock in the style of `async-mutex`, `@livekit/mutex` or `await-lock`. */
export type ForeignMutex =
  | { acquire(): PromiseLike<Releaser> }
  | { lock(): PromiseLike<Releaser> }
  | { acquire(): PromiseLike<unknown>; release(): unknown }
  | { acquireAsync(): PromiseLike<unknown>; release(): unknown };

type Methods = Partial<Record<"acquire" | "acquireAsync" | "lock" | "release" | "isLocked", () => unknown>>;

const ids = perThread("foreign-ids", () => new WeakMap<object, string>());

async function takeForeign(mutex: Methods, method: () => unknown): Promise<DriverHold> {
  const releaser = await method.call(mutex);
  const release = typeof releaser === "function" ? (releaser as Releaser) : mutex.release?.bind(mutex);
  if (!release) throw new TypeError("The mutex given to ordered() has neither a releaser nor a release() method.");
  return { release: async () => void (await release()) };
}

/** Such a lock cannot cancel a wait, so an abandoned one keeps its place, and releases as soon as it is served. */
function acquire(mutex: Methods, method: () => unknown, { wait, signal }: DriverRequest): Promise<DriverHold | null> {
  if (!wait && typeof mutex.isLocked === "function" && mutex.isLocked()) return Promise.resolve(null);
  const taken = takeForeign(mutex, method);
  if (wait && !signal) return taken;
  return new Promise((resolve, reject) => {
    const abandon = (): void => {
      stopWatching();
      resolve(null);
      taken.then((hold) => hold.release()).catch(() => {});
    };
    // A free lock is granted within a few microtasks, so a timer tells it from a busy one.
    const timer = wait ? undefined : setTimeout(abandon, 0);
    signal?.addEventListener("abort", abandon);
    const stopWatching = (): void => {
      clearTimeout(timer);
      signal?.removeEventListener("abort", abandon);
    };
    taken.then(
      (hold) => (stopWatching(), resolve(hold)),
      (error: Error) => (stopWatching(), reject(error)),
    );
  });
}

/** Puts an existing lock under the order, so that a codebase can move over one lock at a time. */
export function ordered<const Level extends number = 0>(
  name: string,
  mutex: ForeignMutex,
  options?: ExternalLockOptions<Level>,
): ExternalLock<Level> {
  const methods: Methods = isObject(mutex) ? mutex : {};
  const method = methods.acquire ?? methods.acquireAsync ?? methods.lock;
  if (typeof method !== "function") throw wrongType("The mutex", "an object with acquire() or lock()", mutex);
  if (!ids.has(mutex)) ids.set(mutex, `ordered:${uniqueId()}`);
  return new ExternalLock(
    name,
    { id: ids.get(mutex)!, ignoresOtherHolds: true, acquire: (request) => acquire(methods, method, request) },
    options,
  );
}
