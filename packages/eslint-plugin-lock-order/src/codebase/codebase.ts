import { ensure, isSameList } from "../collections.js";
import type { Libraries } from "../libraries/libraries.js";
import { LIMITS } from "../limits.js";
import type { Module } from "../lowering/ir.js";
import { lowerFile } from "../lowering/lower.js";
import type { Project } from "../project/project.js";
import type { SourceFile } from "../project/source-file.js";
import { recognise } from "../recognition/index.js";
import { Cache } from "./cache.js";

/** A file's module, or the reason why it has none. Projects that share a file share this. */
const modules = new WeakMap<SourceFile, Module | string>();

/** The project's files as the inputs of the cache, lowered on demand. */
export class Codebase {
  readonly cache = new Cache();
  readonly #version = () => this.project.version;
  readonly fileAt = this.cache.input(this.#version, (path) => this.project.fileAt(path));
  readonly paths = this.cache.input(this.#version, () => this.project.paths(), isSameList);
  readonly #resolved = this.cache.input(this.#version, (key) =>
    this.project.resolve(...(key.split("\0") as [string, string])),
  );
  readonly #mentioning = this.cache.input(
    this.#version,
    (word) => this.project.filesWith(word).map(({ path }) => path),
    isSameList,
  );
  readonly #matching = this.cache.input(
    this.#version,
    (key) => {
      const [word = "", pattern] = key.split("\0");
      return this.project.filesWith(word).filter((file) => !pattern || file.matches(pattern));
    },
    isSameList,
  );

  constructor(
    readonly project: Project,
    readonly libraries: Libraries,
  ) {}

  /** What is being worked out has to be redone when this file changes. */
  dependOn(path: string): void {
    this.fileAt(path);
  }

  module(file: SourceFile): Module | undefined {
    this.dependOn(file.path);
    const module = ensure(modules, file, () => tryLowering(file));
    return typeof module === "string" ? undefined : module;
  }

  /** Asks something of a module, and keeps the module only if `isWorthKeeping` the answer. */
  glance<T>(file: SourceFile, ask: (module: Module | undefined) => T, isWorthKeeping: (answer: T) => boolean): T {
    const isNew = !modules.has(file);
    const answer = ask(this.module(file));
    if (isNew && !isWorthKeeping(answer)) modules.delete(file);
    return answer;
  }

  whySkipped(file: SourceFile): string | undefined {
    const module = modules.get(file);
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

  /** The paths of the files that contain `word`. */
  pathsWith(word: string): readonly string[] {
    return this.#mentioning(word);
  }

  /** The files that contain `word` and match `filter`. */
  filesWith(word: string, filter?: RegExp): readonly SourceFile[] {
    return this.#matching(`${word}\0${filter?.source ?? ""}`);
  }

  /** The same as modules. Tests and mocks count only when `near` is one. */
  modulesWith(word: string, near: Module, filter?: RegExp): Module[] {
    this.dependOn(near.file.path);
    return this.filesWith(word, filter).flatMap((file) =>
      file.isTest && !near.file.isTest ? [] : (this.module(file) ?? []),
    );
  }

  /** Undefined if it is asked for again while it is being worked out. */
  memo<T>(key: string | object, compute: () => T): T | undefined {
    return typeof key === "string" ? this.cache.derive(this, key, compute) : this.cache.derive(key, "", compute);
  }
}

function tryLowering(file: SourceFile): Module | string {
  if (file.text.length > LIMITS.fileSize) return `it is longer than ${LIMITS.fileSize} characters`;
  try {
    const module = lowerFile(file);
    recognise(module);
    return module;
  } catch (error) {
    return error instanceof RangeError ? "it is nested too deeply" : `it could not be read (${String(error)})`;
  }
}
