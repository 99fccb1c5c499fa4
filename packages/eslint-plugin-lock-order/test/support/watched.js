/*
 * Runs real programs under `lock-order run`.
 *
 * A line that ends in `// !` is one that the findings must name. No other line may be named.
 */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect } from "vitest";
import { createProject } from "./project.js";

export const BIN = fileURLToPath(new URL("../../bin.js", import.meta.url));
const INSTALLS = ["../../../../test/libraries/node_modules", "../../../../node_modules"].map((path) =>
  fileURLToPath(new URL(path, import.meta.url)),
);
const SPECIFIER = /(?:from |require\(|import\()"((?:@[\w-]+\/)?[\w][\w.-]*)(?=["/])/g;

/** `files` is a project, or the text of its `main.mjs`. The packages that it imports, and `packages`, are linked in. */
export function programOf(given, packages = []) {
  const files = typeof given === "string" ? { "main.mjs": given } : given;
  const root = createProject({ "package.json": "{}", ...files });
  const imported = Object.values(files).flatMap((text) => [...text.matchAll(SPECIFIER)].map(([, name]) => name));
  for (const name of new Set([...imported, ...packages])) {
    const link = join(root, "node_modules", name);
    const installed = INSTALLS.map((folder) => join(folder, name)).find(existsSync);
    if (!installed || existsSync(link)) continue;
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(installed, link);
  }
  const marked = Object.entries(files).flatMap(([file, text]) =>
    text.split("\n").flatMap((line, index) => (line.endsWith("// !") ? `${file}:${index + 1}` : [])),
  );
  return { root, marked, main: Object.keys(files)[0] };
}

/** Starts `args` with Node. `until(text)` waits for that text on either output, and `ended` for the outcome. */
export function start(cwd, args, env = {}) {
  const inherited = Object.entries(process.env).filter(([name]) => !/^(VITEST|NODE_TEST|FORCE_COLOR)/.test(name));
  const child = spawn(process.execPath, args, {
    cwd,
    env: { ...Object.fromEntries(inherited), NO_COLOR: "1", ...env },
  });
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"])
    child[name].on("data", (text) => child.emit("output", (output[name] += text)));
  const ended = once(child, "close").then(([status, signal]) => ({ status, signal, ...output }));
  async function until(text) {
    while (!(output.stdout + output.stderr).includes(text)) {
      const outcome = await Promise.race([once(child, "output"), ended]);
      if (!Array.isArray(outcome) && !(output.stdout + output.stderr).includes(text))
        throw new Error(`It ended without saying "${text}":\n${output.stdout}${output.stderr}`);
    }
  }
  return { child, until, ended };
}

/** The Node that runs the program, which need not be the one that runs the command. */
export const NODE = process.env.WATCHED_NODE ?? process.execPath;

export function startWatched(given, { command, flags = [], packages, env } = {}) {
  const { root, marked, main } = programOf(given, packages);
  const running = start(
    root,
    [BIN, "run", "--report", "locks.json", ...flags, "--", ...(command ?? [NODE, main])],
    env,
  );
  const ended = running.ended.then((outcome) => {
    const report = JSON.parse(readFileSync(join(root, "locks.json"), "utf8") || "null");
    return { ...outcome, root, marked, report };
  });
  return { ...running, ended };
}

export const watch = (given, options) => startWatched(given, options).ended;

/** The run found exactly `rules`, at exactly the marked lines, and did see locks. */
export function expectFindings({ report, marked, stderr, stdout, status }, rules) {
  const context = stdout + stderr;
  expect(report?.findings.map(({ rule }) => rule).sort(), context).toEqual([...rules].sort());
  const sites = report.findings.flatMap((finding) => finding.sites.map(({ file, line }) => `${file}:${line}`));
  expect([...new Set(sites)].sort(), context).toEqual(marked.toSorted());
  expect(report.acquisitions, context).toBeGreaterThan(0);
  expect(stderr).not.toContain("lock-order: warning");
  expect(status, context).toBe(rules.length > 0 ? 1 : 0);
}

export async function check(given, rules, options) {
  const outcome = await watch(given, options);
  expectFindings(outcome, rules);
  return outcome;
}

export const CYCLE = ["no-lock-cycle"];
export const SELF = ["no-self-deadlock"];
export const STARVATION = ["no-pool-starvation"];
export const LEAK = ["require-unlock"];
export const CLEAN = [];

/** The start of a program with three locks of async-mutex. */
export const MUTEXES = `import { setImmediate as tick } from "node:timers/promises";
import { Mutex, Semaphore, tryAcquire, withTimeout } from "async-mutex";
const a = new Mutex(), b = new Mutex(), c = new Mutex();`;
