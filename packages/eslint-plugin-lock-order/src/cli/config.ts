/* What every subcommand takes from the project's ESLint config: settings, ignores and rule levels. */
import { dirname, extname, join } from "node:path";
import { ensure } from "../collections.js";
import { PREFIX, RECOMMENDED } from "../presets.js";
import { isInside } from "../project/disk.js";
import { readSettings, type Settings } from "../settings.js";
import { findConfigFile, readerOf, type ComputedConfig, type ConfigReader } from "./eslint-config.js";
import { shortPath } from "./text.js";
import { UsageError } from "./usage-error.js";

export interface ConfigOptions {
  readonly root?: string | undefined;
  readonly "no-config"?: boolean | undefined;
}

interface RuleLevel {
  readonly severity: 1 | 2;
  readonly options: readonly unknown[];
}

export interface FileConfig {
  readonly settings: Settings;
  /** The rules that are switched on, by their names without the prefix. */
  readonly rules: ReadonlyMap<string, RuleLevel>;
}

const SEVERITIES: Partial<Record<string, 1 | 2>> = { 1: 1, warn: 1, 2: 2, error: 2 };

export class ProjectConfig {
  /** Sentences for the standard error. */
  readonly notes = new Set<string>();
  readonly #root: Settings;
  readonly #configFiles = new Map<string, string | null>();
  /** Null for a config that cannot be loaded. */
  readonly #readers = new Map<string, ConfigReader | null>();
  readonly #settings = new WeakMap<object, Settings>();

  constructor(
    private readonly cwd: string,
    private readonly options: ConfigOptions,
  ) {
    try {
      this.#root = options.root === undefined ? {} : readSettings({ root: options.root }, cwd);
    } catch {
      throw new UsageError(`--root must be a folder, but ${JSON.stringify(options.root)} is not one.`);
    }
  }

  /** The settings of the working folder. */
  async settings(): Promise<Settings> {
    const path = join(this.cwd, "index.js");
    return this.#settingsIn((await this.#compute(path)) ?? {}, path);
  }

  /** Leaves out the files that the config ignores. */
  async forFiles(paths: readonly string[]): Promise<Map<string, FileConfig>> {
    const computed = new Map<string, ComputedConfig>();
    for (const path of paths) {
      const config = await this.#compute(path);
      if (config) computed.set(path, config);
    }
    if (computed.size === 0 && paths.length > 0)
      this.notes.add("The ESLint config ignores every file given. Use --no-config to read them anyway.");

    // Where the config gives the rules to some files of a kind, it means the others to go without.
    const governed = new Set([...computed].flatMap(([path, { rules }]) => (rulesOn(rules).size ? extname(path) : [])));
    const configs = new Map<string, FileConfig>();
    for (const [path, config] of computed) {
      const rules = rulesOn(governed.has(extname(path)) ? config.rules : { ...RECOMMENDED, ...config.rules });
      configs.set(path, { settings: this.#settingsIn(config, path), rules });
    }
    return configs;
  }

  /** A package's own config decides, unless that of the working folder ignores the file. */
  async #compute(path: string): Promise<ComputedConfig | undefined> {
    const [own, outer] = [this.#configFileOf(dirname(path)), this.#configFileOf(this.cwd)];
    const isNested = outer !== undefined && outer !== own && isInside(dirname(outer), path);
    if (isNested && !(await this.#ask(outer, path))) return undefined;
    return own === undefined ? {} : this.#ask(own, path);
  }

  #configFileOf(folder: string): string | undefined {
    if (this.options["no-config"]) return undefined;
    return ensure(this.#configFiles, folder, () => findConfigFile(folder) ?? null) ?? undefined;
  }

  async #ask(configFile: string, path: string): Promise<ComputedConfig | undefined> {
    try {
      const read = ensure(this.#readers, configFile, () => readerOf(configFile));
      return read ? await keepingOutputClean(() => read(path)) : {};
    } catch (error) {
      this.#readers.set(configFile, null);
      const [cause] = (error instanceof Error ? error.message : String(error)).trim().split("\n");
      this.notes.add(`${shortPath(configFile, this.cwd)} cannot be loaded, so the defaults apply (${cause}).`);
      return {};
    }
  }

  #settingsIn(config: ComputedConfig, path: string): Settings {
    const configFile = this.#configFileOf(dirname(path));
    if (configFile === undefined) return this.#root;
    try {
      return ensure(this.#settings, config, () => ({
        ...readSettings(config.settings?.["lock-order"], dirname(configFile)),
        ...this.#root,
      }));
    } catch (error) {
      throw new UsageError(`${shortPath(configFile, this.cwd)}: ${(error as Error).message}`);
    }
  }
}

function rulesOn(entries: Record<string, unknown> = {}): Map<string, RuleLevel> {
  const rules = new Map<string, RuleLevel>();
  for (const id in entries) {
    if (!id.startsWith(PREFIX)) continue;
    const [level, ...options] = [entries[id]].flat();
    const severity = SEVERITIES[String(level)];
    if (severity) rules.set(id.slice(PREFIX.length), { severity, options });
  }
  return rules;
}

/** A config is a program. What it prints must not end up in the JSON on the standard output. */
async function keepingOutputClean<T>(work: () => Promise<T>): Promise<T> {
  const write = process.stdout.write.bind(process.stdout);
  process.stdout.write = process.stderr.write.bind(process.stderr);
  try {
    return await work();
  } finally {
    process.stdout.write = write;
  }
}
