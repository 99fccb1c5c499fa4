import { isOutdated, type Codebase, type Reads } from "../codebase/codebase.js";
import { ensure } from "../collections.js";
import { siteKey, type Fn } from "../lowering/ir.js";
import type { Changes } from "../project/project.js";
import { isParametric } from "./questions.js";
import { summarise } from "./summarise.js";
import { ANY_CALL, NO_CALLER, Summary, waitKey, type Context, type Summaries } from "./summary.js";

/** Summaries made one inside another before the rest is put off, so that a long call chain cannot overflow the stack. */
const MAX_NESTING = 16;
/** A guard against a summary in a recursive group that never settles. */
const MAX_RUNS = 24;

interface Entry {
  readonly key: string;
  readonly fn: Fn;
  readonly context: Context;
  readonly reads: Reads;
  callees: Set<Entry>;
  readonly callers: Set<Entry>;
  /** Names of calls that it passed over. */
  readonly passedOver: Set<string>;
  summary: Summary;
  signature: string;
  isStale: boolean;
  hasRun: boolean;
}

/** All summaries of a project. Each starts empty and is redone whenever one that it used changes, until none does. */
export class SummaryStore implements Summaries {
  readonly #entries = new Map<string, Entry>();
  readonly #unsettled: Entry[] = [];
  readonly #running: Entry[] = [];

  /** Only ever grows: following a call that has stopped mattering changes no result. */
  readonly #watched = new Set<string>();
  readonly #passedOverBy = new Map<string, Set<Entry>>();
  readonly #changed: Fn[] = [];

  constructor(private readonly codebase: Codebase) {}

  of(fn: Fn, context: Context): Summary {
    const caller = this.#running.at(-1);
    const entry = this.#entry(fn, context, caller);
    if (!entry.hasRun && this.#running.length < MAX_NESTING) this.#run(entry);
    caller?.callees.add(entry);
    if (caller) entry.callers.add(caller);
    return entry.summary;
  }

  isWatched(name: string): boolean {
    if (this.#watched.has(name)) return true;
    const entry = this.#running.at(-1);
    if (entry && !entry.passedOver.has(name)) {
      entry.passedOver.add(name);
      ensure(this.#passedOverBy, name, () => new Set()).add(entry);
    }
    return false;
  }

  watch(name: string): void {
    this.#watched.add(name);
    for (const entry of this.#passedOverBy.get(name) ?? []) this.#markStale(entry);
    this.#passedOverBy.delete(name);
  }

  /** The summary of `fn` for its own sake, final for the names that are watched so far. */
  settled(fn: Fn): Summary {
    const entry = this.#entry(fn, NO_CALLER);
    this.settle();
    return entry.summary;
  }

  settle(): void {
    const runs = new Map<Entry, number>();
    while (this.#unsettled.length > 0) {
      // Reaching every callee first, then working back from the last, runs each function of a chain only twice.
      for (const each of this.#unsettled) if (!each.hasRun) this.#run(each);
      for (const each of this.#unsettled.splice(0).reverse()) {
        const count = (runs.get(each) ?? 0) + 1;
        if (each.isStale) runs.set(each, count);
        if (each.isStale && count <= MAX_RUNS) this.#run(each);
        else each.isStale = false;
      }
    }
  }

  /** The functions whose summaries have changed since this was last asked. */
  takeChanged(): Fn[] {
    return this.#changed.splice(0);
  }

  #markStale(entry: Entry): void {
    if (!entry.isStale) this.#unsettled.push(entry);
    entry.isStale = true;
  }

  /** The summaries of `roots` and of everything that they call, in an order that depends on the code alone. */
  reachableFrom(roots: Iterable<Fn>): Summary[] {
    return [...this.#reach(roots)].map(({ summary }) => summary);
  }

  keepOnly(roots: Iterable<Fn>): void {
    const kept = this.#reach(roots);
    this.#remove([...this.#entries.values()].filter((entry) => !kept.has(entry)));
  }

  forget(changes: Changes): void {
    const outdated = new Set([...this.#entries.values()].filter(({ reads }) => isOutdated(reads, changes)));
    for (const entry of outdated) for (const caller of entry.callers) outdated.add(caller);
    this.#remove(outdated);
  }

  #remove(entries: Iterable<Entry>): void {
    for (const entry of entries) {
      this.#entries.delete(entry.key);
      for (const name of entry.passedOver) {
        const others = this.#passedOverBy.get(name);
        if (others?.delete(entry) && others.size === 0) this.#passedOverBy.delete(name);
      }
      for (const callee of entry.callees) callee.callers.delete(entry);
    }
  }

  #reach(roots: Iterable<Fn>): Set<Entry> {
    const reached = new Set([...roots].flatMap((fn) => this.#entries.get(fn.id + NO_CALLER.key) ?? []));
    for (const entry of reached) for (const callee of entry.callees) reached.add(callee);
    return reached;
  }

  #entry(fn: Fn, context: Context, caller?: Entry): Entry {
    const key = fn.id + context.key;
    return ensure(this.#entries, key, () => {
      // A context is made of what its first caller had read.
      const reads = new Set(context === ANY_CALL ? [] : caller?.reads).add(fn.module.file.path);
      const summary = new Summary(fn);
      const entry: Entry = {
        key,
        fn,
        context,
        reads,
        callees: new Set(),
        callers: new Set(),
        passedOver: new Set(),
        summary,
        signature: signatureOf(summary),
        isStale: true,
        hasRun: false,
      };
      this.#unsettled.push(entry);
      return entry;
    });
  }

  #run(entry: Entry): void {
    entry.isStale = false;
    entry.hasRun = true;
    for (const callee of entry.callees) callee.callers.delete(entry);
    entry.callees = new Set();
    const before = entry.summary;
    this.#running.push(entry);
    entry.summary = this.codebase.tracking(entry.reads, () => summarise(this.codebase, this, entry.fn, entry.context));
    this.#running.pop();
    const signature = signatureOf(entry.summary);
    // In recursion the way to a lock can get longer with every run, which is no news to anyone.
    if (signature === entry.signature && trailLength(entry.summary) >= trailLength(before)) return;
    for (const caller of entry.callers) this.#markStale(caller);
    this.#changed.push(entry.fn);
    entry.signature = signature;
  }
}

function trailLength({ waits }: Summary): number {
  return waits.reduce((sum, { trail }) => sum + trail.length, 0);
}

/** All that a caller can observe of a summary, but for its trails. */
function signatureOf(summary: Summary): string {
  const { waits, nestings, releases, invoked, dispatched, tested } = summary;
  return JSON.stringify([
    waits.map((wait) => `${waitKey(wait)} ${wait.tested.toSorted().join()}`).sort(),
    nestings
      .filter(isParametric)
      .map(({ held, wait }) => siteKey(wait.trail.site) + held.lock.place.id + wait.lock.place.id),
    releases.map(({ place }) => place.family),
    [invoked, dispatched, tested, summary.lendsTo].map((parameters) =>
      [...parameters].map(({ fn, slot }) => fn.id + slot).sort(),
    ),
    [summary.returnsHolding, summary.returnsPromise, summary.canReject, summary.touchesLocks],
  ]);
}
