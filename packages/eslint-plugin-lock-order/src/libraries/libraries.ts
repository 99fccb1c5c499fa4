import { groupBy } from "../collections.js";
import { CATALOG } from "./catalog.js";
import { HELPERS, type Helper, type HelperRow } from "./helpers.js";
import type { LockRow, LockType } from "./row.js";
import { isRuntimeSpecifier, RUNTIME_LOCKS, RUNTIME_PACKAGE } from "./runtime.js";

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
  readonly #types: readonly LockType[];
  readonly #packages: Set<string | undefined>;
  readonly #helpers: Map<string | undefined, HelperRow[]>;

  constructor(
    readonly configured: readonly LockRow[],
    helpers: readonly HelperRow[] = [],
  ) {
    this.#types = [...configured, ...RUNTIME_LOCKS, ...CATALOG];
    this.#packages = new Set(this.#types.map((type) => type.package));
    this.#helpers = groupBy([...helpers, ...HELPERS], (row) => row.package && plainName(row.package));
  }

  /** The package of known locks that `specifier` names, if any. */
  packageOf(specifier: string): string | undefined {
    if (specifier.startsWith(".") && this.configured.length === 0) return undefined;
    if (isRuntimeSpecifier(specifier)) return RUNTIME_PACKAGE;
    const name = specifier.replace(/\.js$/, "");
    return this.#packages.has(name) ? name : undefined;
  }

  /** `path` leads from the package to the export. */
  exported(packageName: string, path: readonly string[]): LockType | undefined {
    const name = exportName(path) || "default";
    return this.#types.find(
      (type) => type.package === packageName && (type.export === name || type.alsoExportedAs?.includes(name)),
    );
  }

  typesOf(packageName: string): LockType[] {
    return this.#types.filter((type) => type.package === packageName);
  }

  classNamed(name: string): LockType | undefined {
    return this.configured.find((row) => row.package === undefined && row.export === name);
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
