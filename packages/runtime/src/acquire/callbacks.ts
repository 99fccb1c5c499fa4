// Runs a callback under one lock or a group, and releases whatever the callback made of its guards.

import { checkFunction, checkNotThenable } from "../arguments.js";
import { HOLDS, type Hold } from "../guards/guard.js";
import { poisonWrites, releaseAll, releaseQuietly } from "../guards/release.js";
import { config } from "../order/config.js";
import { label } from "../order/rank.js";
import type { AcquiredKind } from "./request.js";
import { runInScope } from "./scope.js";

interface Holder {
  readonly [HOLDS]: readonly Hold[];
}

export function outlivesHold(what: string): string {
  return `A callback under ${what} returned a promise, which would outlive the hold. Use the async form.`;
}

export function runHolding<R>(fn: (held: never) => R, acquire: () => Holder): R {
  checkFunction("The callback", fn);
  const held = acquire();
  const holds = held[HOLDS];
  let result: R;
  let hasReturned = false;
  try {
    result = fn(held as never);
    hasReturned = true;
    checkNotThenable(result, () => outlivesHold(holds.map((hold) => label(hold.core)).join(", ") || "no locks"));
  } catch (error) {
    if (!hasReturned) poisonWrites(holds);
    void releaseQuietly(holds);
    throw error;
  }
  void releaseAll(holds);
  return result;
}

export async function runHoldingAsync<R>(fn: (held: never) => R, acquire: () => Promise<Holder>): Promise<Awaited<R>> {
  checkFunction("The callback", fn);
  const held = await acquire();
  const holds = held[HOLDS];
  const needsScope =
    config.asyncViolations !== "off" || holds.some(({ core }) => (core.kind as AcquiredKind).needsScope);
  let result: Awaited<R>;
  try {
    result = await (needsScope ? runInScope(holds, fn, held as never) : fn(held as never));
  } catch (error) {
    poisonWrites(holds);
    await releaseQuietly(holds);
    throw error;
  }
  const release = releaseAll(holds);
  if (release) await release;
  return result;
}
