/* The groups of functions that share state, and so may make up a lock. */
import type { Class, Fn, Module } from "../lowering/ir.js";
import type { Helpers } from "./machine/imports.js";
import { functionsIn } from "./syntax.js";

export interface Method {
  /** `"()"` for a function that has no name. */
  readonly name: string;
  readonly fn: Fn;
}

/** The methods of a class, its static methods, or the functions written side by side in one function or file. */
export interface Owner {
  readonly kind: "instance" | "static" | "scope";
  readonly definition: Class | undefined;
  /** The function that they are written in. */
  readonly scope: Fn;
  /** The constructor or factory, whose arguments may set the number of slots. */
  readonly maker: Fn | undefined;
  readonly methods: readonly Method[];
  /** Set for a closer look, which follows imports and does not go by what a method's own code shows. */
  readonly helpers?: Helpers;
}

export function ownersIn(module: Module): Owner[] {
  const classes = module.classes.flatMap((definition) => [
    classOwner(definition, "instance"),
    classOwner(definition, "static"),
  ]);
  const taken = new Set(classes.flatMap(({ methods }) => methods.map(({ fn }) => fn)));
  const standsAlone = (fn: Fn) => !taken.has(fn) && !fn.isCallback && (!fn.home || fn.home.kind === "record");
  const scopes = functionsIn(module.top).map((scope): Owner => ({
    kind: "scope",
    definition: undefined,
    scope,
    maker: scope.parent && scope,
    methods: scope.children.filter(standsAlone).map((fn) => ({ name: fn.name ?? "()", fn })),
  }));
  return [...classes, ...scopes].filter(({ methods }) => methods.length > 0);
}

function classOwner(definition: Class, kind: "instance" | "static"): Owner {
  const members = kind === "static" ? definition.statics : definition.members;
  const methods = [...members].flatMap(([name, { method, definitions }]) => {
    const value = definitions.length === 1 ? definitions[0]?.value : undefined;
    const fn = method ?? (value?.kind === "function" ? value.fn : undefined);
    return fn ? [{ name, fn }] : [];
  });
  const maker = kind === "instance" ? definition.construct : undefined;
  return { kind, definition, scope: definition.scope, maker, methods };
}
