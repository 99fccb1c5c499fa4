/* The project's own lock classes and factories, as the linter recognises them. */
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, renameSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { ensure } from "../collections.js";
import type { LockType } from "../libraries/row.js";
import { LIMITS } from "../limits.js";
import { VERSION } from "../presets.js";
import { ConfigFiles } from "../project/disk.js";
import { Resolver } from "../project/resolver.js";
import { Scanner } from "../project/scanner.js";
import type { SourceFile } from "../project/source-file.js";
import { mayDefineLock } from "../recognition/text.js";

export interface HandWritten {
  readonly file: string;
  readonly name: string;
  readonly row: LockType;
}

type Texts = ReadonlyMap<string, string>;

interface Found {
  readonly locks: Omit<HandWritten, "file">[];
  /** The other files that were looked into, and a hash of what they said. */
  readonly helpers: readonly string[];
  readonly stamp: string;
}

function hashOf(files: readonly string[], texts: Texts): string {
  return createHash("sha1")
    .update(files.map((file) => `${file}\0${texts.get(file)}`).join("\0"))
    .digest("base64");
}

/** Loading TypeScript and parsing can take longer than a small test suite, so results are kept by a hash of the text. */
class Cache {
  readonly #path: string | undefined;
  readonly #before: Partial<Record<string, Found>> = {};
  readonly #now: Record<string, Found> = {};
  readonly #build = `${VERSION} ${statSync(new URL("../recognition/index.js", import.meta.url)).mtimeMs}`;

  constructor(root: string) {
    if (!existsSync(join(root, "node_modules"))) return;
    this.#path = join(root, "node_modules/.cache/lock-order/hand-written.json");
    try {
      this.#before = { ...(JSON.parse(readFileSync(this.#path, "utf8")) as object) };
    } catch {
      // There is none yet.
    }
  }

  async ensure(file: string, texts: Texts, find: () => Promise<Found>): Promise<Found> {
    const key = `${this.#build} ${hashOf([file], texts)}`;
    const known = this.#before[key];
    return (this.#now[key] = known && known.stamp === hashOf(known.helpers, texts) ? known : await find());
  }

  save(): void {
    if (this.#path === undefined || Object.entries(this.#now).every(([key, found]) => found === this.#before[key]))
      return;
    try {
      const draft = `${this.#path}.${process.pid}`;
      mkdirSync(dirname(draft), { recursive: true });
      writeFileSync(draft, JSON.stringify(this.#now));
      renameSync(draft, this.#path);
    } catch {
      // The next run is only slower for it.
    }
  }
}

async function recogniseIn(path: string, resolver: Resolver, texts: Texts): Promise<Found> {
  const [{ lowerFile }, { SourceFile }, { recognise, typeOfClass, typeOfFactory }] = await Promise.all([
    import("../lowering/lower.js"),
    import("../project/source-file.js"),
    import("../recognition/index.js"),
  ]);
  const files = new Map<string, SourceFile>();
  const fileAt = (each: string) => ensure(files, each, () => new SourceFile(each, texts.get(each) ?? ""));
  const module = lowerFile(fileAt(path));
  const { factories } = recognise(module, (specifier, importer) => {
    const target = resolver.resolve(specifier, importer.path);
    return target !== undefined && texts.has(target) ? fileAt(target) : undefined;
  });
  const locks = [
    ...module.classes.map((definition) => ({ name: definition.name, row: typeOfClass(definition) })),
    ...factories.map((factory) => ({ name: factory.name, row: typeOfFactory(factory) })),
  ].flatMap(({ name, row }) => (name && row && !row.isGuessed ? { name, row } : []));
  const helpers = [...files.keys()];
  return { locks, helpers, stamp: hashOf(helpers, texts) };
}

/** The text of each source file under `root`. */
export function readProject(root: string): Map<string, string> {
  const texts = new Map<string, string>();
  for (const file of new Scanner(root, true, new ConfigFiles()).scan()) {
    try {
      if (statSync(file).size <= LIMITS.fileSize) texts.set(file, readFileSync(file, "utf8"));
    } catch {
      // The program cannot load it either.
    }
  }
  return texts;
}

export async function findHandWritten(
  root: string,
  texts: Texts,
  warn: (text: string) => void,
): Promise<HandWritten[]> {
  const cache = new Cache(root);
  const resolver = new Resolver(root, new ConfigFiles());
  const all: HandWritten[] = [];
  for (const [file, text] of texts) {
    if (!mayDefineLock(text)) continue;
    try {
      const { locks } = await cache.ensure(file, texts, () => recogniseIn(file, resolver, texts));
      for (const lock of locks) all.push({ ...lock, file });
    } catch (error) {
      warn(`${file} could not be read, so any lock that it defines is not watched (${(error as Error).message}).`);
    }
  }
  cache.save();
  return all;
}
