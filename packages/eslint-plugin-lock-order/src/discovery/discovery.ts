/*
 * Finds the functions that may hold a lock, without parsing the files that cannot. It starts from the files that make
 * locks, and spreads to the names of whatever turns out to be a lock or a wrapper, until no new name comes up.
 */
import type { Codebase } from "../codebase/codebase.js";
import { isSameList } from "../collections.js";
import { MAX_RELEASE_DEPTH } from "../flow/calls/function-calls.js";
import { ANY_CALL } from "../flow/calls/relevance.js";
import { mayRelease, type Context, type Release, type Summary } from "../flow/model/summary.js";
import type { LockType } from "../libraries/row.js";
import { isEverydayWord } from "../libraries/vocabulary.js";
import { LIMITS } from "../limits.js";
import { SELF, type Fn, type Module } from "../lowering/ir.js";
import { Summaries } from "../passes/summaries.js";
import type { SourceFile } from "../project/source-file.js";
import type { Word } from "../project/word-filter.js";
import { hasLocks } from "../recognition/index.js";
import { createEvaluator } from "../values/expressions.js";
import type { Lock } from "../values/model/value.js";
import { candidatesIn, keepsLocksToItself, summariesOf } from "./candidates.js";
import { hintsIn, mayMakeLock } from "./hints.js";
import { isLockFree } from "./lock-free.js";
import { isSameNames, joinNames, NO_NAMES, wanted, type Names } from "./names.js";
import { hasBlockingLocks, namesOfLibraries, namesOfWrapper, seedsIn } from "./seeds.js";
import { furtherNames } from "./spreading.js";
import { Watchlist } from "./watchlist.js";

const OUTLINE: Context = { reach: "outline" };
/** After these, names are only added, so that the rounds come to an end. */
const MAX_DROPPING_ROUNDS = 12;

export class Discovery {
  readonly summaries: Summaries;
  readonly watchlist: Watchlist;
  /** What tests define is of use to tests alone, so they are left unparsed until one is linted. */
  #hasMetTests = false;
  #areNamesCurrent = false;
  #lastFound: Names | undefined;
  #saved: { version: number; hasMetTests: boolean; words: readonly Word[] } | undefined;

  constructor(private readonly codebase: Codebase) {
    this.summaries = new Summaries(codebase, this);
    this.watchlist = new Watchlist(codebase);
  }

  isLockName(name: string, within: Module): boolean {
    return this.watchlist.isWatched(name, within);
  }

  /** Brings the names up to date for a lint of `file`. It changes the cache's inputs, so no query may call it. */
  prepare(file: SourceFile): void {
    const meetsTests = file.isTest && !this.#hasMetTests;
    if (!meetsTests && (this.#areNamesCurrent || this.#staysClear(file))) return;
    // After an edit that changes any name, the search starts afresh: results must not depend on what a file used to say.
    const isStale = !this.#lastFound || !isSameNames(this.#namesFound(this.#hasMetTests), this.#lastFound);
    this.#hasMetTests ||= meetsTests;
    if (isStale) {
      this.watchlist.adopt(NO_NAMES);
      this.#spread(false);
    }
    if (this.#hasMetTests && (isStale || meetsTests)) this.#spread(true);
    this.#areNamesCurrent = true;
    const { savedVersion: version, hasUnsavedFile } = this.codebase.project;
    if (!hasUnsavedFile) this.#saved = { version, hasMetTests: this.#hasMetTests, words: this.watchlist.words };
  }

  /** Text that makes no lock, and has none of the names that the saved project gives to locks, can add none. */
  #staysClear(file: SourceFile): boolean {
    const saved = this.#saved;
    if (saved?.version !== this.codebase.project.savedVersion || saved.hasMetTests !== this.#hasMetTests) return false;
    return (
      !mayMakeLock(file, this.codebase.libraries) &&
      !this.#mayHold(file.path) &&
      !saved.words.some((word) => file.has(word))
    );
  }

  noteChange(): void {
    this.#areNamesCurrent = false;
  }

  /**
   * What passes for a wrapper while few names are known may turn out to be none, so a round keeps only the names that it
   * finds again, unless they come and go.
   */
  #spread(withTests: boolean): void {
    const { watchlist } = this;
    watchlist.adopt(joinNames([watchlist.names, this.#namesFound(withTests, (path) => this.#seedsIn(path))]));
    const earlier: Names[] = [];
    for (let onlyAdds = false; ;) {
      const found = (this.#lastFound = this.#namesFound(withTests));
      onlyAdds ||= earlier.length >= MAX_DROPPING_ROUNDS || earlier.some((names) => isSameNames(names, found));
      const next = onlyAdds ? joinNames([found, watchlist.names]) : found;
      if (isSameNames(next, watchlist.names)) return;
      earlier.push(watchlist.names);
      watchlist.adopt(next);
    }
  }

  #namesFound(withTests: boolean, namesFrom = (path: string) => this.#namesFrom(path)): Names {
    const { libraries } = this.codebase;
    const classes = libraries.configured.flatMap((row) => (row.package === undefined ? row.export : []));
    const found = joinNames([
      namesOfLibraries([...libraries.configured, ...libraries.typesOf("globalThis"), ...this.#typesInUse(withTests)]),
      wanted(classes),
      ...[...this.paths(), ...(withTests ? this.paths("tests") : [])].map(namesFrom),
    ]);
    return { ...found, sought: found.sought.filter(isSpelt) };
  }

  /** The rows of the libraries that the project imports. */
  #typesInUse(withTests: boolean): readonly LockType[] {
    const { codebase } = this;
    const compute = () => {
      const types = new Set<LockType>();
      for (const file of codebase.files())
        if (withTests || !file.isTest) for (const type of hintsIn(file, codebase.libraries).types) types.add(type);
      return [...types];
    };
    return codebase.cache.derive(this, `types ${withTests}`, compute, { isSame: isSameList });
  }

  /** The files that may hold a lock, among the program's own or among its tests. */
  paths(among: "program" | "tests" = "program"): readonly string[] {
    const { codebase } = this;
    const isAmong = ({ isTest, path }: SourceFile) => isTest === (among === "tests") && this.#mayHold(path);
    const compute = () =>
      codebase
        .files()
        .filter(isAmong)
        .map(({ path }) => path);
    return codebase.cache.derive(this, among, compute, { isSame: isSameList });
  }

  #mayHold(path: string): boolean {
    const file = this.codebase.fileAt(path);
    if (!file) return false;
    const { showsLock, mayDefineLock } = hintsIn(file, this.codebase.libraries);
    if (showsLock || this.watchlist.soughtIn(path).length > 0 || this.watchlist.localIn(path).length > 0) return true;
    const module = mayDefineLock && this.codebase.module(file);
    // One that cannot be read has a note to its name.
    return module !== false && (!module || hasLocks(module));
  }

  #candidatesIn(path: string): Fn[] {
    const file = this.#mayHold(path) ? this.codebase.fileAt(path) : undefined;
    const module = file && this.codebase.module(file);
    return module ? candidatesIn(module, this.watchlist, this.codebase.libraries) : [];
  }

  /** Which locks the functions of a file take, lend and release, but not what else runs under them. */
  outlinesIn(path: string): readonly Summary[] {
    const compute = () =>
      summariesOf(this.#candidatesIn(path).slice(0, LIMITS.functions), (fn) => this.summaries.summaryOf(fn, OUTLINE));
    return this.codebase.cache.derive(this, `outlines ${path}`, compute, { isSame: isSameList });
  }

  /** The same in full, for those that hold a lock or may be given one. */
  holdersIn(path: string): readonly Summary[] {
    return summariesOf(this.#candidatesIn(path).slice(0, LIMITS.functions), (fn) => {
      const outline = this.summaries.summaryOf(fn, OUTLINE);
      const { acquisitions, defects, dispatched, skipped } = outline;
      const holds = acquisitions.some(({ isKept }) => isKept) || defects.length > 0 || skipped !== undefined;
      return holds || dispatched.some(({ parameter }) => parameter !== SELF)
        ? this.summaries.holderSummaryOf(fn)
        : outline;
    });
  }

  /** The first function of the file that is left out for being one too many. */
  firstSkippedIn(path: string): Fn | undefined {
    return this.#candidatesIn(path)[LIMITS.functions];
  }

  /** Where the project releases a lock that the releasing function did not take itself. */
  releasesOf(lock: Lock, near: SourceFile): Release[] {
    return [...this.paths(), ...(near.isTest ? this.paths("tests") : [])]
      .flatMap((path) => this.outlinesIn(path))
      .flatMap(({ releases, releasesForCallee }) => [...releases, ...releasesForCallee])
      .filter((release) => mayRelease(release.lock, lock));
  }

  #seedsIn(path: string): Names {
    const compute = (): Names => {
      const file = this.codebase.fileAt(path);
      const module = file && this.codebase.module(file);
      return module ? seedsIn(module, this.codebase.libraries) : NO_NAMES;
    };
    return this.codebase.cache.derive(this, `seeds ${path}`, compute, { isSame: isSameNames });
  }

  #namesFrom(path: string): Names {
    const compute = (): Names => {
      const file = this.codebase.fileAt(path);
      const module = file && this.codebase.module(file);
      if (!module) return NO_NAMES;
      const cx = createEvaluator(this.codebase);
      const candidates = this.#candidatesIn(path);
      const outlineOf = (fn: Fn) => this.summaries.summaryOf(fn, OUTLINE);
      const isWatched = (name: string) => this.isLockName(name, module);
      const mayPassOn = candidates.filter((fn) => !keepsLocksToItself(cx, fn, isWatched));
      const outlines = summariesOf(mayPassOn.slice(0, LIMITS.functions), outlineOf);
      const stores = outlines.flatMap(({ storesIn }) => storesIn);
      const blocks =
        hasBlockingLocks(module, this.codebase.libraries) ||
        outlines.some(({ waits }) => waits.some(({ isEager }) => isEager));
      return joinNames([
        this.#seedsIn(path),
        furtherNames(cx, module, this.watchlist, (fn) => candidates.includes(fn) && concernsCallers(outlineOf(fn))),
        { sought: stores.filter((name) => !isEverydayWord(name)), watched: blocks ? [...stores, ANY_CALL] : stores },
        ...outlines.filter(concernsCallers).map(({ fn }) => namesOfWrapper(cx, fn)),
      ]);
    };
    return this.codebase.cache.derive(this, `names ${path}`, compute, { isSame: isSameNames });
  }

  isLockFree(specifier: string, importer: Module): boolean {
    const file = this.codebase.importedFile(specifier, importer.file);
    return file !== undefined && isLockFree(this.codebase, file.path, (path) => this.#mayHold(path));
  }
}

/** Whether a call of the function matters even if nobody awaits it under a lock. */
function concernsCallers({ returnsHolding, lendsTo, releases, yieldsHolding, acquisitions }: Summary): boolean {
  const releasesForCaller = releases.some(
    ({ depth, lock }) => depth < MAX_RELEASE_DEPTH && !(lock.type.isGuessed && depth > 0),
  );
  const lends = lendsTo.length > 0 && acquisitions.length > 0;
  return returnsHolding || releasesForCaller || lends || yieldsHolding.length > 0;
}

/** A computed member has a name that no file spells. */
function isSpelt(name: string): boolean {
  return /^#?[\p{ID_Continue}$]+$/u.test(name);
}
