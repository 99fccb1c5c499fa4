// Makes one CommonJS file of the watcher of `lock-order run`. Every watched process and worker loads it with
// `--require`, and loading costs far more for each file than for each line.
import { fileURLToPath } from "node:url";
import { buildSync } from "esbuild";

const at = (path) => fileURLToPath(new URL(`../packages/eslint-plugin-lock-order/${path}`, import.meta.url));

buildSync({
  entryPoints: [at("src/run/watcher/start.ts")],
  outfile: at("dist/run/watcher.cjs"),
  bundle: true,
  packages: "external",
  platform: "node",
  target: "node20",
  logLevel: "warning",
});
