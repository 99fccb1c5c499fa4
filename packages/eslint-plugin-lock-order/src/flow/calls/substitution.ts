/* Puts a call's arguments in the place of the callee's parameters. */
import { isWithin } from "../../lowering/ir.js";
import { asAttachedLock } from "../../values/locks/attached.js";
import type { Evaluator } from "../../values/model/evaluator.js";
import { elementPlace, isParameterOf, isUndeclared, ofAnotherRun, rootsOf } from "../../values/model/place.js";
import {
  either,
  lockAt,
  object,
  operation,
  optionsOf,
  UNKNOWN,
  type FunctionValue,
  type Lock,
  type Place,
  type Value,
} from "../../values/model/value.js";
import { keyedPlace } from "../../values/objects/containers.js";
import { isKeyed as isKeyedType } from "../../libraries/row.js";
import type { Held } from "../model/summary.js";
import { argumentFor } from "./contexts.js";

export class Substitution {
  constructor(
    private readonly cx: Evaluator,
    private readonly callee: FunctionValue,
    private readonly args: readonly Value[],
  ) {}

  /** The caller's names for `lock`: none if the argument is missing, several if it is one of several. */
  locks(lock: Lock): Lock[] {
    const { place } = lock;
    if (!rootsOf(place).some((root) => isParameterOf(root, this.callee.fn))) return [this.#ofThatRun(lock)];
    const last = place.steps.at(-1);
    const isKeyed = typeof last === "object" && place.parent && !last.isIndex && isKeyedType(lock.type);
    return optionsOf(this.#valueAt(isKeyed ? place.parent : place)).flatMap((option) => {
      if (option.kind !== "object") return [];
      const found = asAttachedLock(option);
      const traits = found.lock && !(found.lock.type.isGuessed && !lock.type.isGuessed) ? found.lock : undefined;
      const places = isKeyed
        ? optionsOf(this.#key(last.key)).map((key) => keyedPlace(found.place, key))
        : [found.place];
      // The callee knows a field that the caller does not: one of a subclass, or of an argument with no type.
      const isUnknownHere = place.steps.length > 0 && !found.lock && !found.classes && !isUndeclared(place);
      const { family, lineage, className, ownerClasses } = place;
      const known = (each: Place) =>
        isUnknownHere && !isKeyed ? { ...each, family, lineage, className, ownerClasses } : each;
      const merged = Object.assign(lockAt(place, lock), traits, { rank: traits?.rank ?? lock.rank });
      return places.map((each) => lockAt(known(each), merged));
    });
  }

  holds(holds: readonly Held[]): readonly Held[] {
    if (holds.length === 0) return holds;
    return holds.flatMap((held) => this.locks(held.lock).map((lock) => ({ ...held, lock })));
  }

  /** A lock in a local variable of the callee is not the one in the caller's, even when the two are one function. */
  #ofThatRun(lock: Lock): Lock {
    const isLocal = rootsOf(lock.place).some(
      ({ kind, variable }) =>
        kind === "fresh" ||
        kind === "item" ||
        (kind === "variable" && variable && isWithin(variable.fn, this.callee.fn)),
    );
    return isLocal ? lockAt(ofAnotherRun(lock.place), lock) : lock;
  }

  #valueAt(place: Place): Value {
    const { cx } = this;
    const { root, parent } = place;
    const step = place.steps.at(-1);
    if (!parent || step === undefined)
      return root.variable && isParameterOf(root, this.callee.fn)
        ? cx.settle(argumentFor(root.variable, this.callee, this.args))
        : object(place);
    const owner = this.#valueAt(parent);
    if (isParameterOf(root, this.callee.fn))
      return cx.settle(typeof step === "string" ? cx.member(owner, step) : cx.element(owner, this.#key(step.key)));

    // Only a key changes, so the way to the lock stays as the callee found it.
    return either(
      optionsOf(owner).flatMap((each) => {
        if (each.kind !== "object") return [];
        if (typeof step === "object")
          return optionsOf(this.#key(step.key)).map((key) =>
            object(key.kind === "unknown" ? keyedPlace(each.place, key) : elementPlace(each.place, key, step.isIndex)),
          );
        return object({
          ...place,
          id: `${each.id}.${step}`,
          parent: each.place,
          steps: [...each.place.steps, step],
          label: `${each.place.label}.${step}`,
        });
      }),
    );
  }

  #key(key: Value): Value {
    if (key.kind === "operation")
      return this.cx.key(
        operation(
          key.operator,
          key.operands.map((operand) => this.#key(operand)),
        ),
      );
    if (key.kind !== "object") return key;
    const value = this.cx.key(this.#valueAt(key.place));
    return value.kind === "constant" && value.value === undefined ? UNKNOWN : value;
  }
}
