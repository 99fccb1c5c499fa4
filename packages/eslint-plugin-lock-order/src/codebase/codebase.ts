import { ensure, isSameList } from "../collections.js";
import type { Libraries } from "../libraries/libraries.js";
import { LIMITS } from "../limits.js";
import type { Module } from "../lowering/ir.js";
import { lowerFile } from "../lowering/lower.js";
import type { Project } from "../project/project.js";
import type { SourceFile } from "../project/source-file.js";
import { mayBeHelper, type Resolve } from "../recognition/helpers.js";
import { recognise } from "../recognition/index.js";
import { Cache } from "./cache.js";

interface Lowered {
  /** Or the reason why the file has none. */
  readonly module: Module | string;
  /** The imports that were looked into for its hand-written locks, and what they led to. */
  readonly helpers: ReadonlyMap<string, SourceFile | undefined>;
}

/** Projects that share a file share its module, if the imports that it rests on lead them to the same files. */
const shared = new WeakMap<SourceFile, Lowered>();

/** For a search that takes in the tests. */
export const ANYWHERE = { isTest: true };

/** The project's files as the inputs of the cache, lowered on demand. */
export class Codebase {
  readonly cache = new Cache();
  readonly #version = () => this.project.version;
  readonly fileAt = this.cache.input(this.#version, (path) => this.project.fileAt(path));
  readonly files = this.cache.input(this.#version, () => this.project.files(), isSameList);
  /** An owner for a result that is made from its asker's own working data, and so cannot be checked after an edit. */
  readonly untilNextEdit = this.cache.input(this.#version, () => ({}));
  readonly #resolved = this.cache.input(
    () => this.project.savedVersion,
    (key) => this.#resolve(key),
  );
  /** An import that leads to any other file is no reason to lower its importer again. */
  readonly #helper = this.cache.input(this.#version, (key) => {
    const file = this.project.fileAt(this.#resolve(key) ?? "");
    return file && mayBeHelper(file) ? file : undefined;
  });
  readonly #own = new WeakMap<SourceFile, Lowered>();
  readonly #mentioning = this.cache.input(
    this.#version,
    (key) => this.#search(key).map(({ path }) => path),
    isSameList,
  );
  readonly #matching = this.cache.input(this.#version, (key) => this.#search(key), isSameList);

  constructor(
    readonly project: Project,
    readonly libraries: Libraries,
  ) {}

  #resolve(key: string): string | undefined {
    const [specifier = "", importer = ""] = key.split("\0");
    return this.project.resolve(specifier, importer);
  }

  #search(key: string): readonly SourceFile[] {
    const [word = "", tests, pattern] = key.split("\0");
    const files = this.project.filesWith(word, tests === "true");
    return pattern ? files.filter((file) => file.matches(pattern)) : files;
  }

  /** What is being worked out has to be redone when this file's module changes. */
  dependOn(path: string): void {
    const file = this.fileAt(path);
    if (file) this.#loweredOf(file);
  }

  /** Undefined if it has not been lowered since it, or one of its helpers, changed. */
  #loweredOf(file: SourceFile): Lowered | undefined {
    const lowered = this.#own.get(file) ?? shared.get(file);
    if (!lowered || lowered.helpers.size === 0) return lowered;
    if (![...lowered.helpers].every(([key, helper]) => this.#helper(key) === helper)) return undefined;
    this.#own.set(file, lowered);
    return lowered;
  }

  #lower(file: SourceFile): Lowered {
    const helpers = new Map<string, SourceFile | undefined>();
    const module = tryLowering(file, (specifier, { physicalPath }) => {
      const key = `${specifier}\0${physicalPath}`;
      return ensure(helpers, key, () => this.#helper(key));
    });
    const lowered = { module, helpers };
    shared.set(file, lowered);
    if (helpers.size > 0) this.#own.set(file, lowered);
    return lowered;
  }

  module(file: SourceFile): Module | undefined {
    this.fileAt(file.path);
    const { module } = this.#loweredOf(file) ?? this.#lower(file);
    return typeof module === "string" ? undefined : module;
  }

  /** Asks something of a module, and keeps the module only if `isWorthKeeping` the answer. */
  glance<T>(file: SourceFile, ask: (module: Module | undefined) => T, isWorthKeeping: (answer: T) => boolean): T {
    const isNew = !shared.has(file);
    const answer = ask(this.module(file));
    if (isNew && !isWorthKeeping(answer)) shared.delete(file);
    return answer;
  }

  whySkipped(file: SourceFile): string | undefined {
    const { module } = this.#own.get(file) ?? shared.get(file) ?? {};
    return typeof module === "string" ? module : undefined;
  }

  importedFile(specifier: string, importer: SourceFile): SourceFile | undefined {
    const path = this.#resolved(`${specifier}\0${importer.physicalPath}`);
    return path === undefined ? undefined : this.fileAt(path);
  }

  imported(specifier: string, importer: Module): Module | undefined {
    const file = this.importedFile(specifier, importer.file);
    return file && this.module(file);
  }

  /** The paths of the files that contain `word`. Tests and mocks count only when `near` is one. */
  pathsWith(word: string, near: Pick<SourceFile, "isTest">): readonly string[] {
    return this.#mentioning(`${word}\0${near.isTest}`);
  }

  /** The same as files, which must also match the regular expression `pattern`. */
  filesWith(word: string, near: Pick<SourceFile, "isTest">, pattern = ""): readonly SourceFile[] {
    return this.#matching(`${word}\0${near.isTest}\0${pattern}`);
  }

  /** The same as modules. */
  modulesWith(word: string, near: Module, pattern?: string): Module[] {
    this.dependOn(near.file.path);
    return this.filesWith(word, near.file, pattern).flatMap((file) => this.module(file) ?? []);
  }

  /** Undefined if it is asked for again while it is being worked out. */
  memo<T>(key: string | object, compute: () => T): T | undefined {
    return typeof key === "string" ? this.cache.derive(this, key, compute) : this.cache.derive(key, "", compute);
  }
}

function tryLowering(file: SourceFile, resolve: Resolve): Module | string {
  if (file.text.length > LIMITS.fileSize) return `it is longer than ${LIMITS.fileSize} characters`;
  try {
    const module = lowerFile(file);
    recognise(module, resolve);
    return module;
  } catch (error) {
    return error instanceof RangeError ? "it is nested too deeply" : `it could not be read (${String(error)})`;
  }
}
