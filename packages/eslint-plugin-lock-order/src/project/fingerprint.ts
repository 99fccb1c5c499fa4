/* A hash of every source that can bear on a finding, for linters that cache each file's result. */
import { createHash } from "node:crypto";
import { append } from "../collections.js";
import { ConfigFiles, readText, type Snapshot } from "./disk.js";
import { Resolver } from "./resolver.js";
import { Scanner } from "./scanner.js";
import { SourceFile } from "./source-file.js";

interface Entry {
  readonly snapshot: Snapshot<string>;
  readonly file: SourceFile;
  readonly hasLocks: boolean;
  hash?: string;
}

export class Fingerprint {
  /** Kept between calls, since a linter asks once for each distinct config. */
  #entries = new Map<string, Entry>();

  constructor(
    private readonly folder: string,
    private readonly mayHaveLocks: (file: SourceFile) => boolean,
  ) {}

  /** A lock can reach the files that import it, and what those import can run under it. The other files are left out. */
  current(): string {
    const imports = this.#readAll();
    const importers = new Map<string, string[]>();
    for (const [path, imported] of imports) for (const target of imported) append(importers, target, path);

    const relevant = new Set([...this.#entries].flatMap(([path, { hasLocks }]) => (hasLocks ? path : [])));
    for (const path of relevant) for (const importer of importers.get(path) ?? []) relevant.add(importer);
    for (const path of relevant) for (const imported of imports.get(path) ?? []) relevant.add(imported);

    const parts = [...relevant].sort().map((path) => {
      const entry = this.#entries.get(path);
      return [path, entry && (entry.hash ??= hashOf(entry.file.text)), imports.get(path)];
    });
    return hashOf(JSON.stringify(parts));
  }

  /** Returns the files that each file imports. */
  #readAll(): Map<string, string[]> {
    const configs = new ConfigFiles();
    const resolver = new Resolver(this.folder, configs);
    const paths = new Set(new Scanner(this.folder, true, configs).scan());
    const imports = new Map<string, string[]>();
    const before = this.#entries;
    this.#entries = new Map();
    for (const path of paths) {
      const entry = this.#read(path, before.get(path));
      if (!entry) continue;
      this.#entries.set(path, entry);
      const imported = entry.file.specifiers.flatMap((specifier) => resolver.resolve(specifier, path) ?? []);
      imports.set(path, imported);
      for (const target of imported) paths.add(target);
    }
    return imports;
  }

  #read(path: string, previous: Entry | undefined): Entry | undefined {
    const snapshot = readText(path, previous?.snapshot);
    if (!snapshot) return undefined;
    if (snapshot === previous?.snapshot) return previous;
    const file = new SourceFile(path, snapshot.content);
    return { snapshot, file, hasLocks: this.mayHaveLocks(file) };
  }
}

function hashOf(text: string): string {
  return createHash("sha256").update(text).digest("base64");
}
