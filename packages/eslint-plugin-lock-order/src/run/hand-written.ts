/* The project's own lock classes and factories, as the linter recognises them. */
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, renameSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import type { LockType } from "../libraries/row.js";
import { LIMITS } from "../limits.js";
import { VERSION } from "../presets.js";
import { ConfigFiles } from "../project/disk.js";
import { Scanner } from "../project/scanner.js";
import { mayDefineLock } from "../recognition/text.js";

export interface HandWritten {
  readonly file: string;
  readonly name: string;
  readonly row: LockType;
}

type Found = Omit<HandWritten, "file">[];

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

  async ensure(file: string, text: string, find: () => Promise<Found>): Promise<Found> {
    const key = createHash("sha1").update(`${this.#build}\0${file}\0${text}`).digest("base64");
    return (this.#now[key] = this.#before[key] ?? (await find()));
  }

  save(): void {
    if (this.#path === undefined || Object.keys(this.#now).every((key) => key in this.#before)) return;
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

async function recogniseIn(file: string, text: string): Promise<Found> {
  const [{ lowerFile }, { SourceFile }, { recognise, typeOfClass, typeOfFactory }] = await Promise.all([
    import("../lowering/lower.js"),
    import("../project/source-file.js"),
    import("../recognition/index.js"),
  ]);
  const module = lowerFile(new SourceFile(file, text));
  return [
    ...module.classes.map((definition) => ({ name: definition.name, row: typeOfClass(definition) })),
    ...recognise(module).factories.map((factory) => ({ name: factory.name, row: typeOfFactory(factory) })),
  ].flatMap(({ name, row }) => (name && row && !row.isGuessed ? { name, row } : []));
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
  texts: ReadonlyMap<string, string>,
  warn: (text: string) => void,
): Promise<HandWritten[]> {
  const cache = new Cache(root);
  const all: HandWritten[] = [];
  for (const [file, text] of texts) {
    if (!mayDefineLock(text)) continue;
    try {
      for (const found of await cache.ensure(file, text, () => recogniseIn(file, text))) all.push({ ...found, file });
    } catch (error) {
      warn(`${file} could not be read, so any lock that it defines is not watched (${(error as Error).message}).`);
    }
  }
  cache.save();
  return all;
}
