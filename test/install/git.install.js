// npm clones the repository, so this tests the last commit and not the working tree.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { beforeAll, describe, expect, test } from "vitest";
import * as jobs from "./jobs.js";
import { CHECKOUT, Project, run } from "./project.js";

const RUNTIME = "lock-order";
const PLUGIN = "lock-order/eslint-plugin";

// Each install from git builds the repository, so there is one, beside the TypeScript that the plugin cannot use.
describe("a git URL, beside ESLint 10, TypeScript 7 and oxlint", () => {
  const project = new Project();
  beforeAll(async () => {
    const commit = (await run(CHECKOUT, "git", ["rev-parse", "HEAD"])).stdout.trim();
    await project.install("eslint@10", "typescript@7", "@types/node@20", "jiti@2", "oxlint@1");
    await project.install(`git+${pathToFileURL(CHECKOUT).href.replace(/\/$/, "")}#${commit}`);
    project.addSample(RUNTIME);
  });

  jobs.testVersions(project, { eslint: "10", tsc: "7" });
  jobs.testRuntime(project);
  jobs.testCommonJs(project, RUNTIME);
  jobs.testTypedWorker(project);
  jobs.testCommand(project);
  jobs.testCommandOnTypeScript(project);
  jobs.testPlainConfigs(project, PLUGIN);
  jobs.testTypedConfig(project, PLUGIN);
  jobs.testOxlint(project, PLUGIN);
  jobs.testRulePages(project, PLUGIN);

  const readme = readFileSync(join(CHECKOUT, "README.md"), "utf8");
  const examples = (name) => readme.match(new RegExp(`(?<=\`\`\`js\\n)// ${name}\\n[^\`]*`, "g"));

  test("the README's program prints what it says", async () => {
    const [code] = examples("transfer.js");
    project.write("transfer.js", code);
    expect((await project.node("transfer.js")).stdout).toBe(/console\.log.* \/\/ (.*\n)/.exec(code)[1]);
  });

  test("the README's configs find the deadlock, the second also in TypeScript", async () => {
    const [plain, withParser] = examples("eslint.config.js");
    for (const [config, file] of [
      [plain, "src/deadlock.js"],
      [withParser, "audit.ts"],
    ]) {
      project.write("eslint.config.js", config);
      expect((await project.bin("eslint", [file], { status: 1 })).stdout).toContain("lock-order/no-unordered-locks");
    }
  });
});
