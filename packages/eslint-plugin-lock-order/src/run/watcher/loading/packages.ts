/* Which package a file belongs to, and which of a package's files are its entries. */
import { dirname, join, sep } from "node:path";
import { ensure } from "../../../collections.js";
import { isObject, readFileSync, statSync } from "../host.js";

export interface Package {
  readonly folder: string;
  readonly name: string;
  readonly manifest: Readonly<Record<string, unknown>>;
}

const packages = new Map<string, Package | null>();

function readPackage(folder: string): Package | undefined {
  const path = join(folder, "package.json");
  if (!statSync(path, { throwIfNoEntry: false })) return undefined;
  try {
    const manifest = JSON.parse(readFileSync(path, "utf8")) as Package["manifest"];
    return typeof manifest.name === "string" ? { folder, name: manifest.name, manifest } : undefined;
  } catch {
    return undefined;
  }
}

function packageAround(folder: string): Package | null {
  return ensure(
    packages,
    folder,
    () => readPackage(folder) ?? (dirname(folder) === folder ? null : packageAround(dirname(folder))),
  );
}

/** By the name in its manifest, so that an alias, a link and a second copy all count. */
export function packageOf(file: string): Package | null {
  const installed = /^.*[\\/]node_modules[\\/](@[^\\/]+[\\/])?[^\\/]+(?=[\\/])/.exec(file)?.[0];
  return packageAround(installed ?? dirname(file));
}

export function isInstalled(file: string): boolean {
  return file.includes(`${sep}node_modules${sep}`);
}

/** `"@scope/name/sub"` is the subpath `"./sub"` of `"@scope/name"`. */
export function splitSpecifier(specifier: string): { name: string; subpath: string } {
  const name = /^(@[^/]+\/)?[^/]*/.exec(specifier)?.[0] ?? specifier;
  return { name, subpath: `.${specifier.slice(name.length)}` };
}

function leaves(target: unknown): string[] {
  if (typeof target === "string") return [target];
  return isObject(target) ? Object.values(target).flatMap(leaves) : [];
}

/** Every file that `subpath` may lead to, under any conditions. */
export function entriesOf({ folder, manifest }: Package, subpath: string): string[] {
  const { exports, main = "index", module } = manifest;
  const hasSubpaths = isObject(exports) && Object.keys(exports).some((key) => key.startsWith("."));
  const exported = leaves(hasSubpaths ? exports[subpath] : subpath === "." ? exports : undefined);
  const targets = exported.length > 0 ? exported : subpath === "." ? leaves([main, module]) : [subpath];
  return targets.flatMap((target) => ["", ".js", `${sep}index.js`].map((ending) => join(folder, target) + ending));
}
