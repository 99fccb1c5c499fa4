// The locks that the root project does not install. The plugin's libraries.test.js has the others.
import { checkRow } from "./support/check-row.js";

const until = (take, giveBack) => (body) => `${take};\ntry {\n${body}\n} finally { ${giveBack}; }`;

checkRow("@sapphire/async-queue", {
  setup: () => `import { AsyncQueue } from "@sapphire/async-queue"; const queue = new AsyncQueue();`,
  slots: 1,
  hold: until("await queue.wait()", "queue.shift()"),
  waits: ["await queue.wait(); queue.shift()"],
  take: "await queue.wait()",
  ends: ["queue.shift()"],
  keeps: ["if (queue.queued === 0) return; queue.shift()"],
});

for (const [made, take, forced, other] of [
  ["new bmutex.Lock()", "lock.lock()", "lock.lock(true)"],
  ["new bmutex.Lock(true)", 'lock.lock("a")', 'lock.lock("a", true)'],
  ["bmutex.Lock.create()", "lock()", "lock(true)"],
  ["new bmutex.MapLock()", 'lock.lock("a")', 'lock.lock("a", true)', 'lock.lock("b")'],
  ["bmutex.MapLock.create()", 'lock("a")', 'lock("a", true)', 'lock("b")'],
]) {
  checkRow(made, {
    setup: () => `import bmutex from "bmutex"; const lock = ${made};`,
    slots: 1,
    hold: until(`const unlock = await ${take}`, "unlock()"),
    waits: [`(await ${take})()`],
    free: [forced, other].filter(Boolean).map((call) => `(await ${call})()`),
    take: `const unlock = await ${take}`,
    ends: ["unlock()"],
    keeps: ["if (lock) return; unlock()"],
  });
}

let serial = 0;

checkRow("mortice", {
  // Locks of one name are one lock, in every program.
  setup: () => `import mortice from "mortice";
    const name = "lock ${serial++}";
    const lock = mortice({ name }), same = mortice({ name }), other = mortice({ name: name + "!" });`,
  slots: 1,
  hold: until("const release = await lock.writeLock()", "release()"),
  waits: ["(await lock.writeLock())()", "(await lock.readLock())()", "(await same.writeLock())()"],
  free: ["(await other.writeLock())()"],
  take: "const release = await lock.writeLock()",
  ends: ["release()", "release(); release()"],
  keeps: [""],
});

const redlock = (retryCount) => () => `import Redis from "ioredis"; import Redlock from "redlock";
  const key = "key ${serial++}";
  const redlock = new Redlock([new Redis(process.env.REDIS_SOCKET)], { retryCount: ${retryCount}, retryDelay: 5, retryJitter: 0 });`;
const USING = (body) => `await redlock.using([key], 60_000, async () => {\n${body}\n});`;

checkRow("redlock", {
  setup: redlock(-1),
  slots: 1,
  hold: USING,
  waits: ["await redlock.using([key], 60_000, async () => {})"],
  free: ['await redlock.using([key + "!"], 60_000, async () => {})'],
  take: "const lock = await redlock.acquire([key], 60_000)",
  ends: ["await lock.release()", "await redlock.release(lock)"],
  keeps: ["if (lock.expiration > 0) return; await lock.release()"],
});

checkRow("redlock with no retries", {
  setup: redlock(0),
  slots: 1,
  hold: USING,
  free: ["try { await redlock.using([key], 60_000, async () => {}); } catch {}"],
});

checkRow("redlock that is left to expire", {
  setup: redlock(-1),
  take: "await redlock.acquire([key], 500)",
  ends: [""],
});
