/* Decides what to watch, so that the watched program needs neither TypeScript nor ESLint. */
import { groupBy } from "../collections.js";
import { RUNTIME_PACKAGE } from "../libraries/runtime.js";
import { realPath } from "../project/disk.js";
import type { Settings } from "../settings.js";
import { findHandWritten, readProject } from "./hand-written.js";
import type { Definition, Plan } from "./protocol.js";
import { watchedRows, withUsualOptions } from "./rows.js";

export async function makePlan(
  cwd: string,
  settings: Settings,
  wait: number,
  warn: (text: string) => void,
): Promise<Plan> {
  const rows = watchedRows(settings.locks ?? []);
  const isOwn = (specifier: string | undefined) => specifier === undefined || specifier.startsWith(".");
  const definitions = rows.flatMap((row, position): Definition | [] =>
    isOwn(row.package) ? { row: position, name: row.export } : [],
  );
  const positions = groupBy(rows.keys(), (position) => rows[position]?.package?.replace(/^node:|\.js$/g, ""));
  const packages = Object.fromEntries([...positions].filter(([specifier]) => !isOwn(specifier))) as Record<
    string,
    number[]
  >;
  // The runtime's rows do not say which of its entries exports each.
  for (const subpath of ["postgres", "web-locks"])
    packages[`${RUNTIME_PACKAGE}/${subpath}`] = packages[RUNTIME_PACKAGE] ?? [];

  const root = realPath(settings.root ?? cwd);
  const texts = readProject(root);
  const configured = new Set(definitions.map(({ name }) => name));
  const handWritten = (await findHandWritten(root, texts, warn)).filter(({ name }) => !configured.has(name));
  for (const { file, name, row } of handWritten)
    definitions.push({ row: rows.push(withUsualOptions(row)) - 1, name, file: realPath(file) });

  const names = [...new Set(handWritten.map(({ name }) => name))];
  const sources = [...texts].flatMap(([file, text]) =>
    names.some((name) => text.includes(name)) ? realPath(file) : [],
  );
  return { wait, cwd: realPath(cwd), rows, packages, definitions, sources };
}
