/* The `lock-order` command. Each subcommand is loaded when it is asked for, so that `--help` needs nothing else. */
import { parseArgs } from "node:util";
import { VERSION } from "../presets.js";
import { printable } from "../printable.js";
import type { Inputs } from "./inputs.js";
import { UsageError } from "./usage-error.js";

const HELP = `Usage: lock-order <command> [paths...] [options]
       lock-order run [options] -- <program> [arguments...]

Commands:
  check   Report deadlocks, leaked locks and early releases. Needs no ESLint config.
  locks   List the locks that were seen, where they are taken, and the blind spots.
  graph   Show which locks are taken under which.
  run     Watch the locks of a program or its tests as they run.

Paths are files, folders or globs; the default is the current folder.

Options:
  -f, --format <name>   check: sarif, github or an ESLint formatter (default: stylish)
                        locks: text or json (default: text)
                        graph: text, mermaid, dot, json or html (default: text)
      --report <file>   run: also write the findings and the orders seen, as JSON
                        graph: add the orders in such a file
      --wait <ms>       run: examine waits that last this long (default: 5000)
      --root <folder>   Analyse this folder as one project, not each package alone
      --no-config       Take no settings, ignores or rule levels from the ESLint config
  -h, --help
  -v, --version

Exit status: 0 when clean, 1 when check or run has findings, 2 on misuse.
Without findings, run ends as its program did.
`;

const OPTIONS = {
  format: { type: "string", short: "f" },
  report: { type: "string", multiple: true },
  wait: { type: "string" },
  root: { type: "string" },
  "no-config": { type: "boolean" },
  help: { type: "boolean", short: "h" },
  version: { type: "boolean", short: "v" },
} as const;

type Command = (inputs: Inputs, format: string | undefined, reports: readonly string[]) => number | Promise<number>;

const COMMANDS = new Map<string, () => Promise<Command>>([
  ["check", async () => (await import("./check.js")).check],
  ["locks", async () => (await import("./locks.js")).locks],
  ["graph", async () => (await import("./graph.js")).graph],
]);

function parse(args: string[]) {
  try {
    return parseArgs({ args, options: OPTIONS, allowPositionals: true });
  } catch (error) {
    throw new UsageError((error as Error).message.replace(/\.(\n| To specify).*/s, "."));
  }
}

async function dispatchRun(args: string[]): Promise<number> {
  const options = (await import("../run/options.js")).readOptions(args);
  return options === "help" ? dispatch(["--help"]) : (await import("../run/run.js")).run(options);
}

async function dispatch(args: string[]): Promise<number> {
  if (args[0] === "run") return dispatchRun(args.slice(1));
  const { values, positionals } = parse(args);
  const [name, ...paths] = positionals;
  if (values.help ?? values.version) {
    process.stdout.write(values.help ? HELP : `${VERSION}\n`);
    return 0;
  }
  if (name === "run") throw new UsageError('Put the options of run after the word "run".');
  const load = COMMANDS.get(name ?? "");
  if (!load) {
    const choice = "check, locks, graph or run";
    throw new UsageError(
      name === undefined ? `Give a command: ${choice}.` : `"${name}" is not a command. Use ${choice}.`,
    );
  }
  if (values.wait !== undefined) throw new UsageError("--wait is an option of run.");
  if (values.report && name !== "graph") throw new UsageError("--report is an option of run and graph.");
  const reports = [...(values.report ?? []), ...paths.filter((path) => name === "graph" && path.endsWith(".json"))];
  const sources = paths.filter((path) => !reports.includes(path));
  const { readInputs } = await import("./inputs.js");
  return (await load())(await readInputs(sources, values, process.cwd()), values.format, reports);
}

function explain(error: unknown): string {
  if (error instanceof UsageError) return `${printable(error.message)}\nRun "lock-order --help" for usage.`;
  const { code, message, stack = String(error) } = error as NodeJS.ErrnoException;
  const isMissing = code === "ERR_MODULE_NOT_FOUND" || code === "MODULE_NOT_FOUND";
  return isMissing ? `${message.split("\n")[0]}\nInstall lock-order again, with its dependencies.` : stack;
}

/** Runs the command and returns its exit status. */
export async function main(args: string[]): Promise<number> {
  // `lock-order graph | head` is no error.
  process.stdout.on("error", (error: NodeJS.ErrnoException) => {
    if (error.code !== "EPIPE") throw error;
  });
  try {
    return await dispatch(args);
  } catch (error) {
    process.stderr.write(`lock-order: ${explain(error)}\n`);
    return 2;
  }
}
