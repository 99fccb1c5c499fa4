/* What the search for locks goes by. */
import { isSameList } from "../collections.js";

export interface Names {
  /** Words of locks, of their wrappers and of the objects that have one. A file that has any is looked at. */
  readonly sought: readonly string[];
  /** In a file that is looked at, the calls that have one of these names are followed. */
  readonly watched: readonly string[];
  /** Files that are given a lock, and need have no word for it that others have. */
  readonly files: readonly string[];
}

const KINDS = ["sought", "watched", "files"] as const;

export function joinNames(all: readonly Partial<Names>[]): Names {
  const join = (kind: keyof Names) => [...new Set(all.flatMap((names) => names[kind] ?? []))].sort();
  return { sought: join("sought"), watched: join("watched"), files: join("files") };
}

export const NO_NAMES = joinNames([]);

/** Names that are worth both finding and following. */
export function wanted(names: readonly string[]): Partial<Names> {
  return { sought: names, watched: names };
}

export function isSameNames(a: Names, b: Names): boolean {
  return KINDS.every((kind) => isSameList(a[kind], b[kind]));
}
