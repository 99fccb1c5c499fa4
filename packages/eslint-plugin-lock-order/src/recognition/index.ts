/* Hand-written locks, recognised by what their code does. */
import { ensure } from "../collections.js";
import { acquisitionOf } from "../libraries/row.js";
import type { Fn, Module } from "../lowering/ir.js";
import { promiseChainOf } from "./promise-chains.js";
import { lockTypeAround } from "./shapes.js";

export { typeOfClass } from "./shapes.js";

export interface Recognised {
  /** The functions that take or release a hand-written lock. */
  readonly operations: readonly Fn[];
  /** The functions that take one in their own code, with no call to show for it. */
  readonly inlineHolders: readonly Fn[];
}

const WAITS = /new Promise|Promise\.resolve\(\)|Atomics\.wait|withResolvers/;

/** False only of a file in which no lock can be recognised. */
export function mayDefineLock(text: string): boolean {
  return WAITS.test(text);
}

const recognised = new WeakMap<Module, Recognised>();

export function recognise(module: Module): Recognised {
  const within = (fn: Fn): Fn[] => [...(isOperation(fn) ? [fn] : []), ...fn.children.flatMap(within)];
  return ensure(recognised, module, () => ({ operations: within(module.top), inlineHolders: [] }));
}

function isOperation(fn: Fn): boolean {
  const type = lockTypeAround(fn);
  const name = fn.name ?? "";
  return Boolean((type && (acquisitionOf(type, name) ?? type.release?.includes(name))) || promiseChainOf(fn));
}
