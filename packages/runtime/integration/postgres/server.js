// A real, throwaway PostgreSQL on loopback.

import { execFile, execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readdirSync } from "node:fs";
import { chmod, chown, mkdtemp, readFile, rm, writeFile } from "node:fs/promises";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { promisify } from "node:util";

const DEBIAN_VERSIONS = "/usr/lib/postgresql";

function findPrograms() {
  const { POSTGRES_BIN, PATH = "" } = process.env;
  const versions = existsSync(DEBIAN_VERSIONS) ? readdirSync(DEBIAN_VERSIONS).sort((a, b) => b - a) : [];
  const usual = [...versions.map((version) => join(DEBIAN_VERSIONS, version, "bin")), ...PATH.split(delimiter)];
  const isComplete = (folder) => ["initdb", "postgres"].every((name) => existsSync(join(folder, name)));
  const found = (POSTGRES_BIN ? [POSTGRES_BIN] : usual).find(isComplete);
  if (found) return found;
  throw new Error(
    "PostgreSQL's server was not found. Install it (apt-get install postgresql), or set POSTGRES_BIN to the folder " +
      "that has initdb and postgres.",
  );
}

/** PostgreSQL refuses to run as root. */
function unprivilegedUser() {
  if (process.getuid?.() !== 0) return undefined;
  const [uid, gid] = ["-u", "-g"].map((flag) => Number(execFileSync("id", [flag, "nobody"])));
  return { uid, gid };
}

/** A loopback port that nothing listens on. */
export async function closedPort() {
  const server = createServer();
  await once(server.listen(0, "127.0.0.1"), "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}

/** Starts PgBouncer in front of a server from `startPostgres`. */
export async function startPooler(server, settings) {
  const program = [...(process.env.PATH ?? "").split(delimiter), "/usr/sbin"]
    .map((folder) => join(folder, "pgbouncer"))
    .find(existsSync);
  if (!program) throw new Error("PgBouncer was not found. Install it (apt-get install pgbouncer).");
  const { host, port, user } = server.config;
  const own = {
    listen_addr: host,
    listen_port: await closedPort(),
    unix_socket_dir: "",
    auth_type: "any",
    ...settings,
  };
  const file = join(server.socketFolder, `pgbouncer-${own.listen_port}.ini`);
  const lines = Object.entries(own).map(([name, value]) => `${name} = ${value}`);
  await writeFile(
    file,
    ["[databases]", `* = host=${host} port=${port} user=${user}`, "[pgbouncer]", ...lines, ""].join("\n"),
  );

  const pooler = spawn(program, [file], unprivilegedUser());
  const exited = once(pooler, "exit");
  await untilLogged(pooler, "process up");
  return { port: own.listen_port, stop: () => (pooler.kill("SIGKILL"), exited) };
}

/** Resolves, with a function that gives the log so far, once a process has logged `text`. */
function untilLogged(child, text) {
  let log = "";
  return new Promise((resolve, reject) => {
    child.stderr.on("data", (more) => (log += more).includes(text) && resolve(() => log));
    once(child, "exit").then(() => reject(new Error(`${child.spawnfile} did not start:\n${log}`)), reject);
  });
}

export async function startPostgres() {
  const programs = findPrograms();
  const folder = await mkdtemp(join(tmpdir(), "lock-order-pg-"));
  const user = unprivilegedUser();
  if (user) await chown(folder, user.uid, user.gid);
  const options = { ...user, cwd: folder, env: { PATH: process.env.PATH, LC_ALL: "C" } };
  const run = (file, args) => promisify(execFile)(file, args, options);

  await run(join(programs, "initdb"), ["-D", "data", "-U", "test", "-A", "trust", "-E", "UTF8", "--no-sync"]);
  const request = "req -x509 -newkey rsa:2048 -nodes -subj /CN=localhost -addext subjectAltName=IP:127.0.0.1";
  await run("openssl", [...request.split(" "), "-keyout", "data/server.key", "-out", "data/server.crt"]);
  await chmod(join(folder, "data/server.key"), 0o600);

  const port = await closedPort();
  const settings = {
    port,
    listen_addresses: "127.0.0.1",
    unix_socket_directories: folder,
    ssl: "on",
    fsync: "off",
    deadlock_timeout: "50ms",
  };
  const flags = Object.entries(settings).map(([name, value]) => `--${name}=${value}`);
  const server = spawn(join(programs, "postgres"), ["-D", "data", ...flags], options);
  const exited = once(server, "exit");
  const log = await untilLogged(server, "ready to accept connections");

  return {
    config: { host: "127.0.0.1", port, user: "test", database: "postgres" },
    socketFolder: folder,
    certificate: await readFile(join(folder, "data/server.crt"), "utf8"),
    log,
    async stop() {
      // The first signal lets connections finish closing. The second ends any that a failed test has left.
      server.kill("SIGTERM");
      const timer = setTimeout(() => server.kill("SIGINT"), 10_000);
      await exited;
      clearTimeout(timer);
      await rm(folder, { recursive: true });
    },
  };
}
