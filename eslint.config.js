import js from "@eslint/js";
import eslintPlugin from "eslint-plugin-eslint-plugin";
import { defineConfig, globalIgnores } from "eslint/config";
import lockOrder from "eslint-plugin-lock-order";
import globals from "globals";
import tseslint from "typescript-eslint";

export default defineConfig(
  globalIgnores(["**/dist/", "packages/runtime/build/", "fixtures/**/faulty/", "test/install/sample/src/deadlock.js"]),
  js.configs.recommended,
  tseslint.configs.recommendedTypeChecked,
  // The rest either misuses locks on purpose, or is the linter, which has none but calls its data locks and holds.
  { files: ["packages/runtime/src/**", "fixtures/**"], extends: [lockOrder.configs.recommended] },
  { languageOptions: { globals: { ...globals.node, ...globals.browser }, parserOptions: { projectService: true } } },
  // Only the sources belong to a TypeScript project; tests and scripts need no annotations.
  { ignores: ["packages/*/src/**"], extends: [tseslint.configs.disableTypeChecked] },
  {
    files: ["packages/runtime/test/jest/*"],
    languageOptions: { globals: globals.jest },
    rules: { "@typescript-eslint/no-require-imports": "off" },
  },
  { files: ["packages/eslint-plugin-lock-order/src/rules/*.ts"], extends: [eslintPlugin.configs.recommended] },
);
