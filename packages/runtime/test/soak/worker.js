// Takes locks at random until it is killed, checking at each step that nobody else is where it should be alone.

import { isDeepStrictEqual } from "node:util";
import { workerData } from "node:worker_threads";
import { attach, lock, lockAsync, LockSet, read } from "../../dist/index.js";
import { KINDS } from "../conformance/support/kinds.js";
import { createRandom, PERMITS, valueFor, WORKERS } from "./common.js";

const { locks, kinds, pool, cell, changed, marks, doomed, progress, faults, starting, slot, serial, seed } =
  attach(workerData);
const random = createRandom(seed);
const POOL = locks.length;
/** A reader weighs 1, a writer this much, and permits their count. */
const WRITES = PERMITS;

function fail(message) {
  // A worker that is being killed may not live to report an error.
  Atomics.add(faults, 0, 1);
  throw new Error(message);
}

/** Each worker marks what it holds with its serial number and a weight. Two conflict if they outweigh a writer. */
function occupy(index, weight, whileHeld) {
  const mine = index * WORKERS + slot;
  Atomics.store(marks, mine, serial * 4 + weight);
  for (let other = index * WORKERS; other < (index + 1) * WORKERS; other++) {
    const mark = Atomics.load(marks, other);
    if (other === mine || mark === 0) continue;
    const conflicts = weight + (mark % 4) > WRITES;
    // A conflicting mark must be a dead worker's. If that worker is in fact alive, it will find its mark gone.
    if (Atomics.load(doomed, other % WORKERS) >= mark >> 2) {
      if (conflicts) Atomics.compareExchange(marks, other, mark, 0);
    } else if (conflicts) fail(`two holders of lock ${index}`);
  }
  whileHeld?.();
  if (Atomics.exchange(marks, mine, 0) === 0) fail(`robbed of lock ${index} while alive`);
}

function checkValue(value) {
  const n = value.n ?? value;
  if (!isDeepStrictEqual(value, valueFor(n))) fail(`a torn value: ${JSON.stringify(value)}`);
  return n;
}

function use(guard, writes) {
  occupy(locks.indexOf(guard.lock), writes ? WRITES : 1, () => {
    const n = checkValue(guard.value);
    if (writes) guard.value = valueFor(n + 1);
    if (writes && random(20) === 0) guard.lock.clearPoison();
    if (random(3_000_000) === 0) exitWhileHolding();
  });
}

function exitWhileHolding() {
  Atomics.store(doomed, slot, serial);
  process.exit();
}

function options(isAsync) {
  const choice = random(10);
  if (choice === 0) return { ignorePoison: true, timeout: random(3) };
  if (choice !== 1 || !isAsync) return { ignorePoison: true };
  const controller = new AbortController();
  setImmediate(() => controller.abort());
  return { ignorePoison: true, signal: controller.signal };
}

/**
 * The spin locks come last, and seldom: with more threads than cores, each wait for one can burn a whole time slice.
 */
const pickLock = () => random(random(100) === 0 ? locks.length : locks.length - 2);

function pickKind(index) {
  const name =
    kinds[index] === "RwLock" ? `RwLock ${["read", "read", "write", "upgradable"][random(4)]}` : kinds[index];
  return [name, KINDS[name]];
}

function holding(guard, work) {
  try {
    if (guard) work(guard);
  } finally {
    guard?.unlock();
  }
}

function useSingle(first, name) {
  holding(first, (guard) => {
    use(guard, KINDS[name].writes);
    if (name === "RwLock upgradable") holding(guard.upgrade(options()), (writer) => use(writer, true));
    if (name === "RwLock write") holding(guard.downgrade(), (reader) => use(reader, false));
    if (name === "ReentrantMutex")
      holding(guard.lock.lock({ ignorePoison: true, after: guard }), (inner) => use(inner, true));
  });
}

function pickGroup() {
  const members = [...new Set([0, 1, 2].map(() => locks[pickLock()]))];
  const writes = members.map(() => random(2) === 0);
  const useAll = (held) => held.forEach((guard, index) => use(guard, writes[index]));
  return [members.map((member, index) => (writes[index] ? member : read(member))), useAll];
}

const usePermit = ({ count }) => occupy(POOL, count);

function blockingOperation() {
  const choice = random(100);
  if (choice < 80) {
    const index = pickLock();
    const [name, kind] = pickKind(index);
    useSingle(
      choice < 10 ? kind.tryLock(locks[index], { ignorePoison: true }) : kind.lock(locks[index], options()),
      name,
    );
  } else if (choice < 90) {
    const [group, useAll] = pickGroup();
    holding(choice < 88 ? lock(group, options()) : new LockSet(group, { strategy: "retry" }).lock(options()), useAll);
  } else if (choice < 95) pool.withPermit(usePermit, { ...options(), count: 1 + random(PERMITS) });
  else if (choice < 99) checkValue(cell.replace(valueFor(random(1000))));
  else if (random(100) > 0) changed.notifyOne();
  else holding(locks[0].lock(options()), (guard) => (waitForChange(guard), use(guard, true)));
}

function waitForChange(guard) {
  try {
    changed.wait(guard, { timeout: 2 });
  } catch (error) {
    if (error.name !== "PoisonError") throw error;
  }
}

async function asyncOperation() {
  const choice = random(10);
  if (choice < 7) {
    const index = pickLock();
    const [name, kind] = pickKind(index);
    holding(await kind.lockAsync(locks[index], options(true)), (guard) => use(guard, KINDS[name].writes));
  } else if (choice < 9) {
    const [group, useAll] = pickGroup();
    holding(await lockAsync(group, options(true)), useAll);
  } else await pool.withPermitAsync(usePermit, { ...options(true), count: 1 + random(PERMITS) });
}

function ignoreGivingUp(error) {
  if (error.name !== "LockTimeoutError" && error.name !== "AbortError") throw error;
}

if (Atomics.sub(starting, 0, 1) === 1) Atomics.notify(starting, 0);

for (let round = 1; ; round++) {
  // Starting a worker is most of the cost of a kill, so the others leave it the processors.
  for (let count; (count = Atomics.load(starting, 0)) > 0;) Atomics.wait(starting, 0, count);
  // Some tasks wait while the thread blocks. It does so only if they hold nothing yet, as they would break the order.
  const tasks = Array.from({ length: random(4) }, () => asyncOperation().catch(ignoreGivingUp));
  await new Promise(setImmediate);
  const isFree = !locks.some((one) => one.isHeldByCurrentThread);
  const operations = isFree ? Math.min(50 * round, 400) : 0;
  for (let done = 0; done < operations; done++) {
    try {
      blockingOperation();
    } catch (error) {
      ignoreGivingUp(error);
    }
  }
  await Promise.all(tasks);
  Atomics.add(progress, slot, operations + tasks.length);
}
