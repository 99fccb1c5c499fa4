/*
 * Marks a lock package's exports, with a line at the end of the file. Exports are live bindings, so to assign a
 * stand-in to the variable reaches every importer, whatever loader or test runner it came through.
 */
import { dirname, sep } from "node:path";
import { ensure, groupBy } from "../../../collections.js";
import type { Plan, WatchedRow } from "../../protocol.js";
import { exportPaths } from "../locks/makers.js";
import { addLibraryFolder } from "../tracking/traces.js";
import { hookCall } from "./hook.js";
import { entriesOf, isInstalled, packageOf, splitSpecifier, type Package } from "./packages.js";
import { Tokens } from "./tokens.js";

/** A bundled class is known by its methods alone, so a row must name at least this many. */
const TELLING_METHODS = 4;
const DECLARED =
  /(?:^|[;}])[ \t]*export\s+(default\s+)?(?:async\s+)?(?:class|function\s*\*?|const|let|var)\s+([\w$]+)/gm;
const LISTED = /(?:^|[;}])[ \t]*export\s*\{([^{}]*)\}(?!\s*from\b)/gm;
const DEFAULT_VARIABLE = /(^|[;}])[ \t]*export default ([\w$]+)(?=;|[ \t]*\r?$)/gm;

/** What a specifier, such as `mutexify/promise`, is in one installed copy. */
interface Module {
  readonly rows: readonly number[];
  readonly entries: readonly string[];
  /** Where the files lie whose exports the entries may pass on. */
  readonly folders: readonly string[];
}

export interface Marks {
  /** The same lines, with any keyword changed that would keep a variable from being assigned. */
  readonly text: string;
  readonly footer: string;
}

export class LibraryMarker {
  readonly #plan: Plan;
  readonly #specifiers: Map<string, string[]>;
  readonly #modules = new Map<Package, Module[]>();
  readonly #bundledRows = new Map<Package, number[]>();

  constructor(plan: Plan) {
    this.#plan = plan;
    this.#specifiers = groupBy(Object.keys(plan.packages), (specifier) => splitSpecifier(specifier).name);
  }

  /** `isRewritten`: a test runner has made a script of it, so its exports can no longer be read off the text. */
  mark(file: string, text: string, isRewritten: boolean): Marks | undefined {
    const owner = packageOf(file);
    if (!owner) return undefined;
    const statements: string[] = [];
    const assign = (variable: string, value: string) => {
      text = text.replace(
        new RegExp(String.raw`((?:^|[;}])[ \t]*(?:export\s+)?)const(?=\s+${variable.replaceAll("$", "\\$")}\s*=)`, "m"),
        "$1let  ",
      );
      // A variable that the file does not have, or has imported, is another file's to mark.
      statements.push(`try{${variable}=${value}}catch{}`);
    };

    for (const { rows, entries, folders } of this.#modulesOf(owner)) {
      const isEntry = entries.includes(file);
      if (!isEntry && !folders.some((folder) => file.startsWith(folder + sep))) continue;
      if (isEntry) text = text.replace(DEFAULT_VARIABLE, "$1export{$2 as default}");
      const variables = exportedVariables(text);
      if (isEntry && variables.size === 0) assign("module.exports", hookCall("module", "module.exports", ...rows));
      for (const position of rows) {
        for (const name of new Set(exportPaths(this.#row(position)).map(([first = ""]) => first))) {
          const isInlined = isRewritten && !isInstalled(file) && name !== "default";
          const variable = isInlined ? name : name === "default" && !isEntry ? undefined : variables.get(name);
          if (variable) assign(variable, hookCall("exported", variable, JSON.stringify(name), position));
        }
      }
    }
    for (const [variable, rows] of this.#bundledClasses(owner, file, text))
      assign(variable, hookCall("bundled", variable, ...rows));
    return statements.length > 0 ? { text, footer: statements.join("") } : undefined;
  }

  #row(position: number): WatchedRow {
    return this.#plan.rows[position] as WatchedRow;
  }

  #modulesOf(owner: Package): Module[] {
    return ensure(this.#modules, owner, () => {
      const specifiers = this.#specifiers.get(owner.name) ?? [];
      // In a package's own tests, its code is the user's.
      if (specifiers.length > 0 && !(this.#plan.cwd + sep).startsWith(owner.folder + sep))
        addLibraryFolder(owner.folder);
      return specifiers.map((specifier) => {
        const entries = entriesOf(owner, splitSpecifier(specifier).subpath);
        const folders = specifier === owner.name ? [owner.folder] : entries.map(dirname);
        return { rows: this.#plan.packages[specifier] ?? [], entries, folders };
      });
    });
  }

  /** A package that lists a lock package for its development only may have bundled a copy. */
  #bundledClasses(owner: Package, file: string, text: string): Map<string, number[]> {
    const classes = new Map<string, number[]>();
    if (!isInstalled(file)) return classes;
    const methodsOf = (position: number) => [
      ...Object.keys(this.#row(position).acquire),
      ...(this.#row(position).release ?? []),
    ];
    const candidates = ensure(this.#bundledRows, owner, () =>
      Object.keys(owner.manifest.devDependencies ?? {})
        .flatMap((name) => (Object.hasOwn(this.#plan.packages, name) ? (this.#plan.packages[name] ?? []) : []))
        .filter((position) => methodsOf(position).length >= TELLING_METHODS),
    );
    const mentioned = candidates.filter((position) => methodsOf(position).every((name) => text.includes(`${name}(`)));
    if (mentioned.length === 0) return classes;
    for (const { name, members } of new Tokens(text).classes()) {
      const rows = mentioned.filter((position) => methodsOf(position).every((method) => members.has(method)));
      if (rows.length > 0 && /^[\w$]+$/.test(name)) classes.set(name, rows);
    }
    return classes;
  }
}

/** The local variable behind each name that an ES module exports. */
function exportedVariables(text: string): Map<string, string> {
  const variables = new Map<string, string>();
  if (!/\bexport[\s{]/.test(text)) return variables;
  for (const [, isDefault, name = ""] of text.matchAll(DECLARED))
    if (name !== "extends") variables.set(isDefault ? "default" : name, name);
  for (const [, list = ""] of text.matchAll(LISTED)) {
    for (const [, local = "", name = local] of list.matchAll(/([\w$]+)(?:\s+as\s+([\w$]+))?/g))
      variables.set(name, local);
  }
  return variables;
}
