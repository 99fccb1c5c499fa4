/* Examines waits that last, and every wait when the event loop has run dry. */
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import type { LockStatus, Timed } from "../../protocol.js";
import { nextMicrotask, now, setInterval } from "../host.js";
import { safely, saveTally, send, statusRequests } from "../outbox.js";
import { seemsAwaitedBy } from "./awaiters.js";
import { holding, probeWithOuter, waiting } from "./ledger.js";
import { blockersOf, selfWait, type Hold, type Lock, type Request } from "./model.js";
import { cyclesOf, isOrder, nestingOf, orderOf, waitsOf, type Order } from "./orders.js";
import { isNews, suspect, takeOf, tellMaps } from "./telling.js";
import { placeOf } from "./traces.js";

/**
 * A wait is first examined at this age, and again at `--wait`. The command holds back what the first look finds until
 * then, or until the thread ends: a test runner may kill it sooner.
 */
const FIRST_LOOK = 500;
const LONGEST_TICK = 200;
const LISTED = 5;
const LOCKS_LISTED = 50;

let patience = 0;
let statusesGiven = 0;
let lastCollection = -Infinity;
let stranded: Request[] = [];

export function watchForHangs(wait: number): void {
  patience = wait;
  statusesGiven = statusRequests();
  setInterval(() => safely(tick), Math.min(Math.max(wait / 4, 10), LONGEST_TICK)).unref();
  // Another listener may bring the loop back to life, so the verdict waits for the exit.
  process.prependListener("beforeExit", () => safely(() => prepare((stranded = [...waiting]))));
  process.prependListener("exit", () => {
    safely(() =>
      examine(
        stranded.filter(({ isWaiting }) => isWaiting),
        true,
      ),
    );
    saveTally();
  });
}

let due: Request[] = [];

function tick(): void {
  // These were prepared a tick ago. Only now can a releaser that was made weak then be collected.
  const prepared = due.filter(({ isWaiting }) => isWaiting);
  if (prepared.length > 0) examine(prepared, false);

  const time = now();
  due = [];
  for (const request of waiting) {
    const age = time - request.since;
    if (age < Math.min(FIRST_LOOK, patience)) break;
    const examinations = age >= patience ? 2 : 1;
    if (request.examinations < examinations) due.push(request);
    request.examinations = examinations;
  }
  prepare(due);

  if (statusRequests() > statusesGiven) {
    statusesGiven = statusRequests();
    const locks = new Set([...waiting, ...holding].flatMap(({ uses }) => uses.map(({ lock }) => lock)));
    void nextMicrotask(() => safely(() => tellStatus("status", [...locks])));
  }
}

function prepare(requests: readonly Request[]): void {
  const locks = new Set(requests.flatMap(({ uses }) => uses.map(({ lock }) => lock)));
  for (const request of requests) if (request.above.length > 0) probeWithOuter(request);
  for (const hold of [...locks].flatMap(({ holds }) => [...holds])) {
    if (!hold.token || hold.token instanceof WeakRef) continue;
    hold.token = new WeakRef(hold.token);
    // An unread stack keeps its functions alive, and through them the releaser.
    hold.request.trace.read();
    hold.request.awaiters?.read();
  }
}

function collectGarbage(): void {
  lastCollection = now();
  setFlagsFromString("--expose-gc");
  (runInNewContext("gc") as () => void)();
  if (!globalThis.gc) setFlagsFromString("--no-expose-gc");
}

/** Nothing can release it any more. */
function isLost(hold: Hold): boolean {
  if (!(hold.token instanceof WeakRef) || hold.token.deref() !== undefined) return false;
  // A holder may ignore its releaser, and call a method of the lock.
  return hold.uses.every(
    ({ lock: { source } }) => !source.row.release?.length || (hold.isHandedOn && !source.isReleasedByMethod),
  );
}

/** Whether `hold` is taken to be stuck behind `request`, which was started in its flow. */
function isBehind(hold: Hold, request: Request, isDry: boolean): boolean {
  if (isLost(hold) || hold.uses.some(({ lock }) => lock.source.isReleasedByOthers)) return false;
  // A function that has finished may have leaked the hold, or passed it to its caller. Only a releaser tells which.
  if (hold.isHandedOn && !hold.token) return false;
  if (seemsAwaitedBy(hold, request)) return true;
  // Stacks do not reach through callbacks and compiled async functions. But by now the holder is stuck on something.
  return isDry && !hold.isHandedOn && (request.subscribers > 0 || !request.resolve);
}

function examine(requests: readonly Request[], isDry: boolean): void {
  // One request stands for all that want a lock in the same way.
  const firsts = new Map<string, Request>();
  for (const request of requests) {
    const id = request.uses.map(({ lock, mode }) => lock.id + mode).join();
    if (!request.isTry && !firsts.has(id)) firsts.set(id, request);
  }
  const blocked = [...firsts.values()].flatMap((request) =>
    request.uses.map((wanted) => ({ request, wanted, blockers: blockersOf(request, wanted.lock, wanted.mode) })),
  );
  const mayHaveLostHold = blocked.some(({ request, blockers }) =>
    blockers.some((hold) => hold.token && (isDry || hold.isHandedOn || request.examinations > 1)),
  );
  if (mayHaveLostHold && (isDry || now() - lastCollection >= patience / 2)) collectGarbage();

  const stuck = findDeadlocks(isDry);
  for (const { request, wanted, blockers } of blocked) {
    const [first] = blockers;
    const isGone = (hold: Hold) => isLost(hold) || (isDry && !stuck.behindAnother.has(hold));
    if (first && blockers.every(isGone) && !wanted.lock.source.row.expires) {
      const holders = blockers.slice(0, LISTED * 4).map((hold) => takeOf(hold.request, wanted));
      const kind = blockers.every(isLost) ? "collected" : "ranDry";
      suspect({ kind, holders, waiter: takeOf(request, wanted) }, delayFor(request), first);
    } else if (request.examinations > 1 && !isDry && (first ?? !request.isOpaque)) {
      const isExplained = blockers.some((hold) => stuck.deadlocked.has(hold));
      if (!isExplained) noteLongWait(request, wanted.lock);
    }
  }
}

function delayFor(request: Request): number {
  return Math.max(request.since + patience - now(), 0);
}

/** Looks for self-deadlocks and cycles among the waits that have lasted. */
function findDeadlocks(isDry: boolean): { behindAnother: Set<Hold>; deadlocked: Set<Hold> } {
  const stuck = { behindAnother: new Set<Hold>(), deadlocked: new Set<Hold>() };
  const orders = new Map<Order, { hold: Hold; request: Request }>();
  for (const request of waiting) {
    if (!isDry && request.examinations === 0) break;
    const likely = request.above.filter((hold) => isBehind(hold, request, isDry));
    for (const hold of [...request.awaitedBy.filter(({ isLive }) => isLive), ...likely]) {
      stuck.behindAnother.add(hold);
      for (const wait of waitsOf(hold, request)) {
        const kind = selfWait(wait.held, wait.wanted, request);
        if (kind) {
          stuck.deadlocked.add(hold);
          suspect({ kind, legs: [nestingOf(wait)], whenFull: request.whenFull }, delayFor(request), request);
        } else if (isOrder(wait) && blockersOf(request, wait.wanted.lock, wait.wanted.mode).length > 0)
          // These waits are all under way together, so no gate has kept them apart.
          orders.set(orderOf({ ...wait, gates: [] }), { hold, request });
      }
    }
  }
  for (const cycle of cyclesOf([...orders.keys()])) {
    const members = cycle.flatMap((order) => orders.get(order) ?? []);
    for (const { hold } of members) stuck.deadlocked.add(hold);
    const youngest = members.map(({ request }) => request).reduce((a, b) => (a.since > b.since ? a : b));
    suspect({ kind: "cycle", legs: cycle.map(({ nesting }) => nesting) }, delayFor(youngest), youngest);
  }
  return stuck;
}

/** Tells of `lock`, and of the locks that its holders are waiting for in turn. */
function noteLongWait(request: Request, lock: Lock): void {
  const places = [request, ...[...lock.holds].slice(0, 1).map((hold) => hold.request)];
  if (!isNews(`note ${places.map(({ trace }) => placeOf(trace.frames[0])).join()}`)) return;
  const locks = new Set([lock]);
  for (const { holds } of locks) {
    for (const other of waiting) {
      const isHolders = [...other.awaitedBy, ...other.above].some((hold) => holds.has(hold));
      if (isHolders && locks.size < LISTED) for (const use of other.uses) locks.add(use.lock);
    }
  }
  tellStatus("longWait", [...locks]);
}

function tellStatus(type: "longWait" | "status", locks: readonly Lock[]): void {
  const statuses = locks.slice(0, LOCKS_LISTED).map((lock): LockStatus => {
    const timed = (request: Request, { uses, since }: Hold | Request): Timed => ({
      ...takeOf(request, { lock, mode: uses.find((use) => use.lock === lock)?.mode ?? "write" }),
      age: now() - since,
    });
    return {
      holders: [...lock.holds].slice(0, LISTED).map((hold) => timed(hold.request, hold)),
      waiters: [...lock.waiting].slice(0, LISTED).map((request) => timed(request, request)),
      holderCount: lock.holds.size,
      waiterCount: lock.waiting.size,
    };
  });
  tellMaps(statuses.flatMap(({ holders, waiters }) => [...holders, ...waiters]));
  send({ type, locks: statuses });
}
