/* Where the search for locks starts: the files that make or import one, and the names that they give it. */
import { insideOf } from "../flow/model/state.js";
import type { Libraries } from "../libraries/libraries.js";
import { giftOf } from "../libraries/parts.js";
import { acquisitionOf, isConnection, type Acquisition, type Face, type LockType } from "../libraries/row.js";
import { GROUP_FORMS } from "../libraries/runtime.js";
import { guessLock, isEverydayWord } from "../libraries/vocabulary.js";
import { LIMITS } from "../limits.js";
import { fileWord, NAMESPACE, WHOLE_MODULE } from "../lowering/imports.js";
import { aliasesOf, lastName, type Expr, type Fn, type Module } from "../lowering/ir.js";
import { staysInFile } from "../lowering/uses.js";
import { callsIn } from "../lowering/walk.js";
import { recognise, typeOfClass, typeOfFactory } from "../recognition/index.js";
import { functionNamed } from "../recognition/syntax.js";
import type { Evaluator } from "../values/model/evaluator.js";
import { lineOf } from "../values/objects/classes.js";
import { joinNames, localTo, wanted, type Names } from "./names.js";

function namesOfMethods(types: readonly LockType[], others: readonly string[] = []): Names {
  const [pools, locks] = [types.filter(isConnection), types.filter((type) => !isConnection(type))];
  const ofLocks = locks
    .flatMap(facesOf)
    .flatMap(({ acquire = {}, release = [] }) => [...Object.keys(acquire), ...release]);
  const all = [...ofLocks, ...others].filter((name) => name !== "then" && name !== "()");
  return joinNames([
    wanted([...all.filter((name) => !isEverydayWord(name)), ...pools.flatMap(waysToHold)]),
    { watched: [...all, ...pools.flatMap(callsWithNothingHeld)] },
  ]);
}

export function namesOfLibraries(types: readonly LockType[]): Names {
  const names = namesOfMethods(types);
  return { ...names, watched: [], methods: names.watched };
}

/** A guard's first use and its second release come when nothing is held, so only their names draw attention to them. */
function callsWithNothingHeld({ acquire, secondReleaseThrows, release = [], guardRelease = [] }: LockType): string[] {
  const starts = Object.values(acquire).flatMap(({ startsOn = [] }) => startsOn);
  return secondReleaseThrows ? [...starts, ...release, ...guardRelease] : starts;
}

function facesOf(type: LockType): Face[] {
  return [type, ...Object.values(type.parts ?? {})];
}

/** A query holds nothing that other code could run under, and a program is full of them. */
function holdingMethods({ acquire = {} }: Face): string[] {
  const keeps = ({ hold, withCallback }: Acquisition): boolean =>
    hold !== "none" || (withCallback !== undefined && keeps(withCallback));
  return Object.entries(acquire).flatMap(([name, form]) => (keeps(form) ? name : []));
}

/** A pool's own name is in every file that queries it, so its holders are found by what they call. */
function waysToHold(type: LockType): string[] {
  const holdsOnly = (face: Face | undefined): boolean =>
    face !== undefined &&
    holdingMethods(face).length === Object.keys(face.acquire ?? {}).length &&
    holdingMethods(face).length > 0;
  // `execute` says less than the `transaction()` that comes before it.
  const partAt = (face: Face, member: string) => type.parts?.[giftOf(face, member)?.part ?? ""];
  const leadsToHold = (face: Face | undefined) =>
    face !== undefined &&
    (holdsOnly(face) || (!face.acquire && Object.keys(face.gives ?? {}).some((next) => holdsOnly(partAt(face, next)))));
  const makers = Object.keys(type.gives ?? {}).filter((member) => leadsToHold(partAt(type, member)));
  const direct = facesOf(type).filter((face) => face === type || !holdsOnly(face));
  return [...direct.flatMap(holdingMethods), ...makers].map((member) => member.replace("()", "")).filter(Boolean);
}

export function seedsIn(module: Module, libraries: Libraries): Names {
  const { operations, factories } = recognise(module);
  const classes = module.classes.filter(typeOfClass);
  // What its methods are called is not known of a guessed lock, so all are watched.
  const guessed = module.creations.flatMap(({ callee, binding, fn }) => {
    if (!binding || !guessLock(lastName(callee) ?? "")) return [];
    const names = [insideOf(binding.name)];
    return fn.parent && !binding.isField ? localTo(module, names) : { watched: names };
  });
  const types = [
    ...classes.flatMap((each) => typeOfClass(each) ?? []),
    ...factories.flatMap((each) => typeOfFactory(each) ?? []),
  ];
  const methods = namesOfMethods(
    types,
    operations.flatMap(({ name }) => name ?? []),
  );
  const makers = [...operations.flatMap(ownersOf), ...factories.map(callersNameOf), ...classes.map(({ name }) => name)];
  return joinNames([
    methods,
    wanted(makers.filter((name) => name !== undefined)),
    ...guessed,
    libraryNames(module, libraries),
  ]);
}

/** A method called `run` is found by the types that have it, and by the fields and variables that hold one. */
export function namesOfWrapper(cx: Evaluator, fn: Fn): Partial<Names> {
  const name = callersNameOf(fn);
  if (name === undefined) return {};
  if (!fn.home && fn.name === name && isVariable(fn) && staysInFile(fn.module, name)) return localTo(fn.module, [name]);
  if (!fn.home || fn.home.kind === "record" || !isEverydayWord(name)) return wanted([name]);
  const line = lineOf(cx, fn.home.owner);
  const types = [
    ...line.filter(({ members, statics }) => members.has(name) || statics.has(name)),
    ...line.flatMap(({ interfaces }) => interfaces.filter((type) => type.kind === "named")),
  ];
  return { sought: types.map((type) => type.name), watched: [name] };
}

/** It is declared, or is all that a variable holds, so that it has its name from no property. */
function isVariable(fn: Fn): boolean {
  const calls = callsIn(fn.module).get(fn.name ?? "") ?? [];
  return calls.some(({ callee }) => callee.kind === "variable" && functionNamed(callee) === fn);
}

/** The names by which code comes to a lock's operation, whose own name may be an everyday one. */
function ownersOf(fn: Fn): (string | undefined)[] {
  const home = fn.home ?? fn.parent?.home;
  if (home && home.kind !== "record") return [home.owner.name];
  return [home ? home.record.variable?.name : callersNameOf(fn), fn.parent && callersNameOf(fn.parent)];
}

/** The name that callers know `fn` by. A closure with none is known by the function that returns it. */
export function callersNameOf(fn: Fn): string | undefined {
  if (fn.name === "default" || fn.name === "exports") return fileWord(fn.module.file.path);
  return fn.name ?? (fn.parent && !fn.isCallback ? callersNameOf(fn.parent) : undefined);
}

/** The names in `module` of what it makes with a library, or takes from one under another name. */
function libraryNames(module: Module, libraries: Libraries): Partial<Names> {
  const { file, creations, aliases, exports } = module;
  const locksOf = (specifier: string) => {
    const name = libraries.packageOf(specifier);
    return name === undefined ? [] : libraries.typesOf(name).filter((type) => !isConnection(type));
  };
  const isFromLibrary = (expr: Expr | undefined, steps = 0): boolean => {
    // `node = node.next` is defined in terms of itself.
    if (steps > LIMITS.pathDepth) return false;
    if (expr?.kind === "variable") return isFromLibrary(expr.variable.definitions[0], steps + 1);
    if (expr?.kind === "member") return isFromLibrary(expr.object, steps + 1);
    if (expr?.kind === "call")
      return (expr.isNew || expr.callee.kind === "import") && isFromLibrary(expr.callee, steps + 1);
    return expr?.kind === "import" && locksOf(expr.specifier).length > 0;
  };
  const types = file.specifiers.flatMap(locksOf);
  const exported = new Set(types.flatMap((type) => [type.export, ...(type.alsoExportedAs ?? [])]));
  const givers = types.flatMap(facesOf).flatMap(({ gives = {} }) => Object.keys(gives));
  const mayMake = (callee: Expr) => {
    const source = callee.kind === "variable" ? callee.variable.definitions[0] : callee;
    const name = (source && lastName(source)) ?? "default";
    return (
      ["default", NAMESPACE, WHOLE_MODULE].includes(name) ||
      givers.includes(`${name}()`) ||
      [...exported].some((each) => each.split(".").includes(name))
    );
  };
  const made = creations.filter(({ callee, binding, isNew, fn }) => {
    // `const found = findLock(id)` in some function is no reason to read every file that says "found".
    const isGuessed = guessLock(lastName(callee) ?? "") && (isNew || !fn.parent || binding?.isField);
    return (isFromLibrary(callee) && mayMake(callee)) || isGuessed;
  });
  const bindings = made.flatMap(({ binding }) => binding ?? []);
  const isOwn = (name: string) =>
    bindings.some((each) => each.name === name) &&
    bindings.every((each) => each.name !== name || !each.isField) &&
    staysInFile(module, name);
  const passedOn = [...exports].flatMap(([name, value]) =>
    value.kind === "import" && isFromLibrary(value) ? name : [],
  );
  const renamed = [...aliases].flatMap(([name, others]) =>
    exported.has(name) || (types.length > 0 && acquisitionOf({ acquire: GROUP_FORMS }, name))
      ? others.flatMap((other) => (!other.given || isFromLibrary(other.given.value) ? other.name : []))
      : [],
  );
  const names = [
    ...made.flatMap(({ callee }) => aliasesOf(module, lastName(callee) ?? "")),
    ...bindings.map(({ name }) => name),
    ...passedOn,
    ...module.classes.filter(({ base }) => isFromLibrary(base)).map(({ name }) => name),
    ...renamed,
  ];
  return joinNames([wanted(names.filter((name) => !isOwn(name))), localTo(module, names.filter(isOwn))]);
}

/** Whether the file imports or defines a lock that can block its thread. */
export function hasBlockingLocks(module: Module, libraries: Libraries): boolean {
  const imported = module.file.specifiers.flatMap((specifier) =>
    libraries.typesOf(libraries.packageOf(specifier) ?? ""),
  );
  const types = [...imported, ...module.classes.flatMap((each) => typeOfClass(each) ?? [])];
  return types.some(({ acquire }) => Object.values(acquire).some((form) => form.sync && !form.try));
}
