import { ensure, uniqueBy } from "../../collections.js";
import { CONTAINER_METHODS, CONVERTING_METHODS, GLOBAL_OBJECTS, PROMISE_TYPE } from "../../libraries/standard.js";
import { LIMITS } from "../../limits.js";
import { isWithin, SELF, type Class, type Home, type Type } from "../../lowering/ir.js";
import { callsIn } from "../../lowering/walk.js";
import { exportedValue, lateExport } from "../imports.js";
import { attachedMember } from "../locks/attached.js";
import { inheritedLock } from "../locks/library-locks.js";
import { lockKnownByUse, modelLock } from "../locks/models.js";
import { lockMember, lockMethod } from "../locks/parts.js";
import type { Evaluator } from "../model/evaluator.js";
import { fieldPlace, isBareParameter } from "../model/place.js";
import { isBlank, settleIn, traitsOf } from "../model/placing.js";
import {
  either,
  external,
  functionValue,
  isNullish,
  methodOf,
  object,
  UNDEFINED,
  UNKNOWN,
  type ObjectValue,
  type Value,
} from "../model/value.js";
import { agreed, argumentsFor } from "../origins/passed.js";
import { KEEPER, keeperNamed } from "../origins/views.js";
import { factoriesOf, overridersOf, implementersOf, lineOf } from "./classes.js";
import { methodValue } from "./decorators.js";
import { instanceField, recordField, staticField, undeclaredField } from "./fields.js";

/** `owner.name`. It is lazy unless it may carry a hold or a callback, which a flow must not lose sight of. */
export function memberOf(cx: Evaluator, owner: Value, name: string): Value {
  switch (owner.kind) {
    case "unknown":
      return UNKNOWN;
    case "operation":
    case "constant":
      if (isNullish(owner)) return UNDEFINED;
      return CONVERTING_METHODS.has(name) ? methodOf(owner, name) : UNKNOWN;
    case "handle":
      return owner.parts?.get(name) ?? (name === "value" ? UNKNOWN : methodOf(owner, name));
    case "function":
      return lateExport(cx, owner, name) ?? methodOf(owner, name);
    case "promise":
      return owner.builder ? memberOf(cx, owner.builder, name) : methodOf(owner, name);
    case "bound":
    case "method":
    case "settler":
      return methodOf(owner, name);
    case "external":
      return external(
        owner.package,
        owner.package === "" && GLOBAL_OBJECTS.has(owner.path.join()) ? [name] : [...owner.path, name],
      );
    case "either": {
      const member = either(owner.options.map((option) => memberOf(cx, option, name)));
      return owner.isFallback && member.kind === "either" ? { ...member, isFallback: true } : member;
    }
    default:
      return ensure(
        ensure(cx.members, owner, () => new Map<string, Value>()),
        name,
        () => {
          const field = owner.kind === "object" ? owner.fields?.get(name) : undefined;
          if (field && field.kind !== "lazy" && field.kind !== "constant") return resolve(cx, owner, name);
          return cx.lazy(`${owner.id}.${name}`, name, "field", () => resolve(cx, cx.settle(owner), name), owner);
        },
      );
  }
}

function resolve(cx: Evaluator, owner: Value, name: string): Value {
  if (owner.kind === "module") return exportedValue(cx, owner.module, name);
  const late = lateExport(cx, owner, name);
  if (late) return late;
  if (owner.kind === "class") return staticMember(cx, owner, name);
  if (owner.kind !== "object") return owner.kind === "type" ? UNKNOWN : memberOf(cx, owner, name);
  const link = owner.links?.get(name);
  if (link) return link;
  if (owner.classes && !cx.instances.has(owner.id)) cx.instances.set(owner.id, owner);
  if (name.startsWith(KEEPER)) return keeperNamed(cx, owner, name);
  if (owner.candidates) {
    const passed = owner.candidates.map((candidate) => cx.settle(cx.member(candidate, name)));
    return agreed(passed, resolve(cx, object(owner.place, owner, { candidates: undefined }), name));
  }
  if (owner.place.steps.length >= LIMITS.pathDepth + 1) return UNKNOWN;

  const declared =
    lockMethod(owner, name) ??
    (owner.fields && recordField(cx, owner, name)) ??
    spreadMember(cx, owner, name) ??
    classMember(cx, owner, owner.classes ?? [], name) ??
    typedMember(cx, owner, name);
  if (declared) return declared;
  const heir = owner.lock ? undefined : (inheritedLock(cx, owner) ?? lockKnownByUse(cx, owner, name));
  if (heir) return resolve(cx, heir, name);
  if (owner.attached) return attachedMember(cx, owner, name);
  if (owner.container && CONTAINER_METHODS.has(name)) return methodOf(owner, name);
  return lockMember(owner, name) ?? withHolder(undeclaredField(cx, owner, name), owner);
}

/** A member that `{ ...source }` copied from a source that was not looked into then. */
function spreadMember(cx: Evaluator, { spreads, place }: ObjectValue, name: string): Value | undefined {
  if (!spreads) return undefined;
  const found = spreads.map((source) => cx.settle(cx.member(source, name))).filter((value) => !isNullish(value));
  const known = found.findLast((value) => value.kind !== "unknown" && !isBlank(value));
  const member = known ?? (found.length === 1 ? found[0] : undefined);
  return member && settleIn(member, fieldPlace(place, name, undefined));
}

function withHolder(member: ObjectValue, holder: ObjectValue): Value {
  return object(member.place, member, { holder });
}

function classMember(cx: Evaluator, owner: ObjectValue, classes: readonly Class[], name: string): Value | undefined {
  const found = classes.flatMap((definition) => {
    const inherited = declaredMember(cx, owner, definition, name);
    const isField =
      inherited !== undefined && inherited.kind !== "function" && !(inherited.kind === "object" && inherited.returns);
    if (owner.isExact || owner.isFinal || isField || name.startsWith("#")) return inherited ?? [];
    const overriders = overridersOf(cx, definition, name).filter((heir) => canRunHere(cx, heir, owner));
    const overrides = overriders.flatMap((heir) => declaredMember(cx, { ...owner, classes: [heir] }, heir, name) ?? []);
    return inherited && (inherited.kind === "function" || overrides.length === 0)
      ? [inherited, ...overrides]
      : overrides;
  });
  return found.length > 0 ? either(uniqueBy(found, ({ id }) => id).slice(0, LIMITS.alternatives)) : undefined;
}

/** A method's `this` is never of an heir that replaces the method and does not call it through `super`. */
function canRunHere(cx: Evaluator, heir: Class, { place }: ObjectValue): boolean {
  const { variable } = place.root;
  const method = variable?.parameter === SELF && place.steps.length === 0 ? variable.fn : undefined;
  if (method?.name === undefined) return true;
  const { name } = method;
  const nearest = lineOf(cx, heir).flatMap(({ members }) => members.get(name)?.method ?? [])[0];
  if (!nearest || nearest === method) return true;
  const calls = callsIn(nearest.module).get(name) ?? [];
  return calls.some(({ callee }) => callee.kind === "member" && callee.object.kind === "super");
}

function declaredMember(cx: Evaluator, owner: ObjectValue, definition: Class, name: string): Value | undefined {
  const line = lineOf(cx, definition);
  for (const { members } of line) {
    const { method, getter } = members.get(name) ?? {};
    // `this.run = this.run.bind(this)` defines a field, but it is still the method.
    if (method) return methodValue(cx, method, owner);
    if (getter)
      return cx.returned(
        functionValue(getter, undefined, owner),
        [],
        `${owner.id}.${name}/`,
        fieldPlace(owner.place, name, undefined),
      );
  }
  return line.some(({ members }) => members.has(name)) ? instanceField(cx, owner, line, name) : undefined;
}

/** A member of an interface: what the classes that implement it have, else what the annotation says. */
function typedMember(cx: Evaluator, owner: ObjectValue, name: string): Value | undefined {
  const shape = owner.shapes?.find(({ members }) => members.has(name));
  const type = shape?.members.get(name);
  const implementers =
    type?.kind === "primitive"
      ? []
      : (owner.interfaces ?? []).flatMap((declaration) => implementersOf(cx, declaration));
  const implemented = implementers.flatMap(
    (implementer) => classMember(cx, { ...owner, classes: [implementer] }, [implementer], name) ?? [],
  );
  if (implemented.length > 0) return either(implemented.slice(0, LIMITS.alternatives));
  const made =
    type?.kind === "callable"
      ? (factoryMethod(cx, owner, name) ?? passedMethod(cx, owner, name, type.returns))
      : undefined;
  if (made) return made;
  const typed = shape && type && cx.typed(fieldPlace(owner.place, name, { id: shape.id, isExact: false }), type);
  return typed?.kind === "object" && typed.returns ? withHolder(typed, owner) : typed;
}

/** The method of an interface that one factory alone implements, as that factory would have made it for `owner`. */
function factoryMethod(cx: Evaluator, owner: ObjectValue, name: string): Value | undefined {
  const [factory, other] = (owner.interfaces ?? []).flatMap((declaration) => factoriesOf(cx, declaration));
  const user = owner.place.root.variable?.fn;
  if (!factory || other || owner.fields || (user && isWithin(user, factory))) return undefined;
  const made = cx.returned(functionValue(factory, undefined), undefined, `${owner.id}/`, owner.place);
  const method = made.kind === "object" && made.fields?.has(name) ? cx.settle(cx.member(made, name)) : undefined;
  return method?.kind === "function" ? method : undefined;
}

/** An interface that no class names is met by whatever the callers pass. Only what is waited for is worth the search. */
function passedMethod(cx: Evaluator, owner: ObjectValue, name: string, returns: Type): Value | undefined {
  const { variable } = owner.place.root;
  const isPromise = returns.kind === "named" && PROMISE_TYPE.test(returns.name);
  if (!variable || !isPromise || !owner.interfaces || !isBareParameter(owner.place)) return undefined;
  const { classes = [], interfaces = [] } = traitsOf(argumentsFor(cx, variable));
  const candidates = new Set([...classes, ...interfaces.flatMap((declaration) => implementersOf(cx, declaration))]);
  const methods = [...candidates].flatMap((each) => classMember(cx, { ...owner, classes: [each] }, [each], name) ?? []);
  return methods.length > 0 ? either([...methods.slice(0, LIMITS.alternatives - 1), UNKNOWN]) : undefined;
}

function staticMember(cx: Evaluator, owner: Value & { kind: "class" }, name: string): Value {
  for (const definition of lineOf(cx, owner.definition)) {
    const member = definition.statics.get(name);
    if (member?.method) return methodValue(cx, member.method, owner);
    if (member?.getter) return cx.returned(functionValue(member.getter, undefined, owner), [], `${owner.id}.${name}/`);
    if (member) return staticField(cx, definition, member, name);
  }
  const model = modelLock(cx, owner);
  return model ? resolve(cx, model, name) : UNKNOWN;
}

/** `super.name`, or with "constructor" the function that `super(...)` runs. */
export function superMember(cx: Evaluator, home: Home | undefined, self: Value, name: string): Value {
  if (!home || home.kind === "record") return UNKNOWN;
  for (const { members, statics, construct } of lineOf(cx, home.owner).slice(1)) {
    const method = name === "constructor" ? construct : (home.kind === "static" ? statics : members).get(name)?.method;
    if (method) return methodValue(cx, method, self);
  }
  const settled = cx.settle(self);
  const lock = settled.kind === "object" ? inheritedLock(cx, settled) : undefined;
  return lock ? methodOf(lock, name) : UNKNOWN;
}
