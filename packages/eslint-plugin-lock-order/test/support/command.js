import { execFile } from "node:child_process";
import { createRequire } from "node:module";
import { dirname, join, relative } from "node:path";
import { fileURLToPath } from "node:url";

const BIN = fileURLToPath(new URL("../../bin.js", import.meta.url));
const ESLINT = join(dirname(createRequire(import.meta.url).resolve("eslint/package.json")), "bin/eslint.js");
const PLUGIN = new URL("../../dist/index.js", import.meta.url).href;
const env = { ...process.env, GITHUB_WORKSPACE: undefined, FORCE_COLOR: undefined, NO_COLOR: "1" };

function start(script, cwd, args) {
  return new Promise((resolve) =>
    execFile(process.execPath, [script, ...args], { cwd, env, maxBuffer: Infinity }, (error, stdout, stderr) =>
      resolve({ status: error?.code ?? 0, stdout, stderr }),
    ),
  );
}

export const run = (cwd, ...args) => start(BIN, cwd, args);
export const runEslint = (cwd, ...args) => start(ESLINT, cwd, args);

/** An `eslint.config.js` for a project with nothing installed. `entries` is code, which may use `recommended`. */
export function configWith(entries) {
  return `import lockOrder from "${PLUGIN}";\nconst { recommended } = lockOrder.configs;\nexport default [${entries}];`;
}

/** From the output of `--format json`: "file:line severity rule". */
export function findingsIn(root, { stdout }) {
  return JSON.parse(stdout).flatMap(({ filePath, messages }) =>
    messages.map(
      ({ line, severity, ruleId }) => `${relative(root, filePath)}:${line} ${severity} ${ruleId?.slice(11)}`,
    ),
  );
}

export const LOCKS = `import { Mutex } from "async-mutex";\nexport const users = new Mutex(), orders = new Mutex();`;

/** A file whose second line takes `inner` under `outer`. */
export const nesting = (outer, inner, from = "./locks.js") =>
  `import { users, orders } from "${from}";\nexport const save = () => ${outer}.runExclusive(() => ${inner}.runExclusive(work));`;
