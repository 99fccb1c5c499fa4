/* Adds text to a file so that every stack trace, the program's own too, still leads to the right line. */
import { createRequire } from "node:module";
import { pathToFileURL } from "node:url";
import type * as Codec from "@jridgewell/sourcemap-codec";
import { MAP_COMMENT, readMapText } from "../../map-text.js";
import { readFileSync } from "../host.js";

export interface Insertion {
  readonly offset: number;
  /** It has no line break. */
  readonly text: string;
}

interface SourceMap {
  readonly mappings: string;
  readonly sources: readonly string[];
  readonly sourceRoot?: string;
}

export function insert(file: string, original: string, insertions: readonly Insertion[]): string {
  const lastFirst = insertions.toSorted((a, b) => b.offset - a.offset);
  const text = lastFirst.reduce(
    (current, { offset, text }) => current.slice(0, offset) + text + current.slice(offset),
    original,
  );
  const pushesCodeAlong = insertions.some(({ offset }) => /^[^\n]*\w/.test(original.slice(offset, offset + 200)));
  const url = pushesCodeAlong ? MAP_COMMENT.exec(text)?.[1] : undefined;
  const found = url === undefined ? undefined : readMapText(file, url, (path) => readFileSync(path, "utf8"));
  if (url === undefined || !found) return text;

  const map = JSON.parse(found.text) as SourceMap;
  const moved: SourceMap = { ...map, mappings: shifted(map.mappings, original, lastFirst) };
  const isBeside = new URL(".", found.url).href === new URL(".", pathToFileURL(file)).href;
  const rooted = isBeside ? moved : { ...moved, sourceRoot: new URL(map.sourceRoot || ".", found.url).href };
  const at = text.lastIndexOf(url);
  const inline = `data:application/json;base64,${Buffer.from(JSON.stringify(rooted)).toString("base64")}`;
  return text.slice(0, at) + inline + text.slice(at + url.length);
}

function shifted(mappings: string, original: string, lastFirst: readonly Insertion[]): string {
  const codec = createRequire(__filename)("@jridgewell/sourcemap-codec") as typeof Codec;
  const lines = codec.decode(mappings);
  for (const { offset, text } of lastFirst) {
    const before = original.slice(0, offset).split("\n");
    const column = before.at(-1)?.length ?? 0;
    for (const segment of lines[before.length - 1] ?? []) if (segment[0] >= column) segment[0] += text.length;
  }
  return codec.encode(lines);
}
