/*
 * Chooses the functions to summarise, by their text, so that code which cannot hold a lock is never parsed.
 * It starts from the words of locking, and spreads to the names of what turns out to be a lock or a wrapper.
 */
import type { Codebase } from "../codebase/codebase.js";
import { compareText, ensure } from "../collections.js";
import type { Libraries } from "../libraries/libraries.js";
import type { LockType } from "../libraries/row.js";
import { guessLock, LOCK_TEXT, mentionsLock } from "../libraries/vocabulary.js";
import { lastName, type Fn, type Module } from "../lowering/ir.js";
import { fileWord } from "../lowering/modules.js";
import { functionsAround } from "../lowering/walk.js";
import type { SourceFile } from "../project/source-file.js";
import { mayDefineLock, recognise, typeOfClass } from "../recognition/index.js";
import { MAX_RELEASE_DEPTH } from "./function-calls.js";
import { isParametric } from "./questions.js";
import type { SummaryStore } from "./store.js";
import type { Summary } from "./summary.js";

const lockText = new WeakMap<SourceFile, number[]>();
const mentions = new WeakMap<Module, Map<string, Fn[][]>>();

export class Roots {
  readonly functions = new Set<Fn>();
  readonly #names = new Set<string>();
  readonly #watchedIn = new Map<SourceFile, string[]>();
  readonly #pendingNames: string[] = [];

  constructor(
    private readonly codebase: Codebase,
    private readonly store: SummaryStore,
  ) {}

  addLockUsers(): void {
    const { project, libraries } = this.codebase;
    const modules: Module[] = [];
    for (const file of [...project.files.values()].sort((a, b) => compareText(a.path, b.path))) {
      const packages = file.specifiers.flatMap((specifier) => libraries.packageOf(specifier) ?? []);
      const module =
        packages.length + lockTextIn(file).length > 0 || mayDefineLock(file.text)
          ? this.codebase.module(file)
          : undefined;
      if (!module) continue;
      modules.push(module);
      for (const type of [
        ...packages.flatMap((name) => libraries.typesOf(name)),
        ...module.classes.flatMap((each) => typeOfClass(each) ?? []),
      ])
        this.#watchMethods(type);
      for (const name of lockNames(module, libraries)) this.#addName(name);
    }
    for (const row of libraries.configured) {
      this.#watchMethods(row);
      if (row.package === undefined) this.#addName(row.export);
    }
    for (const module of modules) {
      for (const chain of chainsAt(module, "", () => lockTextIn(module.file))) this.#addChain(chain);
      if (mayDefineLock(module.file.text)) for (const fn of promiseChainsIn(module)) this.#addUsersOfChain(fn);
      for (const fn of recognise(module).inlineHolders)
        for (const chain of chainsAt(module, fn.id, () => [fn.start])) this.#addChain(chain);
    }
    this.#spread();
  }

  #watchMethods(type: LockType): void {
    for (const name of methodsOf(type)) this.store.watch(name);
  }

  /** The summaries of one file's own roots, going by the names that an earlier analysis came to watch. */
  summariseFile(file: SourceFile): Summary[] {
    const names = this.#watchedWords(file);
    const module = this.#mayUseLocks(file) ? this.codebase.module(file) : undefined;
    if (!module) return [];
    for (const chain of chainsAt(module, "", () => lockTextIn(file))) this.#addChain(chain);
    for (const fn of recognise(module).inlineHolders)
      for (const chain of chainsAt(module, fn.id, () => [fn.start])) this.#addChain(chain);
    for (const name of names)
      for (const chain of chainsAt(module, name, () => offsetsOf(name, file.text))) this.#addChain(chain);
    return [...this.functions].map((fn) => this.store.settled(fn));
  }

  #watchedWords(file: SourceFile): string[] {
    return ensure(this.#watchedIn, file, () =>
      [...file.words()].filter((word) => this.store.isWatched(word) || this.store.isWatched(`#${word}`)),
    );
  }

  #mayUseLocks(file: SourceFile): boolean {
    return lockTextIn(file).length + this.#watchedWords(file).length > 0 || mayDefineLock(file.text);
  }

  /** Whether the file brings a lock or an alias that is not watched yet. */
  bringsNewNames(file: SourceFile): boolean {
    const { libraries } = this.codebase;
    const module = this.#mayUseLocks(file) ? this.codebase.module(file) : undefined;
    if (!module) return false;
    const types = [
      ...file.specifiers.flatMap((specifier) => libraries.typesOf(libraries.packageOf(specifier) ?? "")),
      ...module.classes.flatMap((each) => typeOfClass(each) ?? []),
    ];
    const aliases = [...module.aliases].flatMap(([name, others]) => (this.store.isWatched(name) ? others : []));
    const chains = mayDefineLock(file.text) ? promiseChainsIn(module).map((fn) => nameOf(fn) ?? "") : [];
    return [...lockNames(module, libraries), ...aliases, ...chains, ...types.flatMap(methodsOf)].some(
      (name) => !this.store.isWatched(name),
    );
  }

  /** Makes sure that every call of `fn` has been seen. */
  addCallersOf(fn: Fn): void {
    this.#addName(nameOf(fn));
    this.#spread();
  }

  /** `add` and `run` are everywhere, so the users of such a method are found by its class. */
  #addUsersOfChain(fn: Fn): void {
    const name = nameOf(fn) ?? "";
    const owner = fn.home?.kind === "instance" && /^[a-z]{1,7}$/.test(name) ? fn.home.owner : undefined;
    this.#addName(owner?.name ?? name);
    if (!fn.home && fn.parent) this.#addName(fn.parent.name);
    this.store.watch(name);
    for (const chain of chainsAt(fn.module, name, () => offsetsOf(name, fn.module.file.text))) this.#addChain(chain);
  }

  #addName(name: string | undefined): void {
    if (!name || this.#names.has(name)) return;
    this.#names.add(name);
    this.#pendingNames.push(name);
    this.store.watch(name);
  }

  #spread(): void {
    do {
      for (const name of this.#pendingNames.splice(0)) this.#addUsersOf(name);
      // A name that is watched from now on can make a wrapper of a function that was looked at before.
      this.store.settle();
      for (const fn of this.store.takeChanged()) if (this.functions.has(fn)) this.#review(this.store.settled(fn));
    } while (this.#pendingNames.length > 0);
  }

  #addUsersOf(name: string): void {
    const word = name.replace(/^#/, "");
    for (const file of this.codebase.project.filesWith(word)) {
      const module = file.text.includes(name) ? this.codebase.module(file) : undefined;
      if (!module) continue;
      for (const alias of module.aliases.get(name) ?? []) this.#addName(alias);
      for (const chain of chainsAt(module, word, () => offsetsOf(word, file.text))) this.#addChain(chain);
    }
  }

  /** `chain` is a function and the callbacks inside it. One that its surroundings have followed needs no summary. */
  #addChain(chain: readonly Fn[]): void {
    const summaries: Summary[] = [];
    for (const fn of chain) {
      if (summaries.some(({ inlined }) => inlined.has(fn))) continue;
      const summary = this.store.settled(fn);
      summaries.push(summary);
      if (!this.functions.has(fn)) this.#review(summary);
      this.functions.add(fn);
    }
  }

  #review(summary: Summary): void {
    for (const name of summary.storesIn) this.#addName(name);
    if (concernsCallers(summary)) this.#addName(nameOf(summary.fn));
  }
}

/** Whether a call of the function matters even if nobody awaits it, or says more about its locks. */
export function concernsCallers({ returnsHolding, lendsTo, nestings, waits, releases }: Summary): boolean {
  const releasesForCaller = releases.some(
    ({ depth = 0, type }) => depth < MAX_RELEASE_DEPTH && !(type.isGuessed && depth > 0),
  );
  return (
    returnsHolding ||
    releasesForCaller ||
    lendsTo.size > 0 ||
    waits.some(({ isEager }) => isEager) ||
    nestings.some(isParametric)
  );
}

function methodsOf({ acquire, release = [] }: LockType): string[] {
  return [...Object.keys(acquire), ...release];
}

function lockTextIn(file: SourceFile): number[] {
  return ensure(lockText, file, () => Array.from(file.text.matchAll(LOCK_TEXT), ({ index }) => index));
}

/** The name that callers know `fn` by. A closure with none is known by the function that returns it. */
function nameOf(fn: Fn): string | undefined {
  if (fn.name === "default") return fileWord(fn.module.file.path);
  return fn.name ?? (fn.parent && !fn.isCallback ? nameOf(fn.parent) : undefined);
}

/** The names in `module` of lock classes and of the variables and fields made from them. */
function lockNames(module: Module, libraries: Libraries): string[] {
  const libraryImports = module.file.specifiers.filter((specifier) => libraries.packageOf(specifier) !== undefined);
  const imported = new Set<string>();
  for (const { callee } of module.creations) {
    const head = callee.kind === "member" ? callee.object : callee;
    const source = head.kind === "variable" ? head.variable.definitions[0] : head;
    const origin = source?.kind === "member" ? source.object : source;
    const name = lastName(callee) ?? "";
    if ((origin?.kind === "import" && libraryImports.includes(origin.specifier)) || guessLock(name)) imported.add(name);
  }
  const made = [...imported].flatMap((name) => module.aliases.get(name) ?? []);
  const reexported = [...module.exports]
    .filter(([, value]) => value.kind === "import" && libraryImports.includes(value.specifier))
    .map(([name]) => name);
  const renamed =
    libraryImports.length > 0
      ? [...module.aliases]
          .filter(([name]) => mentionsLock(name) || name === "attach")
          .flatMap(([, aliases]) => aliases)
      : [];
  const factories = recognise(module).factories.flatMap(({ name }) => name ?? []);
  return [
    ...factories,
    ...made,
    ...reexported,
    ...renamed,
    ...module.classes.filter(typeOfClass).map(({ name }) => name),
  ];
}

function promiseChainsIn(module: Module): Fn[] {
  return recognise(module).operations.slice();
}

function offsetsOf(word: string, text: string): number[] {
  const offsets: number[] = [];
  const isWordAt = (offset: number) => /[\w$]/.test(text.charAt(offset));
  for (let at = text.indexOf(word); at >= 0; at = text.indexOf(word, at + word.length))
    if (!isWordAt(at - 1) && !isWordAt(at + word.length)) offsets.push(at);
  return offsets;
}

/** For each offset, the innermost function around it that is not a callback, and the callbacks from there inward. */
function chainsAt(module: Module, key: string, offsets: () => number[]): Fn[][] {
  return ensure(
    ensure(mentions, module, () => new Map<string, Fn[][]>()),
    key,
    () => {
      const chains = new Map<Fn | undefined, Fn[]>();
      for (const offset of offsets()) {
        const around = functionsAround(module.top, offset);
        chains.set(around.at(-1), around.slice(around.findLastIndex((fn) => !fn.isCallback)));
      }
      return [...chains.values()];
    },
  );
}
