// Cancels a running statement with the protocol's CancelRequest. That takes a socket of its own, but no login, no
// server connection slot and nothing from the pool. `pg` has no public call for it, so this uses its wire layer.

import type { PostgresClient, PostgresPool } from "./types.js";

/** How long the server gets to take a request. */
const DELIVERY_MS = 1000;
const FIRST_PROBE_MS = 10_000;

interface Wire {
  readonly stream: { destroy(): void; setKeepAlive?(isOn: boolean, delayMs: number): void };
  on(event: "connect" | "sslconnect" | "end" | "error", listener: () => void): void;
  connect(portOrPath: number | string, host?: string): void;
  requestSsl(): void;
  cancel(processID: number, secretKey: number): void;
}

interface WiredClient {
  readonly connection: Wire;
  readonly host: string;
  readonly port: number;
  readonly ssl: unknown;
  readonly sslNegotiation?: string;
  readonly processID: number;
  readonly secretKey: number;
}

function wired(client: PostgresClient): WiredClient | undefined {
  const { connection, host, processID } = client as Partial<WiredClient>;
  const isWired = typeof connection?.cancel === "function" && typeof host === "string" && typeof processID === "number";
  return isWired ? (client as unknown as WiredClient) : undefined;
}

/** False for clients that are not built on `pg`'s own wire layer, such as `pg.native`. */
export function canCancel(client: PostgresClient): boolean {
  return wired(client) !== undefined;
}

/**
 * Has the system probe a silent connection, since a wait on the server cannot ping. The pool's `keepAlive` alone would
 * leave the first probe to the system's default of two hours.
 */
export function probeWhenSilent(pool: PostgresPool, client: PostgresClient): void {
  const { options } = pool as { options?: { keepAlive?: boolean; keepAliveInitialDelayMillis?: number } };
  if (options?.keepAlive && options.keepAliveInitialDelayMillis) return;
  wired(client)?.connection.stream.setKeepAlive?.(true, FIRST_PROBE_MS);
}

/** Closes a client's socket. A pipelining client would otherwise wait for its last statement first. */
export function hangUp(client: PostgresClient): void {
  wired(client)?.connection.stream.destroy();
}

/** Settles once the server has acted on the request, or it has failed. Only the statement's own outcome tells which. */
export async function requestCancel(pool: PostgresPool, client: PostgresClient): Promise<void> {
  const { connection, host, port, ssl, sslNegotiation, processID, secretKey } = wired(client)!;
  const { stream } = (pool as { options?: { stream?: unknown } }).options ?? {};
  const WireClass = connection.constructor as new (config: object) => Wire;
  const wire = new WireClass({ ssl, sslNegotiation, stream: typeof stream === "function" ? stream : undefined });
  const send = (): void => wire.cancel(processID, secretKey);

  let timer: ReturnType<typeof setTimeout> | undefined;
  try {
    await new Promise<void>((resolve) => {
      timer = setTimeout(resolve, DELIVERY_MS);
      wire.on("end", resolve);
      wire.on("error", () => resolve());
      if (ssl && sslNegotiation !== "direct") wire.on("connect", () => wire.requestSsl());
      wire.on(ssl ? "sslconnect" : "connect", send);
      if (host.startsWith("/")) wire.connect(`${host}/.s.PGSQL.${port}`);
      else wire.connect(port, host);
    });
  } finally {
    clearTimeout(timer);
    wire.stream.destroy();
  }
}
