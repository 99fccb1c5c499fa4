// Shares a pool between sessions and the user's own queries. Work under a lock may need a connection too, and would hang
// if tasks that wait for that lock had them all. So the last connection goes to a query that is waiting.

import type { DriverRequest } from "../external/types.js";
import { perThread } from "../host/thread.js";
import type { Connection } from "./connection.js";
import { refuseSharedSessions } from "./pooler.js";
import { failedToTake, Session } from "./session.js";
import type { PostgresClient, PostgresPool } from "./types.js";

/** How long a task that holds other locks waits for a full pool, before it takes a place on a connection in use. */
const BORROW_AFTER_MS = 100;
/** How long a try gives a pool that has room to make a connection. */
const TRY_CONNECT_MS = 5000;
/** How often to look for a waiting query, while sessions have every connection. */
const LOOK_MS = 25;

/** What a `pg.Pool` tells of itself. Another pool may tell nothing. */
interface PoolCounts {
  readonly options?: { readonly max?: number };
  readonly totalCount?: number;
  readonly idleCount?: number;
  readonly waitingCount?: number;
  readonly ending?: boolean;
}

/** A task that waits for a connection. */
interface Want {
  serve(session: Session | null): void;
  fail(cause: unknown): void;
}

/** How `pg` ends a wait in the pool's queue after `connectionTimeoutMillis`. A slow server gets another message. */
const QUEUE_TIMEOUT = "timeout exceeded when trying to connect";

class SessionPool {
  private readonly sessions = new Set<Session>();
  /** How many of the pool's pending requests are ours. */
  private connecting = 0;
  private looking: ReturnType<typeof setInterval> | undefined = undefined;
  private hasWarned = false;
  /** In arrival order. A request cannot be taken out of the pool's queue, so each serves whoever is first by then. */
  private readonly wants = new Set<Want>();
  private watchingForEnd: ReturnType<typeof setInterval> | undefined = undefined;
  private vetting: Promise<void> | undefined = undefined;

  constructor(private readonly pool: PostgresPool & PoolCounts) {}

  /** Gives a session that has been entered, or null if the request is given up or a try finds no connection free. */
  connect(name: string, { wait, signal, isNested }: DriverRequest): Promise<Session | null> {
    if (signal?.aborted || (!wait && this.isFull())) return Promise.resolve(null);
    return new Promise((resolve, reject) => {
      const end = (): void => {
        clearInterval(timer);
        signal?.removeEventListener("abort", giveUp);
        if (this.wants.delete(want) && this.wants.size === 0) clearInterval(this.watchingForEnd);
      };
      const want: Want = {
        serve: (session) => (end(), resolve(session)),
        fail: (cause) => (end(), reject(failedToTake(name, cause))),
      };
      const giveUp = (): void => want.serve(null);
      // Those who have the connections may be waiting for a lock that the caller holds.
      const borrow = (): void => {
        const session = this.pool.waitingCount !== 0 && [...this.sessions].find(({ isOpen }) => isOpen);
        if (session) want.serve(session.enter());
      };
      let timer: ReturnType<typeof setInterval> | undefined;
      if (!wait) timer = setInterval(giveUp, TRY_CONNECT_MS);
      else if (isNested) timer = setInterval(borrow, BORROW_AFTER_MS);
      signal?.addEventListener("abort", giveUp);

      if (this.wants.add(want).size === 1) this.watchingForEnd = setInterval(() => this.failIfEnded(), LOOK_MS);
      this.requestEnough();
    });
  }

  /** A pool that is ending never answers the requests in its queue. */
  private failIfEnded(): void {
    if (this.pool.ending) for (const want of this.wants) want.fail(new Error("its pool has been ended."));
  }

  private requestEnough(): void {
    while (this.connecting < Math.min(this.wants.size, this.size)) void this.request();
  }

  private get size(): number {
    return this.pool.options?.max ?? Infinity;
  }

  private isFull(): boolean {
    const { totalCount = 0, idleCount = 0, waitingCount = 0 } = this.pool;
    return totalCount - idleCount + waitingCount >= this.size;
  }

  /** Whether the sessions, with `more` added, have every connection while someone else waits for one. */
  private starvesQueries(more = 0): boolean {
    return this.sessions.size + more >= this.size && (this.pool.waitingCount ?? 0) > this.connecting;
  }

  private async request(): Promise<void> {
    this.connecting++;
    const [outcome] = await Promise.allSettled([this.checkOut()]);
    this.connecting--;
    const [want] = this.wants;
    if (outcome.status === "rejected") {
      // Only the caller limits the wait for a lock, and the connections may all be in the hands of its holders.
      if ((outcome.reason as Error | undefined)?.message !== QUEUE_TIMEOUT) want?.fail(outcome.reason);
    } else if (want && !(this.size > 1 && this.starvesQueries(1))) want.serve(this.open(outcome.value));
    else outcome.value.release();
    this.requestEnough();
  }

  private async checkOut(): Promise<PostgresClient> {
    const client = await this.pool.connect();
    if (typeof client?.release !== "function") throw new TypeError("its pool gave no client. Give it a pg.Pool.");
    return client;
  }

  /** One connection speaks for the whole pool. If it fails, for whatever reason, each of the others tries in turn. */
  private async vet(connection: Connection): Promise<void> {
    while (this.vetting)
      if (
        await this.vetting.then(
          () => true,
          () => false,
        )
      )
        return;
    await (this.vetting = refuseSharedSessions(this.pool, connection).catch((error: unknown) => {
      this.vetting = undefined;
      throw error;
    }));
  }

  private open(client: PostgresClient): Session {
    const session = new Session(this.pool, client, {
      vet: (connection) => this.vet(connection),
      onHeartbeat: () => this.warnIfStarved(),
      onClose: () => {
        this.sessions.delete(session);
        clearInterval(this.looking);
      },
    });
    this.sessions.add(session);
    if (this.size > 1 && this.sessions.size === this.size) this.looking = setInterval(() => this.makeRoom(), LOOK_MS);
    return session;
  }

  private makeRoom(): void {
    if (this.starvesQueries()) [...this.sessions].findLast(({ holdsNothing }) => holdsNothing)?.stepAside();
  }

  /** Sessions that all hold locks cannot make room. */
  private warnIfStarved(): void {
    if (this.hasWarned || !this.starvesQueries()) return;
    this.hasWarned = true;
    console.warn(
      "Every connection of a pg pool holds an AdvisoryLock, and other queries are waiting for one. " +
        "If they run under those locks, they will wait for ever. Give the locks a pool of their own.",
    );
  }
}

const pools = perThread("postgres-pools", () => new WeakMap<PostgresPool, SessionPool>());

export function connect(pool: PostgresPool, name: string, request: DriverRequest): Promise<Session | null> {
  if (!pools.has(pool)) pools.set(pool, new SessionPool(pool));
  return pools.get(pool)!.connect(name, request);
}
