import { parseArgs } from "node:util";
import { UsageError } from "../cli/usage-error.js";

const DEFAULT_WAIT = 5000;
const EXAMPLE = "as in: lock-order run -- npm test";

const RUN_OPTIONS = {
  wait: { type: "string" },
  report: { type: "string" },
  root: { type: "string" },
  "no-config": { type: "boolean" },
  help: { type: "boolean", short: "h" },
} as const;

export interface RunOptions {
  readonly command: readonly string[];
  readonly wait: number;
  readonly report?: string | undefined;
  readonly root?: string | undefined;
  readonly "no-config"?: boolean | undefined;
}

/** The command starts after `--`, or at the first word that is no option. `npx` and some shells drop the `--`. */
export function readOptions(args: string[]): RunOptions | "help" {
  const { tokens } = parseArgs({ args, options: RUN_OPTIONS, strict: false, tokens: true });
  const start = tokens.find(({ kind }) => kind !== "option")?.index ?? args.length;
  const command = args.slice(args[start] === "--" ? start + 1 : start);
  let values;
  try {
    ({ values } = parseArgs({ args: args.slice(0, start), options: RUN_OPTIONS }));
  } catch (error) {
    throw new UsageError((error as Error).message.replace(/\.(\n| To specify).*/s, "."));
  }
  if (values.help) return "help";
  if (!command[0]) throw new UsageError(`Give a command to run, ${EXAMPLE}`);
  if (values.wait !== undefined && !/^\d+$/.test(values.wait))
    throw new UsageError(`--wait must be a whole number of milliseconds, but is "${values.wait}".`);
  return { ...values, command, wait: Number(values.wait ?? DEFAULT_WAIT) };
}
