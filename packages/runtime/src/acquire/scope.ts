// Which `with…Async` callbacks enclose the running code. Only hosts with `AsyncLocalStorage` can tell.

import { checkFunction } from "../arguments.js";
import type { Hold } from "../guards/guard.js";
import { builtin, type AsyncStorage } from "../host/node.js";
import { perProgram } from "../host/thread.js";

export interface Scope {
  /** Undefined once the callback has finished: work that it started may live on, but no longer under its locks. */
  holds: readonly Hold[] | undefined;
  parent: Scope | undefined;
  /** `run` awaits the callback. Each call has its own, so that a stack trace can tell one call from another. */
  call: { readonly run: object; readonly callback: (...args: never) => unknown } | undefined;
}

// Made on first use, because the first `run` slows every promise in the process.
const scopes = perProgram("scopes", () => ({ storage: undefined as AsyncStorage<Scope> | undefined }));

function runningScope(innermost: Scope | undefined): Scope | undefined {
  let scope = innermost;
  while (scope && !scope.holds) scope = scope.parent;
  return scope;
}

export function isInScope(): boolean {
  return scopes.storage !== undefined && runningScope(scopes.storage.getStore()) !== undefined;
}

/** What the enclosing callbacks still hold, innermost first. */
export function enclosingHolds(): Hold[] {
  const holds: Hold[] = [];
  for (let scope = runningScope(scopes.storage?.getStore()); scope; scope = scope.parent) {
    scope.parent = runningScope(scope.parent);
    for (const hold of scope.holds!) if (hold.current().isLive()) holds.push(hold.current());
  }
  return holds;
}

/** The enclosing callback that has a hold. */
export function scopeOf(hold: Hold): Scope {
  let scope = scopes.storage!.getStore()!;
  while (!scope.holds?.some((own) => own.current() === hold)) scope = scope.parent!;
  return scope;
}

export function runInScope<Args extends unknown[], R>(
  holds: readonly Hold[],
  callback: (...args: Args) => R,
  ...args: Args
): Promise<Awaited<R>> {
  const hooks = scopes.storage ? undefined : builtin("async_hooks");
  const storage = (scopes.storage ??= hooks && new hooks.AsyncLocalStorage<Scope>());
  const run = async (): Promise<Awaited<R>> => {
    try {
      return await (storage ? storage.run(scope, callback, ...args) : callback(...args));
    } finally {
      scope.holds = scope.call = undefined;
      scope.parent = runningScope(scope.parent);
    }
  };
  const scope: Scope = { holds, parent: runningScope(storage?.getStore()), call: { run, callback } };
  return run();
}

/** Runs `fn` outside every `with…Async` callback: for work that is started under a lock but not awaited there. */
export function detach<R>(fn: () => R): R {
  checkFunction("The callback", fn);
  return scopes.storage ? scopes.storage.run(undefined, fn) : fn();
}
