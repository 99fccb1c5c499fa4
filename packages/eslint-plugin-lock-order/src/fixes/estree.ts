/* The values that rewrites need of typescript-eslint. Its main entry would load all of ESLint for every lint. */
import { createRequire } from "node:module";
import type * as Types from "@typescript-eslint/types";
import type * as AstUtils from "@typescript-eslint/utils/ast-utils";

const require = createRequire(import.meta.url);

export const { AST_NODE_TYPES } = require("@typescript-eslint/types") as typeof Types;

export function astUtils(): typeof AstUtils {
  return require("@typescript-eslint/utils/ast-utils") as typeof AstUtils;
}
