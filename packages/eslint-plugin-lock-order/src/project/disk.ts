import { readdirSync, readFileSync, realpathSync, statSync, type Dirent, type Stats } from "node:fs";
import { basename, dirname, join, sep } from "node:path";
import { ensure } from "../collections.js";

/** File times are coarse: two writes this close together can carry the same one. */
const CLOCK_TICK_MS = 2000;

export interface Snapshot<T> {
  readonly content: T;
  /** Undefined while the entry is too young for its time stamp to be trusted. */
  readonly stamp: string | undefined;
}

/** Reads `path` unless `previous` is still current. Undefined when it is missing or unreadable. */
function snapshot<T>(path: string, previous: Snapshot<T> | undefined, read: () => T): Snapshot<T> | undefined {
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    if (!stats) return undefined;
    const stamp = `${stats.ctimeMs} ${stats.mtimeMs} ${stats.size}`;
    if (previous?.stamp === stamp) return previous;
    const tick = Number.isInteger(stats.ctimeMs) ? CLOCK_TICK_MS : CLOCK_TICK_MS / 40;
    return { content: read(), stamp: Date.now() - stats.ctimeMs > tick ? stamp : undefined };
  } catch {
    return undefined;
  }
}

/** A file's text without its byte-order mark, as ESLint sees it. */
export function readText(path: string, previous?: Snapshot<string>): Snapshot<string> | undefined {
  return snapshot(path, previous, () => {
    const text = decode(readFileSync(path));
    return text.startsWith("\uFEFF") ? text.slice(1) : text;
  });
}

/** UTF-16 shows in its byte-order mark, or else in the zero half of its first character. */
function decode(bytes: Buffer): string {
  const [first, second] = bytes;
  const isLittleEndian = (first === 0xff && second === 0xfe) || (first !== 0 && second === 0);
  const isBigEndian = (first === 0xfe && second === 0xff) || (first === 0 && second !== 0);
  if (bytes.length % 2 !== 0 || !(isLittleEndian || isBigEndian)) return bytes.toString("utf8");
  return (isBigEndian ? bytes.swap16() : bytes).toString("utf16le");
}

export function readFolder(path: string, previous?: Snapshot<Dirent[]>): Snapshot<Dirent[]> | undefined {
  return snapshot(path, previous, () => readdirSync(path, { withFileTypes: true }));
}

/** Follows links. Undefined for what is missing, dangling or out of reach. */
export function statOf(path: string): Stats | undefined {
  try {
    return statSync(path, { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}

export function isFile(path: string): boolean {
  return statOf(path)?.isFile() ?? false;
}

/** `path` with its links resolved, if it exists. */
export function realPath(path: string): string {
  try {
    return realpathSync.native(path);
  } catch {
    return path;
  }
}

/** Whether `path` is `folder` or lies under it. Both are absolute. */
export function isInside(folder: string, path: string): boolean {
  return path === folder || path.startsWith(folder.endsWith(sep) ? folder : folder + sep);
}

/** `folder` and the folders above it, nearest first. */
export function* ancestors(folder: string): Generator<string> {
  for (let current = folder; ; current = dirname(current)) {
    yield current;
    if (dirname(current) === current) return;
  }
}

/** The folder of the nearest `package.json` above a file. */
export function packageOf(path: string): string | undefined {
  return [...ancestors(dirname(path))].find((folder) => isFile(join(folder, "package.json")));
}

/** Answers many questions about which files exist from one listing of each folder. It never looks twice. */
export class FileTree {
  readonly #listings = new Map<string, Map<string, Dirent>>();
  readonly #realFolders = new Map<string, string>();

  entry(path: string): Dirent | undefined {
    const folder = dirname(path);
    const list = () => new Map(readFolder(folder)?.content.map((entry) => [entry.name, entry]));
    return ensure(this.#listings, folder, list).get(basename(path));
  }

  isFile(path: string): boolean {
    const entry = this.entry(path);
    return entry !== undefined && (entry.isSymbolicLink() ? isFile(path) : entry.isFile());
  }

  realFolder(folder: string): string {
    return ensure(this.#realFolders, folder, () => realPath(folder));
  }
}

/** Remembers the configuration files that were read, so that a change to one of them is noticed. */
export class ConfigFiles {
  readonly #seen = new Map<string, Snapshot<string> | undefined>();

  read(path: string): string | undefined {
    if (!this.#seen.has(path)) this.#seen.set(path, readText(path));
    return this.#seen.get(path)?.content;
  }

  changed(): boolean {
    for (const [path, before] of this.#seen) {
      const now = readText(path, before);
      if (now?.content !== before?.content) return true;
      this.#seen.set(path, now);
    }
    return false;
  }
}
