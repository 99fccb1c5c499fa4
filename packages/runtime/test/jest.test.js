// Jest loads the CommonJS build, and gives each test file a realm and a `process` of its own within one thread.

import { execFile } from "node:child_process";
import { createRequire } from "node:module";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { expect, test } from "vitest";

const JEST = createRequire(import.meta.url).resolve("jest/bin/jest");

test("two test files in one Jest process each get working locks", async () => {
  const config = {
    rootDir: fileURLToPath(new URL("jest", import.meta.url)),
    testMatch: ["**/*.jest.cjs"],
    transform: {},
    testEnvironmentOptions: { globalsCleanup: "on" },
  };
  const args = [
    JEST,
    "--runInBand",
    "--json",
    "--no-cache",
    "--testTimeout=100000",
    `--config=${JSON.stringify(config)}`,
  ];
  const { stdout, stderr } = await promisify(execFile)(process.execPath, args).catch((error) => error);
  const { success, numPassedTestSuites, numPassedTests } = JSON.parse(stdout);
  expect({ success, numPassedTestSuites, numPassedTests }, stderr).toEqual({
    success: true,
    numPassedTestSuites: 2,
    numPassedTests: 16,
  });
  expect(stderr).not.toMatch(/warn|did not exit/i);
});
