import { relative, sep } from "node:path";

/** Control characters, those that reorder a line, and the start of a command to a CI runner. */
const ACTIVE =
  /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]|#(?=#(vso)?\[)|:(?=:(error|warning|notice|debug|(end)?group|echo|(add|set|save|stop|remove)-\w+)\b)/giu;

/** Names and paths come from other people's code, and must not drive a terminal or a CI log. */
export function printable(text: string): string {
  return text.replaceAll(ACTIVE, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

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
