import { defineConfig } from "vitest/config";

// These tests need packages and servers of their own, so their names keep them out of `npm test`.
export default defineConfig({
  test: {
    include: ["*.libraries.js"],
    globalSetup: "support/servers.js",
    fileParallelism: false,
    // A limit for hangs only: no test relies on how fast the machine is.
    testTimeout: 120_000,
    hookTimeout: 300_000,
  },
});
