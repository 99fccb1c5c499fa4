/* How locks, places and chains of calls are named in messages. */
import { relative, sep } from "node:path";
import type { Trail } from "../flow/model/summary.js";
import type { Fn, Site } from "../lowering/ir.js";
import type { Lock } from "../values/model/value.js";

const MAX_CALLS_SHOWN = 8;

/** A runtime lock by its name, in double quotes; any other as the code writes it. */
export function nameOf({ rank, place }: Lock): string {
  if (!rank) return spellingOf({ place });
  return `${JSON.stringify(rank.name)}${rank.level === 0 ? "" : ` (level ${rank.level})`}`;
}

export function spellingOf({ place }: Pick<Lock, "place">): string {
  return `'${place.label}'`;
}

export function lineOf({ module, start }: Site): number {
  return module.file.position(start).line;
}

/** Relative to `folder`, with forward slashes on every platform. */
export function pathOf(path: string, folder: string): string {
  return relative(folder, path).replaceAll(sep, "/");
}

export function fileOf({ module }: Site, folder: string): string {
  return pathOf(module.file.path, folder);
}

export function locationOf(site: Site, root: string): string {
  return `${fileOf(site, root)}:${lineOf(site)}`;
}

/** "line 12" in the same file, else "src/db.ts:12". */
export function nearby(site: Site, from: Site, root: string): string {
  return site.module === from.module ? `line ${lineOf(site)}` : locationOf(site, root);
}

export function functionName(fn: Fn): string | undefined {
  return fn.name ?? (fn.parent && functionName(fn.parent));
}

/** The named functions that a trail goes through after its first step. */
export function callsOf(trail: Trail): string[] {
  const names: string[] = [];
  for (let step = trail.next; step; step = step.next) if (step.fn.name !== undefined) names.push(step.fn.name);
  return names;
}

export function through(trail: Trail): string {
  const calls = callsOf(trail).map((name) => `${name}()`);
  if (calls.length > MAX_CALLS_SHOWN)
    calls.splice(MAX_CALLS_SHOWN / 2, calls.length - MAX_CALLS_SHOWN, `${calls.length - MAX_CALLS_SHOWN} more calls`);
  return calls.length === 0 ? "" : ` through ${calls.join(" → ")}`;
}
