import type { Libraries } from "../libraries/libraries.js";
import { LIMITS } from "../limits.js";
import type { Module } from "../lowering/ir.js";
import { lowerFile } from "../lowering/lower.js";
import type { Changes, Project } from "../project/project.js";
import type { SourceFile } from "../project/source-file.js";
import { recognise } from "../recognition/index.js";

/** The paths and words that a result was worked out from. */
export type Reads = Set<string>;

export function isOutdated(reads: Reads, changes: Changes): boolean {
  if (changes === "all") return true;
  for (const path of changes.paths) if (reads.has(path)) return true;
  const [few, many] = changes.words.size < reads.size ? [changes.words, reads] : [reads, changes.words];
  for (const word of few) if (many.has(word)) return true;
  return false;
}

/** A file's module, or the reason why it has none. */
const modules = new WeakMap<SourceFile, Module | string>();

/** The project's lowered files, made on demand. It notes what each result read, so an edit redoes only what it touches. */
export class Codebase {
  reads: Reads = new Set();
  readonly #memos = new Map<string | object, { value: unknown; reads: Reads }>();

  constructor(
    readonly project: Project,
    readonly libraries: Libraries,
  ) {}

  forget(changes: Changes): void {
    this.reads = new Set();
    for (const [key, { reads }] of this.#memos) if (isOutdated(reads, changes)) this.#memos.delete(key);
  }

  module(file: SourceFile): Module | undefined {
    this.reads.add(file.path);
    let module = modules.get(file);
    if (module === undefined) modules.set(file, (module = tryLowering(file)));
    return typeof module === "string" ? undefined : module;
  }

  whySkipped(file: SourceFile): string | undefined {
    const module = modules.get(file);
    return typeof module === "string" ? module : undefined;
  }

  imported(specifier: string, importer: Module): Module | undefined {
    const file = this.project.resolve(specifier, importer.file);
    return file && this.module(file);
  }

  /** The files that contain `word` and match `filter`. Tests and mocks count only when `near` is one. */
  modulesWith(word: string, near: Module, filter?: RegExp): Module[] {
    this.reads.add(word).add(near.file.path);
    return this.project.filesWith(word).flatMap((file) => {
      if (file.isTest && !near.file.isTest) return [];
      this.reads.add(file.path);
      return filter?.test(file.text) === false ? [] : (this.module(file) ?? []);
    });
  }

  tracking<T>(reads: Reads, compute: () => T): T {
    const outer = this.reads;
    this.reads = reads;
    try {
      return compute();
    } finally {
      this.reads = outer;
    }
  }

  /** Undefined if it is asked for again while it is being worked out. */
  memo<T>(key: string | object, compute: () => T): T | undefined {
    let entry = this.#memos.get(key);
    if (!entry) {
      this.#memos.set(key, (entry = { value: undefined, reads: new Set() }));
      entry.value = this.tracking(entry.reads, compute);
    }
    for (const read of entry.reads) this.reads.add(read);
    return entry.value as T | undefined;
  }
}

/** The module, or the reason why there is none. */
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
