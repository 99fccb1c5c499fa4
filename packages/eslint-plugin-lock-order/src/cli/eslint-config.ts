/* Finds a project's ESLint config, and has ESLint work out what it says about a file. */
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import type * as Eslint from "eslint";
import { ancestors, isFile, readText } from "../project/disk.js";

const FLAT_NAMES = ["js", "mjs", "cjs", "ts", "mts", "cts"].map((extension) => `eslint.config.${extension}`);
const LEGACY_NAMES = [".js", ".cjs", ".yaml", ".yml", ".json", ""].map((extension) => `.eslintrc${extension}`);

export interface ComputedConfig {
  readonly rules?: Record<string, unknown>;
  readonly settings?: Record<string, unknown>;
}

/** Undefined for a file that is ignored. */
export type ConfigReader = (path: string) => Promise<ComputedConfig | undefined>;

/** The nearest flat config. Failing that the outermost `.eslintrc`, since ESLint merges those below it. */
export function findConfigFile(folder: string): string | undefined {
  const inEach = (names: string[]) => [...ancestors(folder)].flatMap((at) => names.map((name) => join(at, name)));
  const flat = inEach(FLAT_NAMES).find(isFile);
  if (flat !== undefined) return flat;

  let outermost: string | undefined;
  for (const path of inEach([...LEGACY_NAMES, "package.json"])) {
    const text = readText(path)?.content;
    if (text === undefined || (path.endsWith("package.json") && !text.includes('"eslintConfig"'))) continue;
    outermost = path;
    if (/\broot["']?\s*:\s*true/.test(text)) break;
  }
  return outermost;
}

/** What `eslint/use-at-your-own-risk` has, depending on the version. */
interface OtherClasses {
  readonly FlatESLint?: typeof Eslint.ESLint;
  readonly LegacyESLint?: typeof Eslint.ESLint;
}

export function readerOf(configFile: string): ConfigReader {
  const cwd = dirname(configFile);
  const load = requireWithEslint(configFile);
  const { ESLint } = load("eslint") as typeof Eslint;
  const { FlatESLint = ESLint, LegacyESLint } = load("eslint/use-at-your-own-risk") as OtherClasses;

  if (FLAT_NAMES.some((name) => configFile.endsWith(name))) {
    // Without this, a file that the config has no parser for would look ignored.
    const overrideConfig = [{ ignores: ["!**/node_modules/"] }, { files: ["**/*.*"] }];
    const eslint = new FlatESLint({ cwd, overrideConfigFile: configFile, overrideConfig });
    return (path) => eslint.calculateConfigForFile(path);
  }
  if (!LegacyESLint) throw new Error(`ESLint ${ESLint.version} does not read this kind of config`);
  const eslint = new LegacyESLint({ cwd });
  return async (path) => ((await eslint.isPathIgnored(path)) ? undefined : eslint.calculateConfigForFile(path));
}

/** The config was written for the project's own ESLint, so that comes before ours. */
function requireWithEslint(configFile: string): NodeJS.Require {
  const fromProject = createRequire(configFile);
  try {
    fromProject.resolve("eslint/use-at-your-own-risk");
    return fromProject;
  } catch {
    return createRequire(import.meta.url);
  }
}
