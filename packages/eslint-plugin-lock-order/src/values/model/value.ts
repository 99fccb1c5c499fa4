/* What an expression may stand for. Two values with one `id` are the same thing. */
import type { Effects, LockType } from "../../libraries/row.js";
import { LIMITS } from "../../limits.js";
import type { Class, Fn, Module, Primitive, RecordExpr, Type, TypeDeclaration, Variable } from "../../lowering/ir.js";

/** One run of a function, or any run of it when `args` is undefined. */
export interface Env {
  readonly fn: Fn;
  /** The run of the function that it is written in. */
  readonly parent: Env | undefined;
  /** Tells this run's variables from those of other runs. */
  readonly scope: string;
  readonly self: Value | undefined;
  readonly args: readonly Value[] | undefined;
  /** Set for a view, which is no run: these variables hold these values, and all others are those of any run. */
  readonly known?: ReadonlyMap<Variable, Value>;
}

/** A runtime lock's position in the order. */
export interface Rank {
  readonly level: number;
  readonly name: string;
}

export interface LockTraits {
  readonly type: LockType;
  readonly rank?: Rank | undefined;
  /** For anything with several slots: `Infinity` if there is no limit, undefined when not known. */
  readonly permits?: number | undefined;
  /** What its constructor's options change about every acquisition. */
  readonly effects?: Effects | undefined;
  /** The function that it runs for each job. */
  readonly worker?: Value | undefined;
  /** Its construction was not seen, so it may be one that other code knows by another name. */
  readonly isUnseen?: boolean;
  /** The row or part that its annotation names. */
  readonly annotatedAs?: LockType | undefined;
  /** `read(x)`. */
  readonly isShared?: boolean;
  /** For the handle that a transaction's callback is given, what ends that transaction. */
  readonly guard?: Handle | undefined;
  /** What a set was made from. */
  readonly members?: Value | undefined;
}

export interface Lock extends LockTraits {
  readonly place: Place;
  /** It is being taken as one of a group or a set. */
  readonly isInGroup?: boolean;
}

export interface Traits {
  /** It is neither `null` nor `undefined`. */
  readonly exists?: boolean;
  /** It was made where its place says, so it is none of the objects made elsewhere and of no subclass. */
  readonly isExact?: boolean;
  /** It is of no subclass, wherever it was made. */
  readonly isFinal?: boolean;
  readonly classes?: readonly Class[] | undefined;
  readonly constructorArgs?: readonly Value[] | undefined;
  readonly interfaces?: readonly TypeDeclaration[] | undefined;
  /** Annotations that may list its members. */
  readonly shapes?: readonly Extract<Type, { kind: "shape" }>[] | undefined;
  /** It is annotated as something that has no locks and no methods of the project. */
  readonly isForeign?: boolean;
  /** It is a promise whose executor takes no `reject` and throws nothing. */
  readonly neverRejects?: boolean;
  /** The export of another package that made it or is its type, if that package's methods have rows. */
  readonly origin?: External | undefined;
  readonly returns?: Type | undefined;
  readonly record?: RecordExpr | undefined;
  readonly fields?: ReadonlyMap<string, Value> | undefined;
  /** What it was copied from, for the fields that `fields` lacks. */
  readonly spreads?: readonly Value[] | undefined;
  /** Members that are known to be these very values. */
  readonly links?: ReadonlyMap<string, Value> | undefined;
  /** It is one of these literals, so it has what they all have. */
  readonly candidates?: readonly Value[] | undefined;
  /** A field that `fields` lacks is undefined. */
  readonly isClosed?: boolean;
  readonly items?: readonly Value[] | undefined;
  /** What an item that `items` does not list is like. */
  readonly element?: Value | undefined;
  readonly elementType?: Type | undefined;
  readonly container?: "list" | "map" | undefined;
  readonly isSorted?: boolean;
  readonly lock?: LockTraits | undefined;
  /** The object that it was read from, when it may be a method whose code is not known. */
  readonly holder?: ObjectValue | undefined;
  /** It came from `attach`, in this file and under this key. */
  readonly attached?: { readonly module: Module; readonly key: string | undefined } | undefined;
}

export interface ObjectValue extends Traits {
  readonly kind: "object";
  readonly id: string;
  readonly place: Place;
}

export interface FunctionValue {
  readonly kind: "function";
  readonly id: string;
  readonly fn: Fn;
  /** The run that it was written in, if one is known. */
  readonly env: Env | undefined;
  readonly self: Value | undefined;
  /** The method that it stands for, if a decorator made it. */
  readonly wraps?: Fn;
}

/** Worked out only when a lock or a call depends on it, since that may mean parsing more files. */
export interface Lazy {
  readonly kind: "lazy";
  readonly id: string;
  readonly name: string;
  readonly source: "field" | "outer-variable" | "local" | "result";
  /** It comes from a call, whose truth is not worth working out. */
  readonly isComputed: boolean;
  /** It is a parameter, or a property of one. */
  readonly input?: "whole" | "part" | undefined;
  /** The parameter of the summarised function that it is, or is read from. Nothing is known of its truth. */
  readonly parameter: Variable | undefined;
  /** For a field, the object that it is read from. */
  readonly owner: Value | undefined;
  compute: (() => Value) | undefined;
  value: Value;
}

interface Either {
  readonly kind: "either";
  readonly id: string;
  readonly options: readonly Value[];
  /** `given ?? fallback`: all but the first stand in for an argument that may have been left out. */
  readonly isFallback?: boolean;
}

/** A guard or a release function. */
export interface Handle {
  readonly kind: "handle";
  readonly id: string;
  readonly type: LockType;
  readonly isGuard: boolean;
  /** The holds that it ends; none when it was made by a flow other than the one being followed. */
  readonly holds: readonly string[];
  readonly locks: readonly Lock[];
  /** The guards of a group, by key or position. */
  readonly parts?: ReadonlyMap<string, Handle> | undefined;
  /** For a guard that holds nothing until it is used: the acquisition to come, and the methods that are there to start it. */
  readonly deferred?: { readonly pending: Pending; readonly startsOn: readonly string[] } | undefined;
}

export interface Pending {
  readonly kind: "promise";
  readonly id: string;
  /** The work that it waits for. */
  readonly tasks: readonly string[];
  /** Holds that begin when it is awaited. */
  readonly holds: readonly string[];
  readonly result: Value;
  readonly canReject: boolean;
  /** The builder that it is, whose other methods go on building. */
  readonly builder?: Value | undefined;
}

export interface Operation {
  readonly kind: "operation";
  readonly id: string;
  readonly operator: string;
  readonly operands: readonly Value[];
}

export interface External {
  readonly kind: "external";
  readonly id: string;
  /** "" for a global. */
  readonly package: string;
  readonly path: readonly string[];
}

export type Value =
  | ObjectValue
  | FunctionValue
  | Lazy
  | Either
  | Handle
  | Pending
  | Operation
  | External
  | { readonly kind: "unknown"; readonly id: string }
  | { readonly kind: "constant"; readonly id: string; readonly value: Primitive }
  | { readonly kind: "class"; readonly id: string; readonly definition: Class; readonly env: Env | undefined }
  | { readonly kind: "type"; readonly id: string; readonly declaration: TypeDeclaration }
  | { readonly kind: "module"; readonly id: string; readonly module: Module }
  /** `receiver.name`, for a lock or a guard, to be called later. */
  | { readonly kind: "method"; readonly id: string; readonly receiver: Value; readonly name: string }
  | { readonly kind: "bound"; readonly id: string; readonly callee: Value; readonly args: readonly Value[] }
  /** The `resolve` or `reject` of the `new Promise` that is this task. */
  | { readonly kind: "settler"; readonly id: string; readonly task: string };

export const UNKNOWN: Value = { kind: "unknown", id: "?" };
export const UNDEFINED = constant(undefined);

export function constant(value: Primitive): Value {
  return { kind: "constant", id: typeof value === "string" ? JSON.stringify(value) : String(value), value };
}

/** Every trait is spelt out, so that all objects have one shape in the engine. This is the hottest allocation. */
export function object(place: Place, traits: Traits = {}, changes?: Traits): ObjectValue {
  const value: ObjectValue & Record<keyof Traits, unknown> = {
    kind: "object",
    id: place.id,
    place,
    exists: traits.exists,
    isExact: traits.isExact,
    isFinal: traits.isFinal,
    classes: traits.classes,
    constructorArgs: traits.constructorArgs,
    interfaces: traits.interfaces,
    shapes: traits.shapes,
    isForeign: traits.isForeign,
    neverRejects: traits.neverRejects,
    origin: traits.origin,
    returns: traits.returns,
    record: traits.record,
    fields: traits.fields,
    spreads: traits.spreads,
    links: traits.links,
    candidates: traits.candidates,
    isClosed: traits.isClosed,
    items: traits.items,
    element: traits.element,
    elementType: traits.elementType,
    container: traits.container,
    isSorted: traits.isSorted,
    lock: traits.lock,
    holder: traits.holder,
    attached: traits.attached,
  };
  return changes ? Object.assign(value, changes) : value;
}

/** Spelt out for the same reason. Summaries keep many locks. */
export function lockAt(place: Place, traits: LockTraits & Pick<Lock, "isInGroup">): Lock {
  const { type, rank, permits, effects, worker, isUnseen, annotatedAs, isShared, guard, members, isInGroup } = traits;
  const lock: Lock & Record<keyof Lock, unknown> = {
    place,
    type,
    rank,
    permits,
    effects,
    worker,
    isUnseen,
    annotatedAs,
    isShared,
    guard,
    members,
    isInGroup,
  };
  return lock;
}

export function external(packageName: string, path: readonly string[]): External {
  return { kind: "external", id: `${packageName}:${path.join(".")}`, package: packageName, path };
}

export function functionValue(fn: Fn, env: Env | undefined, self?: Value): FunctionValue {
  return { kind: "function", id: shortId(`${fn.id}@${env?.scope ?? ""}@${self?.id ?? ""}`), fn, env, self };
}

export function isNullish(value: Value): boolean {
  return value.kind === "constant" && (value.value === undefined || value.value === null);
}

export function parameterBehind(value: Value | undefined): Variable | undefined {
  if (value?.kind === "lazy") return value.parameter;
  return value?.kind === "object" && value.place.root.kind === "parameter" ? value.place.root.variable : undefined;
}

export function optionsOf(value: Value): readonly Value[] {
  return value.kind === "either" ? value.options : [value];
}

export function either(values: readonly Value[]): Value {
  const options: Value[] = [];
  for (const value of values) {
    for (const option of optionsOf(value)) if (!options.some(({ id }) => id === option.id)) options.push(option);
  }
  if (options.length > LIMITS.alternatives) return UNKNOWN;
  if (options.length <= 1) return options[0] ?? UNKNOWN;
  return { kind: "either", id: shortId(`(${options.map(({ id }) => id).join("|")})`), options };
}

/** Ids are built from other ids, so `x = x + x` would double one at every step. */
export function shortId(id: string): string {
  if (id.length <= 200) return id;
  let hash = 0;
  for (let index = 0; index < id.length; index++) hash = (Math.imul(hash, 31) + id.charCodeAt(index)) | 0;
  return `${id.slice(0, 40)}~${id.length}~${hash}`;
}

export interface Root {
  /** A `fresh` object has not been given a name yet; an `item` is one turn's element of a loop. */
  readonly kind: "parameter" | "variable" | "fresh" | "item" | "global";
  readonly id: string;
  readonly variable?: Variable;
  readonly scope?: string;
  /** The class whose static fields are here. */
  readonly definition?: Class;
}

/** A field, or an element by key. */
export type Step = string | { readonly key: Value; readonly isIndex: boolean };

export interface Place {
  readonly id: string;
  readonly root: Root;
  readonly steps: readonly Step[];
  readonly parent: Place | undefined;
  readonly family: string;
  readonly lineage: string;
  /** The classes of the object that it is a field of, base first. */
  readonly ownerClasses: string;
  /** The class that declares it, if it is a field of one. */
  readonly className?: string | undefined;
  /** How the code writes it, and the last identifier of that. */
  readonly label: string;
  readonly name: string;
  /** It was taken from a sorted collection. */
  readonly isSorted: boolean;
  /** A constructor was given it, and different constructions give different ones. */
  readonly isInjected?: boolean | undefined;
}

export function operation(operator: string, operands: readonly Value[]): Value {
  return { kind: "operation", id: shortId(`${operator}(${operands.map(({ id }) => id).join()})`), operator, operands };
}

export function methodOf(receiver: Value, name: string): Value {
  return { kind: "method", id: `${receiver.id}.${name}`, receiver, name };
}
