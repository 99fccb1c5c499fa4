// Joins the plugin's compiled modules into its entry. Loading them one by one takes longer than linting a small project.
// The command imports the modules themselves, so that it and the rules that it runs share one analysis.
import { buildSync } from "esbuild";
import { fileURLToPath } from "node:url";

const dist = fileURLToPath(new URL("../packages/eslint-plugin-lock-order/dist", import.meta.url));

buildSync({
  stdin: { contents: 'export { default, default as "module.exports" } from "./plugin.js";', resolveDir: dist },
  absWorkingDir: dist,
  outfile: "index.js",
  bundle: true,
  format: "esm",
  platform: "node",
  packages: "external",
});
