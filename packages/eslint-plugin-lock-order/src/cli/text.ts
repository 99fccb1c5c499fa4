import { relative, sep } from "node:path";
import { printable } from "../printable.js";

/** The escapes of `printable` are also JSON's, so a reader gets the original text. */
export function printableJson(value: unknown): string {
  return `${JSON.stringify(value, undefined, 2).split("\n").map(printable).join("\n")}\n`;
}

export function plural(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}

/** From `cwd`, with forward slashes on every system. */
export function shortPath(path: string, cwd: string): string {
  return relative(cwd, path).replaceAll(sep, "/");
}

export function printNotes(notes: Iterable<string>): void {
  for (const note of notes) process.stderr.write(`note: ${printable(note)}\n`);
}
