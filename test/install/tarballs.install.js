import { readdirSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import * as jobs from "./jobs.js";
import { CHECKOUT, Project, run } from "./project.js";

const RUNTIME = "@lock-order/runtime";
const PLUGIN = "eslint-plugin-lock-order";

const store = new Project();
const tarballs = {};

beforeAll(async () => {
  for (const name of [RUNTIME, PLUGIN]) {
    const args = ["pack", "--silent", "--workspace", name, "--pack-destination", store.folder];
    const { stdout } = await run(CHECKOUT, "npm", args);
    tarballs[name] = join(store.folder, stdout.trim().split("\n").at(-1));
  }
});

/** The user's tools go in first, so that npm has to fit our dependencies around them. */
function projectWith(tools, names = [RUNTIME, PLUGIN]) {
  const project = new Project();
  beforeAll(async () => {
    if (tools.length > 0) await project.install(...tools);
    await project.install(...names.map((name) => tarballs[name]));
    project.addSample(RUNTIME);
  });
  return project;
}

describe.each([RUNTIME, PLUGIN])("the tarball of %s", (name) => {
  const check = (tool, ...args) => run(store.folder, join(CHECKOUT, "node_modules/.bin", tool), args);

  test("has its README and licence, and no sources, tests or build state", async () => {
    const paths = (await run(store.folder, "tar", ["-tzf", tarballs[name]])).stdout.split("\n");
    expect(paths).toEqual(expect.arrayContaining(["package/README.md", "package/LICENSE"]));
    expect(paths.filter((path) => /^package\/(src|test|integration)\/|tsbuildinfo/.test(path))).toEqual([]);
  });

  test("is clean under publint", async () => {
    expect((await check("publint", "run", "--strict", tarballs[name])).stdout).toContain("All good");
  });

  test("is clean under attw", async () => {
    const { stdout } = await check(
      "attw",
      "--profile",
      name === RUNTIME ? "strict" : "esm-only",
      "--no-definitely-typed",
      "--format=table",
      tarballs[name],
    );
    // attw also succeeds on a package that has no types. Left to itself, it flips the table to fit the terminal.
    expect(stdout).toMatch(/node16 \(from ESM\).*🟢/u);
  });
});

describe("the runtime alone", () => {
  const project = projectWith([], [RUNTIME]);
  test("brings no other package", () => {
    const installed = readdirSync(join(project.folder, "node_modules")).filter((name) => !name.startsWith("."));
    expect(installed).toEqual(["@lock-order"]);
  });
  jobs.testRuntime(project);
  jobs.testCommonJs(project, RUNTIME);
});

describe("the plugin alone", () => {
  const project = projectWith([], [PLUGIN]);
  jobs.testCommand(project);
  jobs.testRulePages(project, PLUGIN);
  jobs.testPlainConfigs(project, PLUGIN);
});

describe("beside ESLint 8", () => {
  const project = projectWith(["eslint@8"]);
  jobs.testVersions(project, { eslint: "8" });
  jobs.testCommand(project);
  jobs.testLegacyConfig(project);
});

describe("beside an ESLint too old for the plugin", () => {
  const project = projectWith(["--save-exact", "eslint@8.20.0"]);
  jobs.testVersions(project, { eslint: "8.20" });
  jobs.testCommand(project);
});

describe.each([
  ["pnpm", "10", []],
  // Packages under ESLint 10 ask for Node 22 although ESLint does not, and on Node 20 yarn alone refuses them.
  ["yarn", "1", ["--ignore-engines"]],
])("under %s %s", (manager, version, flags) => {
  beforeAll(() => store.install(`${manager}@${version}`));

  describe.each([[[]], [["eslint@8"]], [["eslint@10"]]])("with %j", (tools) => {
    const project = new Project();
    beforeAll(async () => {
      await project.installWith(store, manager, ...flags, ...tools, tarballs[RUNTIME], tarballs[PLUGIN]);
      project.addSample(RUNTIME);
    });
    jobs.testCommand(project);
    jobs.testCommandOnTypeScript(project);
    if (tools.includes("eslint@8")) jobs.testLegacyConfig(project);
    if (tools.includes("eslint@10")) jobs.testPlainConfigs(project, PLUGIN);
  });
});

// This version has neither defineConfig nor TypeScript configs.
describe("beside the first ESLint 9", () => {
  const project = projectWith(["eslint@9.0.0"]);
  jobs.testVersions(project, { eslint: "9.0" });
  jobs.testCommand(project);
  jobs.testPlainConfigs(project, PLUGIN);
});

describe.each([
  ["9", "5"],
  ["10", "6"],
  ["10", "7"],
])("beside ESLint %s and TypeScript %s", (eslint, tsc) => {
  const project = projectWith([`eslint@${eslint}`, `typescript@${tsc}`, "@types/node@20", "jiti@2"]);
  jobs.testVersions(project, { eslint, tsc });
  jobs.testTypedWorker(project);
  jobs.testTypedCommonJs(project, RUNTIME, ["commonjs", "node16"]);
  jobs.testCommand(project);
  jobs.testCommandOnTypeScript(project);
  jobs.testTypedConfig(project, PLUGIN);
});

describe("beside oxlint", () => {
  jobs.testOxlint(projectWith(["oxlint@1"]), PLUGIN);
});
