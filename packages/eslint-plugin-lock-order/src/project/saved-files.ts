/* The files that were read last. The packages of a monorepo import the same ones, and share the work of parsing them. */
import { readText, type Snapshot } from "./disk.js";
import { SourceFile } from "./source-file.js";

/** In characters. An open project keeps its own files whatever is dropped here. */
const MAX_KEPT = 16_000_000;

export interface SavedFile {
  readonly snapshot: Snapshot<string>;
  readonly file: SourceFile;
}

const recent = new Map<string, SavedFile>();
let kept = 0;

/** `own` is what the asker has read before, and `unsaved` is text that may have been saved since. */
export function readSaved(
  path: string,
  own: SavedFile | undefined,
  unsaved: SourceFile | undefined,
): SavedFile | undefined {
  const known = own ?? recent.get(path);
  const snapshot = readText(path, known?.snapshot);
  if (!snapshot) return undefined;
  if (snapshot === own?.snapshot) return own;
  const same = [own?.file, unsaved, recent.get(path)?.file].find(
    (file) => file?.path === path && file.text === snapshot.content,
  );
  const saved = { snapshot, file: same ?? new SourceFile(path, snapshot.content) };
  forget(path);
  recent.set(path, saved);
  kept += snapshot.content.length;
  for (const [oldest] of recent) {
    if (kept <= MAX_KEPT) break;
    forget(oldest);
  }
  return saved;
}

function forget(path: string): void {
  kept -= recent.get(path)?.snapshot.content.length ?? 0;
  recent.delete(path);
}
