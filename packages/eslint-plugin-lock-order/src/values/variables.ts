import { ensure } from "../collections.js";
import { lastName, SELF, type Expr, type Variable } from "../lowering/ir.js";
import type { Evaluator } from "./model/evaluator.js";
import { freshPlace, variablePlace } from "./model/place.js";
import { combine, isChangingData, lookAlike, settleIn } from "./model/placing.js";
import { object, shortId, UNDEFINED, UNKNOWN, type Env, type Lazy, type Place, type Value } from "./model/value.js";
import { passedValue } from "./origins/passed.js";
import { withRegistered } from "./origins/registered.js";

/** A variable's value going by its definitions alone, with no regard to where the flow stands. */
export function staticVariable(cx: Evaluator, variable: Variable, run: Env, isOuter: boolean): Value {
  const { parameter, definitions } = variable;
  if (parameter !== undefined && definitions.length === 0) return givenValue(cx, variable, run);
  const [only] = definitions;
  if (
    only &&
    definitions.length === 1 &&
    parameter === undefined &&
    (only.kind === "function" || only.kind === "class")
  )
    return cx.evaluate(only, run);

  const id = `${run.scope}${variable.fn.id}${variable.slot}`;
  return ensure(cx.variables, isOuter ? `${id}^` : id, () => {
    const source = isOuter && definitions.length > 1 ? "outer-variable" : "local";
    const value = cx.lazy(id, variable.name, source, () => cx.unlessCircular(id, () => resolve(cx, variable, run)));
    return { ...value, input: variable.input, isComputed: only !== undefined && isComputed(only) };
  });
}

/** A variable as the view around `env` has it, if there is one and it makes a difference. */
export function viewedVariable(cx: Evaluator, variable: Variable, env: Env): Value | undefined {
  let view: Env | undefined = env;
  while (view && !view.known && view.fn !== variable.fn) view = view.parent;
  if (!view?.known) return undefined;
  const [only] = variable.definitions;
  const known = view.known.get(variable);
  if (known || !only || variable.definitions.length > 1 || variable.parameter !== undefined) return known;
  if (only.kind === "function") return cx.evaluate(only, view);
  const isBound = only.kind === "call" && lastName(only.callee) === "bind";
  const isAlias = variable.fn.parent && (only.kind === "variable" || only.kind === "member" || only.kind === "default");
  const found = view;
  return isAlias || isBound ? cx.unlessCircular(variable, () => cx.evaluate(only, found)) : undefined;
}

function isComputed(expr: Expr): boolean {
  return expr.kind === "await" || (expr.kind === "call" && !expr.isNew);
}

/** What a run was given for a parameter. */
export function givenValue(cx: Evaluator, variable: Variable, run: Env): Value {
  const { parameter = 0 } = variable;
  if (parameter === SELF) return run.self ?? anyValueOf(cx, variable);
  if (!run.args) return anyValueOf(cx, variable, run === cx.anyRunOf(variable.fn));
  if (variable.isRest) {
    return object(freshPlace(`${run.scope}${variable.fn.id}rest`, variable.name), {
      exists: true,
      container: "list",
      items: run.args.slice(parameter),
    });
  }
  const given = run.args[parameter] ?? UNDEFINED;
  const value = given.kind === "unknown" ? object(variablePlace(variable, run)) : given;
  const typed = variable.type ? cx.annotated(value, variable.type) : value;
  return typed.kind === "lazy"
    ? markInput(
        cx.lazy(typed.id, variable.name, "local", () => typed, typed),
        variable,
      )
    : typed;
}

/** With `isPassed`, no call is going to fill it in, so it is what the project's calls pass. */
function anyValueOf(cx: Evaluator, parameter: Variable, isPassed = false): Value {
  const id = `${parameter.fn.id}${parameter.slot}`;
  const compute = () => {
    const declared = anyArgument(cx, parameter);
    return isPassed ? passedValue(cx, parameter, declared) : declared;
  };
  return ensure(cx.variables, id + (isPassed ? "!" : "?"), () => ({
    ...cx.lazy(id, parameter.name, "local", compute),
    input: parameter.input,
    parameter,
  }));
}

function markInput(value: Lazy, variable: Variable): Lazy {
  return { ...value, input: variable.input };
}

/** A parameter of any run: an object at a place of its own, which each call fills in. */
export function anyArgument(cx: Evaluator, variable: Variable): Value {
  const place = variablePlace(variable, cx.anyRunOf(variable.fn), "parameter");
  const { home } = variable.fn;
  if (variable.parameter !== SELF || !home) return variable.type ? cx.typed(place, variable.type) : object(place);
  if (home.kind === "record") {
    // The methods of a literal that a file makes once belong to that one object.
    const named = home.record.variable;
    if (named?.definitions.length === 1 && !named.fn.parent && !named.isInLoop)
      return staticVariable(cx, named, cx.anyRunOf(named.fn), true);
    const record = cx.evaluate(home.record, cx.anyRunOf(home.record.fn));
    return record.kind === "object" ? object(place, { ...record, isExact: false, isClosed: false }) : UNKNOWN;
  }
  if (home.kind === "static") return { kind: "class", id: home.owner.id, definition: home.owner, env: undefined };
  return object(place, { exists: true, classes: [home.owner] });
}

function resolve(cx: Evaluator, variable: Variable, run: Env): Value {
  const { parameter, definitions, type } = variable;
  const place = variablePlace(variable, run);
  if (isChangingData(definitions, type)) return type ? cx.typed(place, type) : object(place);
  const values = definitions.map((definition) => cx.settle(cx.evaluate(definition, run)));
  if (parameter !== undefined) return lookAlike([cx.settle(givenValue(cx, variable, run)), ...values], place);
  if (variable.isTemporary && values[0]) return values[0];
  const combined = combine(values, place);
  const value = definitions.length > 1 ? withRegistered(cx, combined, place, variable.fn.module) : combined;
  return type ? cx.annotated(value, type) : value;
}

/** The value that `variable` holds once `value` is assigned to it: an object with no name takes the variable's. */
export function assigned(cx: Evaluator, variable: Variable, value: Value, run: Env): Value {
  if (variable.isTemporary) return value;
  const named = (settled: Value, place: Place) => {
    const placed = settleIn(settled, place);
    return variable.type ? cx.annotated(placed, variable.type) : placed;
  };
  // A variable that is given one thing after another names a different object each time.
  const isReused =
    variable.parameter !== undefined || variable.definitions.filter(({ kind }) => kind !== "constant").length > 1;
  const home = () =>
    isReused
      ? { ...variablePlace(variable, run), id: shortId(`${variablePlace(variable, run).id}=${value.id}`) }
      : variablePlace(variable, run);
  if (value.kind === "object") return named(value, home());
  if (value.kind !== "lazy" && value.kind !== "unknown" && value.kind !== "operation") return value;
  const id = `${run.scope}${variable.fn.id}${variable.slot}=${value.id}`;
  const lazy = cx.lazy(
    id,
    value.kind === "lazy" && value.source !== "local" ? value.name : variable.name,
    "local",
    () => named(cx.settle(value), home()),
    value,
  );
  return { ...lazy, input: variable.input ?? (value.kind === "lazy" ? value.input : undefined) };
}
