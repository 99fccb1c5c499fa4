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
  lockOrder.configs.recommended,
  { languageOptions: { globals: { ...globals.node, ...globals.browser }, parserOptions: { projectService: true } } },
  // Only the sources belong to a TypeScript project; tests and scripts need no annotations.
  { ignores: ["packages/*/src/**"], extends: [tseslint.configs.disableTypeChecked] },
  {
    // The runtime's tests leak and misuse locks on purpose, to see what happens.
    files: ["packages/runtime/{test,integration}/**"],
    rules: Object.fromEntries(Object.keys(lockOrder.rules).map((name) => [`lock-order/${name}`, "off"])),
  },
  {
    files: ["packages/runtime/test/jest/*"],
    languageOptions: { globals: globals.jest },
    rules: { "@typescript-eslint/no-require-imports": "off" },
  },
  { files: ["packages/eslint-plugin-lock-order/src/rules/*.ts"], extends: [eslintPlugin.configs.recommended] },
);
