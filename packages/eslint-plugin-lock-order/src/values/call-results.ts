/* What a call returns, going by the callee's text alone. */
import { BEHIND_CALL, BEHIND_KEY, keeperOf, type Keeper } from "../libraries/keepers.js";
import { KEYED_MUTEX } from "../libraries/runtime.js";
import {
  COLLECTIONS,
  EXTREMES,
  GIVES_ELEMENT,
  GIVES_SUBSET,
  IDENTITIES,
  KEEPS_ORDER,
  ORDERING_CALL,
  SORTS,
} from "../libraries/standard.js";
import { lastName, type Call } from "../lowering/ir.js";
import { statementsIn } from "../lowering/walk.js";
import { convertedByFunction, convertedByMethod, convertedByProject } from "./keys.js";
import { libraryResult } from "./locks/library-locks.js";
import { lockFromFactory } from "./locks/hand-written.js";
import { lockOperation, receiverOf } from "./locks/lock-operations.js";
import { lockMadeWith } from "./locks/making.js";
import { handleResult, isPool, partResult } from "./locks/results.js";
import type { Evaluator } from "./model/evaluator.js";
import { freshPlace, itemKey } from "./model/place.js";
import { isBlank, leaving, settleIn, storedElement, traitsOf } from "./model/placing.js";
import {
  either,
  functionValue,
  isNullish,
  object,
  optionsOf,
  shortId,
  UNDEFINED,
  UNKNOWN,
  type Env,
  type External,
  type FunctionValue,
  type ObjectValue,
  type Place,
  type Traits,
  type Value,
} from "./model/value.js";
import { allHoldsOf, rearranged } from "./objects/containers.js";

export function callScope(call: Call, env: Env): string {
  return `${shortId(`${env.scope}${call.fn.id}${call.slot}`)}/`;
}

export function callResult(cx: Evaluator, call: Call, callee: Value, args: readonly Value[], env: Env): Value {
  if (callee.kind === "method" && callee.name === "bind") return bind(callee.receiver, args);
  if (callee.kind === "method" && GIVES_SUBSET.has(callee.name) && allHoldsOf(callee.receiver)) return callee.receiver;
  const scope = callScope(call, env);
  const result = cx.lazy(scope, lastName(call.callee) ?? "", "result", () => {
    const place = freshPlace(scope, `${lastName(call.callee) ?? "call"}()`);
    const results = optionsOf(cx.settle(callee)).map((option) =>
      cx.settle(resultOf(cx, { call, args, env, place }, option) ?? object(place)),
    );
    return either(results);
  });
  // As a condition, `held.has(key)` tests `held`, and `shouldSkip(options)` tests the options. What has to
  // be awaited, such as a row that may be missing, is not the caller's choice.
  const isInput = (arg: Value) => (arg.kind === "object" ? arg.fields : arg.kind === "lazy" && arg.input);
  const input = !call.isAwaited && args.some(isInput) ? "part" : undefined;
  return { ...result, input, owner: callee.kind === "lazy" ? callee.owner : receiverOf(callee)?.receiver };
}

function bind(callee: Value, [self, ...args]: readonly Value[]): Value {
  const bound =
    callee.kind === "function" && callee.fn.self && self ? functionValue(callee.fn, callee.env, self) : callee;
  return args.length === 0
    ? bound
    : { kind: "bound", id: `${callee.id}(${args.map(({ id }) => id).join()})`, callee: bound, args };
}

interface Invocation {
  readonly call: Call;
  readonly args: readonly Value[];
  readonly env: Env;
  /** For a result that is new. */
  readonly place: Place;
}

function resultOf(cx: Evaluator, invocation: Invocation, callee: Value): Value | undefined {
  const { call, args, place } = invocation;
  if (callee.kind === "class") {
    const configured = cx.codebase.libraries.classNamed(callee.definition.name);
    return object(place, {
      exists: true,
      isExact: true,
      classes: [callee.definition],
      constructorArgs: args,
      lock: configured && lockMadeWith(cx, configured, args),
    });
  }
  if (callee.kind === "external")
    return libraryResult(cx, call, callee, args, place) ?? builtInResult(cx, invocation, callee);

  const operation = lockOperation(cx, callee, args);
  const ofLock = partResult(cx, callee, args, place) ?? (operation && handleResult(cx, operation, args, place));
  if (ofLock) return ofLock;
  if (callee.kind === "function") return operation ? undefined : returnedValue(cx, callee, args, place.id, place);
  if (callee.kind === "bound") return resultOf(cx, { ...invocation, args: [...callee.args, ...args] }, callee.callee);
  const method = receiverOf(callee);
  const converted = method && convertedByMethod(cx, method.receiver, method.name, args);
  if (converted) return converted;
  const memo = callee.kind === "object" ? memoResult(cx, callee, args) : undefined;
  if (memo) return memo;
  if (callee.kind === "object" && callee.returns) return cx.typed(place, callee.returns);
  return method && methodResult(cx, invocation, method.receiver, method.name);
}

/** What `callee` returns for `args`. An object that it makes is left unnamed, or put at `place`. */
export function returnedValue(
  cx: Evaluator,
  callee: FunctionValue,
  args: readonly Value[] | undefined,
  scope: string,
  place = freshPlace(scope, "result"),
): Value {
  const { fn } = callee;
  if (fn.isGenerator) return object(place);
  let givesPrimitive = fn.returnType?.kind === "primitive";
  const lock = lockFromFactory(cx, fn, args, place);
  if (lock) return lock;
  const value = cx.unlessCircular(fn, () => {
    const env: Env = { fn, parent: callee.env, scope, self: callee.self, args };
    const returned = fn.returns.flatMap((expr) => optionsOf(leaving(cx.settle(cx.evaluate(expr, env)), scope)));
    const present = returned.filter((option) => !isNullish(option));
    const isUsable = present.length > 0 && present.every(({ kind }) => kind !== "constant" && kind !== "operation");
    if (present.length === 1 && returned.length === 1) return present[0] ?? UNKNOWN;
    givesPrimitive ||= present.some(({ kind }) => kind === "constant" || kind === "operation");
    if (!isUsable) return UNKNOWN;
    // `context.getStore() ?? pool` is not the pool for certain.
    if (present.some(isPool)) return either(present);
    const known = present.filter(
      (option) => option.kind !== "object" || option.place.root.kind !== "fresh" || option.isExact,
    );
    return storedElement(present) ?? (known.length > 0 ? either(known) : object(place, traitsOf(present)));
  });
  const isOpaque =
    value.kind === "unknown" || (isBlank(value) && value.kind === "object" && value.place.root.kind === "fresh");
  const converted = isOpaque && args && givesPrimitive ? convertedByProject(cx, callee, args) : undefined;
  if (converted) return converted;
  // A function that compares its arguments and returns them in a list has put them in order.
  const result =
    fn.compares && optionsOf(value).every((option) => option.kind === "object" && option.container === "list")
      ? rearranged(cx, value, place, true)
      : settleIn(value, place);
  return fn.returnType ? cx.annotated(result, fn.returnType) : result;
}

function builtInResult(cx: Evaluator, invocation: Invocation, callee: External): Value | undefined {
  const { call, args, place } = invocation;
  const name = callee.path.join(".");
  const [first = UNDEFINED, second] = args;
  const converted = convertedByFunction(cx, callee, args);
  if (converted) return converted;
  const keeper = keeperOf(callee.package, callee.path.at(-1) ?? "default");
  if (keeper) return kept(cx, keeper, cx.settle(first), place);
  if (callee.package !== "")
    return ORDERING_CALL.test(callee.path.at(-1) ?? "") ? rearranged(cx, cx.settle(first), place, true) : undefined;
  const container = COLLECTIONS.get(name);
  if (container) {
    const type = call.typeArguments.at(-1);
    if (name === "Set" && args.length > 0 && !type) return first;
    return object(place, { exists: true, isExact: true, container, element: type && cx.typed(place, type) });
  }
  if (IDENTITIES.has(name)) return first;
  if (name === "Array.from") return second ? mapped(cx, invocation, first, second) : first;
  if (name === "Object.values") return rearranged(cx, valuesOf(cx.settle(first)), place, false);
  if (EXTREMES.has(name)) return object({ ...place, isSorted: true });
  if (!call.isNew) return undefined;
  return object(place, { exists: true, isForeign: true, neverRejects: name === "Promise" && onlyResolves(first) });
}

function onlyResolves(executor: Value): boolean {
  const { parameters, body } = executor.kind === "function" ? executor.fn : {};
  return parameters?.length === 1 && statementsIn(body ?? []).every(({ kind }) => kind !== "throw");
}

function kept(cx: Evaluator, { keeps, at }: Keeper, given: Value, place: Place): Value | undefined {
  const value =
    keeps === "result" && given.kind === "function" ? returnedValue(cx, given, [], `${place.id}kept/`) : given;
  // Anything else is a first value that is soon replaced.
  if (value.kind !== "object" && value.kind !== "function") return undefined;
  if (at === undefined) return value;
  const holder: Traits = at === 0 ? { container: "list", items: [value, UNKNOWN] } : { fields: new Map([[at, value]]) };
  return object(place, holder, { exists: true, isExact: true });
}

/** What a function that remembers its result gives. */
function memoResult(cx: Evaluator, memo: ObjectValue, [key = UNDEFINED]: readonly Value[]): Value | undefined {
  const element = memo.fields?.get(BEHIND_KEY);
  if (element) return cx.element(object(memo.place, { exists: true, container: "map", element }), key);
  return memo.fields?.has(BEHIND_CALL) ? cx.member(memo, BEHIND_CALL) : undefined;
}

function valuesOf(value: Value): Value {
  return value.kind === "object" && value.fields ? { ...value, items: [...value.fields.values()] } : value;
}

function mapped(cx: Evaluator, { env, place }: Invocation, source: Value, callback: Value): Value {
  const element = cx.lazy(`${place.id}[]`, "", "result", () => {
    const fn = cx.settle(callback);
    return fn.kind === "function"
      ? returnedValue(cx, fn, [cx.element(source, itemKey(place.id, env)), UNKNOWN], place.id)
      : UNKNOWN;
  });
  const from = cx.settle(source);
  return object(place, {
    exists: true,
    isExact: true,
    container: "list",
    element,
    isSorted: from.kind === "object" && from.isSorted === true,
  });
}

function methodResult(cx: Evaluator, invocation: Invocation, receiver: Value, name: string): Value | undefined {
  const { args, env, place } = invocation;
  const [first = UNKNOWN] = args;
  if (name === "bind") return bind(receiver, args);
  if (
    receiver.kind !== "object" ||
    (receiver.lock && receiver.lock.type !== KEYED_MUTEX && !receiver.lock.type.isGuessed)
  )
    return undefined;
  if (name === "get" && args.length === 1)
    return cx.element({ ...receiver, container: receiver.container ?? "map" }, first);
  if (GIVES_ELEMENT.has(name)) return cx.element(receiver, name === "at" ? first : itemKey(place.id, env));
  if (SORTS.has(name)) return rearranged(cx, receiver, place, true);
  if (KEEPS_ORDER.has(name))
    return receiver.items ? rearranged(cx, receiver, place, receiver.isSorted === true) : receiver;
  if (GIVES_SUBSET.has(name)) return rearranged(cx, receiver, place, false);
  return name === "map" ? mapped(cx, invocation, receiver, first) : undefined;
}
