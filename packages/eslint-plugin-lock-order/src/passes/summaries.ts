/* The summaries of a project's functions, made on demand. */
import type { Codebase } from "../codebase/codebase.js";
import { ensure } from "../collections.js";
import { follow } from "../flow/follow.js";
import { LimitExceeded, type Surroundings } from "../flow/model/flow.js";
import { argumentOf } from "../flow/model/state.js";
import type { Context, Summary } from "../flow/model/summary.js";
import type { Trace } from "../flow/model/trace.js";
import { siteKey, type Fn, type Module, type Site, type Variable } from "../lowering/ir.js";
import { createEvaluator } from "../values/expressions.js";
import type { Lock } from "../values/model/value.js";
import { emptySummary, summarise } from "./summarise.js";

/** What `Summaries` needs to know in order to pass over calls. */
export type LockNames = Omit<Surroundings, "summaryOf">;

export class Summaries implements Surroundings {
  constructor(
    private readonly codebase: Codebase,
    private readonly names: LockNames,
  ) {}

  isLockName(name: string, within: Module): boolean {
    return this.names.isLockName(name, within);
  }

  isLockFree(specifier: string, importer: Module): boolean {
    return this.names.isLockFree(specifier, importer);
  }

  summaryOf(fn: Fn, context: Context): Summary {
    const { cache } = this.codebase;
    const { reach, isThorough = false, watching = "", given } = context;
    const key = `${reach} ${isThorough} ${watching} ${given?.key ?? ""}`;
    const rules = { isSame: isSameSummary, initial: () => emptySummary(fn) };
    const compute = () => this.#make(fn, context);
    return given?.env
      ? cache.derive(this.codebase.untilNextEdit(), fn.id + key, compute, rules)
      : cache.derive(fn, key, compute, rules);
  }

  /** For a function's own sake. What seems to leak past a call is looked at again, with nothing assumed of the call. */
  holderSummaryOf(fn: Fn, calling?: string): Summary {
    // Calls of a lock's name are followed anyway, so they need no summary of their own.
    const watching = calling === undefined || this.isLockName(calling, fn.module) ? undefined : calling;
    const quick = this.summaryOf(fn, { reach: "holder", watching });
    const isInDoubt = ({ assumes, defects }: Summary) =>
      assumes && defects.some(({ kind }) => kind === "leak" || kind === "skipped-release");
    return [quick, ...quick.specialised].some(isInDoubt)
      ? this.summaryOf(fn, { reach: "holder", watching, isThorough: true })
      : quick;
  }

  traceOf(fn: Fn, context: Context): Trace {
    return follow(fn, context, createEvaluator(this.codebase), this);
  }

  /** Never throws: a function that cannot be followed gets an empty summary that says why. */
  #make(fn: Fn, context: Context): Summary {
    this.codebase.dependOn(fn.module.file.path);
    try {
      const cx = createEvaluator(this.codebase);
      return summarise(follow(fn, context, cx, this), cx);
    } catch (error) {
      if (error instanceof LimitExceeded) return emptySummary(fn, `all of it, because ${error.message}`);
      const reason =
        error instanceof RangeError ? "it is nested too deeply" : `of an internal error (${String(error)})`;
      return emptySummary(fn, `all of it, because ${reason}`);
    }
  }
}

const signatures = new WeakMap<Summary, string>();

function isSameSummary(a: Summary, b: Summary): boolean {
  return a.touchesLocks === b.touchesLocks && a.waits.length === b.waits.length && signatureOf(a) === signatureOf(b);
}

/** All of a summary as text, with each thing that it points to as its id. Ids differ between two versions of a file. */
function signatureOf(summary: Summary): string {
  const describe = (key: string, value: unknown): unknown => {
    if (key === "specialised")
      return (value as Summary[]).map(({ fn, defects, nestings, acquisitions }) => ({
        fn,
        defects,
        nestings,
        acquisitions,
      }));
    if (key === "next") return undefined;
    if (typeof value !== "object" || value === null) return value;
    if ("module" in value) return siteKey(value as Site);
    if ("slot" in value) return argumentOf(value as Variable);
    if (!("place" in value)) return value;
    const { place, type, rank, permits, effects } = value as Lock;
    return [
      place.id,
      place.lineage,
      place.label,
      place.ownerClasses,
      type.package,
      type.export,
      rank,
      permits,
      effects,
    ];
  };
  return ensure(signatures, summary, () => JSON.stringify(summary, describe));
}
