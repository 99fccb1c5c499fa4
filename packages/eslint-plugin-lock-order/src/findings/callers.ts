import type { Codebase } from "../codebase/codebase.js";
import { ensure, isSameList, uniqueBy } from "../collections.js";
import { functionsNaming, summariesOf } from "../discovery/candidates.js";
import { callersNameOf } from "../discovery/seeds.js";
import type { CallRecord, Held, Summary } from "../flow/model/summary.js";
import { isEverydayWord } from "../libraries/vocabulary.js";
import { depositsIn, storesRunFrom, type Deposit } from "../lowering/deposits.js";
import { lastName, type Fn, type Module } from "../lowering/ir.js";
import { expressionsOf, namesIn } from "../lowering/uses.js";
import { forEachStatement } from "../lowering/walk.js";
import type { Summaries } from "../passes/summaries.js";
import { isTypeScript } from "../project/source-file.js";
import { createEvaluator } from "../values/expressions.js";
import { isCallable } from "../values/model/placing.js";
import { exportedWords, heirsOf, lineOf, literally } from "../values/objects/classes.js";
import { aliasesFor } from "../values/origins/aliases.js";

const MAX_DEPTH = 12;
const MAX_WAYS = 8;
/** A name in more files than this is too common to look for callers by. */
const MAX_FILES = 200;
/** So many are parsed even for an everyday name. */
const FEW_FILES = 12;

type Which = "all" | "likely";
type Ways = readonly (readonly Held[])[];
const NO_GATES: Ways = [[]];

/** Looks upward from a function. Only a suspected deadlock asks, so most callers are never summarised. */
export class Callers {
  constructor(
    private readonly codebase: Codebase,
    private readonly summaries: Summaries,
  ) {}

  /**
   * The summaries of the functions that call or pass on anything of this function's name, or run a list that it is in.
   * The `likely` ones will do where a caller that is left out can only hide a report.
   */
  summariesAround(fn: Fn, which: Which): readonly Summary[] {
    const compute = () => {
      const own = callersNameOf(fn);
      const names = new Set(own === undefined ? [] : [own]);
      const lists = new Set(listsWith(fn.module, fn, own));
      const found: Summary[] = [];
      const add = (callers: readonly Fn[], name?: string) =>
        found.push(...summariesOf(callers, (caller) => this.summaries.holderSummaryOf(caller, name)));
      for (const name of names) {
        for (const module of this.#modulesWith(name, fn, which)) {
          for (const alias of aliasesFor(createEvaluator(this.codebase), module, name, isCallable))
            names.add(alias.name);
          for (const list of listsWith(module, fn, name)) lists.add(list);
          add(functionsNaming(module, name), name);
        }
      }
      for (const list of lists)
        for (const module of this.#modulesWith(list, fn, which)) add(functionsRunning(module, list));
      return [...new Set(found)];
    };
    return this.codebase.cache.derive(fn, `${which} callers`, compute, { isSame: isSameList });
  }

  #modulesWith(name: string, fn: Fn, which: Which): Module[] {
    const { codebase } = this;
    const home = fn.module.file;
    const all = name.startsWith("#") ? [home.path] : codebase.pathsWith(name, home);
    const areTooMany = all.length > (which === "likely" ? FEW_FILES : MAX_FILES);
    const paths = areTooMany && name === fn.name && isEverydayWord(name) ? this.#nearOwner(all, fn) : all;
    return (paths.length > MAX_FILES ? [home.path] : paths).flatMap((path) => {
      const file = codebase.fileAt(path);
      return (file && codebase.module(file)) ?? [];
    });
  }

  /** In TypeScript, a method called `clear` is reached through a type that has it, or by a name that is given to one. */
  #nearOwner(paths: readonly string[], { home, module }: Fn): readonly string[] {
    if (!home || home.kind === "record") return paths;
    const { codebase } = this;
    const cx = createEvaluator(codebase);
    const family = [...lineOf(cx, home.owner), ...heirsOf(cx, home.owner)];
    const types = [
      ...family,
      ...family.flatMap(({ interfaces }) => interfaces.filter((type) => type.kind === "named")),
    ];
    const words = new Set(types.flatMap((type) => exportedWords(type.name, type.module)));
    for (const type of [...words])
      for (const { code } of codebase.filesWith(type, module.file))
        for (const [, name = ""] of code.matchAll(namingPattern(type))) words.add(name);
    const near = new Set([...words].flatMap((word) => codebase.pathsWith(word, module.file)));
    return paths.filter((path) => path === module.file.path || near.has(path) || !isTypeScript(path));
  }

  of(fn: Fn): CallRecord[] {
    const all = this.summariesAround(fn, "all").flatMap(({ calls }) =>
      calls.filter(({ callee, caller }) => callee === fn && caller !== fn),
    );
    // Putting a hook in a list is no way into it, if the code that runs the list is known.
    const isRegistration = ({ caller, isDirect }: CallRecord) =>
      !isDirect && listsWith(caller.module, fn, fn.name).length > 0;
    return all.some(({ isDirect }) => isDirect) ? all.filter((call) => !isRegistration(call)) : all;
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

/** Finds the `name` of `name: Type`, `name = new Type`, `name = Type.create` and `name(): Promise<Type>`. */
function namingPattern(type: string): RegExp {
  return new RegExp(
    String.raw`(?<![\w$])([\w$]+)(?:\([^()]*\))?[?!]? ?[:=] ?(?:[\w$]+[<., ]+)*${literally(type)}\b`,
    "g",
  );
}

/** The names of the lists and maps that `module` puts the function in. */
function listsWith(module: Module, fn: Fn, name: string | undefined): string[] {
  const isIt = ({ keys, value }: Deposit) =>
    keys.length > 0 && (value.kind === "function" ? value.fn === fn : name !== undefined && lastName(value) === name);
  return [...depositsIn(module)].flatMap(([list, deposits]) => (deposits.some(isIt) ? list : []));
}

function functionsRunning(module: Module, list: string): Fn[] {
  const found: Fn[] = [];
  if (!storesRunFrom(module).has(list)) return found;
  forEachStatement(module.top, (statement, fn) => {
    if (expressionsOf(statement).some((expr) => namesIn(expr).includes(list))) found.push(fn);
  });
  return found;
}
