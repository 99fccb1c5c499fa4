import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["packages/*/test/**/*.test.{js,ts}", "test/**/*.test.{js,ts}"],
    maxWorkers: "100%",
    // A limit for hangs only: no test relies on how fast the machine is.
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});
