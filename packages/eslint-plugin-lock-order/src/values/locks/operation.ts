/* What a method does to a lock, by the row of its type. */
import { acquisitionOf, type Acquisition } from "../../libraries/row.js";
import type { Lock } from "../model/value.js";

export type LockOperation =
  | { readonly kind: "acquire"; readonly lock: Lock; readonly acquisition: Acquisition; readonly method: string }
  | { readonly kind: "release"; readonly lock: Lock };

export function operationOn(lock: Lock | undefined, method: string): LockOperation | undefined {
  const acquisition = lock && acquisitionOf(lock.type, method);
  if (lock && acquisition) return { kind: "acquire", lock, acquisition, method };
  return lock?.type.release?.includes(method) ? { kind: "release", lock } : undefined;
}
