/*
 * The one cache. An input is a look-up in the project's sources. All else is derived, and notes what it read. After an
 * edit nothing is redone until it is asked for, and then only if something that it read now gives another answer.
 */
import { append, ensure } from "../collections.js";

/** Recursive results made one inside another before the rest is put off, so that a long chain cannot overflow the stack. */
const MAX_DEPTH = 16;
/** A guard against a recursive result that never settles. */
const MAX_RUNS = 24;
/** Revisions after which a result that nobody has asked for may be dropped. */
const MAX_AGE = 32;

export interface Rules<V> {
  /** A result that comes out the same is no news to those who read it. */
  readonly isSame: (before: V, after: V) => boolean;
  /** For a result that may depend on itself: it starts as this, and is redone until it stops changing. */
  readonly initial?: () => V;
}

/** One answer of an input. */
interface Answer {
  readonly value: unknown;
  readonly isCurrent: () => boolean;
}

interface Entry {
  value: unknown;
  answers: readonly Answer[];
  /** The entries that it read, in order, with the values that they had. */
  sources: readonly Entry[];
  seen: readonly unknown[];
  /** Kept only with `rules`. Any other entry is redone by whoever asks for it next. */
  compute: (() => unknown) | undefined;
  readonly rules: Rules<unknown> | undefined;
  /** The revisions at which it was last known to be current, and to rest on something that has changed. */
  checkedAt: number;
  suspectAt: number;
}

const NEVER = -1;
const ALWAYS_STALE: Answer = { value: undefined, isCurrent: () => false };

/** The work that is left until some recursive results have settled. */
class Wave {
  readonly readers = new Map<Entry, Set<Entry>>();
  readonly deferred: Entry[] = [];
  readonly stale = new Set<Entry>();
  readonly runs = new Map<Entry, number>();
  depth = 0;
}

export class Cache {
  /** How many results have been worked out. Tests read it. */
  computed = 0;
  #revision = 0;
  readonly #tables = new WeakMap<object, Map<string, Entry>>();
  #reader: { entry: Entry; answers: Set<Answer>; sources: Map<Entry, unknown> } | undefined;
  #wave: Wave | undefined;

  /** To be called, between queries, whenever an input may have changed. */
  advance(): void {
    this.#revision++;
  }

  /** `version` gives another number whenever `read` may give another answer. */
  input<V>(
    version: () => number,
    read: (key: string) => V,
    isSame: (a: V, b: V) => boolean = Object.is,
  ): (key?: string) => V {
    const answer = (key: string): Answer => {
      const value = read(key);
      let [checkedAt, isCurrent] = [version(), true];
      const check = () => {
        if (checkedAt !== version()) [checkedAt, isCurrent] = [version(), isSame(value, ask(key).value as V)];
        return isCurrent;
      };
      return { value, isCurrent: check };
    };
    let [latest, answers] = [NEVER, new Map<string, Answer>()];
    const ask = (key: string): Answer => {
      if (latest !== version()) [latest, answers] = [version(), new Map<string, Answer>()];
      return answers.get(key) ?? ensure(answers, key, () => answer(key));
    };
    return (key = "") => {
      const found = ask(key);
      this.#reader?.answers.add(found);
      return found.value as V;
    };
  }

  /** For an input that may change at any revision. */
  readonly revision = (): number => this.#revision;

  /** The result lives no longer than `owner`. Asked for while it is being worked out, it is `rules.initial`. */
  derive<V>(owner: object, key: string, compute: () => V, rules: Rules<V>): V;
  derive<V>(owner: object, key: string, compute: () => V): V | undefined;
  derive<V>(owner: object, key: string, compute: () => V, rules?: Rules<V>): V | undefined {
    const entry = this.#entry(owner, key, rules as Rules<unknown> | undefined);
    if (rules) entry.compute ??= compute;
    this.#update(entry, compute);
    if (this.#reader) {
      this.#noteReader(entry, this.#reader.entry);
      this.#reader.sources.set(entry, entry.value);
    }
    return entry.value as V | undefined;
  }

  #entry(owner: object, key: string, rules: Rules<unknown> | undefined): Entry {
    const table = ensure(this.#tables, owner, () => new Map<string, Entry>());
    let entry = table.get(key);
    if (entry) return entry;
    if (table.size % MAX_AGE === MAX_AGE - 1 && this.#revision > MAX_AGE) {
      for (const [name, { checkedAt }] of table) if (checkedAt < this.#revision - MAX_AGE) table.delete(name);
    }
    entry = {
      value: undefined,
      answers: [ALWAYS_STALE],
      sources: [],
      seen: [],
      compute: undefined,
      rules,
      checkedAt: NEVER,
      suspectAt: NEVER,
    };
    table.set(key, entry);
    return entry;
  }

  #noteReader(entry: Entry, reader: Entry): void {
    if (this.#wave && entry.rules?.initial) ensure(this.#wave.readers, entry, () => new Set()).add(reader);
  }

  /** False if the entry is out of date and there is no way to redo it here. */
  #update(entry: Entry, compute = entry.compute): boolean {
    if (entry.checkedAt !== NEVER) this.#survey(entry);
    if (entry.checkedAt === this.#revision) return true;
    const initial = entry.rules?.initial;
    if (!initial) return this.#redo(entry, compute);

    const isOutermost = !this.#wave;
    const wave = (this.#wave ??= new Wave());
    try {
      if (wave.depth++ < MAX_DEPTH) this.#redo(entry, compute);
      else {
        Object.assign(entry, { value: initial(), checkedAt: this.#revision });
        wave.deferred.push(entry);
      }
      wave.depth--;
      if (isOutermost) this.#settle(wave);
    } finally {
      if (isOutermost) this.#wave = undefined;
    }
    return true;
  }

  /** Clears whatever rests on no changed input, without running anything, however long its chains and circles. */
  #survey(start: Entry): void {
    const isOpen = ({ checkedAt, suspectAt }: Entry) => checkedAt !== this.#revision && suspectAt !== this.#revision;
    if (!isOpen(start)) return;
    const reached = new Set([start]);
    const readers = new Map<Entry, Entry[]>();
    const suspects = new Set<Entry>();
    for (const entry of reached) {
      const { answers, sources, seen } = entry;
      const isBehind = (source: Entry, index: number) =>
        source.suspectAt === this.#revision || source.value !== seen[index];
      if (!answers.every((answer) => answer.isCurrent()) || sources.some(isBehind)) suspects.add(entry);
      else
        for (const source of sources.filter(isOpen)) {
          reached.add(source);
          append(readers, source, entry);
        }
    }
    for (const entry of suspects) for (const reader of readers.get(entry) ?? []) suspects.add(reader);
    for (const entry of reached) entry[suspects.has(entry) ? "suspectAt" : "checkedAt"] = this.#revision;
  }

  #redo(entry: Entry, compute: (() => unknown) | undefined): boolean {
    const { value: before, checkedAt, rules } = entry;
    const provisional = rules?.initial?.();
    Object.assign(entry, { value: provisional, checkedAt: this.#revision });
    const isUnchanged = (source: Entry, index: number) => {
      const isCurrent = this.#update(source);
      this.#noteReader(source, entry);
      return isCurrent && source.value === entry.seen[index];
    };
    let isDone = false;
    try {
      if (entry.answers.every((answer) => answer.isCurrent()) && entry.sources.every(isUnchanged)) entry.value = before;
      else if (!compute) return false;
      else {
        const after = this.#run(entry, compute);
        entry.value = checkedAt !== NEVER && rules?.isSame(before, after) ? before : after;
      }
      isDone = true;
    } finally {
      if (!isDone) Object.assign(entry, { value: before, checkedAt, answers: [ALWAYS_STALE] });
    }
    this.#tellReaders(entry);
    return true;
  }

  #run(entry: Entry, compute: () => unknown): unknown {
    const outer = this.#reader;
    const reader = (this.#reader = { entry, answers: new Set<Answer>(), sources: new Map<Entry, unknown>() });
    try {
      this.computed++;
      const value = compute();
      [entry.answers, entry.sources, entry.seen] = [
        [...reader.answers],
        [...reader.sources.keys()],
        [...reader.sources.values()],
      ];
      return value;
    } finally {
      this.#reader = outer;
    }
  }

  /** Those who read a provisional value have to be redone. */
  #tellReaders(entry: Entry): void {
    for (const reader of this.#wave?.readers.get(entry) ?? []) this.#wave?.stale.add(reader);
  }

  #settle(wave: Wave): void {
    const rerun = (entry: Entry) => {
      const runs = (wave.runs.get(entry) ?? 0) + 1;
      wave.runs.set(entry, runs);
      wave.stale.delete(entry);
      if (runs > MAX_RUNS || !entry.compute) return;
      const after = this.#run(entry, entry.compute);
      if (entry.rules?.isSame(entry.value, after)) return;
      entry.value = after;
      this.#tellReaders(entry);
    };
    // Reaching the end of a chain first, and working back from there, runs each of its links only a few times.
    for (let entry; (entry = wave.deferred.pop() ?? [...wave.stale].at(-1));) rerun(entry);
  }
}
