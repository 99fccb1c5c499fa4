import { checkRow, option } from "./support/check-row.js";

const until = (take, giveBack) => (body) => `${take};\ntry {\n${body}\n} finally { ${giveBack}; }`;

const pgPool = (options) => `import pg from "pg";
  const pool = new pg.Pool({ connectionString: process.env.POSTGRES_URL, ${options} });`;
const PG_CLIENT = "const client = await pool.connect()";

checkRow("pg", {
  setup: (slots) => pgPool(option("max", slots)),
  defaultSlots: 10,
  hold: until(PG_CLIENT, "client.release()"),
  waits: ['await pool.query("select 1")', "(await pool.connect()).release()"],
  drains: ["await pool.end()"],
  free: ['await client.query("select 1")', 'await pool.query("select 1", () => {})'],
  take: PG_CLIENT,
  ends: ["client.release()", "client.release(true)"],
  keeps: ["await client.end()"],
});

checkRow("pg with a timeout", {
  setup: (slots) => `${pgPool(`max: ${slots}, connectionTimeoutMillis: 3000`)}`,
  hold: until(PG_CLIENT, "client.release()"),
  fails: { 'await pool.query("select 1")': "timeout exceeded when trying to connect" },
});

const mysqlPool = (options) => `import mysql from "mysql2/promise";
  const pool = mysql.createPool({ socketPath: process.env.MYSQL_SOCKET, ${options} });`;
const MYSQL_CONNECTION = "const connection = await pool.getConnection()";

checkRow("mysql2", {
  setup: (slots) => mysqlPool(option("connectionLimit", slots)),
  defaultSlots: 10,
  hold: until(MYSQL_CONNECTION, "connection.release()"),
  waits: ['await pool.query("select 1")', 'await pool.execute("select 1")'],
  free: ['await connection.query("select 1")'],
  take: MYSQL_CONNECTION,
  ends: ["connection.release()", "pool.releaseConnection(connection)", "connection.destroy()"],
  keeps: ["await connection.commit()"],
});

checkRow("mysql2 with no limit", {
  setup: () => mysqlPool("connectionLimit: 0"),
  hold: until(MYSQL_CONNECTION, "connection.release()"),
  free: ['await pool.query("select 1")'],
});

checkRow("mysql2 that does not wait", {
  setup: (slots) => mysqlPool(`connectionLimit: ${slots}, waitForConnections: false`),
  hold: until(MYSQL_CONNECTION, "connection.release()"),
  fails: { 'await pool.query("select 1")': "No connections available." },
});

checkRow("mysql2's promise()", {
  setup: (slots) => `import mysql from "mysql2";
    const pool = mysql.createPool({ socketPath: process.env.MYSQL_SOCKET, connectionLimit: ${slots} }).promise();`,
  hold: until(MYSQL_CONNECTION, "connection.release()"),
  waits: ['await pool.query("select 1")'],
});

const RESOURCE = "create: async () => ({}), destroy: async () => {}";

checkRow("generic-pool", {
  setup: (slots) => `import { createPool } from "generic-pool";
    const pool = createPool({ ${RESOURCE} }, { ${option("max", slots)} });`,
  defaultSlots: 1,
  hold: (body) => `await pool.use(async () => {\n${body}\n});`,
  waits: ["await pool.use(async () => {})", "await pool.release(await pool.acquire())"],
  take: "const resource = await pool.acquire()",
  ends: ["await pool.release(resource)", "await pool.destroy(resource)"],
  keeps: ["if (pool.borrowed > 0) return; await pool.release(resource)"],
});

const TARN_RESOURCE = "const resource = await pool.acquire().promise";

checkRow("tarn", {
  setup: (slots) => `import { Pool } from "tarn"; const pool = new Pool({ ${RESOURCE}, min: 0, max: ${slots} });`,
  hold: until(TARN_RESOURCE, "pool.release(resource)"),
  waits: ["pool.release(await pool.acquire().promise)"],
  take: TARN_RESOURCE,
  ends: ["pool.release(resource)"],
  keeps: ["pool.numUsed()"],
});

const FOREVER = "{ retries: { forever: true, minTimeout: 20, maxTimeout: 20 } }";

checkRow("proper-lockfile", {
  setup: () => `import lockfile from "proper-lockfile"; const path = import.meta.filename;`,
  slots: 1,
  hold: until("const release = await lockfile.lock(path)", "await release()"),
  waits: [`await (await lockfile.lock(path, ${FOREVER}))()`],
  free: ["try { await (await lockfile.lock(path))(); } catch {}"],
  take: `const release = await lockfile.lock(path, ${FOREVER})`,
  ends: ["await release()", "await lockfile.unlock(path)"],
  keeps: ["await lockfile.check(path)"],
});
