/* Which of the locks that the analysis met are one lock, and what the commands call each. */
import { compareText, ensure, groupBy } from "../collections.js";
import { rowOf } from "../libraries/parts.js";
import { capacityOf } from "../libraries/row.js";
import { isBareParameter } from "../values/model/place.js";
import type { Lock } from "../values/model/value.js";

/** How many holders a limiter or a pool admits at once; null if the code does not say. */
export type Capacity = number | "unbounded" | null;

/** One lock, or a class of locks that the code does not tell apart. */
export interface NamedLock {
  name: string;
  readonly lock: Lock;
  /** Undefined for a lock that can have only one holder. */
  readonly capacity: Capacity | undefined;
}

/** A wrapper's parameter, which stands for the locks that its callers give it. */
function isParameter({ place }: Lock): boolean {
  return isBareParameter(place) && place.label !== "this";
}

export class LockNames {
  /** By name. */
  readonly all: NamedLock[];
  readonly #lineages: Set<string>;
  readonly #byKey = new Map<string, NamedLock>();

  /** `nested` are those of `locks` that are at an end of an edge. */
  constructor(locks: readonly Lock[], nested: readonly Lock[]) {
    this.#lineages = new Set(locks.map(({ place }) => place.lineage));
    // The lock inside a class such as `KeyedMutex` stands for each user's own, and must not make one lock of them.
    const drawn = new Set(nested.map(({ place }) => place.lineage));
    const owned = [...this.#lineages];
    for (const inner of owned.filter((lineage) => !drawn.has(lineage) && lineage.endsWith("[]")))
      if (owned.filter((lineage) => lineage !== inner && lineage.endsWith(inner)).length > 1)
        this.#lineages.delete(inner);
    // A parameter counts as a lock only if no lock of its kind is seen that it could stand for.
    const kinds = new Set(locks.filter((lock) => !isParameter(lock)).map(({ type }) => rowOf(type)));
    const counted = locks.filter((lock) => !isParameter(lock) || !kinds.has(rowOf(lock.type)));
    counted.sort((a, b) => a.place.lineage.length - b.place.lineage.length);
    for (const [key, [lock, ...others]] of groupBy(counted, (each) => this.#keyOf(each))) {
      if (lock) this.#byKey.set(key, { name: nameOf(lock, key), lock, capacity: capacityAmong(lock, others) });
    }
    this.all = [...this.#byKey.values()].sort((a, b) => compareText(a.name, b.name));
    for (const namesakes of groupBy(this.all, ({ name }) => name).values())
      namesakes.slice(1).forEach((namesake, index) => (namesake.name += ` (${index + 2})`));
  }

  readonly #keys = new WeakMap<Lock, string>();

  /** Undefined for a parameter that stands for other locks. */
  of(lock: Lock): NamedLock | undefined {
    return this.#byKey.get(this.#keyOf(lock));
  }

  /** The shortest lineage met that this lock's ends with. */
  #keyOf(lock: Lock): string {
    return ensure(this.#keys, lock, () => {
      const { lineage } = lock.place;
      if (lock.rank) return JSON.stringify(lock.rank);
      const endings = [...lineage.matchAll(/\//g)].map(({ index }) => lineage.slice(index)).reverse();
      return endings.find((ending) => this.#lineages.has(ending)) ?? lineage;
    });
  }
}

function nameOf({ rank, place: { className, name, label, steps } }: Lock, key: string): string {
  const isOfClass = className !== undefined && typeof steps.at(-1) === "string" && key.lastIndexOf("/") === 0;
  return rank?.name ?? (isOfClass ? `${className}.${name}` : label);
}

function capacityAmong(lock: Lock, others: readonly Lock[]): Capacity | undefined {
  if (capacityOf(rowOf(lock.type)) === undefined && lock.permits === undefined) return undefined;
  const [only = null, another] = new Set([lock, ...others].flatMap(({ permits }) => permits ?? []));
  if (another !== undefined) return null;
  return only === Infinity ? "unbounded" : only;
}

export function describeCapacity(capacity: Capacity): string {
  return capacity === "unbounded" ? capacity : `capacity ${capacity ?? "unknown"}`;
}
