/* Turns frames of the code that ran into places in the user's source. */
import { readFileSync } from "node:fs";
import { fileURLToPath, pathToFileURL } from "node:url";
import {
  AnyMap,
  LEAST_UPPER_BOUND,
  originalPositionFor,
  sourceContentFor,
  type TraceMap,
} from "@jridgewell/trace-mapping";
import { shortPath } from "../cli/text.js";
import { ensure } from "../collections.js";
import { LINE_BREAK } from "../project/source-file.js";
import { MAP_COMMENT, readMapText } from "./map-text.js";
import type { Frame } from "./protocol.js";

export interface Place {
  /** From the working folder. */
  readonly file: string;
  readonly line: number;
  readonly column: number;
  readonly name: string | undefined;
  readonly isLibrary: boolean;
  /** The text of its line. */
  readonly code: string;
}

function readText(path: string | URL): string {
  try {
    return readFileSync(path, "utf8");
  } catch {
    return "";
  }
}

/** Undefined if there is no map, or it is broken. The place in the built code is then the best there is. */
function loadMap(file: string, url = MAP_COMMENT.exec(readText(file))?.[1]): TraceMap | undefined {
  const found = url === undefined ? undefined : readMapText(file, url, readText);
  try {
    return found && new AnyMap(found.text, found.url.href);
  } catch {
    return undefined;
  }
}

interface Position {
  readonly file: string;
  readonly line: number;
  readonly column: number;
}

function original(map: TraceMap | null | undefined, position: Position): Position {
  if (!map) return position;
  const generated = { line: position.line, column: Math.max(position.column - 1, 0) };
  const below = originalPositionFor(map, generated);
  const { source, line, column } =
    below.source === null ? originalPositionFor(map, { ...generated, bias: LEAST_UPPER_BOUND }) : below;
  if (source === null) return position;
  // Bundlers name sources by a scheme of their own, as in `webpack://app/./src/a.ts`.
  const file = source.startsWith("file:") ? fileURLToPath(source) : source.replace(/^[\w-]+:\/\/[^/]*\//, "");
  return { file, line, column: column + 1 };
}

/** A package seldom ships its sources, but its map may have their text. */
function embeddedText(map: TraceMap | null, file: string): string {
  return (map && sourceContentFor(map, pathToFileURL(file).href)) ?? "";
}

export class Places {
  readonly #sentMaps = new Map<string, string>();
  readonly #maps = new Map<string, TraceMap | null>();
  readonly #lines = new Map<string, string[]>();

  constructor(readonly cwd: string) {}

  /** `sender` ran a version of `file` that was compiled in memory. */
  addMap(sender: string, file: string, url: string): void {
    this.#sentMaps.set(`${sender}\0${file}`, url);
  }

  of(sender: string, frame: Frame): Place {
    const url = this.#sentMaps.get(`${sender}\0${frame.file}`);
    const map = ensure(this.#maps, `${frame.file}\0${url}`, () => loadMap(frame.file, url) ?? null);
    const { file, line, column } = original(map, frame);
    const code =
      ensure(this.#lines, file, () => (readText(file) || embeddedText(map, file)).split(LINE_BREAK))[line - 1] ?? "";
    const isLibrary = frame.isLibrary || /[\\/]node_modules[\\/]/.test(file);
    return { file: shortPath(file, this.cwd), line, column, name: frame.name, isLibrary, code };
  }
}
