import { dirname, join, sep } from "node:path";
import { compareText, ensure } from "../collections.js";
import { LIMITS } from "../limits.js";
import { ConfigFiles } from "./disk.js";
import { Pacer } from "./pacer.js";
import { Resolver } from "./resolver.js";
import { readSaved, type SavedFile } from "./saved-files.js";
import { Scanner } from "./scanner.js";
import { SourceFile } from "./source-file.js";
import { Word } from "./word-filter.js";

export interface ProjectScope {
  readonly root: string;
  /** Whether packages nested under the root belong to the project. */
  readonly entersPackages: boolean;
  /** Imports that are never followed, because the analysis knows the package already. */
  readonly isLibrary: (specifier: string) => boolean;
}

/** The text being linted. A processor's block has a `path` of its own, and imports from its `physicalPath`. */
export interface Source {
  readonly path: string;
  readonly text: string;
  readonly physicalPath?: string | undefined;
}

/** The source files that belong together, kept in step with the disk and with the text being linted. */
export class Project {
  /** Goes up whenever a file or the target of an import may have changed. */
  version = 0;
  /** The same, leaving aside text that is not on the disk. */
  savedVersion = 0;
  isTruncated = false;
  resolver!: Resolver;
  #onDisk = new Map<string, SavedFile>();
  #saved: SourceFile[] = [];
  /** Searches among them, which every edit asks for again. */
  #savedWith = new Map<string, SourceFile[]>();
  /** Text that is not on the disk, for one lint. */
  #unsaved: SourceFile | undefined;
  /** A linted file that the scan does not reach, whose imports belong to the project too. */
  #entry: SourceFile | undefined;
  #configs!: ConfigFiles;
  #scanner!: Scanner;
  #folders = new Set<string>();
  #outsideImports = new WeakMap<SourceFile, string[]>();
  readonly #pacer = new Pacer();

  constructor(readonly scope: ProjectScope) {
    this.#configure();
  }

  /** Brings the project up to date for a lint of `source`, and says whether anything may have changed. */
  update({ path, text, physicalPath = path }: Source): boolean {
    let hasChanged = false;
    const look = () => (hasChanged = this.#lookAtDisk() || hasChanged);
    const known = [this.#unsaved, this.#onDisk.get(path)?.file].find(
      (file) => file?.path === path && file.text === text,
    );
    this.#pacer.lookIfDue(path, known === undefined, look);
    const saved = this.#onDisk.get(path)?.file;
    const file = saved?.text === text ? saved : (known ?? new SourceFile(path, text, physicalPath));

    const entry =
      file !== saved && this.#importsLeaving(file).some((each) => !this.#onDisk.has(each)) ? file : undefined;
    if (entry ?? (this.#entry && this.#entry.path !== path)) {
      this.#entry = entry;
      look();
    }
    if (hasChanged) this.savedVersion++;
    const unsaved = file === this.#onDisk.get(path)?.file ? undefined : file;
    hasChanged ||= unsaved !== this.#unsaved;
    this.#unsaved = unsaved;
    if (hasChanged) this.version++;
    return hasChanged;
  }

  /** Whether text that is not on the disk stands in for a file that others can import. */
  get hasUnsavedFile(): boolean {
    return this.#unsaved !== undefined && this.#unsaved.physicalPath === this.#unsaved.path;
  }

  fileAt(path: string): SourceFile | undefined {
    return path === this.#unsaved?.path ? this.#unsaved : this.#onDisk.get(path)?.file;
  }

  /** In an order that depends on the paths alone. */
  files(): readonly SourceFile[] {
    return this.#withUnsaved(this.#saved, () => true);
  }

  filesWith(text: string, withTests: boolean): readonly SourceFile[] {
    const word = new Word(text);
    const has = (file: SourceFile) => (withTests || !file.isTest) && file.has(word);
    return this.#withUnsaved(
      ensure(this.#savedWith, `${withTests} ${text}`, () => this.#saved.filter(has)),
      has,
    );
  }

  #withUnsaved(saved: readonly SourceFile[], belongs: (file: SourceFile) => boolean): readonly SourceFile[] {
    const unsaved = this.#unsaved;
    if (!unsaved) return saved;
    const others = saved.filter(({ path }) => path !== unsaved.path);
    return belongs(unsaved) ? [...others, unsaved].sort((a, b) => compareText(a.path, b.path)) : others;
  }

  skippedFolderOf(path: string): string | undefined {
    return this.#scanner.skippedFolderOf(path);
  }

  resolve(specifier: string, importer: string): string | undefined {
    return this.scope.isLibrary(specifier) ? undefined : this.resolver.resolve(specifier, importer);
  }

  #configure(): void {
    this.#configs = new ConfigFiles();
    this.#configs.read(join(this.scope.root, "package.json"));
    this.#scanner = new Scanner(this.scope.root, this.scope.entersPackages, this.#configs);
    this.resolver = new Resolver(this.scope.root, this.#configs);
    this.#outsideImports = new WeakMap();
  }

  #forgetLayout(): void {
    this.resolver.forget();
    this.#outsideImports = new WeakMap();
  }

  #lookAtDisk(): boolean {
    const isReconfigured = this.#configs.changed();
    if (isReconfigured) this.#configure();
    const before = this.#onDisk;
    const scanned = this.#scanner.scan();
    this.isTruncated = scanned.length > LIMITS.projectFiles;
    if (scanned.some((path) => !before.has(path))) this.#forgetLayout();
    this.#folders = new Set(scanned.map((path) => dirname(path)));

    const paths = new Set([...scanned, ...(this.#entry ? this.#importsLeaving(this.#entry) : [])]);
    const after: typeof before = new Map();
    for (const path of paths) {
      const saved = readSaved(path, before.get(path), this.#unsaved);
      if (!saved) continue;
      after.set(path, saved);
      for (const imported of this.#importsLeaving(saved.file)) paths.add(imported);
    }
    const hasLost = [...before.keys()].some((path) => !after.has(path));
    if (hasLost) this.#forgetLayout();
    const hasChanged = hasLost || [...after].some(([path, { file }]) => before.get(path)?.file !== file);
    this.#onDisk = after;
    if (hasChanged) {
      this.#saved = [...after.values()].map(({ file }) => file).sort((a, b) => compareText(a.path, b.path));
      this.#savedWith = new Map();
    }
    return isReconfigured || hasChanged;
  }

  /** The imports of `file` that may lead out of the scanned folders. The others need no resolving yet. */
  #importsLeaving(file: SourceFile): string[] {
    return ensure(this.#outsideImports, file, () =>
      file.specifiers.flatMap((specifier) => {
        if (!specifier.startsWith(".")) return this.resolve(specifier, file.physicalPath) ?? [];
        const target = join(dirname(file.physicalPath), specifier);
        const staysInside =
          this.#folders.has(target) || (this.#folders.has(dirname(target)) && target.startsWith(this.scope.root + sep));
        return staysInside ? [] : (this.resolve(specifier, file.physicalPath) ?? []);
      }),
    );
  }
}
