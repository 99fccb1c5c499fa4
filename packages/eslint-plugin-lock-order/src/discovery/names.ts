/* What the search for locks goes by. */
import { append, isSameList } from "../collections.js";
import type { Module } from "../lowering/ir.js";

export interface Names {
  /** Words of locks, of their wrappers and of the objects that have one. A file that has any is looked at. */
  readonly sought: readonly string[];
  /** In a file that is looked at, the calls that have one of these names are followed. */
  readonly watched: readonly string[];
  /** The methods of the libraries in use. Their calls are followed too, but no lock goes by such a name. */
  readonly methods: readonly string[];
  /** Names that are watched in one file alone, each with that file's path. Such a file is looked at too. */
  readonly local: readonly string[];
}

const KINDS = ["sought", "watched", "methods", "local"] as const;

export function joinNames(all: readonly Partial<Names>[]): Names {
  const join = (kind: keyof Names) => [...new Set(all.flatMap((names) => names[kind] ?? []))].sort();
  return { sought: join("sought"), watched: join("watched"), methods: join("methods"), local: join("local") };
}

export const NO_NAMES = joinNames([]);

/** Names that are worth both finding and following. */
export function wanted(names: readonly string[]): Partial<Names> {
  return { sought: names, watched: names };
}

/** Variables and parameters. Elsewhere `limit` is some other thing, and no reason to follow a call. */
export function localTo({ file }: Module, names: readonly string[]): Partial<Names> {
  return { local: names.map((name) => `${file.path}\0${name}`) };
}

export function localByPath({ local }: Names): Map<string, string[]> {
  const byPath = new Map<string, string[]>();
  for (const [path = "", name = ""] of local.map((each) => each.split("\0"))) append(byPath, path, name);
  return byPath;
}

export function isSameNames(a: Names, b: Names): boolean {
  return KINDS.every((kind) => isSameList(a[kind], b[kind]));
}
