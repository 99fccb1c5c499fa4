/* What other packages' functions do, where it matters to a lock that is held around them. */
import type { Position } from "./row.js";

export interface Helper {
  /** It runs the function at this position, and gives or waits for its result. `"last"` is the last function. */
  readonly callback?: Position;
  /** Its promise resolves after a while, and never rejects. */
  readonly isTimer?: boolean;
  /** It throws on bad input. */
  readonly throws?: boolean;
  /** It can throw whatever it is given, as a statement does on a busy database. */
  readonly fails?: boolean;
  readonly givesPromise?: boolean;
}

/** `settings["lock-order"].helpers` takes rows of this form. */
export interface HelperRow extends Helper {
  /** Where it is imported from, or `"globalThis"`. Without one, the row is for any `method` whose code is unknown. */
  readonly package?: string;
  /** The function, or a path such as `"context.with"`; `"default"` for a default export, `"*"` for any. */
  readonly export?: string;
  /** A method of what `export` makes or is the type of; without `export`, of anything from the package. */
  readonly method?: string;
}

function words(text: string): string[] {
  return text.split(/\s+/);
}

function functions(packages: string, exports: string, helper: Helper): HelperRow[] {
  return words(packages).flatMap((name) => words(exports).map((each) => ({ package: name, export: each, ...helper })));
}

function methods(packages: string, names: string, helper: Helper): HelperRow[] {
  return words(packages).flatMap((name) => words(names).map((method) => ({ package: name, method, ...helper })));
}

const RUNS_FIRST = { callback: 0 } as const;
const RUNS_SECOND = { callback: 1 } as const;
const RUNS_LAST = { callback: "last" } as const;
const AWAITS_FIRST = { callback: 0, givesPromise: true } as const;
const AWAITS_SECOND = { callback: 1, givesPromise: true } as const;
const TIMER = { isTimer: true, givesPromise: true } as const;

const SENTRY = words("node core browser react vue nextjs nestjs electron/main cloudflare bun deno")
  .map((name) => `@sentry/${name}`)
  .join(" ");

const CONTEXTS = [
  ...methods("async_hooks", "run", RUNS_SECOND),
  ...methods("async_hooks", "exit runInAsyncScope", RUNS_FIRST),
  ...methods("diagnostics_channel", "traceSync tracePromise", RUNS_FIRST),
  ...methods("cls-hooked", "runPromise runAndReturn", RUNS_FIRST),
  ...methods("nestjs-cls", "run runWith", RUNS_LAST),
  ...functions("@opentelemetry/api", "context.with", RUNS_SECOND),
  { method: "startActiveSpan", ...RUNS_LAST },
  ...functions(SENTRY, "startSpan startSpanManual withActiveSpan withMonitor continueTrace", RUNS_SECOND),
  ...functions(SENTRY, "withScope withIsolationScope startNewTrace suppressTracing", RUNS_LAST),
  ...functions("dd-trace", "trace tracer.trace", RUNS_LAST),
  ...methods("dd-trace", "trace activate", RUNS_LAST),
  ...functions("newrelic", "startSegment startBackgroundTransaction startWebTransaction", RUNS_LAST),
  ...functions("mobx", "runInAction untracked", RUNS_FIRST),
  ...functions("vscode", "window.withProgress", AWAITS_SECOND),
  ...functions("ora", "oraPromise", AWAITS_FIRST),
];

const RETRIES = [
  ...functions("p-retry async-retry p-try p-wait-for p-forever retry-as-promised", "default", AWAITS_FIRST),
  ...functions("promise-retry", "default", { ...RUNS_LAST, givesPromise: true }),
  ...functions("exponential-backoff", "backOff", AWAITS_FIRST),
  ...functions("ts-retry-promise @lifeomic/attempt es-toolkit", "retry", AWAITS_FIRST),
  ...methods("cockatiel", "execute", AWAITS_FIRST),
  ...functions("bluebird", "try attempt", AWAITS_FIRST),
  ...functions("globalThis", "Promise.try", AWAITS_FIRST),
];

const LOOPS = [
  ...functions(
    "p-map p-filter p-each-series p-map-series p-reduce p-times p-locate p-whilst",
    "default",
    AWAITS_SECOND,
  ),
  ...functions("bluebird", "map mapSeries each filter reduce", AWAITS_SECOND),
  ...functions("async", "each eachSeries eachOf forEach forEachOf map mapSeries mapValues filter times", AWAITS_SECOND),
  ...functions("async", "eachLimit eachOfLimit mapLimit mapValuesLimit filterLimit timesLimit", {
    callback: 2,
    givesPromise: true,
  }),
  ...functions("globalThis", "Array.fromAsync", AWAITS_SECOND),
  ...functions("lodash lodash-es underscore es-toolkit/compat", "map flatMap times", RUNS_SECOND),
  ...functions("lodash/map lodash/flatMap lodash/times lodash.map", "default", RUNS_SECOND),
];

const TIMERS = [
  ...functions("timers/promises", "setTimeout setImmediate scheduler.wait scheduler.yield", TIMER),
  ...functions("globalThis", "scheduler.yield Bun.sleep", TIMER),
  ...functions("delay sleep-promise", "default", TIMER),
  ...functions("bluebird es-toolkit @std/async", "delay", TIMER),
];

const PARSERS = [
  ...functions("globalThis", "JSON.parse URL BigInt decodeURI decodeURIComponent atob", { throws: true }),
  ...functions("url", "URL", { throws: true }),
  ...functions("json5 yaml", "parse", { throws: true }),
  ...functions("js-yaml", "load", { throws: true }),
  ...methods("zod", "parse", { throws: true }),
];

const DATABASES = [
  ...methods("better-sqlite3 @rocicorp/zero-sqlite3 libsql sqlite bun:sqlite", "exec", { fails: true }),
  ...methods("expo-sqlite", "execSync runSync", { fails: true }),
  ...methods("@op-engineering/op-sqlite", "executeSync executeRawSync", { fails: true }),
];

const PROMISES = [
  ...functions("globalThis", "fetch", { givesPromise: true }),
  ...functions("fs/promises stream/promises dns/promises", "*", { givesPromise: true }),
  ...functions("fs", "promises.*", { givesPromise: true }),
];

export const HELPERS: readonly HelperRow[] = [
  ...CONTEXTS,
  ...RETRIES,
  ...LOOPS,
  ...TIMERS,
  ...PARSERS,
  ...DATABASES,
  ...PROMISES,
];
