/* Picks out of a call's arguments the little that changes what the callee does with locks. */
import { SELF, type Variable } from "../../lowering/ir.js";
import { fieldPlace, mayGainFields, variablePlace } from "../../values/model/place.js";
import { traitsOf } from "../../values/model/placing.js";
import {
  constant,
  object,
  optionsOf,
  shortId,
  UNDEFINED,
  UNKNOWN,
  type FunctionValue,
  type Place,
  type Value,
} from "../../values/model/value.js";
import { elementsOf } from "../../values/objects/containers.js";
import { anyArgument } from "../../values/variables.js";
import type { Flow } from "../model/flow.js";
import type { Context, Summary } from "../model/summary.js";

const MAX_FIELDS = 12;

export function argumentFor(parameter: Variable, callee: FunctionValue, args: readonly Value[]): Value {
  if (parameter.parameter === SELF) return callee.self ?? UNKNOWN;
  return parameter.isRest ? UNKNOWN : (args[parameter.parameter ?? 0] ?? UNDEFINED);
}

/** `general` is the callee's summary for any arguments; it says which of them matter. */
export function contextFor(
  flow: Flow,
  general: Summary,
  callee: FunctionValue,
  args: readonly Value[],
  truth: (value: Value) => boolean | undefined,
): Context["given"] {
  const { fn, env } = callee;
  const isActive = general.touchesLocks || general.invoked.length > 0;
  const known = new Map<Variable, Value>();
  let key = "";
  for (const parameter of [...(fn.self ? [fn.self] : []), ...fn.parameters]) {
    const wants = {
      flags: isActive && general.tested.includes(parameter),
      classes: general.dispatched.includes(parameter),
    };
    if (!wants.flags && !wants.classes) continue;
    const place = variablePlace(parameter, flow.cx.anyRunOf(fn), "parameter");
    const outline = outlineOf(flow, argumentFor(parameter, callee, args), place, wants, truth, 2);
    const declared = outline && wants.classes ? flow.cx.settle(anyArgument(flow.cx, parameter)) : UNKNOWN;
    if (
      !outline ||
      (!wants.flags && outline.key === classKey(declared)) ||
      (!wants.flags && declared.kind === "object" && declared.elementType !== undefined)
    )
      continue;
    known.set(parameter, outline.value);
    key += `${parameter.slot}=${outline.key};`;
  }
  const isBound =
    env !== undefined &&
    env.scope !== "" &&
    !flow.isLive(env) &&
    fn.captures.size > 0 &&
    (isActive || general.dispatched.length > 0);
  return key === "" && !isBound
    ? undefined
    : { key: shortId(key + (isBound ? env.scope : "")), known, env: isBound ? env : undefined };
}

function classKey(value: Value): string {
  if (value.kind !== "object") return "";
  const { classes, lock, isFinal, element } = value;
  return `${classes?.map(({ id }) => id).join() ?? ""}${isFinal ? "!" : ""}${lock ? `${lock.type.package}.${lock.type.export}.${lock.permits}.${lock.type.partOf?.name}.${JSON.stringify(lock.effects)}` : ""}${element ? `[${classKey(element)}]` : ""}`;
}

/** A stand-in at the parameter's own place, so that callers with like arguments share one summary. */
function outlineOf(
  flow: Flow,
  given: Value,
  place: Place,
  wants: { flags: boolean; classes: boolean },
  truth: (value: Value) => boolean | undefined,
  depth: number,
): { value: Value; key: string } | undefined {
  const { cx } = flow;
  const value =
    wants.classes || given.kind !== "lazy" || !(given.isComputed || given.parameter) ? cx.settle(given) : given;
  if (value.kind === "constant") return wants.flags ? { value, key: value.id } : undefined;
  const verdict = wants.flags ? truth(given) : undefined;
  if (verdict === false) return { value: constant(false), key: "false" };
  const exists = verdict === true;

  if (value.kind === "object" && value.fields && value.fields.size <= MAX_FIELDS && depth > 0) {
    const fields = new Map<string, Value>();
    let key = "";
    for (const name of value.fields.keys()) {
      const inner = fieldPlace(place, name, undefined);
      const outline = outlineOf(flow, cx.member(value, name), inner, wants, truth, depth - 1);
      fields.set(name, outline?.value ?? object(inner));
      key += `${name}:${outline?.key ?? ""},`;
    }
    const isClosed = value.isClosed === true && !mayGainFields(value.place);
    return { value: object(place, { exists: true, fields, isClosed }), key: `{${key}${isClosed}}` };
  }
  const traits = wants.classes ? traitsOf(optionsOf(value)) : {};
  const { lock, attached } = traits;
  const inner = traits.container && traitsOf(elementsOf(cx, traits));
  const element =
    inner &&
    (inner.classes ?? inner.lock) &&
    object(place, { classes: inner.classes, lock: inner.lock && { type: inner.lock.type } });
  const isFinal =
    wants.classes &&
    value.kind === "object" &&
    value.classes !== undefined &&
    (value.isExact === true || value.isFinal === true);
  const standIn = object(place, {
    exists,
    attached,
    classes: traits.classes,
    isFinal,
    lock: lock && { ...lock, rank: undefined, members: undefined, guard: undefined, worker: undefined },
    element,
    container: element && traits.container,
  });
  const key = classKey(standIn) + (attached ? `attached ${attached.key}` : "") + (exists ? "+" : "");
  return key === "" ? undefined : { value: standIn, key };
}
