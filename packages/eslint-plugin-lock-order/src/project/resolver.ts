import { isBuiltin } from "node:module";
import { basename, dirname, isAbsolute, join, normalize, relative, resolve, sep } from "node:path";
import type TS from "typescript";
import { ensure } from "../collections.js";
import { isSourcePath } from "./dialects.js";
import { ancestors, FileTree, isInside, packageOf, realPath, type ConfigFiles } from "./disk.js";
import { entriesOf, targetsIn } from "./entries.js";
import { bestPattern, placesOf, TsConfigs, type TsConfig } from "./tsconfig.js";
import { loadTypeScript, ts } from "./typescript.js";
import { isDependency, packageName, readManifest, workspacePackages } from "./workspaces.js";

/** What an import may leave out, in TypeScript's order, and then what only bundlers allow. */
const ENDINGS = [".ts", ".tsx", ".js", ".jsx", ".mjs", ".mts", ".vue", ".TS", ".TSX", ".JS", ".JSX"];
const BUILD_OUTPUT = /^(dist|build|out|lib|esm|cjs)[\\/].*\.[cm]?js$/;
const SOURCE_FOLDERS = ["src", "source", "lib"];
/** No package can have such a name. */
const ALIAS = /^(@\/|~|[#$])/;

/**
 * Maps imports to source files. Installed packages and declaration files are left out.
 * An import that amounts to a path is looked up in folder listings; TypeScript's resolver is loaded for the rest.
 */
export class Resolver {
  #results = new Map<string, string | null>();
  #tree = new FileTree();
  #cache: TS.ModuleResolutionCache | undefined;
  /** The first import seen to fail, for each alias. */
  #deadAliases = new Map<string, { importer: string; specifier: string }>();
  readonly #options = new Map<TsConfig | undefined, TS.CompilerOptions>();
  readonly #tsConfigs: TsConfigs;
  #workspaces: Map<string, string> | undefined;

  constructor(
    private readonly root: string,
    private readonly configs: ConfigFiles,
  ) {
    this.#tsConfigs = new TsConfigs(root, configs);
  }

  /** To be called when files come or go. */
  forget(): void {
    this.#results = new Map();
    this.#tree = new FileTree();
    this.#cache = undefined;
    this.#deadAliases = new Map();
  }

  resolve(specifier: string, importer: string): string | undefined {
    const folder = dirname(importer);
    return this.#once(`${folder}\0${specifier}`, () => {
      const found = isBuiltin(specifier) ? undefined : this.#lookUp(specifier, folder);
      return found && this.#once(`\0real ${found}`, () => this.#asProjectFile(found));
    });
  }

  /** Most imports are written in many folders, so the steps that do not depend on the folder are remembered too. */
  #once(key: string, find: () => string | undefined): string | undefined {
    return ensure(this.#results, key, () => find() ?? null) ?? undefined;
  }

  /** Why imports of a file may not be followed, as sentences. One cause has the same words for every file. */
  notesOn({ path, specifiers }: { path: string; specifiers: readonly string[] }, cwd: string): string[] {
    const configs = this.#tsConfigs.applyingIn(dirname(path));
    const notes = configs
      .flatMap(({ faults }) => faults)
      .map((fault) => `${relative(cwd, fault.path)} ${fault.problem}, so imports through its aliases may be missed.`);
    for (const specifier of specifiers) {
      const alias = this.#deadAliasOf(specifier, path, configs);
      if (alias === undefined) continue;
      const first = ensure(this.#deadAliases, alias, () => ({ importer: path, specifier }));
      notes.push(
        `${relative(cwd, first.importer)}: the import "${first.specifier}" leads to no file, so locks behind it are not seen. ` +
          `Check that "paths" in tsconfig.json or jsconfig.json maps "${alias}".`,
      );
    }
    return notes;
  }

  #deadAliasOf(specifier: string, importer: string, configs: readonly TsConfig[]): string | undefined {
    if (specifier.startsWith(".") || /\$\{|\s/.test(specifier)) return undefined;
    const declared = configs.map(({ paths }) => paths && bestPattern(paths.patterns, specifier)?.key).find(Boolean);
    const alias = declared ?? (ALIAS.test(specifier) ? specifier.replace(/\/.*/, "/*") : "*");
    const isAsset = /\.(css|s[ac]ss|less|svg|png|jpe?g|gif|webp|json|md|html|wasm)$|\?/.test(specifier);
    if (alias === "*" || isAsset || this.resolve(specifier, importer) !== undefined) return undefined;

    // It may lead to something that has no locks to follow: types, or an installed package.
    const folder = dirname(importer);
    const places = configs.flatMap((config) => placesOf(specifier, config));
    const installed = [...ancestors(folder)].map((at) => join(at, "node_modules", packageName(specifier)));
    const exists = (place: string) => [place, place.replace(/(\.js)?$/, ".d.ts")].some((at) => this.#tree.entry(at));
    const leadsElsewhere =
      [...places, ...installed].some(exists) ||
      isDependency(specifier, folder, this.configs) ||
      this.#importsTargets(specifier, folder).some(isPackageImport);
    return leadsElsewhere ? undefined : alias;
  }

  #lookUp(specifier: string, folder: string): string | undefined {
    const configs = this.#tsConfigs.applyingIn(folder);
    if (specifier.startsWith(".") || isAbsolute(specifier)) {
      const found =
        this.#fileAt(resolve(folder, specifier)) ?? this.#fileAt(resolve(this.#tree.realFolder(folder), specifier));
      const isBent = configs.some(({ bendsRelativeImports }) => bendsRelativeImports);
      return found ?? (isBent ? this.#askTypeScript(specifier, folder) : undefined);
    }
    let mapped: string | undefined;
    for (const config of configs) for (const place of placesOf(specifier, config)) mapped ??= this.#fileAt(place);
    if (!specifier.startsWith("#")) return this.#inPackage(specifier, folder, mapped);

    // TypeScript follows "imports" into a workspace package only if it is installed.
    for (const target of this.#importsTargets(specifier, folder)) {
      mapped ??= isPackageImport(target) ? this.#inPackage(target, folder) : this.#askTypeScript(specifier, folder);
    }
    return mapped;
  }

  /** What the `imports` of the package around `folder` give for `specifier`, under any condition. */
  #importsTargets(specifier: string, folder: string): string[] {
    const home = specifier.startsWith("#") ? packageOf(join(folder, "importer")) : undefined;
    const imports = (home === undefined ? undefined : readManifest(home, this.configs).imports) ?? {};
    return targetsIn(imports, specifier);
  }

  #inPackage(specifier: string, folder: string, mapped?: string): string | undefined {
    const name = packageName(specifier);
    const home = (this.#workspaces ??= workspacePackages(this.root, this.configs)).get(name);
    if (home === undefined)
      return mapped ?? (this.#isLinked(name, folder) ? this.#askTypeScript(specifier, folder) : undefined);

    return this.#once(`\0${specifier}\0${mapped}`, () => this.#inWorkspace(specifier, home, mapped));
  }

  /** A workspace package's entry often names build output that is missing or stale; its sources are what counts. */
  #inWorkspace(specifier: string, home: string, mapped: string | undefined): string | undefined {
    const subpath = specifier.slice(packageName(specifier).length + 1);
    const hasExports = readManifest(home, this.configs).exports !== undefined;
    const entry =
      mapped ?? (hasExports ? this.#askTypeScript(specifier, home) : undefined) ?? this.#fileAt(join(home, subpath));
    if (entry !== undefined && !BUILD_OUTPUT.test(relative(home, entry))) return entry;
    const sources = [subpath, ...entriesOf(readManifest(home, this.configs), subpath)].flatMap(sourcesOfOutput);
    return sources.map((source) => this.#fileAt(join(home, source))).find(Boolean) ?? entry;
  }

  /** Whether the package is installed as a link to sources, and not to a package manager's store. */
  #isLinked(name: string, folder: string): boolean {
    const installed = [...ancestors(folder)].map((at) => join(at, "node_modules", name));
    const link = installed.find((path) => this.#tree.entry(path));
    if (link === undefined || !this.#tree.entry(link)?.isSymbolicLink()) return false;
    return !this.#isInstalled(this.#tree.realFolder(link));
  }

  #isInstalled(path: string): boolean {
    return path.includes("node_modules") && relative(this.root, path).split(sep).includes("node_modules");
  }

  /** The source file that an import of the absolute `path` means. */
  #fileAt(path: string): string | undefined {
    return this.#once(path, () => this.#findFileAt(path));
  }

  #findFileAt(path: string): string | undefined {
    const isSource = (candidate: string) => this.#tree.isFile(candidate) && isSourcePath(candidate);
    const withEnding = (stem: string) => ENDINGS.map((ending) => stem + ending).find(isSource);
    // TypeScript sources are imported by the name of their output.
    const written = /\.[cm]?jsx?$/.test(path) ? [path.replace(/js(x?)$/, "ts$1"), path.replace(/js$/, "tsx")] : [];
    const file = [...written, path].find(isSource) ?? withEnding(path);
    if (file !== undefined || !this.#tree.entry(path)) return file;
    const isPackage = this.#tree.isFile(join(path, "package.json"));
    return (isPackage ? this.#askTypeScript(path, path) : undefined) ?? withEnding(join(path, "index"));
  }

  /** A file has one name in the project however it is reached, or its locks would exist twice. */
  #asProjectFile(path: string): string | undefined {
    const isLink = this.#tree.entry(path)?.isSymbolicLink();
    const real = isLink ? realPath(path) : join(this.#tree.realFolder(dirname(path)), basename(path));
    const realRoot = this.#tree.realFolder(this.root);
    if (this.#isInstalled(path) || this.#isInstalled(real)) return undefined;
    if (isInside(realRoot, real)) return realRoot === this.root ? real : join(this.root, relative(realRoot, real));
    return isInside(this.root, path) ? path : real;
  }

  #askTypeScript(specifier: string, folder: string): string | undefined {
    loadTypeScript();
    const host: TS.ModuleResolutionHost = {
      fileExists: (path) => (path.endsWith(".json") || isSourcePath(path)) && this.#tree.isFile(normalize(path)),
      readFile: (path) => this.configs.read(normalize(path)),
      realpath: realPath,
    };
    const [config] = this.#tsConfigs.applyingIn(folder);
    const options = ensure(this.#options, config, () => this.#readOptions(config));
    const cache = (this.#cache ??= ts.createModuleResolutionCache(this.root, (name) => name));
    cache.update(options);
    const found = ts.resolveModuleName(specifier, join(folder, "importer.ts"), options, host, cache).resolvedModule;
    return found && isSourcePath(found.resolvedFileName) ? normalize(found.resolvedFileName) : undefined;
  }

  #readOptions(config: TsConfig | undefined): TS.CompilerOptions {
    const host: TS.ParseConfigFileHost = {
      ...ts.sys,
      readDirectory: () => [],
      readFile: (path) => this.configs.read(path),
      onUnRecoverableConfigFileDiagnostic: () => undefined,
    };
    // Bundler resolution is the most forgiving: it takes imports with or without their extension.
    return {
      ...(config && ts.getParsedCommandLineOfConfigFile(config.path, {}, host))?.options,
      allowJs: true,
      module: ts.ModuleKind.Preserve,
      moduleResolution: ts.ModuleResolutionKind.Bundler,
    };
  }
}

function isPackageImport(target: string): boolean {
  return !target.startsWith(".");
}

/** Where the source of `dist/esm/pool.js` may be: `src/esm/pool.js`, `src/pool.js`, `lib/pool.js` and so on. */
function sourcesOfOutput(path: string): string[] {
  const steps = normalize(path.replace(/\.d\.[cm]?ts$|\.[cm]js$/, ".js")).split(sep);
  const tails = steps.slice(0, 3).map((_, index) => join(...steps.slice(index)));
  return SOURCE_FOLDERS.flatMap((folder) => tails.map((tail) => join(folder, tail)));
}
