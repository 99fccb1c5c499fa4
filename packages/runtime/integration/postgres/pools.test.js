// The settings of a pool, and what may stand between it and the server.

import pg from "pg";
import oldPg from "pg-8.11";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { LockError, LockTimeoutError } from "../../dist/index.js";
import { AdvisoryLock } from "../../dist/postgres/index.js";
import { track, until } from "../../test/conformance/support/tools.js";
import { startPooler } from "./server.js";
import { failureOf, usePostgres } from "./support.js";

const { server, openPool, held, untilWaiting, expectFree } = usePostgres();

test("ending a pool rejects the tasks that wait for a connection", async () => {
  const pool = new pg.Pool({ ...server().config, max: 1 });
  const lock = new AdvisoryLock(pool, "a");
  const guard = await lock.lockAsync();
  const waits = [lock.lockAsync(), lock.readAsync()].map(failureOf);
  await until(() => pool.waitingCount > 0);
  const ended = pool.end();
  for (const error of await Promise.all(waits)) expect(error.message).toMatch(/"a".*pool has been ended/);
  await guard.unlock();
  await ended;
  await expect(lock.lockAsync()).rejects.toThrow(LockError);
});

test("connectionTimeoutMillis does not cut the wait for a lock short", async () => {
  const { pool, a } = openPool();
  const guard = await a.lockAsync();
  pool.options.connectionTimeoutMillis = 5;
  const requests = vi.spyOn(pool, "connect");
  const waiting = a.withLockAsync(() => "served");
  await until(() => requests.mock.calls.length > 3);
  await expect(a.lockAsync({ timeout: 30 })).rejects.toThrow(LockTimeoutError);
  await guard.unlock();
  expect(await waiting).toBe("served");
});

test("waits that time out do not pile up in the pool's queue", async () => {
  const { pool, a } = openPool();
  const guard = await a.lockAsync();
  for (let round = 0; round < 50; round++) await failureOf(a.lockAsync({ timeout: 1 }));
  expect(pool.waitingCount).toBeLessThanOrEqual(1);
  await guard.unlock();
});

test("the query_timeout of a pg before 8.13 neither ends a wait nor loses the outer hold", async () => {
  const [{ pool, a, b }, other] = [openPool({ query_timeout: 300 }, oldPg.Pool), openPool({ query_timeout: 300 })];
  const [outer, busy] = [await a.lockAsync(), await other.b.lockAsync()];
  await expect(b.lockAsync({ after: outer, timeout: 900 })).rejects.toThrow(LockTimeoutError);
  expect([outer.signal.aborted, await held()]).toEqual([false, ["a", "b"]]);
  await Promise.all([outer.unlock(), busy.unlock()]);
  await expect(pool.query("SELECT pg_sleep(1)")).rejects.toThrow(/timeout/);
});

test("a session's socket is probed after seconds of silence, not hours", async () => {
  const { pool, a } = openPool({ keepAlive: true });
  let setKeepAlive;
  pool.on("connect", (client) => (setKeepAlive = vi.spyOn(client.connection.stream, "setKeepAlive")));
  await a.withLockAsync(() => {});
  expect(setKeepAlive).toHaveBeenLastCalledWith(true, 10_000);
});

describe("through PgBouncer", () => {
  async function portOf(settings) {
    const { port, stop } = await startPooler(server(), settings);
    onTestFinished(stop);
    return port;
  }

  test.each([
    { pool_mode: "transaction" },
    { pool_mode: "transaction", default_pool_size: 1 },
    { pool_mode: "transaction", server_round_robin: 1, min_pool_size: 5 },
    { pool_mode: "statement" },
  ])("%j is refused, with nothing taken", async (settings) => {
    const port = await portOf(settings);
    const pools = [openPool({ port }), openPool({ port, max: 4 })];
    const errors = await Promise.all(pools.flatMap(({ a }) => [1, 2, 3].map(() => failureOf(a.lockAsync()))));
    for (const error of errors) expect(error.message).toMatch(/"a".*pooler in transaction or statement mode/);
    await expectFree();
  });

  test("session mode excludes", async () => {
    const port = await portOf({ pool_mode: "session" });
    const guard = await openPool({ port }).a.lockAsync();
    const waiting = track(openPool({ port }).a.withLockAsync(() => "served"));
    await untilWaiting("a");
    expect(waiting.isSettled).toBe(false);
    await guard.unlock();
    expect(await waiting.promise).toBe("served");
  });

  test("session mode works with a single session", async () => {
    const { a } = openPool({ port: await portOf({ pool_mode: "session", default_pool_size: 1 }) });
    expect(await a.withLockAsync(held)).toEqual(["a"]);
  });
});
