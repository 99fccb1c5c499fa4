// What a user does after installing. Each function adds tests to the enclosing suite.
import { existsSync, readFileSync } from "node:fs";
import { join, relative } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { CHECKOUT } from "./project.js";

const DEADLOCK = {
  file: "src/deadlock.js",
  line: 4,
  rule: "lock-order/no-unordered-locks",
  message: expect.stringMatching(/accounts.*ledger|ledger.*accounts/),
};

/** Runs ESLint or the command. A warning on the standard error would mean that some file was skipped. */
async function expectDeadlock(project, command, args) {
  const { stdout, stderr } = await project.bin(command, [...args, "--format", "json", "src"], { status: 1 });
  const findings = JSON.parse(stdout).flatMap(({ filePath, messages }) =>
    messages.map(({ line, ruleId, message }) => ({
      file: relative(project.folder, filePath),
      line,
      rule: ruleId,
      message,
    })),
  );
  expect(findings).toEqual([DEADLOCK]);
  expect(stderr).not.toMatch(/warning/i);
}

export function testVersions(project, versions) {
  test.each(Object.entries(versions))("the project's own %s is %s", async (command, version) => {
    const { stdout } = await project.bin(command, ["--version"]);
    expect(stdout.replace(/^\D*/, "").slice(0, version.length + 1)).toBe(`${version}.`);
  });
}

export function testRuntime(project) {
  test("workers take lock(a, b) in opposite orders", async () => {
    expect(await project.node("src/workers.js")).toEqual({ stdout: "10000 10000\n", stderr: "" });
  });

  test("the subpaths and require() reach the same runtime", async () => {
    expect((await project.node("src/subpaths.js")).stdout).toBe("true true true\n");
  });
}

export function testCommonJs(project, runtimeName) {
  test("the CommonJS build shares its state with the ESM one", async () => {
    project.write(
      "both.cjs",
      `const { Mutex } = require("${runtimeName}");
      require("${runtimeName}/postgres");
      import("${runtimeName}").then((esm) => {
        try {
          new esm.Mutex("b").withLock(() => new Mutex("a").get());
        } catch (error) {
          console.log(esm.Mutex === Mutex, error instanceof esm.LockOrderError);
        }
      });`,
    );
    expect((await project.node("--no-experimental-require-module", "both.cjs")).stdout).toBe("false true\n");
  });
}

/** `modes` are values of tsc's `module`. */
export function testTypedCommonJs(project, runtimeName, modes) {
  test.each(modes)("tsc compiles a CommonJS file in mode %s, which runs", async (mode) => {
    project.write(
      "legacy.cts",
      `import { lockAsync, Mutex } from "${runtimeName}";
      import { WebLock } from "${runtimeName}/web-locks";
      export const both = () => lockAsync(new Mutex("a", 1), new WebLock("b"));
      console.log(new Mutex("a", 1).get() satisfies number);`,
    );
    await project.bin("tsc", ["--strict", "--target", "es2022", "--module", mode, "--types", "node", "legacy.cts"]);
    expect((await project.node("legacy.cjs")).stdout).toBe("1\n");
  });
}

export function testTypedWorker(project) {
  test("a strict tsc compiles a worker, which runs", async () => {
    await project.bin("tsc", ["--project", "typed"]);
    expect((await project.node("typed/dist/worker.js")).stdout).toBe("1 alice\n");
  });
}

export function testCommand(project) {
  test("lock-order --help works", async () => {
    expect((await project.bin("lock-order", ["--help"])).stdout).toContain("Usage");
  });

  test("lock-order check finds the deadlock", () => expectDeadlock(project, "lock-order", ["check"]));

  test("lock-order graph draws it", async () => {
    const { stdout } = await project.bin("lock-order", ["graph", "--format", "html", "src"]);
    expect(stdout).toContain("<svg");
    expect(stdout).toContain(`${DEADLOCK.file}:${DEADLOCK.line}`);
  });
}

export function testPlainConfigs(project, pluginName) {
  test.each([
    ["eslint.config.js", `import lockOrder from "${pluginName}";\nexport default [lockOrder.configs.recommended];`],
    ["eslint.config.cjs", `module.exports = [require("${pluginName}").configs.recommended];`],
  ])("ESLint finds the deadlock from %s", async (name, text) => {
    project.write(name, text);
    await expectDeadlock(project, "eslint", ["--config", name]);
  });
}

export function testLegacyConfig(project) {
  test("ESLint finds the deadlock from .eslintrc, and the command takes its levels", async () => {
    const config = {
      root: true,
      extends: ["plugin:lock-order/legacy-recommended"],
      parserOptions: { ecmaVersion: "latest", sourceType: "module" },
    };
    project.write(".eslintrc.json", JSON.stringify(config));
    await expectDeadlock(project, "eslint", ["--cache"]);
    project.write(".eslintrc.json", JSON.stringify({ ...config, rules: { [DEADLOCK.rule]: "warn" } }));
    expect((await project.bin("lock-order", ["check", "src"])).stdout).toContain("0 errors, 1 warning");
  });
}

export function testTypedConfig(project, pluginName) {
  test("ESLint finds the deadlock from eslint.config.ts, which type-checks", async () => {
    project.write(
      "eslint.config.ts",
      `import { defineConfig } from "eslint/config";
      import lockOrder, { type Settings } from "${pluginName}";

      // @ts-expect-error The settings have a type.
      export const mistaken: Settings = { order: "alphabetical" };

      export default defineConfig(lockOrder.configs.recommended, {
        plugins: { "lock-order": lockOrder },
        extends: ["lock-order/recommended"],
        settings: { "lock-order": { order: "lexicographic" } satisfies Settings },
      });`,
    );
    await project.bin("tsc", ["--noEmit", "--strict", "--module", "nodenext", "--types", "node", "eslint.config.ts"]);
    await expectDeadlock(project, "eslint", ["--config", "eslint.config.ts"]);
  });
}

export function testOxlint(project, pluginName) {
  test("oxlint finds the deadlock, with the manual's config", async () => {
    const manual = readFileSync(join(CHECKOUT, "docs/install.md"), "utf8");
    const [, config] = /```json\n(.*?)```/s.exec(manual);
    project.write(".oxlintrc.json", config.replace("eslint-plugin-lock-order", pluginName));
    const { stdout } = await project.bin("oxlint", ["--format", "json", "src"], { status: 1 });
    const findings = JSON.parse(stdout).diagnostics.map(({ filename, labels, code, message }) => ({
      file: filename,
      line: labels[0]?.span.line,
      rule: code?.replace(/\((.*)\)/, "/$1"),
      message,
    }));
    expect(findings).toEqual([DEADLOCK]);
  });

  test("oxlint gives a component's own lines, also inside messages", async () => {
    const script = `import { Mutex } from "async-mutex";
      const disk = new Mutex();
      export async function save() {
        const release = await disk.acquire();
        await work();
        release();
      }`;
    project.write("Save.vue", `<template>\n<p>Save</p>\n</template>\n<script lang="ts">\n${script}\n</script>`);
    const { stdout } = await project.bin("oxlint", ["--format", "json", "Save.vue"], { status: 1 });
    const [{ labels, message }] = JSON.parse(stdout).diagnostics;
    expect([labels[0].span.line, message]).toEqual([8, expect.stringContaining("line 9")]);
  });
}

/** The manual sends a project on TypeScript 7, which typescript-eslint cannot parse, to the command. */
export function testCommandOnTypeScript(project) {
  test("lock-order check finds a deadlock in a .ts file", async () => {
    const source = readFileSync(join(project.folder, DEADLOCK.file), "utf8");
    project.write("audit.ts", source.replace("./", "./src/").replace("audit()", "audit(): boolean"));
    const { stdout } = await project.bin("lock-order", ["check", "audit.ts"], { status: 1 });
    expect(stdout).toMatch(new RegExp(`${DEADLOCK.line}:\\d+ +error .* ${DEADLOCK.rule}`));
  });
}

export function testRulePages(project, pluginName) {
  test("each rule links to its installed page, whose own links lead somewhere", async () => {
    const script = `JSON.stringify(Object.entries(require("${pluginName}").rules).map(([name, { meta }]) => [name, meta.docs.url]))`;
    const links = JSON.parse((await project.node("--print", script)).stdout);
    expect(links).not.toEqual([]);
    for (const [name, url] of links) {
      expect(fileURLToPath(url)).toContain(join(project.folder, "node_modules"));
      const page = readFileSync(new URL(url), "utf8");
      expect(page.split("\n")[0]).toContain(name);
      const targets = page.match(/(?<=\]\()[\w./-]+\.md/g) ?? [];
      expect
        .soft(
          targets.filter((target) => !existsSync(new URL(target, url))),
          `dead links of ${name}`,
        )
        .toEqual([]);
    }
  });
}
