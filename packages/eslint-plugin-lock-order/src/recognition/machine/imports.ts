/* What the machine makes of an import, when it is allowed to look into other files. */
import { ensure } from "../../collections.js";
import { NAMESPACE, WHOLE_MODULE } from "../../lowering/imports.js";
import type { Module } from "../../lowering/ir.js";
import { lazyFrame, Thing, type Datum, type Frame, type Machine } from "./data.js";

/** The module behind an import. With a `name`, only one that may export it. */
export type Helpers = (specifier: string, importer: Module, name?: string) => Module | undefined;

export class Imports {
  readonly #frames = new Map<Module, Frame>();

  constructor(
    private readonly machine: Machine,
    private readonly helpers: Helpers,
  ) {}

  /** Undefined if it is not seen. */
  valueOf(specifier: string, importer: Module, name: string): Datum {
    const module = this.helpers(specifier, importer);
    if (!module) return undefined;
    const isWhole = name === NAMESPACE || name === WHOLE_MODULE || name === "default";
    const value = this.#exported(module, name) ?? (isWhole ? this.#exported(module, WHOLE_MODULE) : undefined);
    return value ?? (isWhole ? this.#namespaceOf(module) : undefined);
  }

  #exported(module: Module, name: string): Datum {
    this.machine.step();
    const own = module.exports.get(name);
    if (own)
      return this.machine.evaluate(
        own,
        ensure(this.#frames, module, () => lazyFrame(module.top, undefined)),
      );
    for (const specifier of name === "default" ? [] : module.reexports) {
      const source = this.helpers(specifier, module, name);
      const value = source && this.#exported(source, name);
      if (value !== undefined) return value;
    }
    return undefined;
  }

  #namespaceOf(module: Module): Thing {
    const namespace = new Thing();
    for (const name of module.exports.keys()) namespace.getters.set(name, () => this.#exported(module, name));
    return namespace;
  }
}
