import { builtin, nodeProcess } from "./node.js";

/**
 * The version of everything that two copies of this package may both touch: the words in shared memory, what `share`
 * makes, and the objects reached through `perThread` and `internalKey`. Raise it when any of them changes.
 */
export const LAYOUT = 3;

/** A thread's id fills 26 bits of a lock word. */
const THREAD_IDS = 2 ** 26;
const IDS_PER_BLOCK = 2 ** 27;

type Registry = Record<string, unknown>;

function openRegistry(): Registry {
  const globals = globalThis as { [key: symbol]: Record<number, Registry> | undefined };
  const layouts = (globals[Symbol.for("@lock-order/runtime")] ??= {});
  if (!layouts[LAYOUT] && Object.keys(layouts).length > 0) {
    console.warn(
      "Two versions of @lock-order/runtime are loaded, and cannot check each other's locks. Run npm dedupe.",
    );
  }
  layouts[LAYOUT] ??= {};
  // Each vm context has globals of its own, but a built-in module is one object in the whole thread.
  const threads = builtin("worker_threads") as Record<symbol, Registry> | undefined;
  return threads ? (threads[internalKey("registry")] ??= {}) : layouts[LAYOUT];
}

const registry = openRegistry();

/** State that exists once in a thread, however many copies of this package it has loaded, in however many realms. */
export function perThread<T>(key: string, create: () => T): T {
  return (registry[key] ??= create()) as T;
}

/**
 * Like `perThread`, except that a sandbox with a `process` of its own starts afresh. Jest makes one for each test file,
 * which must not inherit the settings or the leaked guards of the file before.
 */
export function perProgram<T>(key: string, create: () => T): T {
  const [states, program] = [perThread(key, () => new WeakMap<object, T>()), nodeProcess ?? globalThis];
  return states.get(program) ?? states.set(program, create()).get(program)!;
}

/** A property key that every copy of this package with the same layout knows. */
export function internalKey(name: string): symbol {
  return Symbol.for(`@lock-order/runtime/${LAYOUT}/${name}`);
}

/** Stays clear of the low ids, which belong to hosts that number their threads. */
function randomThreadId(): number {
  return THREAD_IDS - 1 - (crypto.getRandomValues(new Uint32Array(1))[0]! % (THREAD_IDS - 2 ** 22));
}

/** The id of the thread that `node:worker_threads` numbers `threadId`, so that a parent can name a dead worker. */
export function idOfNodeThread(threadId: number): number {
  return (threadId % (THREAD_IDS - 1)) + 1;
}

export const thread = perThread("thread", () => {
  const threads = builtin("worker_threads");
  const isNumbered =
    threads && (threads.threadId > 0 || (threads.isMainThread && !("WorkerGlobalScope" in globalThis)));
  const id = isNumbered ? idOfNodeThread(threads.threadId) : randomThreadId();
  return { id, lastUniqueId: (id - 1) * IDS_PER_BLOCK };
});

/** A number that no other call returns, on any thread. Each thread counts through a block of its own. */
export function uniqueId(): number {
  if (++thread.lastUniqueId % IDS_PER_BLOCK === 0) thread.lastUniqueId = (randomThreadId() - 1) * IDS_PER_BLOCK + 1;
  return thread.lastUniqueId;
}

// Compilers that lower `using` look for these symbols, and some browsers still lack them.
for (const name of ["dispose", "asyncDispose"]) {
  (Symbol as unknown as Record<string, symbol>)[name] ??= Symbol.for(`Symbol.${name}`);
}

export const INSPECT = Symbol.for("nodejs.util.inspect.custom");

/** On an object that `share` must refuse: says what it is, and what to do instead. */
export const THREAD_BOUND: unique symbol = internalKey("thread-bound") as never;
