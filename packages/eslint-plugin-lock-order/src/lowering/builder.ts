import type TS from "typescript";
import { append, NONE } from "../collections.js";
import {
  lastName,
  NO_VARIABLES,
  type Call,
  type Expr,
  type Fn,
  type Label,
  type Module,
  type Site,
  type Statement,
  type Type,
  type Variable,
} from "./ir.js";
import { importedWord } from "./imports.js";

interface Scope {
  /** Most blocks declare nothing. */
  names: Map<string, Variable> | undefined;
  readonly parent: Scope | undefined;
}

interface JumpTarget {
  readonly names: string[];
  /** Whether a `break` with no label ends here. */
  readonly breaksByDefault: boolean;
  readonly end: Label;
  readonly nextTurn?: Label;
}

/** Statements hold expressions, which hold functions, which hold statements. The way back up leads through this. */
export interface Grammar {
  expression(builder: Builder, node: TS.Expression, name?: string): Expr;
  statement(builder: Builder, node: TS.Statement): void;
  body(builder: Builder, statements: readonly TS.Statement[]): void;
}

/** An array that was pushed to has room for 16 more, and lowered code is kept for as long as the linter runs. */
export function trimmed<T>(items: T[]): T[] {
  return items.length === 0 ? items : items.slice();
}

function adding(variables: ReadonlySet<Variable>, variable: Variable): ReadonlySet<Variable> {
  return (variables === NO_VARIABLES ? new Set<Variable>() : (variables as Set<Variable>)).add(variable);
}

/** Where lowering stands in one file: the function, scope and statement list being filled. */
export class Builder {
  fn!: Fn;
  targets: JumpTarget[] = [];
  /** Functions that have methods on their prototype, and so are classes. */
  readonly constructors = new Set<string>();
  /** What is awaited or returned. Its variables may be assigned further down, so it is looked at last. */
  readonly awaited: Expr[] = [];
  #scope: Scope = { names: undefined, parent: undefined };
  #statements: Statement[] = [];

  constructor(
    readonly module: Module,
    readonly source: TS.SourceFile,
    readonly hasJsDocTypes: boolean,
    private readonly grammar: Grammar,
  ) {}

  expression(node: TS.Expression, name?: string): Expr {
    return this.grammar.expression(this, node, name);
  }

  statement(node: TS.Statement): void {
    this.grammar.statement(this, node);
  }

  body(statements: readonly TS.Statement[]): void {
    this.grammar.body(this, statements);
  }

  site(node: TS.Node): Site {
    return { module: this.module, start: node.getStart(this.source), end: node.end };
  }

  id(node: TS.Node): string {
    return `${this.module.id}:${node.pos}`;
  }

  emit(statement: Statement): void {
    this.#statements.push(statement);
  }

  call(site: Site, callee: Expr, args: Expr[], isNew = false, typeArguments: readonly Type[] = NONE): Call {
    const call: Call = {
      kind: "call",
      module: site.module,
      start: site.start,
      end: site.end,
      fn: this.fn,
      callee,
      args,
      typeArguments,
      isNew,
      slot: this.slot(),
      isAwaited: false,
      mayBeAwaited: false,
      isDiscarded: false,
      isDisposed: false,
      binding: undefined,
    };
    this.emit({ kind: "call", call });
    return call;
  }

  await(operand: Expr, site: Site, source: "await" | "chain" | "loop" = "await"): Expr {
    if (operand.kind === "call") operand.isAwaited = true;
    const slot = this.slot();
    this.awaited.push(operand);
    this.emit({ kind: "await", operand, slot, site, source });
    return { kind: "await", operand, slot };
  }

  return(value: Expr, site: Site): void {
    this.fn.returns.push(value);
    this.awaited.push(value);
    this.emit({ kind: "return", value, site });
  }

  /** Emits a block that jumps to `target` leave. */
  withTarget(target: JumpTarget, lower: () => void): void {
    this.targets.push(target);
    const body = this.collect(lower);
    this.targets.pop();
    this.emit({ kind: "block", label: target.end, body });
  }

  /** The statements that `lower` emits. */
  collect(lower: () => void): Statement[] {
    const outer = this.#statements;
    const statements = (this.#statements = []);
    lower();
    this.#statements = outer;
    return trimmed(statements);
  }

  scoped(lower: () => void): void {
    const outer = this.#scope;
    this.#scope = { names: undefined, parent: outer };
    lower();
    this.#scope = outer;
  }

  /** Lowers more of `fn`'s body. */
  within(fn: Fn, lower: () => void): void {
    const { fn: outer, targets } = this;
    this.fn = fn;
    this.targets = [];
    fn.body = fn.body.concat(this.collect(() => this.scoped(lower)));
    this.fn = outer;
    this.targets = targets;
  }

  slot(): number {
    return this.fn.slots++;
  }

  temporary(name = ""): Variable {
    return {
      name,
      fn: this.fn,
      slot: this.slot(),
      definitions: [],
      type: undefined,
      parameter: undefined,
      isRest: false,
      input: undefined,
      isTemporary: true,
      isInLoop: this.targets.some((target) => target.nextTurn),
    };
  }

  declare(name: string): Variable {
    let variable = this.#scope.names?.get(name);
    if (!variable) {
      variable = this.temporary(name);
      variable.isTemporary = false;
      (this.#scope.names ??= new Map()).set(name, variable);
    }
    return variable;
  }

  lookUp(name: string): Variable | undefined {
    for (let scope: Scope | undefined = this.#scope; scope; scope = scope.parent) {
      const variable = scope.names?.get(name);
      if (variable) return variable;
    }
    return undefined;
  }

  /** A use of `name`, noted as a capture by each function it reaches out of. */
  reference(name: string): Expr {
    const variable = this.lookUp(name);
    if (!variable) return name === "undefined" ? { kind: "constant", value: undefined } : { kind: "global", name };
    for (let fn: Fn | undefined = this.fn; fn && fn !== variable.fn; fn = fn.parent)
      fn.captures = adding(fn.captures, variable);
    return { kind: "variable", variable };
  }

  assign(variable: Variable, value: Expr): void {
    if (variable.definitions.length === 0) variable.definitions = [value];
    else variable.definitions.push(value);
    if (value.kind === "record" && !variable.isTemporary) value.variable = variable;
    for (let fn: Fn | undefined = this.fn; fn && fn !== variable.fn; fn = fn.parent)
      fn.assigns = adding(fn.assigns, variable);
    this.emit({ kind: "assign", variable, value });
  }

  /** Evaluates `value` here, so that later statements cannot change it. */
  pin(value: Expr): Expr {
    const variable = this.temporary();
    this.assign(variable, value);
    return { kind: "variable", variable };
  }

  alias(from: string | undefined, name: string, value?: Expr, isField = false): void {
    // `module.exports = x` goes by the name of its file.
    if (!from || (from === name && !isField) || name === "exports") return;
    const isLocal = value !== undefined && !isField && this.fn.parent !== undefined;
    append(this.module.aliases, from, { name, given: value && { value, fn: this.fn }, isLocal });
  }

  /** Notes that `value` goes by `name` from here on. */
  name(value: Expr, name: string, isField: boolean): void {
    if (value.kind === "cast" || value.kind === "default") this.name(value.operand, name, isField);
    else if (value.kind === "choice") for (const branch of [value.yes, value.no]) this.name(branch, name, isField);
    else if (value.kind !== "call") {
      if (value.kind === "member" && value.object.kind === "call")
        this.alias(lastName(value.object.callee), name, value, isField);
      if (value.kind === "import") this.alias(importedWord(value), name);
      else if (!this.fn.parent || isField) this.alias(lastName(value), name, value, isField);
    } else if (!value.binding) {
      value.binding = { name, isField };
      const { callee } = value;
      const made = callee.kind === "member" && callee.name === "bind" ? callee.object : callee;
      if (!value.isNew && lastName(callee) !== "share") this.module.creations.push(value);
      if (value.isNew || isField || !this.fn.parent) this.alias(lastName(made), name, value, isField);
      if (made !== callee && made.kind === "member") this.alias(lastName(made.object), name, made.object, isField);
    }
  }
}
