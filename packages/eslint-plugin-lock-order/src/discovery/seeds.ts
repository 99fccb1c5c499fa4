/* Where the search for locks starts: the files that make or import one, and the names that they give it. */
import { ensure } from "../collections.js";
import type { Libraries } from "../libraries/libraries.js";
import type { Acquisition, LockType } from "../libraries/row.js";
import { guessLock, isEverydayWord, LOCK_TEXT, mayBeLockCall } from "../libraries/vocabulary.js";
import { fileWord } from "../lowering/imports.js";
import { lastName, type Expr, type Fn, type Module } from "../lowering/ir.js";
import type { SourceFile } from "../project/source-file.js";
import { recognise, typeOfClass, typeOfFactory } from "../recognition/index.js";
import { mayDefineLock } from "../recognition/text.js";

const hints = new WeakMap<SourceFile, boolean>();

/** A test of the text alone, so that a file which makes no lock need not be parsed to find that out. */
export function mayMakeLock(file: SourceFile, libraries: Libraries): boolean {
  return (
    ensure(hints, file, () => file.code.search(LOCK_TEXT) >= 0 || mayDefineLock(file.code)) ||
    file.specifiers.some((specifier) => libraries.packageOf(specifier) !== undefined)
  );
}

/** What a file adds to the names that are looked for. */
export interface Names {
  /** Of locks, their classes and their wrappers. A file that has one of these words is looked at. */
  readonly sought: readonly string[];
  /** Everyday words such as `add`, which matter only in a file that is looked at anyway. */
  readonly watched: readonly string[];
}

export function namesOfMethods(types: readonly LockType[], others: readonly string[] = []): Names {
  const faces = types.flatMap((type) => [type, ...Object.values(type.parts ?? {})].map((face) => ({ type, face })));
  const methods = faces.flatMap(({ type, face: { acquire = {}, release = [] } }) => {
    // A query holds nothing that other code could run under, and a program is full of them.
    const matters = ({ hold }: Acquisition) => hold !== "none" || (type.kind !== "pool" && type.kind !== "database");
    return [...Object.keys(acquire).filter((name) => acquire[name] && matters(acquire[name])), ...release];
  });
  const all = [...methods, ...others].filter((name) => name !== "then");
  return { sought: all.filter((name) => !isEverydayWord(name)), watched: all.filter(isEverydayWord) };
}

export function seedsIn(module: Module, libraries: Libraries): Names {
  const packages = module.file.specifiers.flatMap((specifier) => libraries.packageOf(specifier) ?? []);
  const { operations, factories } = recognise(module);
  const classes = module.classes.filter(typeOfClass);
  const guessed = module.creations.flatMap(({ callee }) => guessLock(lastName(callee) ?? "") ?? []);
  const types = [
    ...new Set(guessed),
    ...packages.flatMap((name) => libraries.typesOf(name)),
    ...classes.flatMap((each) => typeOfClass(each) ?? []),
    ...factories.flatMap((each) => typeOfFactory(each) ?? []),
  ];
  const methods = namesOfMethods(
    types,
    operations.flatMap(({ name }) => name ?? []),
  );
  const makers = [...operations.flatMap(ownersOf), ...factories.map(callersNameOf), ...classes.map(({ name }) => name)];
  return {
    sought: [...methods.sought, ...makers.filter((name) => name !== undefined), ...libraryNames(module, libraries)],
    watched: methods.watched,
  };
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
function libraryNames({ file, creations, aliases, exports }: Module, libraries: Libraries): string[] {
  const isFromLibrary = (expr: Expr | undefined): boolean => {
    if (expr?.kind === "variable")
      return expr.variable.definitions[0]?.kind !== "variable" && isFromLibrary(expr.variable.definitions[0]);
    if (expr?.kind === "member") return isFromLibrary(expr.object);
    if (expr?.kind === "call") return expr.callee.kind === "import" && isFromLibrary(expr.callee);
    return expr?.kind === "import" && libraries.packageOf(expr.specifier) !== undefined;
  };
  const types = file.specifiers.flatMap((specifier) => libraries.typesOf(libraries.packageOf(specifier) ?? ""));
  const exported = new Set(types.flatMap((type) => [type.export, ...(type.alsoExportedAs ?? [])]));
  const made = creations.flatMap(({ callee, binding }) => {
    const name = lastName(callee) ?? "";
    return isFromLibrary(callee) || guessLock(name)
      ? [...(aliases.get(name) ?? []), ...(binding ? [binding.name] : [])]
      : [];
  });
  const passedOn = [...exports].flatMap(([name, value]) =>
    value.kind === "import" && isFromLibrary(value) ? name : [],
  );
  const renamed = [...aliases].flatMap(([name, others]) =>
    exported.has(name) || (types.length > 0 && mayBeLockCall(name)) ? others : [],
  );
  return [...made, ...passedOn, ...renamed];
}
