/*
 * Finds the functions that may hold a lock, without parsing the files that cannot. It starts from the files that make
 * locks, and spreads to the names of whatever turns out to be a lock or a wrapper, until no new name comes up.
 */
import type { Codebase } from "../codebase/codebase.js";
import { ensure, isSameList } from "../collections.js";
import { MAX_RELEASE_DEPTH } from "../flow/calls/function-calls.js";
import { ANY_CALL } from "../flow/calls/relevance.js";
import { mayRelease, type Context, type Release, type Summary } from "../flow/model/summary.js";
import { isEverydayWord, mayBeLockCall, namesALock } from "../libraries/vocabulary.js";
import { LIMITS } from "../limits.js";
import { lastName, SELF, type Expr, type Fn, type Module, type Variable } from "../lowering/ir.js";
import { Summaries } from "../passes/summaries.js";
import type { SourceFile } from "../project/source-file.js";
import { Word } from "../project/word-filter.js";
import { recognise } from "../recognition/index.js";
import { createEvaluator } from "../values/expressions.js";
import type { Lock } from "../values/model/value.js";
import { namesHandedOn, type HandedOn } from "../values/origins/handed-on.js";
import { functionsByName, keepsLocksToItself, summariesOf } from "./candidates.js";
import {
  callersNameOf,
  hasBlockingLocks,
  mayMakeLock,
  namesOfMethods,
  namesOfWrapper,
  seedsIn,
  type Names,
} from "./seeds.js";

const OUTLINE: Context = { reach: "outline" };
const NO_NAMES: Names = { sought: [], watched: [] };

function joinNames(all: readonly Names[]): Names {
  return {
    sought: [...new Set(all.flatMap(({ sought }) => sought))],
    watched: [...new Set(all.flatMap(({ watched }) => watched))],
  };
}

function isSameNames(a: Names, b: Names): boolean {
  return isSameList(a.sought, b.sought) && isSameList(a.watched, b.watched);
}

export class Discovery {
  readonly summaries: Summaries;
  #sought = new Set<string>();
  #watched = new Set<string>();
  #isFresh = true;
  #hasMetTests = false;
  #areNamesCurrent = false;
  #words: Word[] = [];
  #saved: { version: number; hasMetTests: boolean; words: readonly Word[] } | undefined;
  #mentions = new WeakMap<SourceFile, { names: string[]; checked: number }>();

  readonly isLockName: (name: string) => boolean;
  /** The sought names that a file has. */
  readonly #soughtIn: (path: string) => readonly string[];

  constructor(private readonly codebase: Codebase) {
    const { cache, project } = codebase;
    this.summaries = new Summaries(codebase, this);
    this.isLockName = cache.input(
      cache.revision,
      (name) => this.#sought.has(name) || this.#watched.has(name) || suggestsLock(name),
    );
    this.#soughtIn = cache.input(cache.revision, (path) => this.#mentionedIn(project.fileAt(path)), isSameList);
  }

  /** Brings the names up to date for a lint of `file`. It changes the cache's inputs, so no query may call it. */
  prepare(file: SourceFile): void {
    // What tests define is of use to tests alone, so they are left unparsed until one is linted.
    if (file.isTest && !this.#hasMetTests) [this.#hasMetTests, this.#areNamesCurrent] = [true, false];
    if (this.#areNamesCurrent || this.#staysClear(file)) return;
    this.#spread();
    this.#areNamesCurrent = true;
    const { savedVersion: version, hasUnsavedFile } = this.codebase.project;
    if (!hasUnsavedFile) this.#saved = { version, hasMetTests: this.#hasMetTests, words: [...this.#words] };
  }

  /** Text that makes no lock, and has none of the names that the saved project gives to locks, can add none. */
  #staysClear(file: SourceFile): boolean {
    const saved = this.#saved;
    if (saved?.version !== this.codebase.project.savedVersion || saved.hasMetTests !== this.#hasMetTests) return false;
    return !this.#mayHold(file.path) && !saved.words.some((word) => file.has(word));
  }

  get names(): Names {
    return { sought: [...this.#sought].sort(), watched: [...this.#watched].sort() };
  }

  noteChange(): void {
    this.#areNamesCurrent = false;
  }

  #spread(): void {
    const { cache, libraries } = this.codebase;
    const configured = namesOfMethods([...libraries.configured, ...libraries.typesOf("globalThis")]);
    const classes = libraries.configured.flatMap((row) => (row.package === undefined ? row.export : []));
    for (;;) {
      const found = [
        { ...configured, sought: [...configured.sought, ...classes] },
        ...[...this.paths(), ...(this.#hasMetTests ? this.paths("tests") : [])].map((path) => this.#namesFrom(path)),
      ];
      const [sought, watched] = [
        new Set(found.flatMap((names) => names.sought).filter(isSpelt)),
        new Set(found.flatMap((names) => names.watched)),
      ];
      const isNew =
        [...sought].some((name) => !this.#sought.has(name)) || [...watched].some((name) => !this.#watched.has(name));
      if (!isNew) {
        if (this.#hasLost(sought, watched)) this.#startAgain();
        return;
      }
      for (const name of sought) if (!this.#sought.has(name)) this.#words.push(new Word(name));
      this.#sought = new Set([...this.#sought, ...sought]);
      this.#watched = new Set([...this.#watched, ...watched]);
      cache.advance();
    }
  }

  /** Whether an edit has taken away the reason for some name. Results must not depend on what a file used to say. */
  #hasLost(sought: ReadonlySet<string>, watched: ReadonlySet<string>): boolean {
    const wasFresh = this.#isFresh;
    this.#isFresh = false;
    return !wasFresh && (sought.size < this.#sought.size || watched.size < this.#watched.size);
  }

  #startAgain(): void {
    [this.#sought, this.#watched, this.#words, this.#mentions, this.#isFresh] = [
      new Set(),
      new Set(),
      [],
      new WeakMap(),
      true,
    ];
    this.codebase.cache.advance();
    this.#spread();
  }

  #mentionedIn(file: SourceFile | undefined): readonly string[] {
    if (!file) return [];
    const known = ensure(this.#mentions, file, () => ({ names: [], checked: 0 }));
    const more = this.#words.slice(known.checked).filter((word) => file.has(word));
    if (more.length > 0) known.names = [...known.names, ...more.map(({ text }) => text)].sort();
    known.checked = this.#words.length;
    return known.names;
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
    return file !== undefined && (mayMakeLock(file, this.codebase.libraries) || this.#soughtIn(path).length > 0);
  }

  /** The functions of a file that call anything by the name of a lock or a wrapper. */
  #candidatesIn(path: string): Fn[] {
    const file = this.#mayHold(path) ? this.codebase.fileAt(path) : undefined;
    const module = file && this.codebase.module(file);
    if (!module) return [];
    const named = [...functionsByName(module)].flatMap(([name, functions]) => (this.isLockName(name) ? functions : []));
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

  #namesFrom(path: string): Names {
    const compute = (): Names => {
      const file = this.codebase.fileAt(path);
      const module = file && this.codebase.module(file);
      if (!module) return NO_NAMES;
      const known = this.#soughtIn(path);
      const heirs = module.classes.filter(({ base }) => base && known.includes(lastName(base) ?? ""));
      const mayPassOn = this.#candidatesIn(path).filter((fn) => !keepsLocksToItself(fn, this.isLockName));
      const outlines = summariesOf(mayPassOn.slice(0, LIMITS.functions), (fn) => this.summaries.summaryOf(fn, OUTLINE));
      return joinNames([
        seedsIn(module, this.codebase.libraries),
        ...this.#handedOn(module).map(namesOfMaker),
        {
          sought: [...known.flatMap((name) => module.aliases.get(name) ?? []), ...heirs.map(({ name }) => name)],
          watched: [],
        },
        ...outlines.map(({ storesIn }) => ({
          sought: storesIn.filter((name) => !isEverydayWord(name)),
          watched: storesIn,
        })),
        {
          sought: [],
          watched:
            hasBlockingLocks(module, this.codebase.libraries) ||
            outlines.some(({ waits }) => waits.some(({ isEager }) => isEager))
              ? [ANY_CALL]
              : [],
        },
        ...outlines.filter(concernsCallers).map(({ fn }) => namesOfWrapper(fn)),
      ]);
    };
    return this.codebase.cache.derive(this, `names ${path}`, compute, { isSame: isSameNames });
  }

  /** The parameters of constructors and factories that the file gives a lock or a wrapper to. */
  #handedOn(module: Module): HandedOn[] {
    const { path } = module.file;
    const candidates = new Set(this.#candidatesIn(path));
    return namesHandedOn(createEvaluator(this.codebase), module, (given) => {
      if (typeof given === "string") return this.#soughtIn(path).includes(given);
      return candidates.has(given) && concernsCallers(this.summaries.summaryOf(given, OUTLINE));
    });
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
      if (!file || this.#mayHold(path) || !codebase.glance(file, hasNoState, (isPlain) => !isPlain)) return false;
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

/** A parameter's name means nothing in other files, so its own file is found by the name of its function. */
function namesOfMaker({ maker, names }: HandedOn): Names {
  return { sought: [callersNameOf(maker) ?? ""].filter(Boolean), watched: names };
}

/** A computed member has a name that no file spells. */
function isSpelt(name: string): boolean {
  return /^#?[\p{ID_Continue}$]+$/u.test(name);
}
