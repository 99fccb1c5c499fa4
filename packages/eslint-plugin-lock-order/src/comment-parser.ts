/* The rules read a file's text themselves. All that ESLint needs of a parser for them is the disable comments. */
import type { AST, Linter } from "eslint";
import type TS from "typescript";
import { VERSION } from "./presets.js";
import { parse } from "./project/parse.js";
import { SourceFile } from "./project/source-file.js";
import { ts } from "./project/typescript.js";

export const commentParser: Linter.Parser = {
  meta: { name: "lock-order/parser", version: VERSION },
  parse: (text: string, { filePath }: { filePath: string }) => commentsAlone(new SourceFile(filePath, text)),
};

/** A program with no statements. */
export function commentsAlone(file: SourceFile): AST.Program {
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
