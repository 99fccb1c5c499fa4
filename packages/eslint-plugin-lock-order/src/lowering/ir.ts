/*
 * What a file is lowered to. Names are resolved, syntax sugar is gone, and no syntax tree is kept.
 *
 * Expressions have no effects. Each call and `await` is also a statement, placed where it runs, that leaves
 * its result in a slot of the function; the expression stands for that result:
 *
 *     const release = await this.mutex.acquire();      call    #1 = this.mutex.acquire()
 *                                                      await   #2 = #1
 *                                                      assign  release = #2
 */
import { GLOBAL_OBJECTS } from "../libraries/standard.js";
import type { SourceFile } from "../project/source-file.js";

export interface Site {
  readonly module: Module;
  readonly start: number;
  readonly end: number;
}

export interface Module {
  /** Differs between two versions of one file. */
  readonly id: string;
  readonly file: SourceFile;
  /** The file's top-level code. */
  top: Fn;
  readonly exports: Map<string, Expr>;
  /** Types declared in JSDoc comments, which other files may import too. */
  readonly typedefs: Map<string, Expr>;
  /** Specifiers of `export * from`. */
  readonly reexports: string[];
  readonly classes: Class[];
  /** Every `new`, and every call whose result gets a name or is put into a container, or that is called `share`. */
  readonly creations: Call[];
  /** Writes to properties by name; what is put into a container is listed under `name[]`. */
  readonly writes: Map<string, Write[]>;
  /** Other names that a name goes by: renamed imports and exports, and what is made from it. */
  readonly aliases: Map<string, Alias[]>;
}

export interface Alias {
  readonly name: string;
  /** What is given that name, and where. An import or an export that only renames has none. */
  readonly given: { readonly value: Expr; readonly fn: Fn } | undefined;
  /** It is a function's variable, so no other file knows it. */
  readonly isLocal: boolean;
}

export function aliasesOf({ aliases }: Module, name: string): string[] {
  return aliases.get(name)?.map((alias) => alias.name) ?? [];
}

interface Write {
  readonly object: Expr;
  readonly value: Expr;
  readonly fn: Fn;
}

export interface Fn extends Site {
  readonly id: string;
  readonly name: string | undefined;
  readonly parent: Fn | undefined;
  readonly children: Fn[];
  readonly isAsync: boolean;
  readonly isGenerator: boolean;
  /** Written in place as an argument, so only that call can run it. */
  readonly isCallback: boolean;
  /** No code outside its file can call it. */
  isPrivate: boolean;
  /** What `this` is. Arrow functions have neither. */
  home: Home | undefined;
  self: Variable | undefined;
  parameters: Variable[];
  returnType: Type | undefined;
  returns: Expr[];
  /** Variables of enclosing functions that it, or a function inside it, uses. */
  captures: ReadonlySet<Variable>;
  /** Those of them that it assigns. */
  assigns: ReadonlySet<Variable>;
  /** Whether it compares two values for order, or sorts. */
  compares: boolean;
  /** For a decorated method. `entry` calls it through the decorators, which are evaluated in `entry`. */
  decoration: { readonly entry: Fn; readonly decorators: readonly Expr[] } | undefined;
  slots: number;
  body: Statement[];
}

export type Home = { kind: "instance" | "static"; owner: Class } | { kind: "record"; record: RecordExpr };

export interface Variable {
  readonly name: string;
  readonly fn: Fn;
  readonly slot: number;
  /** Everything that is assigned to it, anywhere. */
  definitions: Expr[];
  type: Type | undefined;
  /** Position among the arguments; `SELF` for `this`. */
  parameter: number | undefined;
  isRest: boolean;
  /** It is a parameter, or a property picked from one. */
  input: "whole" | "part" | undefined;
  /** Made by lowering; it lends its name to nothing. */
  isTemporary: boolean;
  readonly isInLoop: boolean;
}

export const SELF = -1;

/** Shared by all functions that capture or assign nothing, which is most of them. */
export const NO_VARIABLES: ReadonlySet<Variable> = new Set();

export interface Class extends Site {
  readonly id: string;
  readonly name: string;
  /** The function that the class is declared in. */
  readonly scope: Fn;
  base: Expr | undefined;
  interfaces: Type[];
  construct: Fn | undefined;
  /** The arguments of `super(...)`. */
  baseArguments: Expr[] | undefined;
  readonly members: Map<string, Member>;
  readonly statics: Map<string, Member>;
}

export interface Member {
  method?: Fn;
  getter?: Fn;
  type?: Type | undefined;
  /** The initialiser and each `this.name = ...`, with the function it is evaluated in. */
  readonly definitions: { value: Expr; fn: Fn }[];
}

export type Primitive = string | number | boolean | null | undefined;

export interface Call extends Site {
  readonly kind: "call";
  readonly fn: Fn;
  readonly callee: Expr;
  readonly args: Expr[];
  readonly typeArguments: readonly Type[];
  readonly isNew: boolean;
  readonly slot: number;
  /** Directly under `await`. */
  isAwaited: boolean;
  /** Its result may reach an `await` or a `return`. */
  mayBeAwaited: boolean;
  /** A `using` declaration takes its result. */
  isDisposed: boolean;
  /** Nothing uses its result, awaited or not. */
  isDiscarded: boolean;
  binding: { name: string; isField: boolean } | undefined;
}

/** A call that the analysis makes up. */
export function unwrittenCall(fn: Fn, { module, start, end }: Site, slot: number): Call {
  const use = { isNew: false, isAwaited: false, mayBeAwaited: true, isDisposed: false, isDiscarded: false };
  const parts = { callee: UNKNOWN_EXPR, args: [], typeArguments: [] };
  return { kind: "call", module, start, end, fn, slot, binding: undefined, ...parts, ...use };
}

export interface RecordExpr {
  readonly kind: "record";
  readonly id: string;
  readonly fn: Fn;
  readonly fields: Map<string, Expr>;
  /** Each with the fields written before it, which it may override. */
  readonly spreads: { value: Expr; overrides: string[] }[];
  /** The variable that it is assigned to. */
  variable?: Variable;
}

export interface MemberExpr extends Site {
  readonly kind: "member";
  readonly object: Expr;
  readonly name: string;
}

export interface Choice {
  readonly kind: "choice";
  readonly operator: "?:" | "&&" | "||" | "??";
  readonly test: Expr;
  readonly yes: Expr;
  readonly no: Expr;
  /** Set when a branch has effects: an `if` statement then leaves the result here. */
  readonly slot: number | undefined;
}

export type Expr =
  | Call
  | RecordExpr
  | MemberExpr
  | Choice
  /** `rightAfter` gives the value of an update such as `n++`, but only until the next one. */
  | { readonly kind: "unknown"; readonly rightAfter?: Expr }
  | { readonly kind: "constant"; readonly value: Primitive }
  | { readonly kind: "variable"; readonly variable: Variable }
  | { readonly kind: "global"; readonly name: string }
  | { readonly kind: "import"; readonly module: Module; readonly specifier: string; readonly name: string }
  | { readonly kind: "super"; readonly home: Home | undefined; readonly self: Expr }
  | { readonly kind: "index"; readonly object: Expr; readonly key: Expr }
  /** The item of one turn of a loop over `object`. */
  | { readonly kind: "item"; readonly object: Expr; readonly loop: string }
  | { readonly kind: "function"; readonly fn: Fn }
  | { readonly kind: "getter"; readonly fn: Fn }
  | { readonly kind: "class"; readonly definition: Class }
  | { readonly kind: "type"; readonly declaration: TypeDeclaration }
  | { readonly kind: "list"; readonly id: string; readonly items: Expr[] }
  | { readonly kind: "spread"; readonly operand: Expr }
  | { readonly kind: "operation"; readonly operator: string; readonly operands: Expr[] }
  | { readonly kind: "default"; readonly operand: Expr; readonly fallback: Expr }
  | { readonly kind: "cast"; readonly operand: Expr; readonly type: Type }
  | { readonly kind: "await"; readonly operand: Expr; readonly slot: number }
  /** The promise of a chain of `then`, `catch` and `finally`. */
  | { readonly kind: "chain"; readonly task: TaskStatement };

export interface TypeDeclaration {
  readonly name: string;
  readonly module: Module;
  /** What it stands for, or the parts of an interface. */
  readonly parts: Type[];
}

/** An annotation as written. Nothing is inferred from it. */
export type Type =
  | {
      readonly kind: "named";
      readonly module: Module;
      readonly target: Expr;
      readonly name: string;
      readonly args: Type[];
    }
  | { readonly kind: "list"; readonly element: Type }
  | { readonly kind: "union"; readonly options: Type[] }
  | { readonly kind: "shape"; readonly id: string; readonly members: Map<string, Type> }
  | { readonly kind: "callable"; readonly returns: Type }
  | { readonly kind: "typeof"; readonly module: Module; readonly target: Expr }
  | { readonly kind: "primitive" | "nothing" | "unknown" };

/** The end of a block, which `break` and `continue` jump to. */
export type Label = object;

export type Statement =
  | { readonly kind: "call"; readonly call: Call }
  | {
      readonly kind: "await";
      readonly operand: Expr;
      readonly slot: number;
      readonly site: Site;
      readonly source: "await" | "chain" | "loop";
    }
  | { readonly kind: "yield"; readonly operand: Expr; readonly site: Site }
  | { readonly kind: "assign"; readonly variable: Variable; readonly value: Expr }
  | { readonly kind: "result"; readonly slot: number; readonly value: Expr }
  | { readonly kind: "store"; readonly target: Expr; readonly value: Expr }
  | { readonly kind: "if"; readonly test: Expr; readonly yes: Statement[]; readonly no: Statement[] }
  | {
      readonly kind: "switch";
      readonly cases: { test: Expr | undefined; body: Statement[] }[];
      readonly isExhaustive: boolean;
    }
  | Loop
  | { readonly kind: "block"; readonly label: Label; readonly body: Statement[] }
  | { readonly kind: "jump"; readonly label: Label; readonly site: Site | undefined }
  | { readonly kind: "return" | "throw"; readonly value: Expr; readonly site: Site }
  | Try
  | { readonly kind: "dispose"; readonly variable: Variable; readonly site: Site }
  | TaskStatement;

/** A promise chain: `body` runs on its own, and `result` settles the promise left in `slot`. */
export interface TaskStatement {
  readonly kind: "task";
  readonly body: Statement[];
  readonly result: Expr;
  readonly slot: number;
  readonly site: Site;
  /** Nothing uses or awaits that promise. */
  isDropped: boolean;
}

/** Runs until a jump leaves it. Slots from `firstSlot` up to `endSlot` belong to one turn. */
export interface Loop {
  readonly kind: "loop";
  readonly id: string;
  /** What a `for…of` walks. */
  readonly items: Expr | undefined;
  readonly body: Statement[];
  readonly firstSlot: number;
  readonly endSlot: number;
  readonly site: Site;
}

export interface Try {
  readonly kind: "try";
  readonly body: Statement[];
  readonly handler: Statement[] | undefined;
  readonly finalizer: Statement[] | undefined;
}

export const UNKNOWN_EXPR: Expr = { kind: "unknown" };
export const UNDEFINED_EXPR: Expr = { kind: "constant", value: undefined };

/** The last identifier of an expression: `mutex` for `this.child.mutex`. */
export function lastName(expr: Expr): string | undefined {
  switch (expr.kind) {
    case "variable":
      return expr.variable.name;
    case "member":
    case "global":
    case "import":
      return expr.name;
    case "cast":
      return lastName(expr.operand);
    default:
      return undefined;
  }
}

export function isSelf(expr: Expr): expr is Expr & { kind: "variable" } {
  return expr.kind === "variable" && expr.variable.parameter === SELF;
}

export function siteKey(site: Site): string {
  return `${site.module.id}:${site.start}-${site.end}`;
}

/** Whether `inner` is `outer` or is written inside it. */
export function isWithin(inner: Fn, outer: Fn): boolean {
  for (let fn: Fn | undefined = inner; fn; fn = fn.parent) if (fn === outer) return true;
  return false;
}

/** `globalThis`, or a variable that was set to it. */
export function isGlobalObject(expr: Expr | undefined, depth = 3): boolean {
  if (expr?.kind === "cast") return isGlobalObject(expr.operand, depth);
  if (expr?.kind === "variable")
    return (
      depth > 0 && expr.variable.definitions.length === 1 && isGlobalObject(expr.variable.definitions[0], depth - 1)
    );
  return expr?.kind === "global" && GLOBAL_OBJECTS.has(expr.name);
}
