import type { Codebase } from "../codebase/codebase.js";
import { ensure } from "../collections.js";
import {
  isGlobalObject,
  lastName,
  type Choice,
  type Expr,
  type Fn,
  type Primitive,
  type RecordExpr,
  type Type,
} from "../lowering/ir.js";
import { applyType, typedValue } from "./annotations.js";
import { callResult, returnedValue } from "./call-results.js";
import { importedValue } from "./imports.js";
import { keyOf } from "./keys.js";
import { afterAwait, orPool } from "./locks/results.js";
import type { Evaluator, Slots } from "./model/evaluator.js";
import { freshPlace, itemKey } from "./model/place.js";
import { isPresent, truthOf } from "./model/truth.js";
import {
  constant,
  either,
  functionValue,
  isNullish,
  object,
  operation,
  optionsOf,
  parameterBehind,
  shortId,
  UNDEFINED,
  UNKNOWN,
  type Env,
  type FunctionValue,
  type Lazy,
  type ObjectValue,
  type Place,
  type Value,
} from "./model/value.js";
import { allHoldsOf, elementOf } from "./objects/containers.js";
import { globalValue } from "./objects/globals.js";
import { memberOf, superMember } from "./objects/members.js";
import { staticVariable, viewedVariable } from "./variables.js";

const MAX_NESTING = 60;
/** Variables, fields and calls that one value is followed through. */
const MAX_DEFINITIONS = 16;
/** Values worked out for one question. Definitions that each refer to two others would otherwise take for ever. */
const FUEL = 3000;
/** Where one question has been that hard, as in the code of a compiler, most are. So it cuts the share of those after it. */
const LEAST_FUEL = 40;
/** Callers of callers that one value is traced back through. */
const CALLER_DEPTH = 3;

/** One evaluator serves one summary, so its caches never outlive an edit. */
export function createEvaluator(codebase: Codebase): Evaluator {
  return new Expressions(codebase, CALLER_DEPTH, false);
}

class Expressions implements Evaluator {
  onUndecided: (value: Value) => void = () => undefined;
  readonly variables = new Map<string, Value>();
  readonly members = new Map<Value, Map<string, Value>>();
  readonly instances = new Map<string, ObjectValue>();
  readonly #anyRuns = new Map<Fn, Env>();
  readonly #inProgress = new Set<unknown>();
  #nesting = 0;
  #fuel = 0;
  #share = FUEL;

  constructor(
    readonly codebase: Codebase,
    public callerDepth: number,
    private readonly isFresh: boolean,
  ) {}

  get isOutermost(): boolean {
    return !this.isFresh && this.callerDepth === CALLER_DEPTH;
  }

  fresh(callerDepth = 0): Evaluator {
    return new Expressions(this.codebase, callerDepth, true);
  }

  amongCallers<T>(search: () => T[]): T[] {
    if (this.callerDepth === 0) return [];
    this.callerDepth--;
    try {
      return search();
    } finally {
      this.callerDepth++;
    }
  }

  member(owner: Value, name: string): Value {
    return memberOf(this, owner, name);
  }

  element(container: Value, key: Value): Value {
    return elementOf(this, container, key);
  }

  typed(place: Place, type: Type): Value {
    return typedValue(this, place, type);
  }

  annotated(value: Value, type: Type): Value {
    return applyType(this, value, type);
  }

  returned(callee: FunctionValue, args: readonly Value[] | undefined, scope: string, place?: Place): Value {
    return returnedValue(this, callee, args, scope, place);
  }

  anyRunOf(fn: Fn): Env {
    return ensure(this.#anyRuns, fn, () => ({ fn, parent: undefined, scope: "", self: undefined, args: undefined }));
  }

  runOf(fn: Fn, env: Env | undefined): Env {
    for (let current = env; current; current = current.parent) if (current.fn === fn && !current.known) return current;
    return this.anyRunOf(fn);
  }

  lazy(id: string, name: string, source: Lazy["source"], compute: () => Value, from?: Value): Lazy {
    const isComputed = source === "result" || (from?.kind === "lazy" && from.isComputed);
    const input = source === "field" && from?.kind === "lazy" && from.input ? "part" : undefined;
    return {
      kind: "lazy",
      id: shortId(id),
      name,
      source,
      isComputed,
      input,
      parameter: from?.kind === "object" && from.fields ? undefined : parameterBehind(from),
      owner: source === "field" ? from : undefined,
      compute,
      value: UNKNOWN,
    };
  }

  settle(value: Value): Value {
    if (value.kind === "either") {
      if (!value.options.some(({ kind }) => kind === "lazy")) return value;
      const settled = either(value.options.map((option) => this.settle(option)));
      return value.isFallback && settled.kind === "either" ? { ...settled, isFallback: true } : settled;
    }
    if (value.kind !== "lazy") return value;
    const { compute } = value;
    if (!compute) return value.value;
    if (this.#nesting === 0) {
      if (this.#fuel < 0) this.#share = Math.max(this.#share >> 2, LEAST_FUEL);
      this.#fuel = this.#share;
    }
    if (this.#nesting > MAX_NESTING || this.#fuel-- < 0) return UNKNOWN;
    value.compute = undefined;
    this.#nesting++;
    try {
      return (value.value = this.settle(compute()));
    } finally {
      this.#nesting--;
    }
  }

  unlessCircular(key: unknown, compute: () => Value): Value {
    if (this.#inProgress.has(key) || this.#inProgress.size > MAX_DEFINITIONS || (this.#nesting > 0 && this.#fuel-- < 0))
      return UNKNOWN;
    this.#inProgress.add(key);
    try {
      return this.settle(compute());
    } finally {
      this.#inProgress.delete(key);
    }
  }

  primitive(value: Value | undefined): Primitive {
    const settled = value && this.settle(value);
    const folded = settled?.kind === "operation" ? this.key(settled) : settled;
    return folded?.kind === "constant" ? folded.value : undefined;
  }

  key(value: Value): Value {
    return keyOf(this, value);
  }

  evaluate(expr: Expr, env: Env, slots?: Slots): Value {
    switch (expr.kind) {
      case "variable": {
        const run = this.runOf(expr.variable.fn, env);
        return (
          slots?.read(run, expr.variable.slot) ??
          (run.scope === "" ? viewedVariable(this, expr.variable, env) : undefined) ??
          staticVariable(this, expr.variable, run, run !== env)
        );
      }
      case "member": {
        if (expr.object.kind === "super")
          return superMember(this, expr.object.home, this.evaluate(expr.object.self, env, slots), expr.name);
        if (isGlobalObject(expr.object)) return globalValue(this, expr.name, expr.module);
        const isOwnExports = expr.name === "exports" && expr.object.kind === "global" && expr.object.name === "module";
        const owner = this.evaluate(isOwnExports ? { kind: "global", name: "exports" } : expr.object, env, slots);
        if (isOwnExports) return owner;
        if (owner.kind === "handle") slots?.touch(owner, expr);
        return this.member(owner, expr.name);
      }
      case "constant":
        return constant(expr.value);
      case "call":
        return (
          slots?.read(env, expr.slot) ??
          callResult(this, expr, this.evaluate(expr.callee, env, slots), this.arguments(expr.args, env, slots), env)
        );
      case "await":
        return slots?.read(env, expr.slot) ?? afterAwait(this, this.evaluate(expr.operand, env, slots));
      case "chain":
        return slots?.read(env, expr.task.slot) ?? UNKNOWN;
      case "operation":
        if (expr.operator === "hasHolds")
          return expr.operands.some((operand) => allHoldsOf(this.evaluate(operand, env, slots)))
            ? constant(true)
            : UNKNOWN;
        return operation(
          expr.operator,
          expr.operands.map((operand) => this.evaluate(operand, env, slots)),
        );
      case "choice": {
        const chosen =
          (expr.slot === undefined ? undefined : slots?.read(env, expr.slot)) ?? this.#choose(expr, env, slots);
        const isDefaulted =
          chosen.kind === "either" &&
          expr.test.kind === "variable" &&
          expr.test.variable.input !== undefined &&
          lastName(expr.yes) === expr.test.variable.name;
        return isDefaulted ? { ...chosen, isFallback: true } : chosen;
      }
      case "function":
      case "getter":
        return functionValue(expr.fn, env);
      case "record":
        return this.#record(expr, env, slots);
      case "list":
        return this.#list(expr.id, expr.items, env, slots);
      case "index":
        return this.element(this.evaluate(expr.object, env, slots), this.evaluate(expr.key, env, slots));
      case "item":
        return this.element(this.evaluate(expr.object, env, slots), itemKey(expr.loop, env));
      case "global":
        if (expr.name === "exports") return { kind: "module", id: env.fn.module.id, module: env.fn.module };
        return globalValue(this, expr.name, env.fn.module);
      case "import":
        return this.lazy(`${expr.module.id}:${expr.specifier}:${expr.name}`, expr.name, "local", () =>
          importedValue(this, expr),
        );
      case "class":
        return { kind: "class", id: expr.definition.id, definition: expr.definition, env };
      case "type":
        return {
          kind: "type",
          id: `${expr.declaration.module.id}:${expr.declaration.name}`,
          declaration: expr.declaration,
        };
      case "cast":
        return this.annotated(this.evaluate(expr.operand, env, slots), expr.type);
      case "default": {
        const given = this.evaluate(expr.operand, env, slots);
        const isGiven = isPresent(this, given);
        const isNamed = expr.fallback.kind === "variable" || expr.fallback.kind === "member";
        if (isGiven === undefined && isNamed) return orPool(this, given, this.evaluate(expr.fallback, env, slots));
        return isGiven === false && this.settle(given).id === UNDEFINED.id
          ? this.evaluate(expr.fallback, env, slots)
          : given;
      }
      case "super":
        return superMember(this, expr.home, this.evaluate(expr.self, env, slots), "constructor");
      case "spread":
      case "unknown":
        return UNKNOWN;
    }
  }

  /** A spread of unknown length fills the positions after it with its elements, none of them known to be missing. */
  arguments(args: readonly Expr[], env: Env, slots?: Slots): Value[] {
    // `flatMap` is many times slower, and this runs for every call.
    if (args.every(({ kind }) => kind !== "spread")) return args.map((arg) => this.evaluate(arg, env, slots));
    return args.flatMap((arg) => {
      if (arg.kind !== "spread") return this.evaluate(arg, env, slots);
      const list = this.evaluate(arg.operand, env, slots);
      if (list.kind === "object" && list.items && !list.element) return list.items;
      return [0, 1, 2, 3].map((index) => this.element(list, itemKey(`spread${index}`, env)));
    });
  }

  #choose({ operator, test, yes, no }: Choice, env: Env, slots: Slots | undefined): Value {
    const condition = this.evaluate(test, env, slots);
    const branch = (expr: Expr) => (expr === test ? condition : this.evaluate(expr, env, slots));
    const taken =
      operator === "??" ? isPresent(this, condition) : slots ? slots.truth(condition) : truthOf(this, condition);
    if (taken !== undefined) return branch(taken ? yes : no);
    if (operator === "&&") return operation(operator, [condition, branch(yes)]);
    if (operator === "?:") return either([branch(yes), branch(no)]);
    const fallback = branch(no);
    if (condition.kind === "operation" || fallback.kind === "operation") return operation("||", [condition, fallback]);
    return either([...optionsOf(condition).filter((option) => !isNullish(option)), fallback]);
  }

  #record(record: RecordExpr, env: Env, slots: Slots | undefined): Value {
    const fields = new Map<string, Value>();
    const spreads: Value[] = [];
    for (const [name, field] of record.fields) fields.set(name, this.evaluate(field, env, slots));
    for (const { value, overrides } of record.spreads) {
      const given = this.evaluate(value, env, slots);
      const source = given.kind === "lazy" && (given.isComputed || given.parameter) ? given : this.settle(given);
      const known = source.kind === "object" ? source.fields : undefined;
      for (const name of known?.keys() ?? [])
        if (!record.fields.has(name) || overrides.includes(name)) fields.set(name, this.member(source, name));
      if (source.kind === "constant" || (source.kind === "object" && source.isClosed)) continue;
      spreads.push(source);
      for (const name of overrides) {
        const fallback = fields.get(name);
        if (fallback?.kind === "constant" && !known?.has(name))
          fields.set(name, either([this.member(source, name), fallback]));
      }
    }
    return object(freshPlace(env.scope + record.id, "object"), {
      exists: true,
      isExact: true,
      record,
      fields,
      spreads: spreads.length > 0 ? spreads : undefined,
      isClosed: spreads.length === 0,
    });
  }

  #list(id: string, exprs: readonly Expr[], env: Env, slots: Slots | undefined): Value {
    const items: Value[] = [];
    let element: Value | undefined;
    for (const expr of exprs) {
      const value = this.evaluate(expr.kind === "spread" ? expr.operand : expr, env, slots);
      if (expr.kind !== "spread") items.push(value);
      else if (value.kind === "object" && value.items && !value.element) items.push(...value.items);
      else if (exprs.length === 1) return value;
      else element = this.element(value, itemKey(id, env));
    }
    return object(freshPlace(env.scope + id, "list"), {
      exists: true,
      isExact: true,
      container: "list",
      items,
      element,
    });
  }
}
