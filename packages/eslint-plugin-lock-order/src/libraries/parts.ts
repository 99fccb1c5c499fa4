/* The parts of a row, each as a type of its own. */
import { ensure } from "../collections.js";
import type { Face, Gift, LockType } from "./row.js";

const NO_FACE = { acquire: {}, release: [], isHeld: [], gives: {}, alsoExportedAs: [] } satisfies Face;

const partTypes = new WeakMap<LockType, Map<string, LockType>>();

/** The row that `type` is, or is a part of. */
export function rowOf(type: LockType): LockType {
  return type.partOf?.row ?? type;
}

/** A part has its row's traits, and methods of its own. */
export function partType(type: LockType, name: string): LockType {
  const row = rowOf(type);
  const face = row.parts?.[name];
  if (!face) return row;
  const known = ensure(partTypes, row, () => new Map<string, LockType>());
  return ensure(known, name, () => ({ ...row, ...NO_FACE, ...face, partOf: { row, name } }));
}

/** What `member` gives: `"name"`, `"name()"` or `"()"`. It is null if the row says "nothing", undefined if it is silent. */
export function giftOf({ gives }: Face, member: string): Gift | null | undefined {
  if (!gives) return undefined;
  const isCall = member.endsWith("()");
  const otherUse = isCall ? member.slice(0, -2) : `${member}()`;
  const takesWildcard = member !== "()" && !Object.hasOwn(gives, otherUse);
  const wildcard = takesWildcard ? gives[isCall ? "*()" : "*"] : undefined;
  const gift = Object.hasOwn(gives, member) ? gives[member] : wildcard;
  return typeof gift === "string" ? { part: gift } : gift;
}

/** The members of the row's parts that give nothing of the lock. */
export function waysOutOf({ parts = {} }: LockType): string[] {
  return Object.values(parts).flatMap(({ gives = {} }) =>
    Object.keys(gives).filter((member) => gives[member] === null),
  );
}
