// Starts throwaway databases for the whole run, and generates the Prisma client.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir, userInfo } from "node:os";
import { delimiter, join } from "node:path";
import pg from "pg";
import { startPostgres } from "../../../packages/runtime/integration/postgres/server.js";

const PROJECT = join(import.meta.dirname, "..");

function findProgram(name, debianPackage) {
  const folders = [...process.env.PATH.split(delimiter), "/usr/sbin"];
  const found = folders.map((folder) => join(folder, name)).find((path) => existsSync(path));
  if (!found) throw new Error(`${name} was not found. Install it (apt-get install ${debianPackage}).`);
  return found;
}

/** A server that listens only on a socket in a folder of its own. */
async function startOnSocket(program, flagsFor, ready) {
  const folder = await mkdtemp(join(tmpdir(), "lock-order-db-"));
  const socket = join(folder, "socket");
  const server = spawn(program, flagsFor(folder, socket), { cwd: folder });
  const exited = once(server, "exit");
  let log = "";
  await new Promise((resolve, reject) => {
    for (const stream of [server.stdout, server.stderr])
      stream.on("data", (text) => ready.test((log += text)) && resolve());
    exited.then(() => reject(new Error(`${program} did not start:\n${log}`)), reject);
  });
  async function stop() {
    server.kill("SIGKILL");
    await exited;
    await rm(folder, { recursive: true });
  }
  return { socket, stop };
}

function startMariaDb() {
  const flagsFor = (folder, socket) => [
    ...[
      "--no-defaults",
      "--skip-networking",
      "--skip-grant-tables",
      "--skip-innodb",
      "--default-storage-engine=MyISAM",
    ],
    ...[`--datadir=${folder}`, `--socket=${socket}`, `--user=${userInfo().username}`],
  ];
  return startOnSocket(findProgram("mariadbd", "mariadb-server-core"), flagsFor, /ready for connections/);
}

function startRedis() {
  const flagsFor = (_, socket) => ["--port", "0", "--unixsocket", socket, "--save", ""];
  return startOnSocket(findProgram("redis-server", "redis-server"), flagsFor, /ready to accept connections/i);
}

function generatePrismaClient() {
  // Generating does not run the schema engine, which Prisma would download unless it is given a path.
  const env = { ...process.env, CHECKPOINT_DISABLE: "1", PRISMA_SCHEMA_ENGINE_BINARY: process.execPath };
  execFileSync(join(PROJECT, "node_modules/.bin/prisma"), ["generate"], { cwd: PROJECT, env });
}

export default async function setup() {
  generatePrismaClient();
  const started = await Promise.allSettled([startPostgres(), startMariaDb(), startRedis()]);
  const stopAll = () => Promise.all(started.map(({ value }) => value?.stop()));
  const failure = started.find(({ status }) => status === "rejected");
  if (failure) {
    await stopAll();
    throw failure.reason;
  }

  const [postgres, mariaDb, redis] = started.map(({ value }) => value);
  const { host, port, user, database } = postgres.config;
  process.env.POSTGRES_URL = `postgres://${user}@${host}:${port}/${database}`;
  process.env.MYSQL_SOCKET = mariaDb.socket;
  process.env.REDIS_SOCKET = redis.socket;

  const client = new pg.Client(postgres.config);
  await client.connect();
  await client.query('create table "Note" (id integer primary key); insert into "Note" values (1)');
  await client.end();
  return stopAll;
}
