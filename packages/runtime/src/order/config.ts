import { checkFlag, checkOptions, show, wrongType } from "../arguments.js";
import type { LockError } from "../errors.js";
import { perProgram } from "../host/thread.js";
import { held } from "./held.js";

/** What to do about a violation. After a warning, or a function that returns, the acquisition goes ahead. */
export type ViolationPolicy = "throw" | "warn" | "off" | ((error: LockError) => void);

/** The settings of one thread. Those left out stay as they are. */
export interface Configuration {
  /** For blocking acquisitions, and async ones with `after`. `"throw"` by default. */
  violations?: ViolationPolicy | undefined;
  /** For async acquisitions inside a `with…Async` callback. `"warn"` by default. */
  asyncViolations?: ViolationPolicy | undefined;
  /** Records where each lock is taken, and shows it in errors. Slow; off by default. */
  stacks?: boolean | undefined;
}

/** Bounds the memory of a program that makes up lock names as it goes. */
const MAX_REMEMBERED_WARNINGS = 10_000;

interface Settings {
  violations: ViolationPolicy;
  asyncViolations: ViolationPolicy;
  stacks: boolean;
  warned: Set<string>;
}

export const config = perProgram<Settings>("config", () => ({
  violations: "throw",
  asyncViolations: "warn",
  stacks: false,
  warned: new Set<string>(),
}));

function checkPolicy(what: string, policy: unknown): ViolationPolicy {
  if (typeof policy === "function" || policy === "throw" || policy === "warn" || policy === "off") {
    return policy as ViolationPolicy;
  }
  throw wrongType(what, '"throw", "warn", "off" or a function', policy);
}

/** Sets how the calling thread treats violations of the order. Other threads are not affected. */
export function configure(settings: Configuration): void {
  const {
    violations = config.violations,
    asyncViolations = config.asyncViolations,
    stacks = config.stacks,
    ...unknown
  } = checkOptions(settings);
  const [stray] = Object.keys(unknown);
  if (stray) throw new TypeError(`${show(stray)} is no setting. Use violations, asyncViolations or stacks.`);
  Object.assign(config, {
    violations: checkPolicy("violations", violations),
    asyncViolations: checkPolicy("asyncViolations", asyncViolations),
    stacks: checkFlag("stacks", stacks),
  });
  config.warned.clear();
  held.hasFastPath = false;
}

/** Applies a policy. `pair` names the two locks, so that each pair is warned about once. */
export function report(policy: ViolationPolicy, pair: string, createError: () => LockError): void {
  if (policy === "throw") throw createError();
  if (typeof policy === "function") policy(createError());
  if (policy !== "warn" || config.warned.has(pair)) return;
  if (config.warned.size >= MAX_REMEMBERED_WARNINGS) config.warned.clear();
  config.warned.add(pair);
  console.warn(createError());
}
