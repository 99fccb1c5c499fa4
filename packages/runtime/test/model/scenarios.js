import { AT, program } from "./programs.js";

/** Each row is a raw lock and its threads; see programs.js for the words. These run in `npm test`. */
export const QUICK = [
  "bare: write, write timed, write twice",
  "bare: write try, write twice, write twice",
  "mutex: write twice, write twice timed",
  "mutex: write twice, write async timed",
  "mutex: write, write, write timed",
  "mutex: write try, write, write async",
  "mutex: write mortal twice, write twice, recover",
  "mutex: write mortal async, write, recover, recover",
  "mutex: look twice, write timed",
  "mutex: look mortal, write, recover",
  "mutex: upgrade mortal, look, recover",
  "ticket: write twice, write twice timed",
  "ticket: write twice, write async timed",
  "ticket: write, write, write try",
  "ticket: write mortal, write twice, recover",
  "rwlock: read twice, write timed",
  "rwlock: read timed, write twice",
  "rwlock: read async, write twice",
  "rwlock: read async slow, write",
  "rwlock: read, write async",
  "rwlock: write, write timed",
  "rwlock: upgrade timed, read twice",
  "rwlock: upgrade, write",
  "rwlock: upgrade async, upgrade",
  "rwlock: downgrade, write",
  "rwlock: downgrade, read",
  "rwlock: read try, write try, upgrade try",
  "rwlock: read mortal, write, recover",
  "rwlock: write mortal, read, recover",
  "rwlock: upgrade mortal, read, recover",
  "semaphore: one twice, two timed",
  "semaphore: one, two async",
  "semaphore: one try twice, two try",
  "semaphore: two mortal, one, recover",
  "semaphore: three timed, one try, add",
  "semaphore: forget, two try twice",
  "semaphore: forget mortal, one, recover",
  "condvar: consume, consume, notifyOne twice",
  "condvar: listen, listen, answer twice",
  "condvar: relay timed, relay, notifyOne",
  "condvar: relay async, relay, notifyOne",
  "condvar: relay mortal, relay, notifyOne, recover",
  "condvar: observe, observe timed, notifyAll",
  "barrier: meet twice, meet twice timed, meet twice",
];

/**
 * Too large for every test run. `npm run model-check` adds them. The largest are explored up to a number of
 * preemptions.
 */
export const THOROUGH = [
  "mutex: write twice, write timed, write async; 4 preemptions",
  "mutex: write mortal, write, write timed, recover",
  "ticket: write, write timed, write async",
  "ticket: write mortal, write, write, recover",
  "rwlock: read twice, write async",
  "rwlock: read async slow, write twice; 5 preemptions",
  "rwlock: read async slow, write, upgrade; 3 preemptions",
  "rwlock: read, read try, write try",
  "rwlock: read try, downgrade calm, write calm",
  "rwlock: downgrade mortal, write, recover",
  "rwlock: read, read, write; 5 preemptions",
  "rwlock: read, write, write timed; 4 preemptions",
  "rwlock: read, upgrade, write; 4 preemptions",
  "rwlock: read async, downgrade, write async; 3 preemptions",
  "rwlock: read mortal, upgrade, write, recover; 2 preemptions",
  "rwlock: write mortal, read, write, recover; 2 preemptions",
  "semaphore: one try, one try, one try; 4 preemptions",
  "semaphore: one, one timed, two; 3 preemptions",
  "semaphore: one mortal, two, recover, recover; 3 preemptions",
];

const POISONED = 2;
const FLAG_BITS = 4;
const [RENEWED, UPGRADE_RENEWED] = [AT + 3, AT + 7];
/** Where a semaphore keeps the lease of its claim, and how many permits were added. */
const [SEMAPHORE_RENEWED, ADDED] = [AT + 4, AT + 263];

function checkAlways(threads) {
  const count = (label) => threads.filter(({ holds }) => holds === label).length;
  if (count("write") > 0 && count("write") + count("read") + count("upgradable") > 1) return "a writer is not alone";
  if (count("upgradable") > 1) return "two upgradable readers";
  const most = threads.reduce((sum, { added = 0 }) => sum + added, 2);
  if (threads.reduce((sum, { permits = 0 }) => sum + permits, 0) > most) return "too many permits are out";
  const passes = Math.max(...threads.map((thread) => thread.passes ?? 0));
  if (threads.some(({ arrivals = 0 }) => arrivals < passes)) return "the barrier opened early";
}

function checkNothingIsLeft(threads, words) {
  // Only a thread that is blocked for good may still be named. Counters stay too small to look like names.
  const names = Object.values(words).map((word) => word >>> FLAG_BITS);
  if (names.some((id) => id !== 0 && !threads[id - 1].isBlocked)) return "a hold or a reservation was left behind";
}

function checkLockAtEnd(threads, words) {
  const victim = threads.find(({ isDead }) => isDead);
  const isPoisoned = (words[AT] & POISONED) !== 0;
  if (victim?.holds === "write" && !isPoisoned) return "a dead writer left no poison";
  if (isPoisoned && (!victim || ["read", "look"].includes(victim.action))) return "poison without a dead writer";
  return checkNothingIsLeft(threads, { ...words, [RENEWED]: 0 });
}

const END_CHECKS = {
  bare: checkNothingIsLeft,
  mutex: checkLockAtEnd,
  ticket: checkLockAtEnd,
  rwlock: (threads, words) => checkLockAtEnd(threads, { ...words, [UPGRADE_RENEWED]: 0 }),
  semaphore: (threads, words) => checkNothingIsLeft(threads, { ...words, [AT]: 0, [SEMAPHORE_RENEWED]: 0, [ADDED]: 0 }),
};

export function scenario(row) {
  const [, type, threads, limit] = /^(\w+): (.*?)(?:; (\d) preemptions)?$/.exec(row);
  const programs = threads.split(", ").map((description) => program(type, description));
  return { programs, checkAlways, checkAtEnd: END_CHECKS[type], maxPreemptions: limit && Number(limit) };
}
