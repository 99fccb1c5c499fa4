import { existsSync } from "node:fs";
import { dirname, join, relative, resolve, sep } from "node:path";
import { globSync, isDynamicPattern } from "tinyglobby";
import { isSourcePath } from "../project/dialects.js";
import { ancestors, ConfigFiles, isInside, packageOf, realPath, statOf } from "../project/disk.js";
import { Scanner } from "../project/scanner.js";
import { UsageError } from "./usage-error.js";

/** The source files that `paths` name. A file that is named outright counts even if git ignores it. */
export function findFiles(paths: readonly string[], cwd: string): string[] {
  const found = paths.flatMap((given) => {
    const files = filesAt(given, cwd);
    if (files.length === 0)
      throw new UsageError(
        `${given} matches no JavaScript or TypeScript source. Dependencies, build output and what git ignores are left out.`,
      );
    return files;
  });
  return [...new Set(found.map(nameInProject))].sort();
}

function filesAt(given: string, cwd: string): string[] {
  const path = resolve(cwd, given);
  const stats = statOf(path);
  if (stats) return stats.isDirectory() ? filesUnder(path, cwd) : [path].filter(isSourcePath);
  if (!isDynamicPattern(given) || !/[*?{[|]/.test(given)) throw new UsageError(`${given} does not exist.`);
  return matching(path, cwd);
}

/** A link to a file of the same package is only another name for it. */
function nameInProject(path: string): string {
  const real = realPath(path);
  const home = real === path ? undefined : packageOf(path);
  if (home === undefined || !isInside(realPath(home), real)) return path;
  return join(home, relative(realPath(home), real));
}

/** The folder whose `.gitignore` is the outermost that applies. */
function topOf(folder: string, cwd: string): string {
  const above = [...ancestors(folder)];
  return above.find((each) => existsSync(join(each, ".git"))) ?? (above.includes(cwd) ? cwd : folder);
}

function filesUnder(folder: string, cwd: string): string[] {
  return new Scanner(topOf(folder, cwd), true, new ConfigFiles()).scan(folder);
}

/** Routers have folders such as `(group)` and `[id]`, so whatever exists on disk is no pattern, and nor is `(group)`. */
function matching(pattern: string, cwd: string): string[] {
  const base = [...ancestors(pattern)].find((folder) => statOf(folder)?.isDirectory()) ?? cwd;
  const parts = relative(base, pattern).split(sep);
  const rest = parts.map((part) => (/^\([^|]*$/.test(part) ? part.replaceAll(/[()]/g, "\\$&") : part)).join("/");
  const matches = globSync(rest, { cwd: base, ignore: ["**/node_modules/**"] }).map((path) => resolve(base, path));
  const allowed = new Set(matches.length > 0 ? filesUnder(commonFolder(matches), cwd) : []);
  return matches.filter((path) => allowed.has(path));
}

export function commonFolder(files: readonly string[]): string {
  const candidates = [...ancestors(dirname(files[0] ?? "."))];
  return candidates.find((folder) => files.every((file) => isInside(folder, file))) ?? process.cwd();
}
