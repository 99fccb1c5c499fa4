// What the simulated threads do. They drive the raw algorithms as src/waiting/drivers.ts does.
//
// A program is named by words: what it does, then any of
//
//   async    its reservations are leased, and its thread may block for good while it waits
//   slow     its event loop has already been too late for a reservation
//   timed    it may give up while it waits
//   try      it never waits
//   mortal   it may die before any operation
//   calm     no time passes for it, and it never wakes without cause, which keeps a large scenario within reach
//   twice    it does everything twice

const WORDS = null;
/** Records start at index 1, as they do in a slab. */
export const AT = 1;

const RENEWAL_MS = 10;
const Mode = { Read: 1, Upgradable: 2, Write: 3, Upgrade: 4 };

const create = (thread, type) => new thread.raw.RECORD_TYPES[type].Raw(WORDS, AT);

/**
 * Repeats `attempt(waiter)` until it succeeds or the caller gives up. `local` is whatever else the thread remembers.
 */
function wait(thread, how, local, attempt, withdraw = () => {}) {
  const waiter = new thread.raw.Waiter(how.has("async"));
  if (how.has("slow")) waiter.lease *= 2;
  let hasEntered;
  for (;;) {
    Object.assign(waiter, { index: 0, expected: 0, ms: 0 });
    thread.merge("attempt", local, waiter);
    if ((hasEntered = attempt(waiter))) break;

    const ms = waiter.isAsync && waiter.hasClaimed ? RENEWAL_MS : waiter.ms;
    const { index, expected } = waiter;
    waiter.wasWoken = false;
    thread.merge("sleep", local, waiter);
    const mayBlock = how.has("async") && !thread.facts.holds;
    const outcome = thread.ask({ type: "sleep", index, expected, ms, mayGiveUp: how.has("timed"), mayBlock });
    if (outcome === "gave up") break;
    waiter.wakeUp(outcome === "changed");
  }
  Object.assign(waiter, { index: 0, expected: 0, ms: 0, wasWoken: false, wasOvertaken: false });
  thread.merge("withdraw", local, waiter, hasEntered);
  withdraw(waiter);
  return hasEntered;
}

function hold(thread, lock, mode, label) {
  thread.facts.holds = label;
  thread.merge("holding", lock);
  if (!lock.stillHolds(mode)) throw new Error("a live holder was robbed");
}

function enter(thread, how, lock, mode) {
  if (mode !== Mode.Upgrade && lock.enterAtOnce(mode)) return true;
  thread.merge("try", lock, mode);
  if (lock.enter(mode)) return true;
  if (how.has("try")) return false;
  return wait(
    thread,
    how,
    [lock, mode],
    (waiter) => lock.enter(mode, waiter),
    (waiter) => lock.withdraw(waiter),
  );
}

function leave(thread, lock, mode) {
  thread.facts.holds = undefined;
  thread.merge("leaving", lock, mode);
  lock.leave(mode);
}

const holding = (label, modeName) => (thread, how, lock) => {
  const mode = Mode[modeName];
  if (!enter(thread, how, lock, mode)) return;
  hold(thread, lock, mode, label);
  leave(thread, lock, mode);
};

const LOCK_ACTIONS = {
  write: holding("write", "Write"),
  read: holding("read", "Read"),
  /** Has a mutex to itself, but only reads. */
  look: holding("upgradable", "Upgradable"),
  upgrade(thread, how, lock) {
    const { Upgradable, Upgrade, Write } = Mode;
    if (!enter(thread, how, lock, Upgradable)) return;
    hold(thread, lock, Upgradable, "upgradable");
    if (!enter(thread, how, lock, Upgrade)) return leave(thread, lock, Upgradable);
    hold(thread, lock, Write, "write");
    leave(thread, lock, Write);
  },
  downgrade(thread, how, lock) {
    const { Read, Write } = Mode;
    if (!enter(thread, how, lock, Write)) return;
    hold(thread, lock, Write, "write");
    // Counting as a reader from here on proves that no writer fits in between.
    thread.facts.holds = "read";
    lock.downgrade();
    hold(thread, lock, Read, "read");
    leave(thread, lock, Read);
  },
};

/** A point at which other threads may run while this one holds something. */
const work = (thread) => thread.ask({ type: "load", index: 0 });

const takePermits = (count, forgets) => (thread, how, semaphore) => {
  const attempt = (waiter) => semaphore.enter(count, 2, waiter);
  if (!(how.has("try") ? attempt() : wait(thread, how, semaphore, attempt, (waiter) => semaphore.withdraw(waiter))))
    return;
  thread.facts.permits = count;
  thread.merge("holding", semaphore);
  work(thread);
  // Permits that are used up count as out for ever.
  if (forgets) semaphore.addPermits(-count, Infinity);
  else thread.facts.permits = 0;
  semaphore.leave(count);
};

// The condition variable's mutex is a single step here, since the real one has scenarios of its own. A thread that dies
// holding it poisons it, which is the program's business, so nobody dies while holding it.
const [MUTEX, ITEMS] = [20, 21];

function lockMutex(thread) {
  thread.ask({ type: "awaitZero", index: MUTEX });
  thread.facts.mustLive = true;
}

function unlockMutex(thread) {
  thread.ask({ type: "store", index: MUTEX, value: 0 });
  thread.facts.mustLive = false;
}

/** Waits as `Condvar.wait` does. Returns false, without the mutex, if it gave up. */
function awaitNotification(thread, how, condvar) {
  const mark = condvar.mark();
  do {
    unlockMutex(thread);
    if (!wait(thread, how, mark, (waiter) => condvar.isDue(mark, waiter))) return false;
    lockMutex(thread);
  } while (!condvar.take(mark));
  thread.merge("notified");
  return true;
}

function awaitItem(thread, how, condvar) {
  lockMutex(thread);
  while (thread.ask({ type: "load", index: ITEMS }) === 0) if (!awaitNotification(thread, how, condvar)) return false;
  return true;
}

const produce = (notify) => (thread, _, condvar) => {
  lockMutex(thread);
  thread.ask({ type: "add", index: ITEMS, value: 1 });
  unlockMutex(thread);
  condvar[notify]();
};

const ACTIONS = {
  mutex: LOCK_ACTIONS,
  ticket: LOCK_ACTIONS,
  rwlock: LOCK_ACTIONS,
  semaphore: {
    one: takePermits(1),
    two: takePermits(2),
    three: takePermits(3),
    forget: takePermits(1, true),
    add(thread, _, semaphore) {
      thread.facts.added = 1;
      semaphore.addPermits(1, Infinity);
    },
  },
  condvar: {
    notifyOne: produce("notifyOne"),
    notifyAll: produce("notifyAll"),
    /** Counts itself in, and waits for one notification. */
    listen(thread, how, condvar) {
      lockMutex(thread);
      thread.ask({ type: "add", index: ITEMS, value: 1 });
      if (awaitNotification(thread, how, condvar)) unlockMutex(thread);
    },
    /** Sends one notification for each listener that has counted itself in. */
    answer(thread, _, condvar) {
      while (thread.ask({ type: "load", index: ITEMS }) <= thread.facts.round) thread.merge("polling");
      lockMutex(thread);
      unlockMutex(thread);
      condvar.notifyOne();
    },
    /** Takes an item. */
    consume(thread, how, condvar) {
      if (!awaitItem(thread, how, condvar)) return;
      thread.ask({ type: "add", index: ITEMS, value: -1 });
      unlockMutex(thread);
    },
    /** Sees an item, and leaves it. */
    observe(thread, how, condvar) {
      if (awaitItem(thread, how, condvar)) unlockMutex(thread);
    },
    /** Sees an item, leaves it, and tells the next waiter. */
    relay(thread, how, condvar) {
      if (!awaitItem(thread, how, condvar)) return;
      condvar.notifyOne();
      unlockMutex(thread);
    },
  },
  barrier: {
    /** Meets two others. After giving up it comes back, so that they are not left waiting. */
    meet(thread, how, barrier) {
      for (let mood = how; ; mood = new Set()) {
        thread.facts.arrivals = thread.facts.round + 1;
        const { round, isLast } = barrier.arrive(3);
        const isOver = isLast || wait(thread, mood, [round, mood.size], (waiter) => barrier.isOver(round, 3, waiter));
        if (isOver || !barrier.retract(round, 3)) break;
      }
      thread.facts.passes = thread.facts.round + 1;
    },
  },
  bare: {
    write(thread, how) {
      const attempt = (waiter) => thread.raw.enterBare(WORDS, AT, waiter);
      if (!(how.has("try") ? attempt() : wait(thread, how, 0, attempt))) return;
      thread.facts.holds = "write";
      work(thread);
      thread.facts.holds = undefined;
      thread.raw.leaveBare(WORDS, AT);
    },
  },
};

export function program(type, description) {
  const [action, ...words] = description.split(" ");
  const how = new Set(words);
  if (action === "recover") {
    const run = (thread) => {
      const dead = thread.ask({ type: "findDead" });
      create(thread, type).recover((id) => id === dead);
    };
    return { run };
  }
  return {
    isCalm: how.has("calm"),
    mayDie: how.has("mortal"),
    run(thread) {
      const lock = type === "bare" ? undefined : create(thread, type);
      thread.facts.action = action;
      for (let round = 0; round < (how.has("twice") ? 2 : 1); round++) {
        thread.facts.round = round;
        thread.merge("start", lock);
        ACTIONS[type][action](thread, how, lock);
      }
    },
  };
}
