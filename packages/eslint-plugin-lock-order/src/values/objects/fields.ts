/* What a field holds, going by the places where it is written. */
import { namesALock } from "../../libraries/vocabulary.js";
import { type Call, isSelf, lastName, type Class, type Member, type Module } from "../../lowering/ir.js";
import { isTypeScript } from "../../project/source-file.js";
import type { Evaluator } from "../model/evaluator.js";
import { fieldPlace, mayGainFields, rootPlace } from "../model/place.js";
import { combine, isBlank, isChangingData, lookAlike, settleIn, traitsOf } from "../model/placing.js";
import {
  functionValue,
  object,
  optionsOf,
  UNDEFINED,
  type ObjectValue,
  type Place,
  type Traits,
  type Value,
} from "../model/value.js";
import { withRegistered } from "../origins/registered.js";
import { isLockObject, lineOf, literally, shared } from "./classes.js";
import { definedValue } from "./injected.js";

/** A name used for more classes than this says nothing. */
const MAX_GUESSED_CLASSES = 4;

export function instanceField(cx: Evaluator, owner: ObjectValue, line: readonly Class[], name: string): Value {
  const declaring = line.filter(({ members }) => members.has(name));
  const classes = line
    .map(({ id }) => `${id}>`)
    .reverse()
    .join("");
  const place = fieldPlace(owner.place, name, {
    id: declaring.at(-1)?.id ?? "",
    isExact: owner.isExact === true,
    classes,
    className: declaring.at(-1)?.name,
  });
  const type = declaring.map(({ members }) => members.get(name)?.type).find(Boolean);
  // A subclass's initialiser replaces its base's.
  const definer = declaring.find(({ members }) => members.get(name)?.definitions.length);
  const definitions = definer?.members.get(name)?.definitions ?? [];
  const written = definitions.map(({ value }) => value);
  if (isChangingData(written, type)) return object(place, { isForeign: true });
  const values = definitions.flatMap(({ value, fn }) =>
    definer ? cx.unlessCircular(value, () => definedValue(cx, { value, fn, owner, line, definer, place })) : [],
  );
  const value = withRegistered(cx, withoutFlags(combine(values, place), place), place, declaring[0]?.module);
  if (type) return cx.annotated(value, type);
  // `options.client || new NullClient()` may be any client.
  const isOpen = values.flatMap(optionsOf).some(isBlank) && optionsOf(value).every(({ kind }) => kind === "object");
  const others = isOpen && definer ? classesMadeAs(cx, name, definer.module) : [];
  return others.length > 0 ? object(place, traitsOf([value, object(place, { classes: others })])) : value;
}

/** In plain JavaScript, a field is taken to hold what the project constructs for fields of that name. */
function classesMadeAs(cx: Evaluator, name: string, near: Module): Class[] {
  if (name.length < 2 || name.startsWith("#") || isTypeScript(near.file.path)) return [];
  return shared(cx, `made as ${name} ${near.file.isTest}`, (fresh) => findClassesMadeAs(fresh, name, near));
}

function findClassesMadeAs(cx: Evaluator, name: string, near: Module): Class[] {
  const made = `\\.${literally(name)}\\s*=\\s*new\\s`;
  const calls = cx.codebase
    .modulesWith(name, near, made)
    .flatMap(({ creations }) =>
      creations.filter(({ isNew, binding }) => isNew && binding?.isField && binding.name === name),
    );
  const callees = calls.map((call) => cx.settle(cx.evaluate(call.callee, cx.anyRunOf(call.fn))));
  const classes = [...new Set(callees.flatMap((callee) => (callee.kind === "class" ? [callee.definition] : [])))];
  return classes.length <= MAX_GUESSED_CLASSES ? classes : [];
}

/** Flags and empty fields are set from outside all the time; names and numbers are not. */
function withoutFlags(value: Value, place: Place): Value {
  const isStable = (option: Value) =>
    option.kind !== "constant" || typeof option.value === "string" || typeof option.value === "number";
  return value.kind !== "operation" && optionsOf(value).every(isStable) ? value : lookAlike([value], place);
}

export function staticField(cx: Evaluator, definition: Class, { definitions, type }: Member, name: string): Value {
  const place = fieldPlace(rootPlace({ kind: "global", id: definition.id, definition }, definition.name), name, {
    id: definition.id,
    isExact: true,
  });
  const values = definitions.map(({ value, fn }) =>
    cx.unlessCircular(value, () => ownedBy(cx.settle(cx.evaluate(value, cx.anyRunOf(fn))), place)),
  );
  const value = withoutFlags(combine(values, place), place);
  return type ? cx.annotated(value, type) : value;
}

/** A value seen in some run of another function says what the field is like, but not which object it holds. */
function ownedBy(value: Value, place: Place): Value {
  return value.kind === "object" && value.place.root.kind === "parameter" ? lookAlike([value], place) : value;
}

export function recordField(cx: Evaluator, owner: ObjectValue, name: string): Value | undefined {
  const { record } = owner;
  const place = fieldPlace(owner.place, name, record && { id: record.id, isExact: owner.isExact === true });
  const field = owner.fields?.get(name);
  const writes = record && owner.place.root.kind !== "fresh" ? writesTo(record.fn.module, owner, name) : [];
  if (field?.kind === "function") {
    const method = field.fn.self ? functionValue(field.fn, field.env, owner) : field;
    return record?.fields.get(name)?.kind === "getter" ? cx.returned(method, [], `${place.id}/`, place) : method;
  }
  if (field?.kind === "handle" || field?.kind === "promise") return field;
  // The literal only shows what the elements of a container are like.
  const isExample = !owner.isExact && owner.place.steps.some((step) => typeof step === "object");
  if (field && isExample && writes.length === 0) return settleIn(ownedBy(cx.settle(field), place), place);
  if (writes.length === 0)
    return field
      ? settleIn(cx.settle(field), place)
      : owner.isClosed && !mayGainFields(owner.place)
        ? UNDEFINED
        : undefined;
  const written = writes.map(({ value, fn }) =>
    cx.unlessCircular(value, () => ownedBy(cx.settle(cx.evaluate(value, cx.anyRunOf(fn))), place)),
  );
  return withoutFlags(combine([cx.settle(field ?? UNDEFINED), ...written], place), place);
}

function writesTo(module: Module, owner: ObjectValue, name: string) {
  return (module.writes.get(name) ?? []).filter(({ object: target }) =>
    isSelf(target) ? target.variable.fn.home?.kind === "record" : lastName(target) === owner.place.name,
  );
}

/** A field of an object of unknown class. If all fields of that name in the project hold a lock, so does this one. */
export function undeclaredField(cx: Evaluator, owner: ObjectValue, name: string): ObjectValue {
  const place = fieldPlace(owner.place, name, owner.classes?.[0] && { id: owner.classes[0].id, isExact: false });
  const near = owner.place.root.variable?.fn.module;
  if (!near || owner.isForeign) return object(place);
  if (!namesALock(name)) {
    const classes = classesMadeAs(cx, name, near);
    return object(place, classes.length > 0 ? { classes } : {});
  }

  const { fields, traits } =
    shared(cx, `locks in ${name} ${near.file.isTest}`, (fresh) => locksMadeAs(fresh, name, near))[0] ?? NO_LOCKS;
  const [only] = fields;
  if (!only) return object(place);
  // With several candidates, its class stays unknown.
  if (fields.length > 1) return object(place, traits);
  const home =
    only.fn.home?.kind === "instance"
      ? lineOf(cx, only.fn.home.owner).findLast(({ members }) => members.has(name))
      : undefined;
  const isOfHeir = home && lineOf(cx, home).some((base) => owner.classes?.includes(base));
  if (owner.classes && !isOfHeir) return object(place, traits);
  return object(
    fieldPlace(owner.place, name, {
      id: home?.id ?? `${only.fn.id}${only.slot}`,
      isExact: false,
      className: home?.name,
    }),
    traits,
  );
}

interface LockFields {
  readonly fields: readonly Call[];
  readonly traits: Traits;
}

const NO_LOCKS: LockFields = { fields: [], traits: {} };

/** What the project makes for fields of that name, if each is a lock. */
function locksMadeAs(cx: Evaluator, name: string, near: Module): LockFields[] {
  const isSet = String.raw`${literally(name)}[?!]?\s*(?:\|\||\?\?)?[=:](?![=>])\s*[^;\n]*(?:\(|\bnew\s)`;
  const fields = cx.codebase
    .modulesWith(name, near, isSet)
    .flatMap(({ creations }) => creations.filter(({ binding }) => binding?.isField && binding.name === name));
  const made: ObjectValue[] = [];
  for (const call of fields) {
    const value = cx.unlessCircular(call, () => cx.evaluate(call, cx.anyRunOf(call.fn)));
    if (value.kind !== "object" || !isLockObject(cx, value)) return [];
    made.push(value);
  }
  const kinds = new Set(made.map((value) => value.lock?.type ?? value.classes?.[0]));
  return [{ fields, traits: kinds.size === 1 ? traitsOf(made) : {} }];
}
