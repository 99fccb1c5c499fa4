/*
 * Where an object lives, which is what tells one lock from another. For `this.inbox.mutex` in a `Service`:
 *
 *     id        this run's `this`, then `.inbox.mutex`     equal ids are one object
 *     family    `Queue.mutex`                              the same field of any object
 *     lineage   `/Service.inbox/Queue.mutex`               the fields it was made in, as far back as is known
 *
 * Two places in different functions may be one object if one lineage ends with the other. So this lock may be
 * the `this.mutex` of a method of `Queue`, but is not `this.outbox.mutex`.
 */
import { NONE } from "../../collections.js";
import type { Fn, Variable } from "../../lowering/ir.js";
import { object, shortId, type Env, type Place, type Root, type Value } from "./value.js";

export function rootPlace(root: Root, name: string, family = root.id): Place {
  return {
    id: root.id,
    root,
    steps: NONE,
    parent: undefined,
    family,
    lineage: `/${root.id}`,
    ownerClasses: "",
    className: undefined,
    label: name,
    name,
    isSorted: false,
    isInjected: undefined,
  };
}

export function freshPlace(id: string, name: string): Place {
  return rootPlace({ kind: "fresh", id }, name);
}

export function variablePlace(variable: Variable, env: Env, kind: "parameter" | "variable" = "variable"): Place {
  const family = `${variable.fn.id}${variable.slot}`;
  const scope = kind === "parameter" ? "" : env.scope;
  const place = rootPlace({ kind, id: shortId(scope + family), variable, scope }, variable.name, family);
  return scope === "" ? place : { ...place, lineage: `/${scope}/${family}` };
}

export function ofAnotherRun(place: Place): Place {
  return place.id.endsWith("'") ? place : { ...place, id: `${place.id}'` };
}

export interface FieldOwner {
  /** The class, literal or type that declares the field. */
  readonly id: string;
  readonly isExact: boolean;
  readonly classes?: string;
  readonly className?: string | undefined;
}

export function fieldPlace(parent: Place, name: string, owner: FieldOwner | undefined): Place {
  const family = `${owner?.id ?? "?"}.${name}`;
  const label = `${parent.label}.${name}`;
  const id = `${parent.id}.${name}`;
  // With no declaration to go by, only the same spelling in the same file can mean the same lock.
  const spelling = parent.root.kind === "parameter" ? `${parent.root.variable?.fn.module.id}:${label}` : id;
  const lineage = !owner ? `/${spelling}` : `${owner.isExact ? parent.lineage : ""}/${family}`;
  const steps = parent.steps.concat(name);
  return {
    id,
    root: parent.root,
    steps,
    parent,
    family,
    lineage,
    ownerClasses: owner?.classes ?? "",
    className: owner?.className,
    label,
    name,
    isSorted: parent.isSorted,
    isInjected: parent.isInjected,
  };
}

export function elementPlace(parent: Place, key: Value, isIndex: boolean, isSorted = false): Place {
  const isConstant = key.kind === "constant";
  const suffix = isConstant ? `[${key.id.replaceAll("/", "\\")}]` : "[]";
  return {
    ...parent,
    parent,
    id: `${parent.id}[${key.id}]`,
    steps: [...parent.steps, { key, isIndex }],
    family: parent.family + (isIndex ? "[]" : suffix),
    lineage: parent.lineage + suffix,
    label: `${parent.label}[${keyLabel(key)}]`,
    name: isConstant && !isIndex ? String(key.value) : parent.name,
    isSorted: isSorted || parent.isSorted,
  };
}

function keyLabel(key: Value): string {
  if (key.kind === "constant") return key.id;
  if (key.kind === "operation" && key.operator.endsWith("()"))
    return `${key.operator.slice(0, -1)}${key.operands.map(keyLabel).join(", ")})`;
  if (key.kind === "operation")
    return key.operands
      .filter(({ id }) => id !== '""')
      .map(keyLabel)
      .join(` ${key.operator} `);
  return key.kind === "object" ? key.place.label : "…";
}

/** The roots that decide which object this is: its own, and those of its keys. */
export function rootsOf(place: Place): Root[] {
  return [place.root, ...place.steps.flatMap((step) => (typeof step === "string" ? [] : rootsOfValue(step.key)))];
}

export function rootsOfValue(value: Value): Root[] {
  if (value.kind === "object") return rootsOf(value.place);
  return value.kind === "operation"
    ? value.operands.flatMap(rootsOfValue)
    : value.kind === "either"
      ? value.options.flatMap(rootsOfValue)
      : [];
}

/** A literal in a variable may be added to later; one that is an argument or a default is used as it is. */
export function mayGainFields({ root }: Place): boolean {
  return root.kind === "variable" && root.variable?.input === undefined;
}

export function isParameterOf(root: Root, fn: Fn): boolean {
  return root.kind === "parameter" && root.variable?.fn === fn;
}

/** A parameter itself, not something reached through one. */
export function isBareParameter({ root, steps }: Place): boolean {
  return root.kind === "parameter" && steps.length === 0;
}

/** A field whose declaration is not known, so only its name says what it is. */
export function isUndeclared({ family }: Place): boolean {
  return family.startsWith("?");
}

/** Whether the lock itself is chosen by a key that is unknown until run time. */
export function hasDynamicKey(place: Place): boolean {
  const last = place.steps.at(-1);
  return typeof last === "object" && last.key.kind !== "constant";
}

/** One of a keyed lock's locks, by a key that is unknown until run time; not an element of a list. */
export function isKeyedAtRunTime(place: Place): boolean {
  const last = place.steps.at(-1);
  return hasDynamicKey(place) && typeof last === "object" && !last.isIndex;
}

export function mayBeSame(a: Place, b: Place): boolean {
  const related = a.ownerClasses.startsWith(b.ownerClasses) || b.ownerClasses.startsWith(a.ownerClasses);
  return related && (a.lineage.endsWith(b.lineage) || b.lineage.endsWith(a.lineage));
}

/** Stands for the position of one turn of a loop. */
export function itemKey(loop: string, env: Env): Value {
  return object(rootPlace({ kind: "item", id: `${env.scope}${loop}i` }, "i"));
}

/** The place of an object that only shows what others are like. */
export const NOWHERE = freshPlace("type", "value");
