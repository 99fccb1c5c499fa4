/* The names by which files know each other's exports. */

/** The export that `module.exports = ...` and `export = ...` define, and that `require` asks for. */
export const WHOLE_MODULE = "=";
/** The import of `import * as name` and `import()`. */
export const NAMESPACE = "*";

/** A default export has no name of its own, so its importers are found by the last word of its path. */
export function fileWord(path: string): string {
  const stem = path.replace(/\.[cm]?[jt]sx?$/, "").replace(/[\\/]index$/, "");
  return /[\p{ID_Start}$_][\p{ID_Continue}$]*(?=\P{ID_Start}*$)/u.exec(stem)?.[0] ?? "";
}

/** The word that leads from the exporting file to this import. */
export function importedWord({ specifier, name }: { specifier: string; name: string }): string {
  return name === "default" || name === WHOLE_MODULE || name === NAMESPACE ? fileWord(specifier) : name;
}
