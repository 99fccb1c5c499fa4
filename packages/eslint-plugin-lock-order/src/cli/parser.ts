/* The syntax tree that ESLint needs for disable comments and suggestions. Findings do not depend on it. */
import { createRequire } from "node:module";
import type { Linter } from "eslint";
import { commentsAlone } from "../comment-parser.js";
import type { SourceFile } from "../project/source-file.js";

interface Parser {
  parseForESLint(text: string, options: object): Linter.ESLintParseResult;
}

const require = createRequire(import.meta.url);
let fullParser: Parser | undefined;

/**
 * The parser's helper ts-api-utils accepts any TypeScript, so npm hoists it beside the project's own, and with
 * TypeScript 7 it fails to load. This gives it the parser's copy. Only the command may do so: the process is its own.
 */
function loadFullParser(): Parser {
  const fromParser = createRequire(require.resolve("@typescript-eslint/parser"));
  const fromConverter = createRequire(fromParser.resolve("@typescript-eslint/typescript-estree"));
  const fromHelper = createRequire(fromConverter.resolve("ts-api-utils"));
  fromConverter("typescript");
  require.cache[fromHelper.resolve("typescript")] = require.cache[fromConverter.resolve("typescript")];
  return require("@typescript-eslint/parser") as Parser;
}

/** A parser for `file` that never fails. Only suggestions need the whole tree, which is slow to make. */
export function parserFor(file: SourceFile, withSuggestions: boolean): Parser {
  return {
    parseForESLint(_text, options) {
      if (!withSuggestions) return { ast: commentsAlone(file) };
      try {
        const filePath = `file.${file.dialect === "js" ? "jsx" : file.dialect}`;
        return (fullParser ??= loadFullParser()).parseForESLint(file.code, { ...options, filePath });
      } catch {
        return { ast: commentsAlone(file) };
      }
    },
  };
}
