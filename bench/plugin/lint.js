import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { median } from "../measure.js";

/** The TypeScript parser with no types and a few core rules, and the plugin's `recommended` if `withPlugin`. */
async function createLinter(cwd, withPlugin, { configs = [], fix = false } = {}) {
  const [{ ESLint }, { default: parser }] = await Promise.all([import("eslint"), import("@typescript-eslint/parser")]);
  const base = {
    files: ["**/*.ts"],
    languageOptions: { parser },
    rules: { eqeqeq: "warn", "no-debugger": "warn", "prefer-const": "warn" },
  };
  const overrideConfig = withPlugin
    ? [base, ...configs, (await import("eslint-plugin-lock-order")).default.configs.recommended]
    : [base, ...configs];
  return new ESLint({ cwd, overrideConfigFile: true, overrideConfig, allowInlineConfig: false, fix });
}

const findingsIn = (results) =>
  results.flatMap(({ messages }) => messages).filter(({ ruleId, fatal }) => fatal || ruleId?.startsWith("lock-order/"))
    .length;

function verify(findings, expected) {
  if (findings !== expected) throw new Error(`Expected ${expected} findings, but got ${findings}.`);
}

/** Seconds from loading ESLint to the last result, and the process's peak memory in MB. */
export async function lintProject(cwd, withPlugin, { findings = 0, paths = ["src"], ...options } = {}) {
  const start = performance.now();
  verify(findingsIn(await (await createLinter(cwd, withPlugin, options)).lintFiles(paths)), withPlugin ? findings : 0);
  return { seconds: (performance.now() - start) / 1000, megabytes: process.resourceUsage().maxRSS / 1024 };
}

/** Another plugin's rule, which has one fix for each file of `src/room`. */
export const WITH_FIXES = {
  fix: true,
  configs: [
    {
      files: ["src/room/**"],
      plugins: { banner: { rules: { require: { meta: { fixable: "code" }, create: requireBanner } } } },
      rules: { "banner/require": "error" },
    },
  ],
};

function requireBanner(context) {
  const fix = (fixer) => fixer.insertTextBeforeRange([0, 0], "// Checked\n");
  return {
    Program: (node) =>
      context.sourceCode.text.startsWith("// Checked") || context.report({ node, message: "No banner.", fix }),
  };
}

/** Writes a page with `count` blocks of code that take no lock and import `from`, and gives the options that lint it. */
export function withMarkdown(cwd, count, from) {
  const block = (n) =>
    `\`\`\`ts\nimport { Room } from "${from}";\nawait new Room().connect(url, "token ${n}");\n\`\`\`\n`;
  writeFileSync(join(cwd, "guide.md"), Array.from({ length: count }, (_, n) => block(n)).join("\n"));
  const processor = {
    preprocess: (text) =>
      Array.from(text.matchAll(/```ts\n(.*?)```/gs), ([, code]) => ({ text: code, filename: "block.ts" })),
    postprocess: (lists) => lists.flat(),
  };
  return { paths: ["guide.md"], configs: [{ files: ["*.md"], processor }] };
}

/** Milliseconds to lint `file` again after a change inside one of its functions. */
export async function lintEdits(cwd, file, withPlugin) {
  const linter = await createLinter(cwd, withPlugin);
  const text = readFileSync(join(cwd, file), "utf8");
  const { index, 0: opening } = [...text.matchAll(/ if \(.*\) \{$/gm)].at(-1);
  const at = index + opening.length;
  const lint = (code) => linter.lintText(`${text.slice(0, at)}${code}${text.slice(at)}`, { filePath: file });
  const samples = [];
  for (let edit = 0; edit < 60; edit++) {
    const start = performance.now();
    verify(findingsIn(await lint(`console.log(${edit});`)), 0);
    samples.push(performance.now() - start);
  }
  verify(
    findingsIn(await lint("navigator.locks.request('x', () => navigator.locks.request('x', () => {}));")),
    withPlugin ? 1 : 0,
  );
  return median(samples.slice(20));
}
