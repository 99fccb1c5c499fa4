import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import type * as Tinyglobby from "tinyglobby";
import { ensure } from "../collections.js";
import { ancestors, isFile, type ConfigFiles } from "./disk.js";

export interface Manifest {
  name?: unknown;
  dependencies?: object;
  devDependencies?: object;
  main?: unknown;
  exports?: unknown;
  imports?: Record<string, unknown>;
  workspaces?: string[] | { packages?: string[] };
}

/** The folder of each package in the monorepo around `folder`, by name. Needs nothing to be installed. */
export function workspacePackages(folder: string, configs: ConfigFiles): Map<string, string> {
  const packages = new Map<string, string>();
  const add = (packageFolder: string) => {
    const { name } = readManifest(packageFolder, configs);
    if (typeof name === "string") packages.set(name, packageFolder);
  };
  for (const candidate of ancestors(folder)) {
    const patterns = workspacePatterns(candidate, configs).map(
      (pattern) => `${pattern.replace(/\/$/, "")}/package.json`,
    );
    if (patterns.length === 0) continue;
    const { globSync } = createRequire(import.meta.url)("tinyglobby") as typeof Tinyglobby;
    const found = globSync(patterns, { cwd: candidate, ignore: ["**/node_modules/**"] });
    for (const manifest of found.sort()) add(dirname(join(candidate, manifest)));
    break;
  }
  add(folder);
  return packages;
}

export function packageName(specifier: string): string {
  return specifier.split("/", specifier.startsWith("@") ? 2 : 1).join("/");
}

/** Whether a manifest at or above `folder` asks for the package of `specifier`, be it installed or not. */
export function isDependency(specifier: string, folder: string, configs: ConfigFiles): boolean {
  return [...ancestors(folder)].some((at) => {
    const manifest = isFile(join(at, "package.json")) ? readManifest(at, configs) : {};
    return packageName(specifier) in { ...manifest.dependencies, ...manifest.devDependencies };
  });
}

function workspacePatterns(folder: string, configs: ConfigFiles): string[] {
  const { workspaces } = readManifest(folder, configs);
  const listed = Array.isArray(workspaces) ? workspaces : workspaces?.packages;
  if (Array.isArray(listed)) return listed.filter((pattern) => typeof pattern === "string");
  const pnpmList = /^packages:((?:\s*(?:-|#).*)*)/m.exec(configs.read(join(folder, "pnpm-workspace.yaml")) ?? "");
  return Array.from(pnpmList?.[1]?.matchAll(/^\s*-\s*["']?([^"'\s]+)/gm) ?? [], (match) => match[1] ?? "");
}

const manifests = new WeakMap<ConfigFiles, Map<string, Manifest>>();

export function readManifest(folder: string, configs: ConfigFiles): Manifest {
  const known = ensure(manifests, configs, () => new Map<string, Manifest>());
  return ensure(known, folder, () => parseManifest(configs.read(join(folder, "package.json"))));
}

function parseManifest(text = "{}"): Manifest {
  try {
    return (JSON.parse(text) as Manifest | null) ?? {};
  } catch {
    return {};
  }
}
