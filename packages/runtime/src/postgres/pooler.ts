// A pooler in transaction or statement mode moves its clients between the server's sessions. A session lock taken
// through it stays behind for other clients to inherit, and so excludes nobody.

import { backendIn, runStatement, type Connection } from "./connection.js";
import { BACKEND } from "./statements.js";
import type { PostgresClient, PostgresPool } from "./types.js";

const ROUNDS = 6;
/**
 * A pooler in session mode that has no second session to give keeps the witness waiting. It is given up only after this
 * many answers on the first connection, so that a slow machine or network is not taken for that.
 */
const PATIENCE = 100;
const PAUSE_MS = 20;

interface OwnClient extends PostgresClient {
  connect(): Promise<unknown>;
  end(): Promise<unknown>;
}

/** A second client, until `isOver` resolves. It comes from outside the pool if it can, as the pool may have no other. */
async function callWitness(pool: PostgresPool, isOver: Promise<void>): Promise<PostgresClient> {
  const { Client, options } = pool as { Client?: new (options: unknown) => OwnClient; options?: unknown };
  const own = Client && new Client(options);
  const client = own ?? (await pool.connect());
  client.on("error", () => {});
  isOver.then(() => (own ? own.end() : client.release(new Error("This client may still be busy.")))).catch(() => {});
  await own?.connect();
  return client;
}

/** Throws if two clients that take turns ever share a session, or one of them changes its own. */
export async function refuseSharedSessions(pool: PostgresPool, connection: Connection): Promise<void> {
  const first = await connection.backend();
  // A pooler makes up the process id that it tells a client on connecting.
  if (first === String((connection.client as { processID?: number }).processID)) return;

  const [own, others] = [new Set([first]), new Set<string>()];
  let end!: () => void;
  const isOver = new Promise<void>((resolve) => (end = resolve));
  const witness = callWitness(pool, isOver);
  const askWitness = async (): Promise<string> => backendIn((await runStatement(await witness, BACKEND)).rows);
  try {
    for (let round = 0, waits = 0; round < ROUNDS && waits < PATIENCE; round++) {
      let hasAnswered = false;
      const answer = Promise.allSettled([askWitness().then((other) => others.add(other))]).then(
        () => (hasAnswered = true),
      );
      do {
        await Promise.race([answer, new Promise((resolve) => setTimeout(resolve, PAUSE_MS))]);
        // Twice in a row, or a pooler that rotates two sessions would always give each client the same one.
        own.add(await connection.backend()).add(await connection.backend());
      } while (!hasAnswered && ++waits < PATIENCE);
    }
  } finally {
    end();
  }
  if (own.size === 1 && others.size <= 1 && !others.has(first)) return;
  throw new Error(
    "its connections go through a pooler in transaction or statement mode, such as PgBouncer, where a session lock " +
      "excludes nobody. Connect directly, or through a pooler in session mode.",
  );
}
