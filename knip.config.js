// Each `entry` is started by its path, as a worker, a process, a test or a config, so nothing imports it.
export default {
  // A project of its own, with its own manifest.
  ignore: ["test/libraries/**"],
  workspaces: {
    ".": {
      entry: [
        ".eslint-doc-generatorrc.js",
        "bench/case.js",
        "bench/**/*.bench.js",
        "fixtures/**",
        "test/install/{*.install.js,vitest.config.js,sample/**}",
      ],
      ignoreDependencies: [
        // Repeated here for an install from git. In the plugin's own manifest they are still checked.
        "@jridgewell/trace-mapping",
        "@jridgewell/sourcemap-codec",
        "cross-spawn",
        "js-tokens",
        "@viz-js/viz",
        "jsonc-parser",
        "@typescript-eslint/types",
        "@typescript-eslint/utils",
        "ignore",
        "tinyglobby",
        // A test reads its copy of the SARIF schema.
        "@microsoft/jest-sarif",
        // test/install runs their commands.
        "@arethetypeswrong/cli",
        "publint",
        // The plugin's libraries.test.js imports these by the names in its catalogue.
        "@livekit/mutex",
        "@rocicorp/lock",
        "async-lock",
        "await-semaphore",
        "mutexify",
        "p-mutex",
        "redlock",
        "rwlock",
      ],
    },
    "packages/eslint-plugin-lock-order": {
      entry: ["src/run/watcher/start.ts"],
      // The watcher loads it only for a file that it must read.
      ignoreDependencies: ["js-tokens"],
    },
    "packages/runtime": {
      entry: [
        "src/index.ts",
        "src/*/index.ts",
        "test/jest/*.cjs",
        "integration/hosts/{run-suite,wait-alone}.js",
        "integration/vitest.config.js",
      ],
    },
  },
};
