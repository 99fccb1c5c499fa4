// The forms of taking one lock. Each class of lock offers some of them under its own names.

import { Access, type Core } from "../core/core.js";
import { Hold } from "../guards/guard.js";
import { config } from "../order/config.js";
import { held } from "../order/held.js";
import { checkBlocking, startChecked } from "./check.js";
import { checkTry, readRequest, type AcquiredKind, type Request } from "./request.js";
import { isInScope } from "./scope.js";
import { createHold, take, takeAsync, tryTake } from "./take.js";

// The fast paths are written for V8. It compares a field with `true` in one instruction, but takes a dozen to see
// whether it is truthy.

export function acquire(core: Core, access: number, options: unknown): Hold {
  const blocking = access | Access.Blocking;
  return options === undefined && held.isUnconstrained() && core.enterAtOnce(blocking)
    ? createHold(core, blocking, undefined)
    : acquireChecked(core, access, options);
}

function acquireChecked(core: Core, access: number, options: unknown): Hold {
  const request = readRequest(options, false);
  checkBlocking([{ core, access }], request);
  return take(core, access | Access.Blocking, request, request.chain[0]);
}

export function tryAcquire(core: Core, access: number, options: unknown): Hold | null {
  const request = checkTry(readRequest(options, false));
  return tryTake(core, access, request, request.chain[0]);
}

export function acquireAsync(core: Core, access: number, options: unknown): Promise<Hold> {
  const isPlain = options === undefined && core.queue === undefined && config.stacks === false;
  if (!isPlain || isInScope() || !core.enterAtOnce(access)) return acquireCheckedAsync(core, access, options);
  const kind: AcquiredKind = core.kind;
  if (kind.createHold !== undefined) return Promise.resolve(kind.createHold(core, access));
  const hold = new Hold(core, access, undefined);
  // Touching the guard shows V8 its shape, so that resolving with it needs no search for a `then` method.
  void hold.access;
  return Promise.resolve(hold);
}

/** Waits for a lock only to give its hold to `use`, which must release it. */
export async function useAsync<R>(
  core: Core,
  access: number,
  options: unknown,
  use: (hold: Hold) => R,
  extras?: Partial<Request>,
): Promise<R> {
  let result!: R;
  await acquireCheckedAsync(core, access, options, { ...extras, useAtOnce: (hold) => void (result = use(hold)) });
  return result;
}

function acquireCheckedAsync(core: Core, access: number, options: unknown, extras?: Partial<Request>): Promise<Hold> {
  try {
    const request = extras ? { ...readRequest(options, true), ...extras } : readRequest(options, true);
    const start = (request: Request): Hold | Promise<Hold> => takeAsync(core, access, request, request.chain[0]);
    const isNested = request.chain.length > 0 || isInScope();
    return Promise.resolve(isNested ? startChecked([{ core, access }], request, start) : start(request));
  } catch (error) {
    // eslint-disable-next-line @typescript-eslint/prefer-promise-reject-errors -- a signal's reason may be anything
    return Promise.reject(error);
  }
}
