import type { Codebase } from "../codebase/codebase.js";
import { ensure, uniqueBy, isSameList } from "../collections.js";
import { functionsNaming, summariesOf } from "../discovery/candidates.js";
import { callersNameOf } from "../discovery/seeds.js";
import type { CallRecord, Held, Summary } from "../flow/model/summary.js";
import type { Fn } from "../lowering/ir.js";
import type { Summaries } from "../passes/summaries.js";

const MAX_DEPTH = 12;
const MAX_WAYS = 8;
/** A name in more files than this is too common to look for callers by. */
const MAX_FILES = 200;

type Ways = readonly (readonly Held[])[];
const NO_GATES: Ways = [[]];

/** Looks upward from a function. Only a suspected deadlock asks, so most callers are never summarised. */
export class Callers {
  constructor(
    private readonly codebase: Codebase,
    private readonly summaries: Summaries,
  ) {}

  /** The summaries of the functions that call or pass on anything of this function's name. */
  summariesAround(fn: Fn): readonly Summary[] {
    const own = callersNameOf(fn);
    if (own === undefined) return [];
    const compute = () => {
      const names = new Set([own]);
      const found: Summary[] = [];
      for (const name of names) {
        const paths = name.startsWith("#") ? [fn.module.file.path] : this.codebase.pathsWith(name);
        for (const path of paths.length > MAX_FILES ? [fn.module.file.path] : paths) {
          const file = this.codebase.fileAt(path);
          const module = file && (!file.isTest || fn.module.file.isTest) ? this.codebase.module(file) : undefined;
          if (!module) continue;
          for (const alias of module.aliases.get(name) ?? []) names.add(alias);
          found.push(
            ...summariesOf(functionsNaming(module, name), (caller) => this.summaries.holderSummaryOf(caller, name)),
          );
        }
      }
      return found;
    };
    return this.codebase.cache.derive(fn, "callers", compute, { isSame: isSameList });
  }

  of(fn: Fn): CallRecord[] {
    return this.summariesAround(fn).flatMap(({ calls }) =>
      calls.filter(({ callee, caller }) => callee === fn && caller !== fn),
    );
  }

  /** The locks that are held when `fn` is entered, once for each way to reach it. */
  gatesAround(fn: Fn, path: readonly Fn[] = [], known = new Map<Fn, Ways>()): Ways {
    if (path.length >= MAX_DEPTH) return NO_GATES;
    return ensure(known, fn, () => {
      const ways: (readonly Held[])[] = [];
      // One way in with nothing held makes the others moot, and such a way is likeliest where no gate is at hand.
      for (const { caller, gates } of this.of(fn).sort((a, b) => a.gates.length - b.gates.length)) {
        if (path.includes(caller)) continue;
        for (const outer of this.gatesAround(caller, [...path, fn], known)) ways.push([...outer, ...gates]);
        if (ways.some((way) => way.length === 0)) return NO_GATES;
      }
      const distinct = uniqueBy(ways, (way) => way.map(({ lock, mode }) => lock.place.lineage + mode).join());
      return distinct.length === 0 ? NO_GATES : distinct.slice(0, MAX_WAYS);
    });
  }
}
