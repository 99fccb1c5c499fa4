import { ensure, groupBy } from "../collections.js";
import { CATALOG, LOCK_OBJECTS } from "./catalog.js";
import { DATABASES } from "./databases.js";
import { HELPERS, type Helper, type HelperRow } from "./helpers.js";
import { LIMITERS } from "./limiters.js";
import { ORMS } from "./orms.js";
import { partType, waysOutOf } from "./parts.js";
import { POOLS } from "./pools.js";
import type { LockRow, LockType } from "./row.js";
import { isRuntimeSpecifier, RUNTIME_LOCKS, RUNTIME_PACKAGE } from "./runtime.js";
import { HELD_QUERIES } from "./vocabulary.js";

export const BUILT_IN_ROWS: readonly LockType[] = [
  ...RUNTIME_LOCKS,
  ...CATALOG,
  ...LOCK_OBJECTS,
  ...LIMITERS,
  ...POOLS,
  ...DATABASES,
  ...ORMS,
];

/** Whether the method or property `name` of such a lock says if it is held. */
export function tellsIfHeld({ isHeld = HELD_QUERIES }: LockType, name: string): boolean {
  return isHeld.includes(name);
}

/** An export of a package, or of the global object if `package` is "". */
export interface Export {
  readonly package: string;
  readonly path: readonly string[];
}

/** Leaves out `default`, which `require()` and default imports of CommonJS blur. */
export function exportName(path: readonly string[]): string {
  return path.filter((step) => step !== "default").join(".");
}

/** The one spelling of a package that rows are looked up by. */
function plainName(specifier: string): string {
  return specifier === "" ? "globalThis" : specifier.replace(/^node:|\.js$/g, "");
}

/** `fs.promises.*` covers `fs.promises.readFile`. */
function matchesExport(pattern: string, path: readonly string[]): boolean {
  const name = exportName(path) || "default";
  return pattern.endsWith("*") ? name.startsWith(pattern.slice(0, -1)) : name === pattern;
}

/** The built-in rows and the user's own, which win. */
export class Libraries {
  /** The rows that have `knownBy`. */
  readonly knownByUse: readonly LockType[];
  readonly #types: Map<string | undefined, LockType[]>;
  readonly #waysOut: Set<string>;
  readonly #generated: readonly LockType[];
  readonly #heldQueries: Set<string>;
  readonly #helpers: Map<string | undefined, HelperRow[]>;

  constructor(
    readonly configured: readonly LockRow[],
    helpers: readonly HelperRow[] = [],
  ) {
    const rows = [...configured, ...BUILT_IN_ROWS];
    this.knownByUse = rows.filter((row) => row.knownBy);
    this.#types = groupBy(rows, (row) => row.package && plainName(row.package));
    this.#waysOut = new Set(rows.flatMap(waysOutOf));
    this.#generated = rows.filter((row) => row.isGenerated);
    this.#heldQueries = new Set([
      ...HELD_QUERIES,
      ...[...this.#types.values()].flat().flatMap(({ isHeld = [] }) => isHeld),
    ]);
    this.#helpers = groupBy([...helpers, ...HELPERS], (row) => row.package && plainName(row.package));
  }

  /** The package of known locks that `specifier` names, if any. */
  packageOf(specifier: string): string | undefined {
    if (specifier.startsWith(".") && this.configured.length === 0) return undefined;
    if (isRuntimeSpecifier(specifier)) return RUNTIME_PACKAGE;
    const name = plainName(specifier);
    return this.#types.has(name) ? name : undefined;
  }

  /** `path` leads from the package to the export. */
  exported(packageName: string, path: readonly string[]): LockType | undefined {
    const name = exportName(path) || "default";
    for (const row of this.typesOf(packageName)) {
      if (row.export === name || row.alsoExportedAs?.includes(name)) return row;
      for (const part in row.parts) if (row.parts[part]?.alsoExportedAs?.includes(name)) return partType(row, part);
    }
    return undefined;
  }

  /** The export that is a lock itself, and the method of it that `path` leads to. */
  instanceMethod(packageName: string, path: readonly string[]): { row: LockType; method: string } | undefined {
    for (const row of this.typesOf(packageName)) {
      if (row.instance === undefined) continue;
      if (matchesExport(row.export, path)) return { row, method: "()" };
      if (matchesExport(row.export, path.slice(0, -1))) return { row, method: path.at(-1) ?? "" };
    }
    return undefined;
  }

  mayTellIfHeld(name: string): boolean {
    return this.#heldQueries.has(name);
  }

  /** Whether a call of this name takes some library's builder off its pool, as `transacting` does. */
  mayLeaveLock(name: string): boolean {
    return this.#waysOut.has(`${name}()`);
  }

  typesOf(packageName: string): LockType[] {
    return this.#types.get(plainName(packageName)) ?? [];
  }

  classNamed(name: string): LockType | undefined {
    return this.configured.find((row) => row.package === undefined && row.export === name);
  }

  /** For an import whose source is not seen. */
  importNamed(name: string): LockType | undefined {
    return this.classNamed(name) ?? this.#generated.find((row) => row.export === name);
  }

  helperFunction(packageName: string, path: readonly string[]): Helper | undefined {
    const rows = this.#helpers.get(plainName(packageName));
    const exported = rows?.find((row) => row.method === undefined && matchesExport(row.export ?? "", path));
    if (exported || path.length < 2) return exported;
    // An object that the package exports ready-made.
    return this.helperMethod({ package: packageName, path: path.slice(0, -1) }, path.at(-1) ?? "");
  }

  /** `origin` made the object, or is its type. */
  helperMethod(origin: Export | undefined, method: string): Helper | undefined {
    const own = origin && this.#helpers.get(plainName(origin.package));
    return (
      own?.find((row) => row.method === method && matchesExport(row.export ?? "*", origin?.path ?? [])) ??
      this.#helpers.get(undefined)?.find((row) => row.method === method)
    );
  }

  /** Whether it is worth remembering that an object came from this package. */
  hasHelperMethods(packageName: string): boolean {
    return this.#helpers.get(plainName(packageName))?.some((row) => row.method !== undefined) ?? false;
  }
}

const bySettings = new Map<string, Libraries>();

/** One object for like settings, so that what a file's text says of them is worked out once for all projects. */
export function librariesFor(configured: readonly LockRow[], helpers?: readonly HelperRow[]): Libraries {
  return ensure(bySettings, JSON.stringify([configured, helpers]), () => new Libraries(configured, helpers));
}
