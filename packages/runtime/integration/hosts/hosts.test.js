import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { beforeAll, describe, expect, test } from "vitest";
import { SUITE } from "../../test/conformance/suite.js";
import { WEB_LOCK_CASES } from "../web-lock-cases.js";
import { THREAD_CASES, WEB_WORKER_CASES } from "./cases.js";
import { install, NEWER_NODES } from "./install.js";

const HOSTS = [
  { name: "node", version: NEWER_NODES[0], flags: [], sets: [] },
  { name: "node", version: NEWER_NODES[1], flags: [], sets: ["web-locks"] },
  { name: "bun", version: "1.5.0", flags: [], sets: ["web-workers"] },
  { name: "deno", version: "2.9.6", flags: ["run", "--allow-all", "--no-config"], sets: ["web-locks", "web-workers"] },
];

const CASE_NAMES = {
  conformance: Object.entries(SUITE).flatMap(([topic, cases]) => cases.map(({ name }) => `${topic}: ${name}`)),
  threads: Object.keys(THREAD_CASES),
  "web-workers": Object.keys(WEB_WORKER_CASES),
  "web-locks": WEB_LOCK_CASES,
};

const ENV = { ...process.env, DENO_NO_UPDATE_CHECK: "1", DO_NOT_TRACK: "1", NO_COLOR: "1" };

const run = (file, args, options) => promisify(execFile)(file, args, { env: ENV, ...options });
const here = (file) => fileURLToPath(new URL(file, import.meta.url));

describe.each(HOSTS)("$name $version", ({ name, version, flags, sets }) => {
  let executable;
  beforeAll(async () => {
    executable = await install(name, version);
    expect((await run(executable, ["--version"])).stdout).toContain(version);
  });
  const runFile = (file, ...args) => run(executable, [...flags, here(file), ...args], { timeout: 110_000 });

  describe.each(["conformance", "threads", ...sets])("%s", (set) => {
    let outcome, results;
    beforeAll(async () => {
      outcome = await runFile("run-suite.js", set).catch((error) => error);
      const lines = outcome.stdout.split("\n").filter((line) => line.startsWith("{"));
      results = lines.map((line) => JSON.parse(line));
    });

    test.each(CASE_NAMES[set])("%s", (name) => {
      expect(results.find((result) => result.name === name)).toEqual({ name });
    });

    test("the process then ends by itself, with no warning", () => {
      expect(outcome).not.toBeInstanceOf(Error);
      expect(outcome.stderr).not.toMatch(/warning/i);
    });
  });

  test("an async wait keeps the process alive", async () => {
    expect((await runFile("wait-alone.js")).stdout).toBe("served\n");
  });
});
