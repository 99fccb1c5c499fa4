import { existsSync, statSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { globSync, isDynamicPattern } from "tinyglobby";
import { ancestors, ConfigFiles } from "../project/disk.js";
import { isSourcePath } from "../project/dialects.js";
import { Scanner } from "../project/scanner.js";
import { UsageError } from "./usage-error.js";

/** The source files that `paths` name. A file that is named outright counts even if git ignores it. */
export function findFiles(paths: readonly string[], cwd: string): string[] {
  const found = paths.flatMap((given) => {
    const path = resolve(cwd, given);
    const stats = statSync(path, { throwIfNoEntry: false });
    if (!stats && !isDynamicPattern(given)) throw new UsageError(`${given} does not exist.`);
    const files = !stats
      ? matching(given, cwd)
      : stats.isDirectory()
        ? filesUnder(path, cwd)
        : [path].filter(isSourcePath);
    if (files.length === 0)
      throw new UsageError(
        `${given} matches no JavaScript or TypeScript source. Dependencies, build output and what git ignores are left out.`,
      );
    return files;
  });
  return [...new Set(found)].sort();
}

/** The folder whose `.gitignore` is the outermost that applies. */
function topOf(folder: string, cwd: string): string {
  const above = [...ancestors(folder)];
  return above.find((each) => existsSync(join(each, ".git"))) ?? (above.includes(cwd) ? cwd : folder);
}

function filesUnder(folder: string, cwd: string): string[] {
  return new Scanner(topOf(folder, cwd), true, new ConfigFiles()).scan(folder);
}

function matching(pattern: string, cwd: string): string[] {
  const matches = globSync(pattern, { cwd, absolute: true, ignore: ["**/node_modules/**"] }).map((path) =>
    resolve(path),
  );
  const [first] = matches;
  const top = first === undefined ? cwd : commonFolder(matches);
  const allowed = new Set(matches.length > 0 ? filesUnder(top, cwd) : []);
  return matches.filter((path) => allowed.has(path));
}

export function commonFolder(files: readonly string[]): string {
  const candidates = [...ancestors(dirname(files[0] ?? "."))];
  return (
    candidates.find((folder) => files.every((file) => [...ancestors(dirname(file))].includes(folder))) ?? process.cwd()
  );
}
