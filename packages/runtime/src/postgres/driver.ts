// Finds each acquisition its session. Connections are scarce and outside the order, so waiting for one with a lock held
// could deadlock. That is why a group gets its connection first, and whatever nests under it uses the same one.

import type { DriverHold, DriverRequest, LockDriver } from "../external/types.js";
import { perThread } from "../host/thread.js";
import { connect } from "./pool.js";
import type { Session } from "./session.js";
import type { PostgresPool } from "./types.js";

const sessionOf = perThread("postgres-sessions", () => new WeakMap<DriverHold, Session>());

/** A lost session of the caller's own is used too, so that nothing more is taken on the strength of a lost hold. */
function enterSession(pool: PostgresPool, name: string, request: DriverRequest): Session | Promise<Session | null> {
  const isUsable = (hold: DriverHold): boolean =>
    sessionOf.get(hold)?.pool === pool && !sessionOf.get(hold)!.hasSteppedAside;
  const hold =
    request.held.find(isUsable) ?? request.enclosing.find((one) => isUsable(one) && sessionOf.get(one)!.isOpen);
  return hold ? sessionOf.get(hold)!.enter() : connect(pool, name, request);
}

export function createDriver(pool: PostgresPool, name: string, key: bigint): LockDriver {
  return {
    id: `postgres:${name}`,
    hasSharedMode: true,

    async prepare(request) {
      const session = await enterSession(pool, name, request);
      if (!session) return null;
      const reservation = { release: () => session.leave() };
      sessionOf.set(reservation, session);
      return reservation;
    },

    async acquire(request) {
      for (;;) {
        const session = await enterSession(pool, name, request);
        if (!session) return null;
        try {
          const hold = await session.acquire(name, String(key), request);
          if (hold) sessionOf.set(hold, session);
          if (hold || !session.hasSteppedAside) return hold;
        } finally {
          await session.leave();
        }
      }
    },
  };
}
