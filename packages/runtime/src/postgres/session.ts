// The advisory locks of one task, on one connection.
//
// A task may branch: `Promise.all` over two calls with the same `after`, or a release while it waits. The server cannot
// tell the branches apart. It lets a session re-enter its own lock, and runs one statement at a time. So branches queue
// for each key here, and one loop sends every statement, breaking off a wait whenever there is something else to do.

import { DeadlockError, LockError, type DriverHold, type DriverRequest } from "../index.js";
import { codeOf, Connection, pause, type Mode } from "./connection.js";
import { DEADLOCK_DETECTED } from "./statements.js";
import type { PostgresClient, PostgresPool } from "./types.js";

/** How often to try for a lock when the session cannot queue for it on the server. */
const POLL_MS = 20;
/** How often an idle session makes sure that the server is still there. */
const HEARTBEAT_MS = 5000;

interface Hold extends DriverHold {
  readonly lost: AbortController;
}

interface Wait {
  readonly request: DriverRequest;
  readonly resolve: (hold: Hold | null) => void;
  readonly reject: (error: unknown) => void;
  /** Whether to try for the lock at the next chance. */
  isDue: boolean;
}

/** One key that the session holds or wants. */
interface Claim {
  readonly name: string;
  readonly key: string;
  /** How the server holds it for this session: once, however many holds rest on that. */
  granted: Mode | undefined;
  readonly holds: Set<Hold>;
  readonly waits: Set<Wait>;
}

interface Unlock {
  readonly claim: Claim;
  readonly resolve: () => void;
  readonly reject: (error: unknown) => void;
}

/** An error of the server or the connection, said of one lock. */
export function failedToTake(name: string, cause: unknown): LockError {
  if (codeOf(cause) === DEADLOCK_DETECTED) {
    const advice = "Take the locks together, or in order, in every process.";
    return new DeadlockError(`PostgreSQL found a deadlock while waiting for "${name}". ${advice}`, { cause });
  }
  // Where a host has several addresses, the error for a failed connection has a code but no message.
  const reason = (cause as Error | undefined)?.message || String(codeOf(cause) ?? cause);
  return new LockError(`Cannot take the advisory lock "${name}" from PostgreSQL: ${reason}`, { cause });
}

export class Session {
  private readonly connection: Connection;
  private readonly claims = new Map<string, Claim>();
  private readonly wanted = new Set<Claim>();
  private readonly unlocks: Unlock[] = [];
  /** The wait whose statement is running. */
  private served: Wait | undefined = undefined;
  /** Aborts when the loop should look up from what it is doing. */
  private news: AbortController | undefined = undefined;
  /** Holds, waits and reservations. The first is the reservation of whoever opened the session. */
  private users = 1;
  /** Resolves once the connection has gone back to the pool, or been destroyed. */
  private readonly closed: Promise<void>;
  private isAskedToStepAside = false;
  /** The session gave its connection up while it held nothing. Its waits ended with null, and need another session. */
  hasSteppedAside = false;

  constructor(
    readonly pool: PostgresPool,
    client: PostgresClient,
    private readonly owner: { vet(connection: Connection): Promise<void>; onHeartbeat(): void; onClose(): void },
  ) {
    this.connection = new Connection(pool, client, () => this.abandon());
    this.closed = this.run();
  }

  get isOpen(): boolean {
    return this.users > 0 && !this.connection.failure && !this.hasSteppedAside;
  }

  get holdsNothing(): boolean {
    return [...this.claims.values()].every(({ granted }) => !granted);
  }

  /** Gives the connection back, unless a lock is granted first. */
  stepAside(): void {
    this.isAskedToStepAside = true;
    this.wake();
  }

  /** Keeps the connection until `leave` is called. */
  enter(): this {
    this.users++;
    return this;
  }

  async leave(): Promise<void> {
    if (--this.users > 0) return;
    this.wake();
    await this.closed;
  }

  /** The caller must have entered the session. A hold counts as one more user. */
  async acquire(name: string, key: string, request: DriverRequest): Promise<DriverHold | null> {
    if (this.connection.failure) throw failedToTake(name, this.connection.failure);
    request.signal?.throwIfAborted();
    if (this.hasSteppedAside) return null;
    const claim = this.claims.get(key) ?? { name, key, granted: undefined, holds: new Set(), waits: new Set() };
    const isBusyHere = claim.waits.size > 0 || !admits(claim, request.mode);
    if (isBusyHere && !request.wait) return null;

    let wait!: Wait;
    const outcome = new Promise<Hold | null>((resolve, reject) => (wait = { request, resolve, reject, isDue: true }));
    const onAbort = (): void => {
      // A running statement may yet be granted the lock, so its wait ends only when the statement has.
      if (wait !== this.served) this.endWait(claim, wait).reject(request.signal!.reason);
      this.wake();
    };
    this.claims.set(key, claim);
    this.wanted.add(claim);
    claim.waits.add(wait);
    request.signal?.addEventListener("abort", onAbort);
    if (!isBusyHere) this.wake();
    return await outcome.finally(() => request.signal?.removeEventListener("abort", onAbort));
  }

  private wake(): void {
    this.news?.abort();
  }

  private async run(): Promise<void> {
    try {
      await this.owner.vet(this.connection);
      while (this.isOpen) await this.step();
      this.connection.close();
    } catch (error) {
      this.connection.destroy(error);
    }
    this.owner.onClose();
  }

  private async step(): Promise<void> {
    if (this.unlocks[0]) return await this.unlockFirst(this.unlocks[0]);
    this.hasSteppedAside = this.isAskedToStepAside && this.holdsNothing;
    this.isAskedToStepAside = false;
    if (this.hasSteppedAside) {
      for (const claim of this.wanted) for (const wait of claim.waits) this.endWait(claim, wait).resolve(null);
      return;
    }

    const turns: [Claim, Wait][] = [];
    for (const claim of this.wanted) {
      const [wait] = claim.waits;
      if (!admits(claim, wait!.request.mode)) continue;
      if (claim.granted) return this.grant(claim, wait!);
      if (wait!.isDue) return await this.serve(claim, wait!, (mode) => this.connection.tryLock(claim.key, mode));
      turns.push([claim, wait!]);
    }

    const { signal } = (this.news = new AbortController());
    const [turn] = turns;
    if (turn && turns.length === 1 && this.canQueueOnServer(turn[1])) {
      return await this.serve(...turn, (mode) => this.connection.wait(turn[0].key, mode, signal));
    }
    if (await pause(turn ? POLL_MS : HEARTBEAT_MS, signal)) return;
    for (const [, wait] of turns) wait.isDue = true;
    if (turn) return;
    this.owner.onHeartbeat();
    await this.connection.ping();
  }

  /** If a branch waited there under another branch's lock, the server could see a deadlock where there is none. */
  private canQueueOnServer({ request }: Wait): boolean {
    const own = new Set([...request.held, ...request.enclosing]);
    const isOwn = ({ holds }: Claim): boolean => holds.size === 0 || [...holds].some((hold) => own.has(hold));
    return this.connection.canWait && [...this.claims.values()].every(isOwn);
  }

  private async serve(claim: Claim, wait: Wait, attempt: (mode: Mode) => Promise<boolean>): Promise<void> {
    const { request } = wait;
    this.served = wait;
    wait.isDue = false;
    try {
      const isGranted = await attempt(request.mode);
      if (this.connection.failure) return;
      if (isGranted) this.grant(claim, wait);
      else if (request.signal?.aborted) this.endWait(claim, wait).reject(request.signal.reason);
      else if (!request.wait) this.endWait(claim, wait).resolve(null);
    } catch (error) {
      this.endWait(claim, wait).reject(failedToTake(claim.name, error));
    } finally {
      this.served = undefined;
    }
  }

  private grant(claim: Claim, wait: Wait): void {
    const lost = new AbortController();
    const hold: Hold = { lost, signal: lost.signal, release: () => this.release(claim, hold) };
    claim.granted = wait.request.mode;
    claim.holds.add(hold);
    this.enter();
    this.endWait(claim, wait).resolve(hold);
  }

  private endWait(claim: Claim, wait: Wait): Wait {
    if (claim.waits.delete(wait) && claim.waits.size === 0) {
      this.wanted.delete(claim);
      if (!claim.granted) this.claims.delete(claim.key);
    }
    return wait;
  }

  private async release(claim: Claim, hold: Hold): Promise<void> {
    claim.holds.delete(hold);
    this.wake();
    try {
      if (claim.holds.size > 0 || this.connection.failure) return;
      await new Promise<void>((resolve, reject) => this.unlocks.push({ claim, resolve, reject }));
    } finally {
      await this.leave();
    }
  }

  private async unlockFirst({ claim, resolve, reject }: Unlock): Promise<void> {
    if (!(await this.connection.unlock(claim.key, claim.granted!))) {
      const error = new LockError(
        `PostgreSQL says that this session no longer held "${claim.name}". A pooler in transaction mode breaks ` +
          "session locks: connect directly, or through a pooler in session mode.",
      );
      reject(error);
      throw error;
    }
    this.unlocks.shift();
    claim.granted = undefined;
    if (claim.waits.size === 0) this.claims.delete(claim.key);
    resolve();
  }

  /** The server frees the locks of a session that ends, so its unlocks have succeeded. */
  private abandon(): void {
    const cause = this.connection.failure!;
    this.wake();
    for (const { resolve } of this.unlocks) resolve();
    for (const { name, holds, waits } of this.claims.values()) {
      for (const wait of waits) wait.reject(failedToTake(name, cause));
      for (const { lost } of holds) {
        lost.abort(new LockError(`The hold on "${name}" is lost with its connection: ${cause.message}`, { cause }));
      }
    }
  }
}

/** Whether the session's own holds on a key leave room for another. */
function admits({ granted, holds }: Claim, mode: Mode): boolean {
  return holds.size === 0 || (granted === "shared" && mode === "shared");
}
