/* What tsconfig.json says about imports. It is read without TypeScript, which takes longer to load than a small lint. */
import { createRequire } from "node:module";
import { basename, dirname, isAbsolute, join, resolve } from "node:path";
import type * as Jsonc from "jsonc-parser";
import { ensure } from "../collections.js";
import { ancestors, isFile, isInside, type ConfigFiles } from "./disk.js";
import { isDependency } from "./workspaces.js";

const CONFIG_NAMES = ["tsconfig.json", "jsconfig.json"];

export interface TsConfig {
  readonly path: string;
  /** Absolute, like the other paths here. */
  baseUrl?: string;
  paths?: { readonly folder: string; readonly patterns: Record<string, unknown> };
  /** It has options that change what a relative import means. */
  bendsRelativeImports?: boolean;
  /** `include` and `files`. */
  covers?: string[];
  references: string[];
  /** What could not be read, here or in a config that this one extends. */
  readonly faults: { readonly path: string; readonly problem: string }[];
}

type Json = Partial<Record<string, unknown>>;

const asObject = (value: unknown): Json => (typeof value === "object" && value !== null ? value : {});
const asStrings = (value: unknown) => [value].flat().filter((item) => typeof item === "string");

export class TsConfigs {
  readonly #byPath = new Map<string, TsConfig>();
  readonly #byFolder = new Map<string, TsConfig[]>();

  constructor(
    private readonly root: string,
    private readonly files: ConfigFiles,
  ) {}

  /** Those that apply in `folder`: the nearest one's references that cover it, and then the nearest one itself. */
  applyingIn(folder: string): TsConfig[] {
    return ensure(this.#byFolder, folder, () => {
      const nearest = this.#nearest(folder);
      if (!nearest) return [];
      const reached = new Set([nearest]);
      for (const { references } of reached) for (const path of references) reached.add(this.#read(path));
      reached.delete(nearest);
      return [...[...reached].filter((config) => covers(config, folder)), nearest];
    });
  }

  #nearest(folder: string): TsConfig | undefined {
    for (const path of CONFIG_NAMES.map((name) => join(folder, name))) {
      // Reading a missing file has it watched, which is worth while only at the root.
      if ((folder === this.root || isFile(path)) && this.files.read(path) !== undefined) return this.#read(path);
    }
    return dirname(folder) === folder ? undefined : this.applyingIn(dirname(folder)).at(-1);
  }

  #read(path: string): TsConfig {
    return ensure(this.#byPath, path, () => {
      const config: TsConfig = { path, references: [], faults: [] };
      this.#apply(path, config, []);
      return config;
    });
  }

  /** Applies the file at `path` to `config`, after the files that it extends. */
  #apply(path: string, config: TsConfig, heirs: readonly string[]): void {
    const fault = (problem: string) => config.faults.push({ path, problem });
    const json = parseJsonc(this.files.read(path), fault);
    const folder = dirname(path);
    const absolute = (given: string) => resolve(folder, given.replace("${configDir}", dirname(config.path)));

    for (const name of asStrings(json.extends)) {
      const base = this.#findBase(name, folder);
      // A shared config that is merely not installed yet is no fault, and seldom has aliases.
      if (base === undefined && isDependency(name, folder, this.files)) continue;
      if (base === undefined) fault(`extends "${name}", which is missing`);
      else if (base === path || heirs.includes(base)) fault("extends itself");
      else this.#apply(base, config, [...heirs, path]);
    }
    const { baseUrl, paths, rootDirs, moduleSuffixes } = asObject(json.compilerOptions);
    if (typeof baseUrl === "string") config.baseUrl = absolute(baseUrl);
    if (paths !== undefined) config.paths = { folder, patterns: asObject(paths) };
    if (rootDirs ?? moduleSuffixes) config.bendsRelativeImports = true;
    if (json.include ?? json.files)
      config.covers = [...asStrings(json.include), ...asStrings(json.files)].map(absolute);
    if (path !== config.path) return;

    for (const given of [json.references].flat().flatMap((reference) => asStrings(asObject(reference).path))) {
      config.references.push(absolute(given.endsWith(".json") ? given : join(given, "tsconfig.json")));
    }
  }

  #findBase(name: string, folder: string): string | undefined {
    const isPath = name.startsWith(".") || isAbsolute(name);
    const places = isPath
      ? [resolve(folder, name)]
      : [...ancestors(folder)].map((at) => join(at, "node_modules", name));
    const found = places.flatMap((place) => [place, `${place}.json`, join(place, "tsconfig.json")]).find(isFile);
    if (found !== undefined) return found;
    try {
      // A package may offer its config through `exports`.
      const exported = createRequire(join(folder, "tsconfig.json")).resolve(name);
      return exported.endsWith(".json") ? exported : undefined;
    } catch {
      // A generated base may appear later.
      if (isPath) this.files.read(resolve(folder, name));
      return undefined;
    }
  }
}

function parseJsonc(text: string | undefined, fault: (problem: string) => void): Json {
  if (text === undefined) fault("is missing");
  try {
    return asObject(JSON.parse(text ?? "{}"));
  } catch {
    const jsonc = createRequire(import.meta.url)("jsonc-parser") as typeof Jsonc;
    const errors: Jsonc.ParseError[] = [];
    const json: unknown = jsonc.parse(text ?? "", errors, { allowTrailingComma: true, allowEmptyContent: true });
    if (errors[0]) fault(`has a syntax error on line ${text?.slice(0, errors[0].offset).split("\n").length}`);
    return asObject(json);
  }
}

function covers(config: TsConfig, folder: string): boolean {
  return (config.covers ?? [dirname(config.path)]).some((pattern) => {
    const fixedPart = pattern.replace(/[\\/][^\\/]*[*?].*/, "");
    const namesFile = fixedPart === pattern && basename(pattern).includes(".");
    return isInside(fixedPart, folder) || (namesFile && dirname(pattern) === folder);
  });
}

/** The key of `patterns` that TypeScript and Node would choose for `specifier`, and what its `*` stands for. */
export function bestPattern(patterns: object, specifier: string): { key: string; star: string } | undefined {
  let best: { key: string; star: string } | undefined;
  for (const key of Object.keys(patterns)) {
    if (key === specifier) return { key, star: "" };
    const [before = "", after] = key.split("*");
    const fits = after !== undefined && specifier.startsWith(before) && specifier.slice(before.length).endsWith(after);
    if (fits && before.length > (best?.key.indexOf("*") ?? -1))
      best = { key, star: specifier.slice(before.length, specifier.length - after.length) };
  }
  return best;
}

/** Where `paths` and `baseUrl` say to look for `specifier`, in order. */
export function placesOf(specifier: string, { path, paths, baseUrl }: TsConfig): string[] {
  const match = paths && bestPattern(paths.patterns, specifier);
  if (!match) return baseUrl === undefined ? [] : [join(baseUrl, specifier)];
  return asStrings(paths.patterns[match.key]).map((target) =>
    resolve(
      baseUrl ?? paths.folder,
      target.replace("${configDir}", dirname(path)).replace("*", () => match.star),
    ),
  );
}
