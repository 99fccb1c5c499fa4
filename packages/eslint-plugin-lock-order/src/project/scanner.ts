import type { Dirent } from "node:fs";
import { createRequire } from "node:module";
import { basename, dirname, join, relative, sep } from "node:path";
import type ignore from "ignore";
import { ensure } from "../collections.js";
import { LIMITS } from "../limits.js";
import { isSourcePath } from "./dialects.js";
import { isFile, isInside, readFolder, realPath, statOf, type ConfigFiles, type Snapshot } from "./disk.js";

const BUILD_OUTPUT = new Set(["dist", "build", "out", "coverage"]);

interface Listing {
  readonly snapshot: Snapshot<Dirent[]>;
  readonly files: string[];
  readonly folders: string[];
  /** Links to source files and to folders. */
  readonly links: string[];
}

interface IgnoreRules {
  readonly rules: ignore.Ignore;
  /** The way from the rules' own folder to the one that they are asked about. */
  readonly prefix: string;
}

/** Lists the source files under a folder, less dependencies, build output and what git ignores. */
export class Scanner {
  #listings = new Map<string, Listing>();
  readonly #ignoreRules = new Map<string, IgnoreRules[]>();

  constructor(
    private readonly root: string,
    private readonly entersPackages: boolean,
    private readonly configs: ConfigFiles,
  ) {}

  scan(from = this.root): string[] {
    const listings = new Map<string, Listing>();
    const files: string[] = [];
    const folders = [from];
    // What a link leads to is listed under the link's name, unless it is listed already or contains the start.
    const start = realPath(from);
    const reached = [start];
    const isReached = (real: string) => reached.some((other) => isInside(other, real));
    for (const folder of folders) {
      const listing = this.#list(folder);
      if (!listing) continue;
      listings.set(folder, listing);
      for (const file of listing.files) files.push(file);
      for (const child of listing.folders) {
        if (reached.length === 1 || !reached.includes(realPath(child))) folders.push(child);
      }
      for (const link of listing.links) {
        const target = realPath(link);
        if (isReached(target) || isInside(target, start)) continue;
        reached.push(target);
        (isFile(link) ? files : folders).push(link);
      }
      if (files.length > LIMITS.projectFiles) break;
    }
    this.#listings = listings;
    return files;
  }

  /** The outermost folder between the root and `file` that a scan stays out of. */
  skippedFolderOf(file: string): string | undefined {
    let folder = this.root;
    for (const name of relative(this.root, dirname(file)).split(sep)) {
      if (name === "" || name === "..") return undefined;
      if (this.#listings.get(folder)?.folders.includes(join(folder, name)) !== true && this.#skips(folder, name)) {
        return join(folder, name);
      }
      folder = join(folder, name);
    }
    return undefined;
  }

  #list(folder: string): Listing | undefined {
    const previous = this.#listings.get(folder);
    const snapshot = readFolder(folder, previous?.snapshot);
    if (!snapshot) return undefined;
    if (snapshot === previous?.snapshot) return previous;

    const listing: Listing = { snapshot, files: [], folders: [], links: [] };
    const has = (name: string) => snapshot.content.some((entry) => entry.name === name);
    if (folder !== this.root && !this.entersPackages && has("package.json")) return listing;
    if (has(".gitignore")) this.configs.read(join(folder, ".gitignore"));
    for (const entry of snapshot.content) {
      const { name } = entry;
      const isLink = entry.isSymbolicLink();
      const kind = isLink ? statOf(join(folder, name)) : entry;
      if (kind?.isDirectory()) {
        if (!this.#skips(folder, name)) (isLink ? listing.links : listing.folders).push(join(folder, name));
      } else if (kind?.isFile() && isSourcePath(name) && !this.#isIgnored(folder, name)) {
        (isLink ? listing.links : listing.files).push(join(folder, name));
      }
    }
    return listing;
  }

  #skips(parent: string, name: string): boolean {
    if (name === "node_modules" || name.startsWith(".")) return true;
    if (BUILD_OUTPUT.has(name) && isFile(join(parent, "package.json"))) return true;
    return this.#isIgnored(parent, `${name}/`);
  }

  #isIgnored(parent: string, name: string): boolean {
    for (const { rules, prefix } of this.#ignoreRulesIn(parent)) {
      const { ignored, unignored } = rules.test(prefix + name);
      if (ignored || unignored) return ignored;
    }
    return false;
  }

  /** The `.gitignore` files that apply in `folder`, nearest first. */
  #ignoreRulesIn(folder: string): IgnoreRules[] {
    return ensure(this.#ignoreRules, folder, () => {
      const isTop = folder === this.root || dirname(folder) === folder;
      const inherited = (isTop ? [] : this.#ignoreRulesIn(dirname(folder))).map(({ rules, prefix }) => ({
        rules,
        prefix: `${prefix}${basename(folder)}/`,
      }));
      const text = this.configs.read(join(folder, ".gitignore"));
      if (text === undefined) return inherited;
      const createRules = createRequire(import.meta.url)("ignore") as typeof ignore;
      return [{ rules: createRules({ allowRelativePaths: true }).add(text), prefix: "" }, ...inherited];
    });
  }
}
