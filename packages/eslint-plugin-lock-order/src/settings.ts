import { statSync } from "node:fs";
import { resolve } from "node:path";
import { expecting, fail, listOf, shape, text, type Check } from "./libraries/checks.js";
import type { HelperRow } from "./libraries/helpers.js";
import { checkHelper, checkRow } from "./libraries/row-checks.js";
import type { LockRow } from "./libraries/row.js";

/** `"lexicographic"`, or lock names from first to last. */
export type DeclaredOrder = "lexicographic" | readonly string[];

/** `settings["lock-order"]`. */
export interface Settings {
  /** The order of locks other than the runtime's, which carry their own. */
  readonly order?: DeclaredOrder | undefined;
  /** Lock classes to recognise besides the built-in ones. */
  readonly locks?: readonly LockRow[] | undefined;
  /** Other packages' functions that run a callback and wait for it, besides the built-in ones. */
  readonly helpers?: readonly HelperRow[] | undefined;
  /** The folder that is analysed as one project, instead of each file's nearest package. */
  readonly root?: string | undefined;
}

const order: Check = (value, path) => {
  if (value === "lexicographic") return;
  expecting('"lexicographic" or an array of lock names', Array.isArray)(value, path);
  listOf(text)(value, path);
  const repeated = (value as string[]).find((name, index, names) => names.indexOf(name) !== index);
  if (repeated !== undefined) fail(path, `lists "${repeated}" twice`);
};

const checkSettings = shape({ order, locks: listOf(checkRow), root: text, helpers: listOf(checkHelper) });

/** Checks the settings, and makes `root` absolute. */
export function readSettings(value: unknown, cwd: string): Settings {
  if (value === undefined) return {};
  const path = 'settings["lock-order"]';
  const given = withoutSerialiser(value);
  checkSettings(given, path);
  const settings = given as Settings;
  if (settings.root === undefined) return settings;
  const root = resolve(cwd, settings.root);
  if (!statSync(root, { throwIfNoEntry: false })?.isDirectory())
    fail(`${path}.root`, `must be a folder, but ${root} is not one`);
  return { ...settings, root };
}

/** The presets add a `toJSON` function for `eslint --cache`, which is no setting. */
function withoutSerialiser(value: unknown): unknown {
  if (typeof value !== "object" || value === null || !("toJSON" in value)) return value;
  return Object.fromEntries(Object.entries(value).filter(([key]) => key !== "toJSON"));
}
