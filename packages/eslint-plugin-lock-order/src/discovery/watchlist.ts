/* The names that the search has come to, as inputs of the cache: a result is redone only if a name that it asked for changes. */
import type { Codebase } from "../codebase/codebase.js";
import { ensure, isSameList, NONE } from "../collections.js";
import { mayBeLockCall, namesALock } from "../libraries/vocabulary.js";
import type { Module } from "../lowering/ir.js";
import type { SourceFile } from "../project/source-file.js";
import { Word } from "../project/word-filter.js";
import { localByPath, NO_NAMES, type Names } from "./names.js";

/** Why calls of a name are followed. */
type Reason = "name" | "method" | undefined;

export class Watchlist {
  names = NO_NAMES;
  /** The sought names. */
  words: readonly Word[] = [];
  #version = 0;
  #sought = new Set<string>();
  #reasons = new Map<string, Reason>();
  #local = new Map<string, string[]>();
  #mentions = new WeakMap<SourceFile, string[]>();

  readonly isSought: (name: string) => boolean;
  /** The sought names that a file has. */
  readonly soughtIn: (path: string) => readonly string[];
  readonly localIn: (path: string) => readonly string[];
  readonly #reasonFor: (name: string) => Reason;

  constructor(private readonly codebase: Codebase) {
    const { cache, project } = codebase;
    const version = () => this.#version;
    this.isSought = cache.input(version, (name) => this.#sought.has(name));
    this.soughtIn = cache.input(cache.revision, (path) => this.#mentionedIn(project.fileAt(path)), isSameList);
    this.localIn = cache.input(version, (path) => this.#local.get(path) ?? NONE, isSameList);
    this.#reasonFor = cache.input(version, (name) => (suggestsLock(name) ? "name" : this.#reasons.get(name)));
  }

  /** It changes the cache's inputs, so no query may call it. */
  adopt(names: Names): void {
    this.#version++;
    this.names = names;
    this.words = names.sought.map((name) => new Word(name));
    this.#sought = new Set(names.sought);
    this.#reasons = new Map(names.methods.map((name) => [name, "method"]));
    for (const name of names.watched) this.#reasons.set(name, "name");
    this.#local = localByPath(names);
    this.#mentions = new WeakMap();
    this.codebase.cache.advance();
  }

  isWatched(name: string, { file }: Module): boolean {
    return this.#reasonFor(name) !== undefined || this.localIn(file.path).includes(name);
  }

  /** It is watched as a library's method, and for no other reason. */
  isOnlyMethod(name: string, { file }: Module): boolean {
    return this.#reasonFor(name) === "method" && !this.localIn(file.path).includes(name);
  }

  /** Whether a lock, its class or its container may go by this name. */
  mayNameLock(name: string, module: Module): boolean {
    return (this.isSought(name) || this.isWatched(name, module)) && !this.isOnlyMethod(name, module);
  }

  #mentionedIn(file: SourceFile | undefined): readonly string[] {
    const compute = () => this.words.filter((word) => file?.has(word)).map(({ text }) => text);
    return file ? ensure(this.#mentions, file, compute) : NONE;
  }
}

/** For a lock whose source is missing: `anything.runExclusive()`, or any method of `writeLock`. */
function suggestsLock(name: string): boolean {
  return name.endsWith(".") ? namesALock(name.slice(0, -1)) : mayBeLockCall(name);
}
