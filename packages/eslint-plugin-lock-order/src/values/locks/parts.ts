/* Follows a lock through the properties and calls that give its parts. A part keeps the place of its lock. */
import { giftOf, partType } from "../../libraries/parts.js";
import { acquisitionOf, type Gift } from "../../libraries/row.js";
import type { Evaluator } from "../model/evaluator.js";
import { methodOf, object, type LockTraits, type ObjectValue, type Place, type Value } from "../model/value.js";
import { keyedPlace } from "../objects/containers.js";
import { verdictOn } from "./inputs.js";
import { newLock } from "./making.js";

/** `owner.name`, if the lock's row lists it as a way to take or release it. */
export function lockMethod(owner: ObjectValue, name: string): Value | undefined {
  const type = owner.lock?.type;
  if (!type || (type.isGuessed && owner.classes)) return undefined;
  return acquisitionOf(type, name) || type.release?.includes(name) ? methodOf(owner, name) : undefined;
}

/** Any other member of a lock that a row describes. */
export function lockMember(owner: ObjectValue, name: string): Value | undefined {
  const { lock } = owner;
  if (!lock) return undefined;
  const gift = giftOf(lock.type, name);
  if (gift) return partAt(owner.place, lock, gift);
  return lock.type.package !== undefined || lock.type.gives ? methodOf(owner, name) : undefined;
}

/** What calling `method` of the lock gives, if that is a part of it. `place` is for a lock that is new. */
export function partGiven(
  cx: Evaluator,
  owner: ObjectValue,
  method: string,
  args: readonly Value[],
  place: Place,
): Value | undefined {
  const { lock } = owner;
  const gift = lock && giftOf(lock.type, method === "()" ? method : `${method}()`);
  if (!lock || !gift || (gift.unless && verdictOn(cx, args, gift.unless) !== false)) return undefined;
  if (gift.isNew) return newLock(cx, partType(lock.type, gift.part), args, place);
  const key = gift.key === undefined ? undefined : args[gift.key];
  const worker = gift.worker === undefined ? lock.worker : args[gift.worker];
  return partAt(key ? keyedPlace(owner.place, cx.key(key)) : owner.place, { ...lock, worker }, gift);
}

function partAt(place: Place, lock: LockTraits, { part }: Gift): ObjectValue {
  return object(place, { exists: true, lock: { ...lock, type: partType(lock.type, part) } });
}
