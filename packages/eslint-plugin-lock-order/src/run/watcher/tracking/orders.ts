/* The orders seen on this thread. Each new one is searched for a cycle at once, by the linter's own judgement. */
import { ensure } from "../../../collections.js";
import { findCycles, type Graph, type Leg, type Use } from "../../../order/cycles.js";
import type { Nesting } from "../../protocol.js";
import { WATCH_LIMITS } from "../limits.js";
import { send } from "../outbox.js";
import { seemsAwaitedBy } from "./awaiters.js";
import { isWritePreferring, type Hold, type Lock, type Request } from "./model.js";
import { Recent } from "./recent.js";
import { isNews, placesOf, report, takeOf, tellMaps, wasTold } from "./telling.js";

/** What a cycle needs of a lock. It keeps nothing of the program alive. */
interface Node {
  readonly id: string;
  readonly isWritePreferring: boolean | undefined;
  /** With several slots it keeps nobody out, so it is no gate. */
  readonly hasOneSlot: boolean;
}

export interface Order extends Leg<Node> {
  readonly gates: readonly Use<Node>[];
  /** For each gate that was held but not seen to await the request, when that hold began. */
  readonly looseGates: ReadonlyMap<string, number> | undefined;
  readonly nesting: Nesting;
}

/** One long hold, such as a lock on the program's folder, does not keep apart the work that is started under it. */
function isOneLooseHold({ id }: Node, legs: readonly Order[]): boolean {
  const since = legs[0]?.looseGates?.get(id);
  return since !== undefined && legs.every(({ looseGates }) => looseGates?.get(id) === since);
}

const GRAPH: Graph<Node, Order> = {
  key: ({ id }) => id,
  isWritePreferring: (node) => node.isWritePreferring,
  gatesOf: ({ gates }) => [gates],
  isGate: (node, legs) => node.hasOneSlot && !isOneLooseHold(node, legs),
  variant: ({ looseGates }) => [...(looseGates?.values() ?? [])].join(),
};

function nodeUse({ lock, mode }: Use<Lock>): Use<Node> {
  return {
    lock: { id: lock.id, isWritePreferring: isWritePreferring(lock), hasOneSlot: lock.source.slots() === 1 },
    mode,
  };
}

/** `holder` took `held`, and then waited for `request` to be given `wanted`. */
export interface Wait {
  readonly holder: Request;
  readonly held: Use<Lock>;
  readonly request: Request;
  readonly wanted: Use<Lock>;
  readonly gates: readonly Use<Lock>[];
}

/** Each lock of the hold with each lock of the request. */
export function waitsOf(hold: Hold, request: Request): Wait[] {
  return hold.uses.flatMap((held) => {
    const gates = request.gates.filter(({ lock }) => lock.id !== held.lock.id);
    return request.uses.map((wanted) => ({ holder: hold.request, held, request, wanted, gates }));
  });
}

export function nestingOf({ holder, held, request, wanted }: Wait): Nesting {
  return { held: takeOf(holder, held), wanted: takeOf(request, wanted) };
}

/** False if the wait can be no leg of a cycle. */
export function isOrder({ held, wanted, request }: Wait): boolean {
  const isUnbounded = ({ lock }: Use<Lock>) => lock.source.slots() === Infinity;
  const isReentry = request.reenters && request.gates.some(({ lock }) => lock.id === wanted.lock.id);
  return held.lock.id !== wanted.lock.id && !isReentry && !isUnbounded(held) && !isUnbounded(wanted);
}

export function orderOf(wait: Wait): Order {
  const loose = wait.request.above
    .filter((hold) => hold.isLive && !seemsAwaitedBy(hold, wait.request))
    .flatMap(({ uses, since }) => uses.map(({ lock }) => [lock.id, since] as const));
  return {
    held: nodeUse(wait.held),
    wanted: nodeUse(wait.wanted),
    gates: wait.gates.map(nodeUse),
    looseGates: loose.length > 0 ? new Map(loose) : undefined,
    nesting: nestingOf(wait),
  };
}

/** For each of `orders` that `starts` accepts and that lies on a cycle, the cycle. */
export function cyclesOf(orders: readonly Order[], starts?: (order: Order) => boolean): Order[][] {
  return [...findCycles(orders, GRAPH, starts).found].map(([first, others]) => [first, ...others]);
}

const leaving = new Map<string, Set<Order>>();
const entering = new Map<string, Set<Order>>();

function unlink(index: Map<string, Set<Order>>, id: string, order: Order): void {
  const orders = index.get(id);
  orders?.delete(order);
  if (orders?.size === 0) index.delete(id);
}

const known = new Recent<string, Order>(WATCH_LIMITS.orders, (order) => {
  unlink(leaving, order.held.lock.id, order);
  unlink(entering, order.wanted.lock.id, order);
  if (isNews("forgetting"))
    send({
      type: "warning",
      text: `More than ${WATCH_LIMITS.orders} different orders were seen, and the oldest were forgotten. A cycle whose legs ran far apart may be missed.`,
    });
});

function idOf({ held, wanted, gates }: Wait): string {
  return [held, wanted, ...gates].map(({ lock, mode }) => `${lock.id}\0${mode}`).join("\0");
}

export function isKnown(wait: Wait): boolean {
  return known.get(idOf(wait)) !== undefined;
}

export function recordOrder(wait: Wait): void {
  if (!isOrder(wait) || isKnown(wait)) return;
  const order = orderOf(wait);
  ensure(leaving, order.held.lock.id, () => new Set<Order>()).add(order);
  ensure(entering, order.wanted.lock.id, () => new Set<Order>()).add(order);
  known.set(idOf(wait), order);

  const places = placesOf(order.nesting);
  if (isNews(`order ${places}`)) {
    tellMaps([order.nesting.held, order.nesting.wanted]);
    send({ type: "order", order: order.nesting });
  }
  // One function that swaps its arguments closes a cycle with nearly every call. Once is enough.
  if (wasTold(`cycle ${places}`)) return;
  for (const cycle of cyclesOf(ordersAround(order), (each) => each === order))
    report({ kind: "cycle", legs: cycle.map(({ nesting }) => nesting) });
}

/** The orders that may lie on a cycle with `start`, nearest first. None if there is no way back. */
function ordersAround(start: Order): Order[] {
  const [from, to] = [start.held.lock.id, start.wanted.lock.id];
  const closing = entering.get(from);
  if (!closing || !leaving.has(to)) return [];
  const found = new Set([start]);
  const reached = new Set([to]);
  search: for (const id of reached) {
    for (const order of leaving.get(id) ?? []) {
      if (found.size >= WATCH_LIMITS.search) break search;
      found.add(order);
      reached.add(order.wanted.lock.id);
    }
  }
  // A search that was cut short still finds the cycles that one more leg closes.
  const lastLegs = [...closing].filter(({ held }) => reached.has(held.lock.id));
  return lastLegs.length > 0 ? [...new Set([...found, ...lastLegs])] : [];
}
