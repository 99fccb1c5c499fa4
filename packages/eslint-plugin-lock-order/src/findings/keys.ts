/*
 * Keys that are unknown until run time fall into families, each a class of locks:
 *
 *     `user:${id}`     one template, or one key function       family "user:…"
 *     this.topic       one field or module constant            a family of its own
 *     from, order.id   whatever else a function is given       family "…", one for each table of locks
 */
import { areNamedAsKinds, areNamedAsPeers, directionOf } from "../libraries/vocabulary.js";
import { isSelf, lastName, SELF, type Variable } from "../lowering/ir.js";
import { usesOf } from "../lowering/uses.js";
import { isKeyedAtRunTime } from "../values/model/place.js";
import type { Place, Step, Value } from "../values/model/value.js";

/** The run-time key that picks the lock out of a table of locks, if any. */
export function keyOfPlace(place: Place): Value | undefined {
  const last = place.steps.at(-1);
  return typeof last === "object" && isKeyedAtRunTime(place) ? last.key : undefined;
}

/** Undefined for a key that nothing is known of. */
function familyOf(key: Value, isPart = false): string | undefined {
  if (key.kind === "constant") return String(key.value);
  if (key.kind === "operation") {
    const isTemplate = key.operands.length > 1;
    const parts = key.operands.map((operand) => familyOf(operand, isPart || isTemplate));
    return parts.includes(undefined) ? undefined : isTemplate ? `${key.operator}(${parts.join()})` : parts[0];
  }
  if (key.kind !== "object") return isPart ? "…" : undefined;
  const { root, family, steps } = key.place;
  if (isPart) return "…";
  if (root.kind === "fresh") return undefined;
  const isFixed =
    root.variable?.parameter === SELF
      ? steps.length === 1 && key.isExact
      : root.kind === "variable" && !root.variable?.fn.parent;
  return isFixed ? family : "…";
}

/** The place as a node of the lock graph. */
export function inFamily(place: Place): Place | undefined {
  const key = keyOfPlace(place);
  if (!key) return place;
  const family = familyOf(key);
  return family === undefined
    ? undefined
    : { ...place, lineage: `${place.lineage.slice(0, -1)}${family.replaceAll("/", "\\")}]` };
}

/** Whether a call with other arguments can take the two keys the other way round. */
export function areSwappableKeys(a: Value, b: Value, isTemplate = false): boolean {
  if (a.kind === "operation" && b.kind === "operation") {
    if (a.operator !== b.operator || a.operands.length !== b.operands.length) return false;
    const differing = a.operands.flatMap((operand, index) => {
      const other = b.operands[index];
      return other && other.id !== operand.id ? [[operand, other] as const] : [];
    });
    const hasText = isTemplate || a.operands.some(({ kind }) => kind === "constant");
    return differing.length > 0 && differing.every(([x, y]) => areSwappableKeys(x, y, hasText));
  }
  return a.kind === "object" && b.kind === "object" && arePeers(a.place, b.place, isTemplate);
}

function arePeers(a: Place, b: Place, isTemplate: boolean): boolean {
  const [x, y] = [a.root.variable, b.root.variable];
  if (!x || !y || a.root.kind !== "parameter" || b.root.kind !== "parameter" || a.steps.length !== b.steps.length)
    return false;
  const differing = a.steps.flatMap((step, index) => (stepKey(step) === stepKey(b.steps[index] ?? "") ? [] : index));
  if (x !== y) return differing.length === 0 && x.fn === y.fn && areUsedAlike(x, y, isTemplate);
  // `{ from, to }` or `[from, to]` in one argument.
  const [at, other] = differing;
  const [first, second] = [a.steps[at ?? -1], b.steps[at ?? -1]];
  if (x.parameter === SELF || other !== undefined || !first || !second) return false;
  if (typeof first !== "string" || typeof second !== "string") return true;
  return isTemplate ? directionOf(first) === directionOf(second) : areNamedAsPeers(first, second);
}

export function stepKey(step: Step): string {
  return typeof step === "string" ? step : `[${step.key.id}]`;
}

function areUsedAlike(a: Variable, b: Variable, isTemplate: boolean): boolean {
  if (a.parameter === SELF || b.parameter === SELF) {
    const [self, other] = a.parameter === SELF ? [a, b] : [b, a];
    const { home } = self.fn;
    return other.type?.kind === "named" ? home?.kind === "instance" && other.type.name === home.owner.name : isTemplate;
  }
  if (a.type?.kind === "named" && b.type?.kind === "named" && a.type.name !== b.type.name) return false;
  if (directionOf(a.name) !== directionOf(b.name)) return false;
  if (isTemplate) return true;
  const [ofA, ofB] = [rolesOf(a), rolesOf(b)];
  const shared = [...ofA].filter((role) => ofB.has(role));
  // The acquisitions themselves are one use in common, or two if the key is a property.
  const ownRoles = shared.some((role) => role.startsWith(".")) && shared.some((role) => !role.startsWith(".")) ? 2 : 1;
  if (shared.length > ownRoles) return true;
  const differ = ofA.size > shared.length && ofB.size > shared.length;
  return differ ? areNamedAsPeers(a.name, b.name) : !areNamedAsKinds(a.name, b.name);
}

/** The properties that are read from the variable, and the objects and functions that it is given to. */
function rolesOf(variable: Variable): Set<string> {
  return new Set(
    usesOf(variable).flatMap(({ statement, within }) => {
      if (within?.kind === "member") return `.${within.name}`;
      if (within?.kind === "index") return `${lastName(within.object)}`;
      const callee = statement.kind === "call" ? statement.call.callee : undefined;
      return callee ? `${lastName(callee.kind === "member" && !isSelf(callee.object) ? callee.object : callee)}` : [];
    }),
  );
}
