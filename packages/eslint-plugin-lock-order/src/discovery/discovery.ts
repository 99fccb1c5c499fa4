/*
 * Finds the functions that may hold a lock, without parsing the files that cannot. It starts from the files that make
 * locks, and spreads to the names of whatever turns out to be a lock or a wrapper, until no new name comes up.
 */
import type { Codebase } from "../codebase/codebase.js";
import { ensure, isSameList, NONE } from "../collections.js";
import { MAX_RELEASE_DEPTH } from "../flow/calls/function-calls.js";
import { ANY_CALL } from "../flow/calls/relevance.js";
import { mayRelease, type Context, type Release, type Summary } from "../flow/model/summary.js";
import { isConnection, type LockType } from "../libraries/row.js";
import { CONTAINER_METHODS, CONVERTING_METHODS } from "../libraries/standard.js";
import { isEverydayWord, mayBeLockCall, namesALock } from "../libraries/vocabulary.js";
import { LIMITS } from "../limits.js";
import { SELF, type Expr, type Fn, type Module, type Variable } from "../lowering/ir.js";
import { callsIn } from "../lowering/walk.js";
import { Summaries } from "../passes/summaries.js";
import type { SourceFile } from "../project/source-file.js";
import { Word } from "../project/word-filter.js";
import { hasLocks, recognise } from "../recognition/index.js";
import { createEvaluator } from "../values/expressions.js";
import type { Lock } from "../values/model/value.js";
import { functionsByName, keepsLocksToItself, summariesOf } from "./candidates.js";
import { Clues } from "./clues.js";
import { hintsIn, mayMakeLock } from "./hints.js";
import { isSameNames, joinNames, localByPath, NO_NAMES, wanted, type Names } from "./names.js";
import { hasBlockingLocks, namesOfLibraries, namesOfWrapper, seedsIn } from "./seeds.js";
import { furtherNames } from "./spreading.js";

const OUTLINE: Context = { reach: "outline" };
/** After these, names are only added, so that the rounds come to an end. */
const MAX_DROPPING_ROUNDS = 12;

export class Discovery {
  readonly summaries: Summaries;
  #names = NO_NAMES;
  #sought = new Set<string>();
  #watched = new Set<string>();
  #methods = new Set<string>();
  #local = new Map<string, string[]>();
  #hasMetTests = false;
  #areNamesCurrent = false;
  #rounds = 0;
  #words: readonly Word[] = [];
  #mentions = new WeakMap<SourceFile, string[]>();
  #saved: { version: number; hasMetTests: boolean; words: readonly Word[] } | undefined;

  readonly #isWatched: (name: string) => boolean;
  readonly #isSought: (name: string) => boolean;
  /** It is watched as a library's method, and for no other reason. */
  readonly #isMethod: (name: string) => boolean;
  readonly #localIn: (path: string) => readonly string[];
  /** The sought names that a file has. */
  readonly #soughtIn: (path: string) => readonly string[];

  constructor(private readonly codebase: Codebase) {
    const { cache, project } = codebase;
    this.summaries = new Summaries(codebase, this);
    this.#isWatched = cache.input(cache.revision, (name) => this.#watched.has(name) || suggestsLock(name));
    this.#isSought = cache.input(cache.revision, (name) => this.#sought.has(name));
    this.#isMethod = cache.input(cache.revision, (name) => this.#methods.has(name));
    this.#localIn = cache.input(cache.revision, (path) => this.#local.get(path) ?? NONE, isSameList);
    this.#soughtIn = cache.input(cache.revision, (path) => this.#mentionedIn(project.fileAt(path)), isSameList);
  }

  isLockName(name: string, { file }: Module): boolean {
    return this.#isWatched(name) || this.#localIn(file.path).includes(name);
  }

  /** Brings the names up to date for a lint of `file`. It changes the cache's inputs, so no query may call it. */
  prepare(file: SourceFile): void {
    // What tests define is of use to tests alone, so they are left unparsed until one is linted.
    if (file.isTest && !this.#hasMetTests) [this.#hasMetTests, this.#areNamesCurrent] = [true, false];
    if (this.#areNamesCurrent || this.#staysClear(file)) return;
    this.#spread();
    this.#areNamesCurrent = true;
    const { savedVersion: version, hasUnsavedFile } = this.codebase.project;
    if (!hasUnsavedFile) this.#saved = { version, hasMetTests: this.#hasMetTests, words: this.#words };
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

  get names(): Names {
    return this.#names;
  }

  noteChange(): void {
    this.#areNamesCurrent = false;
  }

  /**
   * What passes for a wrapper while few names are known may turn out to be none, so a round keeps only the names that it
   * finds again. After an edit that changes any, the rounds start afresh: results must not depend on what a file used to say.
   */
  #spread(): void {
    if (this.#rounds > 0 && isSameNames(this.#namesFound(), this.names)) return;
    this.#adopt(NO_NAMES);
    this.#adopt(this.#namesFound((path) => this.#seedsIn(path)));
    for (this.#rounds = 1; ; this.#rounds++) {
      const found = this.#namesFound();
      const next = this.#rounds < MAX_DROPPING_ROUNDS ? found : joinNames([found, this.names]);
      if (isSameNames(next, this.names)) return;
      this.#adopt(next);
    }
  }

  #namesFound(namesFrom = (path: string) => this.#namesFrom(path)): Names {
    const { libraries } = this.codebase;
    const classes = libraries.configured.flatMap((row) => (row.package === undefined ? row.export : []));
    const found = joinNames([
      namesOfLibraries([...libraries.configured, ...libraries.typesOf("globalThis"), ...this.#typesInUse()]),
      wanted(classes),
      ...[...this.paths(), ...(this.#hasMetTests ? this.paths("tests") : [])].map(namesFrom),
    ]);
    return { ...found, sought: found.sought.filter(isSpelt) };
  }

  /** The rows of the libraries that the project imports. */
  #typesInUse(): readonly LockType[] {
    const { codebase } = this;
    const compute = () => {
      const types = new Set<LockType>();
      for (const path of codebase.paths("")) {
        const file = codebase.fileAt(path);
        if (!file || (file.isTest && !this.#hasMetTests)) continue;
        for (const type of hintsIn(file, codebase.libraries).types) types.add(type);
      }
      return [...types];
    };
    return codebase.cache.derive(this, `types ${this.#hasMetTests}`, compute, { isSame: isSameList });
  }

  #adopt(names: Names): void {
    const { sought, watched, methods } = names;
    [this.#names, this.#sought, this.#watched] = [names, new Set(sought), new Set([...watched, ...methods])];
    this.#methods = new Set(methods.filter((name) => !watched.includes(name)));
    this.#local = localByPath(names);
    this.#words = sought.map((name) => new Word(name));
    this.#mentions = new WeakMap();
    this.codebase.cache.advance();
  }

  #mentionedIn(file: SourceFile | undefined): readonly string[] {
    const compute = () => this.#words.flatMap((word) => (file?.has(word) ? word.text : []));
    return file ? ensure(this.#mentions, file, compute) : [];
  }

  /** The files that may hold a lock, among the program's own or among its tests. */
  paths(among: "program" | "tests" = "program"): readonly string[] {
    const { codebase } = this;
    const isAmong = (path: string) => codebase.fileAt(path)?.isTest === (among === "tests");
    const compute = () => codebase.paths("").filter((path) => isAmong(path) && this.#mayHold(path));
    return codebase.cache.derive(this, among, compute, { isSame: isSameList });
  }

  #mayHold(path: string): boolean {
    const file = this.codebase.fileAt(path);
    if (!file) return false;
    const { showsLock, mayDefineLock } = hintsIn(file, this.codebase.libraries);
    if (showsLock || this.#soughtIn(path).length > 0 || this.#localIn(path).length > 0) return true;
    const module = mayDefineLock && this.codebase.module(file);
    // One that cannot be read has a note to its name.
    return module !== false && (!module || hasLocks(module));
  }

  /** The functions of a file that call anything by the name of a lock or a wrapper. */
  #candidatesIn(path: string): Fn[] {
    const file = this.#mayHold(path) ? this.codebase.fileAt(path) : undefined;
    const module = file && this.codebase.module(file);
    if (!module) return [];
    const { libraries } = this.codebase;
    const isKnown = (name: string) => (this.#isSought(name) || this.isLockName(name, module)) && !this.#isMethod(name);
    const clues = new Clues(libraries, isKnown);
    const importsLock = hintsIn(file, libraries).types.some((type) => !isConnection(type));
    const named: Fn[] = [];
    for (const [name, functions] of functionsByName(module)) {
      if (!this.isLockName(name, module)) continue;
      // `items.map(…)` is seldom a limiter's `map`.
      const isBuiltIn = CONTAINER_METHODS.has(name) || CONVERTING_METHODS.has(name);
      const calls = isBuiltIn && !importsLock && this.#isMethod(name) ? (callsIn(module).get(name) ?? []) : undefined;
      named.push(...(calls?.filter(({ callee }) => clues.mayBeLock(callee)).map(({ fn }) => fn) ?? functions));
    }
    return [...new Set([...recognise(module).inlineHolders, ...named])].sort((a, b) => a.start - b.start);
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
      const mayPassOn = candidates.filter((fn) => !keepsLocksToItself(fn, isWatched));
      const outlines = summariesOf(mayPassOn.slice(0, LIMITS.functions), outlineOf);
      const stores = outlines.flatMap(({ storesIn }) => storesIn);
      const blocks =
        hasBlockingLocks(module, this.codebase.libraries) ||
        outlines.some(({ waits }) => waits.some(({ isEager }) => isEager));
      return joinNames([
        this.#seedsIn(path),
        furtherNames(cx, module, {
          here: this.#soughtIn(path),
          isSought: this.#isSought,
          isWatched,
          isMethod: (name) => this.#isMethod(name) && !suggestsLock(name),
          isWrapper: (fn) => candidates.includes(fn) && concernsCallers(outlineOf(fn)),
        }),
        { sought: stores.filter((name) => !isEverydayWord(name)), watched: blocks ? [...stores, ANY_CALL] : stores },
        ...outlines.filter(concernsCallers).map(({ fn }) => namesOfWrapper(cx, fn)),
      ]);
    };
    return this.codebase.cache.derive(this, `names ${path}`, compute, { isSame: isSameNames });
  }

  isLockFree(specifier: string, importer: Module): boolean {
    const file = this.codebase.importedFile(specifier, importer.file);
    return file !== undefined && this.#isLockFree(file.path);
  }

  /** A file of plain functions, which imports only such files, has nowhere to keep a lock or a callback. */
  #isLockFree(path: string): boolean {
    const { codebase } = this;
    const compute = () => {
      const file = codebase.fileAt(path);
      if (!file || mayMakeLock(file, codebase.libraries) || this.#mayHold(path)) return false;
      if (!codebase.glance(file, hasNoState, (isPlain) => !isPlain)) return false;
      return file.specifiers.every((specifier) => {
        const imported = codebase.importedFile(specifier, file);
        return !imported || this.#isLockFree(imported.path);
      });
    };
    // A circle of imports that is still being looked at counts as not free.
    return codebase.cache.derive(this, `lock-free ${path}`, compute) ?? false;
  }
}

function hasNoState(module: Module | undefined): boolean {
  const isPlain = ({ definitions: [first, second] }: Variable) => !second && (!first || PLAIN.has(first.kind));
  return module?.classes.length === 0 && module.top.children.every(({ captures }) => [...captures].every(isPlain));
}

const PLAIN = new Set<Expr["kind"]>(["function", "import", "constant", "type"]);

/** Whether a call of the function matters even if nobody awaits it under a lock. */
function concernsCallers({ returnsHolding, lendsTo, releases, yieldsHolding, acquisitions }: Summary): boolean {
  const releasesForCaller = releases.some(
    ({ depth, lock }) => depth < MAX_RELEASE_DEPTH && !(lock.type.isGuessed && depth > 0),
  );
  const lends = lendsTo.length > 0 && acquisitions.length > 0;
  return returnsHolding || releasesForCaller || lends || yieldsHolding.length > 0;
}

/** For a lock whose source is missing: `anything.runExclusive()`, or any method of `writeLock`. */
function suggestsLock(name: string): boolean {
  return name.endsWith(".") ? namesALock(name.slice(0, -1)) : mayBeLockCall(name);
}

/** A computed member has a name that no file spells. */
function isSpelt(name: string): boolean {
  return /^#?[\p{ID_Continue}$]+$/u.test(name);
}
