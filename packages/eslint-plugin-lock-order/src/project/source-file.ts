import { dirname } from "node:path";
import { ensure } from "../collections.js";
import { scriptOf, type Dialect } from "./dialects.js";
import { packageOf } from "./disk.js";
import { WordFilter, type Word } from "./word-filter.js";

const SPECIFIER = /\b(?:from|import|require)\s*\(?\s*["']([^"'\n]+)["']/g;
export const LINE_BREAK = /\r\n?|[\n\u2028\u2029]/g;
/** Tests, their helpers and benchmarks. */
const TEST_PATH =
  /[.-](test|spec|bench)(\.\w+)+$|[\\/.-]test-?(helper|util)s?\.\w+$|[\\/](__tests__|__mocks__|tests?|bench(marks?)?)[\\/]/;

export function isTypeScript(path: string): boolean {
  return /\.[cm]?tsx?$/i.test(path);
}

/** One version of a file's text, with what can be told about it without parsing. */
export class SourceFile {
  /** What is parsed: the text, with a component's markup blanked, so that offsets are the file's own. */
  readonly code: string;
  readonly dialect: Dialect;
  /** The first one, once the file has been parsed. */
  syntaxError: { readonly offset: number; readonly message: string } | undefined;
  #specifiers: string[] | undefined;
  #matches: Map<string, boolean> | undefined;
  #words: WordFilter | undefined;
  #isTest: boolean | undefined;
  #lineStarts: number[] | undefined;

  constructor(
    readonly path: string,
    readonly text: string,
    /** What its imports are relative to: another path for a processor's block. */
    readonly physicalPath = path,
  ) {
    ({ code: this.code, dialect: this.dialect } = scriptOf(path, text));
  }

  get isTest(): boolean {
    const { path } = this;
    // Only the way from its package counts, but finding that takes the disk.
    return (this.#isTest ??=
      TEST_PATH.test(path) && TEST_PATH.test(path.slice((packageOf(path) ?? dirname(path)).length)));
  }

  /** What the file may import. Comments and strings can add to it, which costs only a look-up. */
  get specifiers(): string[] {
    return (this.#specifiers ??= [...new Set(Array.from(this.code.matchAll(SPECIFIER), (match) => match[1] ?? ""))]);
  }

  /** So that a barrel's other files need no parsing. */
  mayExport(name: string): boolean {
    return this.code.includes(name) || this.code.includes("export *");
  }

  /** Remembered, since every edit to another file asks again. */
  matches(pattern: string): boolean {
    return ensure((this.#matches ??= new Map<string, boolean>()), pattern, () => new RegExp(pattern).test(this.code));
  }

  has(word: Word): boolean {
    return (this.#words ??= new WordFilter(this.code)).has(word);
  }

  /** Lines count from 1 and columns from 0, as in ESLint's locations. */
  position(offset: number): { line: number; column: number } {
    const starts = (this.#lineStarts ??= [
      0,
      ...Array.from(this.text.matchAll(LINE_BREAK), (m) => m.index + m[0].length),
    ]);
    let low = 0;
    for (let high = starts.length - 1; low < high;) {
      const middle = Math.ceil((low + high) / 2);
      if ((starts[middle] ?? 0) <= offset) low = middle;
      else high = middle - 1;
    }
    return { line: low + 1, column: offset - (starts[low] ?? 0) };
  }
}
