/*
 * Code that gives an object a callback has its own name for that object:
 *
 *     this.store.onSave(() => this.store.read());
 *
 * Inside `Store.save`, which runs the callback, the same object is `this`. A view evaluates the giver's code with its
 * names bound so that they lead to the object as the receiver knows it, and so both take one and the same lock.
 */
import { isSelf, lastName, type Call, type Class, type Expr, type Fn, type Variable } from "../../lowering/ir.js";
import { forEachStatement, statementsOf } from "../../lowering/walk.js";
import type { Evaluator } from "../model/evaluator.js";
import { fieldPlace, mayBeSame } from "../model/place.js";
import { object, optionsOf, shortId, type Env, type ObjectValue, type Place, type Value } from "../model/value.js";
import { constructionsOf, heirsOf, lineOf } from "../objects/classes.js";

export interface View extends Env {
  readonly known: Map<Variable, Value>;
}

/** Any run of `fn`, in which `name` stands for `subject`. `id` tells it from other views of `fn`. */
export function viewOf(cx: Evaluator, fn: Fn, id: string, name?: Expr, subject?: ObjectValue): View {
  const known = new Map<Variable, Value>();
  const view = {
    fn,
    parent: undefined,
    scope: `${shortId(`${id}:${subject?.id}`)}/`,
    self: undefined,
    args: undefined,
    known,
  };
  if (!subject) return view;
  const method = methodAround(fn);
  if (method?.self && method.home?.kind === "instance")
    known.set(method.self, keeperOf(cx, subject, method.home.owner));
  if (name) bind(cx, view, name, subject);
  return view;
}

function methodAround(fn: Fn | undefined): Fn | undefined {
  return !fn || fn.self ? fn : methodAround(fn.parent);
}

function bind(cx: Evaluator, view: View, name: Expr, value: Value): void {
  if (name.kind === "cast" || name.kind === "default") bind(cx, view, name.operand, value);
  else if (name.kind === "member") {
    const holder = cx.settle(cx.evaluate(name.object, view));
    if (holder.kind === "object") bind(cx, view, name.object, linked(holder, name.name, value));
  } else if (name.kind === "variable") {
    const { variable } = name;
    view.known.set(variable, value);
    if (isSelf(name)) return;
    const [source] = variable.definitions;
    if (source && variable.definitions.length === 1 && source.kind !== "variable") bind(cx, view, source, value);
    else if (source && isSelf(source)) bind(cx, view, source, value);
    bindFieldsSetTo(view, variable, value);
  }
}

/** After `this.store = store`, the field is one more name. */
function bindFieldsSetTo({ fn, known }: View, variable: Variable, value: Value): void {
  const { self, home } = methodAround(fn) ?? {};
  if (!self || home?.kind !== "instance") return;
  for (const [field, { definitions }] of home.owner.members) {
    const holder = known.get(self);
    const isSet = definitions.some((each) => each.value.kind === "variable" && each.value.variable === variable);
    if (isSet && holder?.kind === "object") known.set(self, linked(holder, field, value));
  }
}

function linked(holder: ObjectValue, name: string, value: Value): ObjectValue {
  return object(holder.place, holder, { links: new Map(holder.links).set(name, value) });
}

/** Marks the step from an object to the one that made it or holds it. No field has such a name. */
export const KEEPER = "^";

/** The object of class `definition` that `part` belongs to. */
function keeperOf(cx: Evaluator, part: ObjectValue, definition: Class): ObjectValue {
  // The step carries the class's name, so that a caller who follows it again can still name the keeper.
  const keeper = keeperNamed(cx, part, KEEPER + definition.id + KEEPER + definition.name);
  return keeper.classes ? keeper : object(keeper.place, { exists: true, classes: [definition] });
}

/** The keeper itself if `part` was reached through it, else a stand-in that a caller may be able to fill in. */
export function keeperNamed(cx: Evaluator, part: ObjectValue, step: string): ObjectValue {
  const [, classId = "", label = ""] = step.split(KEEPER);
  for (let place = part.place.parent; place; place = place.parent) {
    const holder = cx.instances.get(place.id);
    if (holder?.classes?.some((each) => lineOf(cx, each).some(({ id }) => id === classId))) return holder;
  }
  const place = fieldPlace(part.place, step, { id: classId, isExact: false });
  return object({
    ...place,
    label,
    name: label,
    id: hasOneKeeper(part.place) ? `${place.root.id}~/${classId}` : place.id,
  });
}

/** An object and the parts that it was given have the same keeper. Of others that it knows, nothing can be said. */
function hasOneKeeper({ steps, id }: Place): boolean {
  return steps.length === 0 || /~\/[^.]*(\.[^.]*)?$/.test(id);
}

/** The expression by which the code around `call` knows the object that is called or made. */
export function subjectOf(call: Call): Expr | undefined {
  if (!call.isNew) return call.callee.kind === "member" ? call.callee.object : undefined;
  let subject: Expr | undefined;
  if (call.binding) {
    forEachStatement(call.fn, (statement) => {
      if (statement.kind === "store" && statement.value === call) subject = statement.target;
      if (statement.kind === "assign" && statement.value === call)
        subject = { kind: "variable", variable: statement.variable };
    });
  }
  return subject;
}

/** Whether the object that other code knows as `other` is `owner`. It is undefined if that depends on which object `owner` is. */
export function isThatObject(cx: Evaluator, owner: ObjectValue, other: Value): boolean | undefined {
  const options = optionsOf(cx.settle(other)).filter((option) => option.kind === "object");
  const lines = (value: ObjectValue) => (value.classes ?? []).flatMap((definition) => lineOf(cx, definition));
  const isHeir = (heir: ObjectValue, base: ObjectValue) => lines(heir).some((each) => base.classes?.includes(each));
  const alike = options.filter((option) => option.id === owner.id || isHeir(option, owner) || isHeir(owner, option));
  const [only] = alike;
  if (!only) return false;
  if (only.id === owner.id) return true;
  if (alike.length === 1 && owner.isExact && only.isExact && only.place.root.kind !== "fresh")
    return mayBeSame(owner.place, only.place);
  const isOnly = (definition: Class) => isMadeOnce(cx, definition) || standsForAll(cx, only, definition);
  return owner.classes?.every(isOnly) || undefined;
}

/** `app.feed`, for an `app` of no known class, if every object of the class is made as something's `feed`. */
function standsForAll(cx: Evaluator, { isExact, place }: ObjectValue, definition: Class): boolean {
  const names = constructionsOf(cx, definition).flatMap(({ binding }) => (binding?.isField ? binding.name : []));
  return !isExact && place.steps.length > 1 && names.length > 0 && names.every((name) => name === place.name);
}

/** Whether one `new` makes all objects of the class, for a use that it decides itself. */
function isMadeOnce(cx: Evaluator, definition: Class): boolean {
  const calls = [definition, ...heirsOf(cx, definition)].flatMap((made) => constructionsOf(cx, made));
  const isReturned = (call: Call) =>
    call.fn.returns.some(
      (value) => value === call || (value.kind === "variable" && value.variable.definitions.includes(call)),
    );
  return calls.length <= 1 && !calls.some(isReturned);
}

/** Whether a callback calls the object that it was given to, by the name `subject` or as an argument. */
export function callsBack(callback: Value, owner: ObjectValue, subject: Expr | undefined): boolean {
  if (callback.kind === "bound") return callsBack(callback.callee, owner, subject);
  if (callback.kind === "object")
    return [...(callback.fields?.values() ?? [])].some((field) => callsBack(field, owner, subject));
  if (callback.kind !== "function") return false;
  if (callback.self?.id === owner.id) return true;
  const name = subject && lastName(subject);
  return statementsOf(callback.fn).some((statement) => {
    const callee = statement.kind === "call" ? statement.call.callee : undefined;
    if (callee?.kind !== "member") return false;
    const { object: receiver } = callee;
    const isArgument = receiver.kind === "variable" && callback.fn.parameters.includes(receiver.variable);
    return isArgument || (name !== undefined && lastName(receiver) === name);
  });
}
