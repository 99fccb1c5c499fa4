import type TS from "typescript";
import { withoutFlowSyntax } from "./dialects.js";
import type { SourceFile } from "./source-file.js";
import { loadTypeScript, ts } from "./typescript.js";

/** The parser keeps its errors here. The public way to them needs a whole program. */
type Tree = TS.SourceFile & { readonly parseDiagnostics: readonly TS.DiagnosticWithLocation[] };

/** TypeScript's parser recovers from syntax errors, so what can be read is kept. The first error is noted on `file`. */
export function parse(file: SourceFile, withJsDoc = false): TS.SourceFile {
  loadTypeScript();
  const options = {
    languageVersion: ts.ScriptTarget.Latest,
    jsDocParsingMode: withJsDoc ? ts.JSDocParsingMode.ParseAll : ts.JSDocParsingMode.ParseNone,
  };
  const read = (text: string, kind: TS.ScriptKind) =>
    ts.createSourceFile(file.path, text, options, withJsDoc, kind) as Tree;

  const kinds = { js: ts.ScriptKind.JS, ts: ts.ScriptKind.TS, tsx: ts.ScriptKind.TSX };
  // A letter in a legacy encoding is read as U+FFFD, at which TypeScript gives the file up as binary.
  const code = file.code.replaceAll("\uFFFD", "_");
  let tree = read(code, kinds[file.dialect]);
  if (tree.parseDiagnostics.length > 0 && file.dialect === "js") {
    const asFlow = read(withoutFlowSyntax(code), kinds.tsx);
    if (asFlow.parseDiagnostics.length < tree.parseDiagnostics.length) tree = asFlow;
  }
  const [error] = tree.parseDiagnostics;
  file.syntaxError = error && { offset: error.start, message: ts.flattenDiagnosticMessageText(error.messageText, " ") };
  return tree;
}
