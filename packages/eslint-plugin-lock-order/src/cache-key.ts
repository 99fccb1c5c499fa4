/*
 * `eslint --cache` reuses a file's result while the file and its config are unchanged, but our findings also depend on
 * other files. ESLint serialises the config to compare it, so the presets' settings serialise with a hash of those files.
 */
import { join } from "node:path";
import { ensure } from "./collections.js";
import { mayMakeLock } from "./discovery/hints.js";
import { librariesFor, type Libraries } from "./libraries/libraries.js";
import { ancestors, isInside, packageOf, readFolder } from "./project/disk.js";
import { Fingerprint } from "./project/fingerprint.js";
import type { SourceFile } from "./project/source-file.js";
import { readSettings, type Settings } from "./settings.js";

const fingerprints = new Map<string, Fingerprint>();

/** ESLint merges the user's settings into this object, so `this` has them. */
export const CACHE_AWARE_SETTINGS = {
  toJSON(this: object, key?: string): object {
    const given = Object.fromEntries(Object.entries(this).filter(([name]) => name !== "toJSON"));
    // `JSON.stringify` passes a key, and some plugins call it on the settings for every import. The cache passes none.
    return key === undefined ? { ...given, sources: fingerprintFor(readSettings(given, process.cwd())) } : given;
  },
};

function fingerprintFor(settings: Settings): string {
  const cwd = process.cwd();
  const hasConfig = (folder: string) =>
    readFolder(folder)?.content.some(({ name }) => name.startsWith("eslint.config."));
  const home = packageOf(join(cwd, "file")) ?? cwd;
  const outer = [[...ancestors(cwd)].find(hasConfig), settings.root].filter((folder) => folder !== undefined);
  const folder = outer.reduce((widest, other) => (isInside(other, widest) ? other : widest), home);
  return ensure(fingerprints, JSON.stringify([folder, settings.locks]), () => {
    const libraries = librariesFor(settings.locks ?? [], settings.helpers);
    return new Fingerprint(folder, (file) => mayHaveLocks(file, libraries));
  }).current();
}

function mayHaveLocks(file: SourceFile, libraries: Libraries): boolean {
  const { code } = file;
  return (
    mayMakeLock(file, libraries) ||
    libraries.configured.some((row) => row.package === undefined && code.includes(row.export)) ||
    // What is stored here travels with no import.
    /\bglobal(This)?\b/.test(code)
  );
}
