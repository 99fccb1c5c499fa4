// One pooled client, used one statement at a time. Whenever it is unclear what the server holds, the client is destroyed.

import { isObject } from "../arguments.js";
import type { DriverRequest } from "../external/types.js";
import { canCancel, hangUp, probeWhenSilent, requestCancel } from "./cancel.js";
import * as sql from "./statements.js";
import type { PostgresClient, PostgresPool } from "./types.js";

export type Mode = DriverRequest["mode"];

/** How long the server gets to answer a statement that does not wait. */
const ANSWER_MS = 15_000;
/** A cancel request that overtakes its statement is ignored, so it is repeated after each of these pauses. */
const CANCEL_PAUSES_MS = [100, 200, 400, 800, 1600];
/** Overrides the pool's `query_timeout`, which abandons a statement without stopping it. 0 would not override it. */
const LONGEST_QUERY_MS = 2 ** 31 - 1;
/** Overrides the pool's type parsers. */
const AS_TEXT = { getTypeParser: () => String };

export function codeOf(error: unknown): unknown {
  return (error as { code?: unknown } | undefined)?.code;
}

export function backendIn(rows: unknown[]): string {
  return String(Object.values(rows[0] ?? {})[0]);
}

/** Under Jest, the errors of Node's own modules are no instances of the sandbox's `Error`. */
function isError(value: unknown): value is Error {
  return isObject(value) && typeof value.message === "string";
}

/** `pg` before 8.13 ignores a query's own `query_timeout`, and reads the client's as the query is made. */
export function runStatement(client: PostgresClient, text: string, values?: string[]): Promise<{ rows: unknown[] }> {
  const { connectionParameters: settings = {} } = client as { connectionParameters?: { query_timeout?: unknown } };
  const { query_timeout } = settings;
  const config = { text, values, types: AS_TEXT, query_timeout: LONGEST_QUERY_MS };
  settings.query_timeout = 0;
  try {
    return client.query(config);
  } finally {
    settings.query_timeout = query_timeout;
  }
}

/** Resolves when `signal` aborts, with true, or after `ms`, with false. */
export function pause(ms: number, signal: AbortSignal): Promise<boolean> {
  return new Promise((resolve) => {
    if (signal.aborted) return resolve(true);
    const end = (): void => {
      clearTimeout(timer);
      signal.removeEventListener("abort", end);
      resolve(signal.aborted);
    };
    const timer = setTimeout(end, ms);
    signal.addEventListener("abort", end);
  });
}

export class Connection {
  /** Why the connection was destroyed, if it was. */
  failure: Error | undefined = undefined;
  /** A cancel request may still be on its way, and must not hit the pool's next user. */
  private mayBeCancelled = false;
  private failStatement: ((error: Error) => void) | undefined = undefined;

  constructor(
    private readonly pool: PostgresPool,
    readonly client: PostgresClient,
    private readonly onLost: () => void,
  ) {
    // The pool does not listen to a client that it has lent out, and an error that nobody hears ends the process.
    client.on("error", this.destroy);
    probeWhenSilent(pool, client);
  }

  /** Whether `wait` can be used. */
  get canWait(): boolean {
    return canCancel(this.client);
  }

  async tryLock(key: string, mode: Mode): Promise<boolean> {
    try {
      return await this.ask(sql.TRY_LOCK[mode], key);
    } catch (error) {
      if (await this.wasGrantedDespite(error, key)) return true;
      throw error;
    }
  }

  /** Waits in the server's queue. Gives false if `stop` aborted first. */
  async wait(key: string, mode: Mode, stop: AbortSignal): Promise<boolean> {
    await this.insist(sql.BEGIN_WAIT);
    const { error, cancels } = await this.lockUnlessStopped(key, mode, stop);
    const wasCancelled = cancels > 0 && codeOf(error) === sql.QUERY_CANCELED;
    this.mayBeCancelled ||= cancels > (wasCancelled ? 1 : 0);
    await this.insist(sql.END_WAIT, error);
    if (error === undefined) return true;
    if (error === stop) return false;
    if (await this.wasGrantedDespite(error, key)) return true;
    if (wasCancelled) return false;
    throw error as Error;
  }

  /** Gives false if the server says that this session did not hold the lock. */
  unlock(key: string, mode: Mode): Promise<boolean> {
    return this.ask(sql.UNLOCK[mode], key);
  }

  ping(): Promise<boolean> {
    return this.ask(sql.PING);
  }

  /** The id of the server's process that runs this connection's statements. */
  async backend(): Promise<string> {
    return backendIn(await this.fetch(sql.BACKEND));
  }

  /** Gives the client back. It must hold nothing, and be running nothing. */
  close(): void {
    if (this.failure) return;
    this.client.release(this.mayBeCancelled ? new Error("A cancel request may still reach this session.") : undefined);
    this.client.removeListener("error", this.destroy);
  }

  /** Ends the session, which frees all of its locks. */
  readonly destroy = (cause: unknown): void => {
    if (this.failure) return;
    this.failure = isError(cause) ? cause : new Error(String(cause));
    this.client.release(this.failure);
    hangUp(this.client);
    this.failStatement?.(this.failure);
    this.onLost();
  };

  private async lockUnlessStopped(
    key: string,
    mode: Mode,
    stop: AbortSignal,
  ): Promise<{ error: unknown; cancels: number }> {
    if (stop.aborted) return { error: stop, cancels: 0 };
    const ended = new AbortController();
    let cancels = 0;
    const cancel = async (): Promise<void> => {
      for (const ms of CANCEL_PAUSES_MS) {
        cancels++;
        await requestCancel(this.pool, this.client);
        if (await pause(ms, ended.signal)) return;
      }
      throw new Error("the server did not act on requests to cancel a wait");
    };
    let cancelling: Promise<void> | undefined;
    const onStop = (): void => void (cancelling = cancel().catch(this.destroy));

    stop.addEventListener("abort", onStop);
    let error: unknown;
    await this.send(sql.LOCK[mode], key).catch((reason: unknown) => (error = reason));
    stop.removeEventListener("abort", onStop);
    ended.abort();
    // A request that is still under way could cancel the next statement instead.
    await cancelling;
    return { error, cancels };
  }

  /** A statement may fail after its lock was granted, as when a cancel request comes late, and the lock then stays. */
  private wasGrantedDespite(error: unknown, key: string): Promise<boolean> {
    return this.insist(sql.IS_HELD, error, key);
  }

  /** Runs a statement without which the session's state is unknown. An earlier error explains its failure better. */
  private async insist(text: string, earlier?: unknown, key?: string): Promise<boolean> {
    try {
      return await this.ask(text, key);
    } catch (error) {
      this.destroy(isError(earlier) ? earlier : error);
      throw error;
    }
  }

  /** Gives whether the statement returned a row. */
  private async ask(text: string, key?: string): Promise<boolean> {
    return (await this.fetch(text, key)).length > 0;
  }

  private async fetch(text: string, key?: string): Promise<unknown[]> {
    const giveUp = (): void => this.destroy(new Error(`the server has not answered for ${ANSWER_MS / 1000} s`));
    // After this thread has been blocked, timers run first. The second one lets an answer that has arrived be read.
    let timer = setTimeout(() => (timer = setTimeout(giveUp, 100)), ANSWER_MS);
    try {
      return await this.send(text, key);
    } finally {
      clearTimeout(timer);
    }
  }

  private send(text: string, key?: string): Promise<unknown[]> {
    return new Promise((resolve, reject) => {
      if (this.failure) return reject(this.failure);
      this.failStatement = reject;
      // Several statements in one text give an array of results, which has no rows.
      runStatement(this.client, text, key === undefined ? undefined : [key]).then(
        ({ rows }) => resolve(rows ?? []),
        reject,
      );
    });
  }
}
