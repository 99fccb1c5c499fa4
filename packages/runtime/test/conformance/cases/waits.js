// Waits that are abandoned, and async waits on a thread that then blocks.

import { Condvar, Mutex, RwLock, Semaphore } from "../../../dist/index.js";
import { equal, ok, rejects } from "../support/assert.js";
import { defineCases, holdIn, passIn } from "../support/define.js";
import { KINDS, writerOf } from "../support/kinds.js";
import { sharedWords, signal, signsOfWaiters, until, untilWaitedFor } from "../support/tools.js";

const { cases, test } = defineCases();
export { cases };

/** Queues an async waiter, then blocks its thread in a way that the runtime cannot see. */
async function waitThenBlock({ KINDS, blockUntilSignalled, signal }, { lock, kind, words }) {
  const waiting = KINDS[kind].lockAsync(lock);
  signal(words, 1);
  blockUntilSignalled(words);
  (await waiting).unlock();
}

for (const [name, kind] of Object.entries(KINDS)) {
  const writerName = writerOf(name);

  test(`${name}: abandoned async waits swallow no wake-up`, "threads", async ({ spawn }) => {
    const lock = kind.create("a", 1);
    const release = await holdIn(spawn(), lock, writerName);
    for (let round = 0; round < 3; round++) await rejects(kind.lockAsync(lock, { timeout: 1 }), "LockTimeoutError");
    const passing = passIn(spawn(), lock, name);
    await release();
    equal(await passing, 1);
    equal([lock.isLocked, signsOfWaiters(lock)], [false, 0]);
  });

  test(`${name}: the async waiter of a blocked thread holds nobody up`, "threads", async ({ spawn }) => {
    const [lock, words] = [kind.create("a", 1), sharedWords(2)];
    const guard = KINDS[writerName].tryLock(lock);
    const blocked = spawn().run(waitThenBlock, { lock, kind: name, words });
    await until(() => Atomics.load(words, 1));
    guard.unlock();
    const other = spawn();
    for (const mode of [writerName, name, writerName]) equal(await passIn(other, lock, mode), 1);
    signal(words);
    await blocked;
  });

  test(`${name}: a thread may block on a lock that its own task waits for`, "threads", async ({ spawn }) => {
    const [lock, words] = [kind.create("a", 1), sharedWords()];
    const guard = KINDS[writerName].tryLock(lock);
    const both = async ({ KINDS, signal }, { lock, name, writerName, words }) => {
      const order = [];
      const task = KINDS[writerName].lockAsync(lock).then((held) => (order.push("async"), held.unlock()));
      signal(words);
      KINDS[name].lock(lock).unlock();
      order.push("blocking");
      await task;
      return order;
    };
    const running = spawn().run(both, { lock, name, writerName, words });
    await until(() => Atomics.load(words, 0));
    guard.unlock();
    equal(await running, ["blocking", "async"]);
  });
}

test(
  "a task that waits behind its own thread is served after another thread's forceUnlock",
  "threads",
  async ({ spawn }) => {
    const lock = new Mutex("a", 1);
    const stale = await lock.lockAsync();
    const waiting = lock.lockAsync();
    await spawn().run((_, lock) => lock.forceUnlock(), lock);
    const guard = await waiting;
    stale.unlock();
    equal([guard.value, lock.isLocked], [1, true]);
    guard.unlock();
  },
);

test("a release grants nothing to a task until the event loop runs", "blocking", async () => {
  const lock = new Mutex("a", 0);
  const first = lock.lock();
  const waiting = lock.lockAsync();
  first.unlock();
  lock.set(1);
  const guard = await waiting;
  equal(guard.value, 1);
  guard.unlock();
});

test("the async writer of a blocked thread stops barring readers", "threads", async ({ spawn }) => {
  const [lock, words] = [new RwLock("a", 1), sharedWords(2)];
  const release = await holdIn(spawn(), lock, "RwLock read");
  const blocked = spawn().run(waitThenBlock, { lock, kind: "RwLock write", words });
  await until(() => Atomics.load(words, 1));
  equal(await passIn(spawn(), lock, "RwLock read"), 1);
  signal(words);
  await release();
  await blocked;
});

test("blocking on another lock withdraws an async writer at once", "threads", async ({ spawn }) => {
  const [table, gate] = [new RwLock("table", 1), new Mutex("gate", 0)];
  const release = await holdIn(spawn(), table, "RwLock read");
  const closed = gate.tryLock();
  const blocked = spawn().run(
    async (_, { table, gate }) => {
      const writing = table.writeAsync();
      gate.lock().unlock();
      (await writing).unlock();
    },
    { table, gate },
  );
  await untilWaitedFor(gate);
  table.tryRead().unlock();
  closed.unlock();
  await release();
  await blocked;
});

test("a blocked thread's task swallows neither a notification nor a permit", "threads", async ({ spawn }) => {
  const shared = { state: new Mutex("state", 0), changed: new Condvar("changed"), pool: new Semaphore("pool", 1) };
  const words = sharedWords(2);
  const permit = shared.pool.tryAcquire();
  const blocked = spawn().run(
    async ({ blockUntilSignalled, signal }, { state, changed, pool, words }) => {
      const guard = state.lock();
      const waits = [changed.waitAsync(guard).then(() => guard.unlock()), pool.withPermitAsync(() => {})];
      signal(words, 1);
      blockUntilSignalled(words);
      await Promise.all(waits);
    },
    { ...shared, words },
  );
  await until(() => Atomics.load(words, 1));
  const awake = spawn().run((_, { state, changed, pool }) => {
    state.withLock((guard) => ((guard.value = 1), changed.wait(guard)));
    pool.acquire().release();
  }, shared);
  await until(() => shared.state.withLockAsync((guard) => guard.value === 1));
  shared.changed.notifyOne();
  permit.release();
  await awake;
  shared.changed.notifyOne();
  signal(words);
  await blocked;
});

for (const name of ["Mutex", "RwLock write", "RwLock read", "RwLock upgradable"]) {
  test(`${name}: a task on a slow event loop does not starve`, "threads", async ({ spawn }) => {
    const [lock, words] = [KINDS[name].create("a", 0), sharedWords(2)];
    const hog = ({ KINDS }, { lock, kind, words }) => {
      while (Atomics.load(words, 0) === 0) {
        const guard = KINDS[kind].lock(lock);
        Atomics.store(words, 1, 1);
        Atomics.wait(words, 0, 0, 20);
        guard.unlock();
      }
    };
    const getIn = async ({ KINDS }, { lock, kind, words }) => {
      let turns = 0;
      const timer = setInterval(() => (turns++, Atomics.wait(words, 0, 0, 80)));
      (await KINDS[kind].lockAsync(lock)).unlock();
      clearInterval(timer);
      return turns;
    };
    const hogging = spawn().run(hog, { lock, kind: writerOf(name), words });
    await until(() => Atomics.load(words, 1));
    const turns = await spawn().run(getIn, { lock, kind: name, words });
    signal(words);
    await hogging;
    ok(turns < 30, `it waited for ${turns} turns of its event loop`);
  });
}
