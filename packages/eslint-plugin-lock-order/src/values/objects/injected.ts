/* What one assignment gives a field, above all when a constructor was handed the value. */
import { namesALock } from "../../libraries/vocabulary.js";
import { isSelf, type Call, type Class, type Expr, type Fn } from "../../lowering/ir.js";
import { statementsOf } from "../../lowering/walk.js";
import type { Evaluator } from "../model/evaluator.js";
import { fieldPlace, isParameterOf, rootPlace } from "../model/place.js";
import { isBlank, isCallable, isJustTraits, leaving, lookAlike, traitsOf } from "../model/placing.js";
import {
  isNullish,
  object,
  optionsOf,
  shortId,
  type Env,
  type FunctionValue,
  type ObjectValue,
  type Place,
  type Traits,
  type Value,
} from "../model/value.js";
import { KEEPER, subjectOf, viewOf } from "../origins/views.js";
import { argumentsReaching, constructionsOf, heirsOf, lineOf } from "./classes.js";

/** Constructions read for one injected field. More than this are not going to agree. */
const MAX_CONSTRUCTIONS = 16;

interface Definition {
  readonly value: Expr;
  readonly fn: Fn;
  readonly owner: ObjectValue;
  readonly line: readonly Class[];
  readonly definer: Class;
  readonly place: Place;
}

export function definedValue(cx: Evaluator, definition: Definition): Value {
  const { fn, owner, line, definer, place } = definition;
  const isInConstructor = fn === definer.construct;
  const given =
    isInConstructor && owner.constructorArgs
      ? argumentsReaching(cx, definer, line, owner.constructorArgs, owner)
      : undefined;
  const value = evaluateIn(cx, definition, given);
  const isInjected = (option: Value) =>
    option.kind === "object" && isParameterOf(option.place.root, fn) && option.place.root !== owner.place.root;
  if (!optionsOf(value).some(isInjected)) return value;
  if (value.kind === "object" && value.isForeign && !namesALock(place.name)) return lookAlike([value], place);
  if (isInConstructor) {
    const common = cx.isOutermost ? commonTraits(cx, definition) : undefined;
    return common ? object(place, common) : injectedValue(cx, definition, value);
  }
  // A setter's callers say what the field is like, though not which object it holds.
  const passed = isBlank(value) ? cx.settle(cx.evaluate(definition.value, cx.anyRunOf(fn))) : value;
  return lookAlike([isCallable(passed) ? value : passed], place);
}

function evaluateIn(
  cx: Evaluator,
  { value, fn, owner }: Pick<Definition, "value" | "fn" | "owner">,
  args: readonly Value[] | undefined,
): Value {
  // Each construction that an unknown object may have come from is a run of its own.
  const scope = `${shortId(owner.id + (args && !owner.constructorArgs ? args.map(({ id }) => id).join() : ""))}/`;
  // `this` belongs to the method, which may be around an arrow function.
  const runOf = (current: Fn): Env => ({
    fn: current,
    parent: current.self || !current.parent ? undefined : runOf(current.parent),
    scope,
    self: owner,
    args: current === fn ? args : undefined,
  });
  return leaving(cx.settle(cx.evaluate(value, runOf(fn))), scope);
}

/** Most injected fields are alike for all objects of their class, and every function that reads one would ask again. */
function commonTraits(cx: Evaluator, definition: Definition): Traits | undefined {
  const { value, fn, line, definer, place } = definition;
  const [own = definer] = line;
  return cx.codebase.cache.derive(value, `${own.id}.${place.name}`, () => {
    const fresh = cx.fresh(cx.callerDepth);
    for (const { module } of line) fresh.codebase.dependOn(module.file.path);
    const owner = object(rootPlace({ kind: "parameter", id: `any ${own.id}`, variable: fn.self }, "this"), {
      exists: true,
      classes: [own],
    });
    const ofAny = { ...definition, owner, place: fieldPlace(owner.place, place.name, undefined) };
    const find = () => injectedValue(fresh, ofAny, evaluateIn(fresh, ofAny, undefined));
    const found = fresh.settle(
      fresh.lazy(ofAny.place.id, place.name, "field", () => fresh.unlessCircular(value, find)),
    );
    return isJustTraits(found, ofAny.place) ? found : undefined;
  });
}

/** A constructor's argument, for an object whose construction was not seen: what all constructions pass. */
function injectedValue(cx: Evaluator, definition: Definition, declared: Value): Value {
  const { owner, line, definer, place } = definition;
  const [own = definer] = line;
  const constructions = [own, ...heirsOf(cx, own)].flatMap((made) =>
    constructionsOf(cx, made)
      .slice(0, MAX_CONSTRUCTIONS)
      .map((call) =>
        argumentsReaching(cx, definer, lineOf(cx, made), cx.arguments(call.args, viewAt(cx, call, owner)), owner),
      ),
  );
  const passed = constructions.map((args) => evaluateIn(cx, definition, args)).filter((value) => !isNullish(value));
  const objects = passed.filter((value) => value.kind === "object");
  const [first] = objects;
  if (!first || objects.length < passed.length) return object(place, traitsOf([declared]));

  // The annotation may admit more than the project passes, but what it passes says more about a lock.
  const traits = traitsOf(
    declared.kind === "object" && declared.classes
      ? [...objects, declared]
      : objects.some((value) => value.classes ?? value.lock)
        ? objects
        : [...objects, declared],
  );
  const { root, lineage, family, steps } = first.place;
  // The object that made this one gave it itself.
  if (objects.every(({ id }) => id === first.id) && isKeeper(cx, first, owner)) {
    const links = objects.length === 1 ? first.links : undefined;
    return isKeeperStep(steps.at(-1)) ? object({ ...place, id: first.id }, traits, { links }) : first;
  }
  const viaSibling = first.isExact || first.lock ? throughAnotherField(cx, definition, constructions) : undefined;
  if (viaSibling) return viaSibling;
  const isOneSource =
    first.isExact &&
    root.kind !== "fresh" &&
    steps.every((step) => typeof step === "string") &&
    objects.every((other) => other.place.lineage === lineage);
  if (!isOneSource || root.variable?.isInLoop)
    return object(
      {
        ...place,
        isInjected:
          objects.length > 1 &&
          objects.some((other) => other.place.root.kind === "variable" && !other.place.root.variable?.fn.parent),
      },
      traits,
    );
  if (root.kind !== "parameter" && !root.variable?.fn.parent) return first;
  if (root.kind === "variable" && (root.variable?.fn.isCallback || root.variable?.fn.returns.length))
    return object(place, traits);
  // One owner hands this object to all its parts, so every path to it from one root ends at the same object.
  return object(
    {
      ...place,
      id: `${place.root.id}~${lineage}`,
      lineage,
      family,
      ownerClasses: "",
      className: first.place.className,
    },
    { ...traits, isExact: true, constructorArgs: undefined },
  );
}

/** After `new Editor(sheet, sheet.changes)`, the editor's `changes` is its `sheet.changes`. */
function throughAnotherField(
  cx: Evaluator,
  definition: Definition,
  constructions: readonly (readonly Value[])[],
): Value | undefined {
  const { owner, definer, fn, place } = definition;
  const passed = constructions.map((args) => evaluateIn(cx, definition, args));
  const [first] = passed;
  const step = first?.kind === "object" ? first.place.steps.at(-1) : undefined;
  if (typeof step !== "string" || step.startsWith(KEEPER)) return undefined;
  for (const [name, { definitions }] of definer.members) {
    const [only] = definitions;
    if (name === place.name || only?.fn !== fn || definitions.length > 1 || only.value.kind === "call") continue;
    const holdsIt = constructions.every((args, index) => {
      const value = passed[index];
      const holder = value?.kind === "object" && value.place.steps.at(-1) === step ? value.place.parent : undefined;
      return holder?.id === evaluateIn(cx, { ...only, owner }, args).id;
    });
    const found = holdsIt ? cx.settle(cx.member(cx.member(owner, name), step)) : undefined;
    if (found?.kind === "object") return object({ ...found.place, label: place.label, name: place.name }, found);
  }
  return undefined;
}

function viewAt(cx: Evaluator, construction: Call, made: ObjectValue): Env {
  return viewOf(cx, construction.fn, `${construction.fn.id}${construction.slot}`, subjectOf(construction), made);
}

/** A tree's nodes make each other, so the one that made a node is not the one that made its neighbour. */
function isKeeper(cx: Evaluator, value: ObjectValue, part: ObjectValue): boolean {
  const own = part.classes?.flatMap((definition) => lineOf(cx, definition)) ?? [];
  const isAlike = value.classes?.some((definition) => own.includes(definition));
  return !isAlike && (isKeeperStep(value.place.steps.at(-1)) || value.id === part.place.parent?.id);
}

/** Whether the method calls a function that its object is known to have been constructed with. */
export function runsInjected(cx: Evaluator, { fn, self }: FunctionValue): boolean {
  const hasCallback = (arg: Value) =>
    isCallable(arg) || (arg.kind === "object" && [...(arg.fields?.values() ?? [])].some(isCallable));
  if (self?.kind !== "object" || !self.constructorArgs?.some(hasCallback)) return false;
  const isInjected = (name: string) =>
    self.classes?.some((definition) =>
      lineOf(cx, definition).some(
        ({ members, construct }) => members.get(name)?.definitions[0]?.fn === construct && construct,
      ),
    );
  return statementsOf(fn).some((statement) => {
    const callee = statement.kind === "call" && statement.call.mayBeAwaited ? statement.call.callee : undefined;
    const field = callee?.kind === "member" && callee.object.kind === "member" ? callee.object : callee;
    return field?.kind === "member" && isSelf(field.object) && isInjected(field.name);
  });
}

function isKeeperStep(step: unknown): boolean {
  return typeof step === "string" && step.startsWith(KEEPER);
}
