// Every statement that advisory locks send. Keys travel as parameters. An answer is a row or no row.

const perMode = (write: (suffix: string) => string) => ({ exclusive: write(""), shared: write("_shared") });

export const TRY_LOCK = perMode((suffix) => `SELECT 1 WHERE pg_try_advisory_lock${suffix}($1::bigint)`);
export const LOCK = perMode((suffix) => `SELECT 1 FROM pg_advisory_lock${suffix}($1::bigint)`);
export const UNLOCK = perMode((suffix) => `SELECT 1 WHERE pg_advisory_unlock${suffix}($1::bigint)`);

export const IS_HELD = `SELECT 1 FROM pg_locks
  WHERE locktype = 'advisory' AND pid = pg_backend_pid() AND granted AND objsubid = 1
  AND (classid::bigint << 32 | objid::bigint) = $1::bigint`;

export const PING = "SELECT 1";
export const BACKEND = "SELECT pg_backend_pid()::text AS pid";

const SERVER_VERSION = "current_setting('server_version_num')::int";

/**
 * A wait runs in a transaction only so that these settings end with it; a session lock outlasts the rollback. The
 * caller alone limits the wait. And the server must look for a client that dies while waiting, or it would keep that
 * client's other locks until the wait ended. Not every version and platform has the last two settings.
 */
export const BEGIN_WAIT = `BEGIN ISOLATION LEVEL READ COMMITTED;
  SET LOCAL statement_timeout = 0;
  SET LOCAL lock_timeout = 0;
  SET LOCAL idle_in_transaction_session_timeout = 0;
  SELECT set_config('transaction_timeout', '0', true) WHERE ${SERVER_VERSION} >= 170000;
  SELECT set_config('client_connection_check_interval', '250', true)
    WHERE ${SERVER_VERSION} >= 140000 AND version() ~* 'linux' OR ${SERVER_VERSION} >= 150000 AND version() ~* 'darwin|bsd'`;

export const END_WAIT = "ROLLBACK";

export const QUERY_CANCELED = "57014";
export const DEADLOCK_DETECTED = "40P01";
