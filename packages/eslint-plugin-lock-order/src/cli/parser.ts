/* The syntax tree that ESLint needs for disable comments and suggestions. Findings do not depend on it. */
import { createRequire } from "node:module";
import type { AST, Linter } from "eslint";
import type TS from "typescript";
import { parse } from "../project/parse.js";
import type { SourceFile } from "../project/source-file.js";
import { ts } from "../project/typescript.js";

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

function commentsAlone(file: SourceFile): AST.Program {
  const span = (start: number, end: number) => ({
    range: [start, end] as [number, number],
    loc: { start: file.position(start), end: file.position(end) },
  });
  const comments = (file.code.includes("eslint") ? commentsIn(parse(file)) : []).map(({ kind, pos, end }) =>
    kind === ts.SyntaxKind.SingleLineCommentTrivia
      ? { type: "Line" as const, value: file.code.slice(pos + 2, end), ...span(pos, end) }
      : { type: "Block" as const, value: file.code.slice(pos + 2, end - 2), ...span(pos, end) },
  );
  return { type: "Program", sourceType: "module", body: [], tokens: [], comments, ...span(0, file.code.length) };
}

function commentsIn(tree: TS.SourceFile): TS.CommentRange[] {
  const byStart = new Map<number, TS.CommentRange>();
  const nodes: TS.Node[] = [tree];
  for (const node of nodes) {
    if (!ts.isToken(node)) for (const child of node.getChildren(tree)) nodes.push(child);
    else if (!ts.isJsxText(node)) {
      const sameLine = ts.getTrailingCommentRanges(tree.text, node.pos) ?? [];
      const laterLines = ts.getLeadingCommentRanges(tree.text, node.pos) ?? [];
      for (const comment of [...sameLine, ...laterLines]) byStart.set(comment.pos, comment);
    }
  }
  return [...byStart.values()].sort((a, b) => a.pos - b.pos);
}
