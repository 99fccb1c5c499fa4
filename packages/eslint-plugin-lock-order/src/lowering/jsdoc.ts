/* Types that a JavaScript file declares in its comments: `@typedef` and `@import`. */
import type TS from "typescript";
import { ts } from "../project/typescript.js";
import type { Builder } from "./builder.js";
import { lowerImport } from "./modules.js";
import { typeName } from "./syntax.js";
import { declareType, lowerType } from "./types.js";

/** Call it once the file's own names are declared, since these types may refer to them. */
export function declareJsDocTypes(builder: Builder): void {
  const { statements, endOfFileToken } = builder.source;
  const tags = [...statements, endOfFileToken].flatMap(tagsBefore);
  for (const tag of tags) if (ts.isJSDocImportTag(tag)) lowerImport(builder, tag);

  // One may refer to another that comes after it.
  const typedefs = tags.filter(ts.isJSDocTypedefTag).flatMap(({ name, typeExpression }) => {
    return name && typeExpression ? { declaration: declareType(builder, name.text), typeExpression } : [];
  });
  for (const { declaration, typeExpression } of typedefs) {
    declaration.parts.push(
      lowerType(builder, ts.isJSDocTypeLiteral(typeExpression) ? typeExpression : typeExpression.type),
    );
    const variable = builder.lookUp(typeName(declaration.name));
    if (variable) builder.module.typedefs.set(declaration.name, { kind: "variable", variable });
  }
}

/** TypeScript's own `getJSDocTags` reads only the last of several comments. */
function tagsBefore(node: TS.Node): TS.JSDocTag[] {
  return (node as { jsDoc?: TS.JSDoc[] }).jsDoc?.flatMap(({ tags }) => tags ?? []) ?? [];
}
