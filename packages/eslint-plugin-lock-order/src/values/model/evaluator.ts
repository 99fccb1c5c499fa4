import type { Codebase } from "../../codebase/codebase.js";
import type { Expr, Fn, Primitive, Type } from "../../lowering/ir.js";
import type { Env, FunctionValue, Lazy, ObjectValue, Place, Value } from "./value.js";

/** What a flow knows beyond the text: the current contents of variables and the results of calls. */
export interface Slots {
  read(env: Env, slot: number): Value | undefined;
  truth(value: Value): boolean | undefined;
  /** Told of each property that is read from a guard. */
  touch(guard: Value, expr: Expr): void;
}

/**
 * Finds what expressions stand for. Its questions lead to one another without end (a field's value is a call's result,
 * which is a field), so the files that answer them ask each other through this and never import each other.
 */
export interface Evaluator {
  readonly codebase: Codebase;
  readonly variables: Map<string, Value>;
  readonly members: Map<Value, Map<string, Value>>;
  /** Objects of the project's classes whose members were read, by id. */
  readonly instances: Map<string, ObjectValue>;
  /** Told of each value whose truth could not be decided. */
  onUndecided: (value: Value) => void;
  /** One that has nothing cached, for a result that outlives this one. */
  fresh(callerDepth?: number): Evaluator;
  /** It is not at work on such a result, nor among callers. Only then may it use one that could lead back to itself. */
  readonly isOutermost: boolean;
  /** How many callers further back a value may still be traced. */
  readonly callerDepth: number;
  /** Runs a search among a function's callers, unless `callerDepth` is used up. */
  amongCallers<T>(search: () => T[]): T[];

  /** Any run of `fn`, whose arguments are whatever the project passes. */
  anyRunOf(fn: Fn): Env;
  /** The run of `fn` that code in `env` sees. */
  runOf(fn: Fn, env: Env | undefined): Env;

  lazy(id: string, name: string, source: Lazy["source"], compute: () => Value, from?: Value): Lazy;
  /** The value with nothing lazy about it. */
  settle(value: Value): Value;
  /** Runs `compute` unless it is running already for `key`, as when a field is defined in terms of itself. */
  unlessCircular(key: unknown, compute: () => Value): Value;
  primitive(value: Value | undefined): Primitive;
  /** The value as a key: settled throughout, with constant parts joined. */
  key(value: Value): Value;

  evaluate(expr: Expr, env: Env, slots?: Slots): Value;
  arguments(args: readonly Expr[], env: Env, slots?: Slots): Value[];
  /** `owner.name`. */
  member(owner: Value, name: string): Value;
  /** `container[key]`. */
  element(container: Value, key: Value): Value;
  /** An object at `place` that is of this type. */
  typed(place: Place, type: Type): Value;
  /** `value`, with what `type` adds to it. */
  annotated(value: Value, type: Type): Value;
  /** What `callee` returns for `args`. */
  returned(callee: FunctionValue, args: readonly Value[] | undefined, scope: string, place?: Place): Value;
}
