/* What recognition hands on: for each function that takes or releases a hand-written lock, which lock and how. */
import type { LockType } from "../libraries/row.js";
import type { Expr, Fn } from "../lowering/ir.js";
import type { State } from "./footprint.js";
import type { Owner } from "./owners.js";

export interface Operation {
  readonly type: LockType;
  /** Its name in the row. */
  readonly method: string;
  /** Which lock of that type is meant. */
  readonly lock:
    | { readonly kind: "receiver"; readonly owner: Owner }
    | { readonly kind: "state"; readonly owner: Owner; readonly state: State | undefined }
    | { readonly kind: "inline"; readonly tail: Expr };
}

export const operations = new WeakMap<Fn, Operation>();

/** The functions whose result is nothing but a lock, with the names that the result gives its methods. */
export const factories = new WeakMap<Fn, LockType>();
