// What a waiter keeps and gives up, as other threads would see it.

import { expect, onTestFinished, test, vi } from "vitest";
import { Barrier, lockAsync, LockTimeoutError, Mutex, RwLock, Semaphore, SpinMutex } from "../dist/index.js";
import { sharedWords, signal, signsOfWaiters, until, untilWaitedFor } from "./conformance/support/tools.js";
import { shared, spawn } from "./support/node.js";

test("a task does not overtake an earlier ticket of a fair SpinMutex", async () => {
  const [lock, words] = [new SpinMutex("a", 0, { fair: true }), sharedWords(2)];
  const guard = lock.lock();
  // Stops the spinner at its first store, which shows its ticket, as a busy machine may.
  const spinning = spawn().run(
    ({ blockUntilSignalled, signal }, { lock, words }) => {
      const { store } = Atomics;
      Atomics.store = (...args) => {
        (Atomics.store = store)(...args);
        signal(words, 1);
        blockUntilSignalled(words);
      };
      return lock.withLock((guard) => guard.value++);
    },
    { lock, words },
  );
  await until(() => Atomics.load(words, 1));
  guard.unlock();
  const waiting = lockAsync(lock);
  signal(words);
  const held = await waiting;
  const [{ value }] = held;
  held.unlock();
  expect([await spinning, value]).toEqual([0, 1]);
});

test("an upgrade that has to wait does not cost a waiting writer its turn", async () => {
  const [table, words] = [new RwLock("a", 0), sharedWords()];
  const [upgradable, reader] = [table.upgradableRead(), table.read()];
  const writing = spawn().run(
    ({ blockUntilSignalled }, { table, words }) => table.withWrite(() => blockUntilSignalled(words)),
    { table, words },
  );
  await untilWaitedFor(table, 2);
  const upgrading = upgradable.upgradeAsync({ unchecked: true });
  reader.unlock();
  (await upgrading).unlock();
  const again = table.tryUpgradableRead();
  again?.unlock();
  signal(words);
  await writing;
  expect(again).toBeNull();
});

/** Has a task wait to write, which bars other threads' readers, while `fn` runs. */
async function whileWriterWaits(fn) {
  const table = shared(new RwLock("a"));
  const reader = table.read();
  const writing = table.withWriteAsync(() => {});
  expect(signsOfWaiters(table)).toBe(1);
  fn(() => signsOfWaiters(table) > 0);
  reader.unlock();
  await writing;
}

test("a blocking call with no time to wait leaves the turns of the thread's tasks alone", async () => {
  const [pool, busy] = [shared(new Semaphore("pool", 0)), new Mutex("b")];
  await spawn().run((_, busy) => void busy.lock(), busy);
  await whileWriterWaits((hasTurn) => {
    expect(() => pool.acquire({ timeout: 0 })).toThrow(LockTimeoutError);
    expect(() => busy.lock({ timeout: 0 })).toThrow(LockTimeoutError);
    expect(hasTurn()).toBe(true);
  });
});

test("blocking on a primitive that is not shared gives those turns up", async () => {
  await whileWriterWaits((hasTurn) => {
    let hadTurn;
    const wait = vi.spyOn(Atomics, "wait").mockImplementation(() => ((hadTurn = hasTurn()), "timed-out"));
    onTestFinished(() => wait.mockRestore());
    expect(() => new Barrier("b", 2).wait({ timeout: 60_000 })).toThrow(LockTimeoutError);
    expect(hadTurn).toBe(false);
  });
});
