/* Properties and classes. As with `?.`, a property of nothing is nothing. */
import type { Member } from "../../lowering/ir.js";
import { isCollection, noteKept, readCollection, writeCollection } from "./collections.js";
import {
  isNullish,
  itemsOf,
  lazyFrame,
  StandIn,
  textOf,
  Thing,
  type Datum,
  type Machine,
  type Maker,
  type Routine,
} from "./data.js";
import { Future } from "./event-loop.js";
import { readStandIn, unseenMember } from "./stand-ins.js";

export function readMember(machine: Machine, owner: Datum, name: Datum): Datum {
  if (isNullish(owner)) return undefined;
  if (owner instanceof Thing) return readThing(machine, owner, keyOf(name));
  if (owner instanceof StandIn) return readStandIn(machine, owner, name);
  if (isCollection(owner)) return readCollection(machine, owner, name);
  if (typeof owner === "function") return readRoutine(machine, owner, name);
  // Calls of `then` are lowered to tasks, so this one is only looked at.
  if (owner instanceof Future) return name === "then" ? () => owner : machine.extrasOf(owner).get(name);
  return unseenMember(owner, new Map(), name);
}

export function writeMember(machine: Machine, owner: Datum, name: Datum, value: Datum): void {
  noteKept(value);
  if (typeof value === "number" && owner instanceof Thing && owner.fields.get(name) !== value)
    machine.traces.counted = true;
  if (owner instanceof Thing) owner.fields.set(keyOf(name), value);
  else if (owner instanceof StandIn) owner.fields.set(name, value);
  else if (isCollection(owner)) writeCollection(machine, owner, name, value);
  else if (typeof owner === "function" || owner instanceof Future) machine.extrasOf(owner).set(name, value);
}

function keyOf(name: Datum): Datum {
  return name instanceof Thing ? name : textOf(name);
}

function readRoutine(machine: Machine, routine: Routine, name: Datum): Datum {
  if (name === "call") return (self, ...args) => machine.call(routine, self, args);
  if (name === "apply") return (self, args) => machine.call(routine, self, itemsOf(args));
  if (name !== "bind") return machine.extrasOf(routine).get(name);
  return (self, ...first) =>
    (...rest) =>
      machine.call(routine, self, [...first, ...rest]);
}

function readThing(machine: Machine, owner: Thing, name: Datum): Datum {
  if (owner.fields.has(name)) return owner.fields.get(name);
  const getter = owner.getters.get(name);
  if (getter) return machine.call(getter, owner, []);
  return owner.maker && typeof name === "string" ? readDeclared(machine, owner, owner.maker, name) : undefined;
}

/** What `maker` or one of its bases declares as `name`. */
export function readDeclared(machine: Machine, owner: Thing, maker: Maker, name: string): Datum {
  for (let current: Maker | undefined = maker; current; current = baseOf(machine, current)) {
    const member = (owner.isClass ? current.definition.statics : current.definition.members).get(name);
    if (member?.method) return machine.closure(member.method, current.scope);
    if (member?.getter) return machine.call(machine.closure(member.getter, current.scope), owner, []);
    if (member?.definitions.length) return initialise(machine, owner, current, name, member);
  }
  // A field that the file never writes comes from a base class or from a user.
  return maker.definition.module.writes.has(name) ? undefined : unseenMember(owner, owner.fields, name);
}

/** A field's initialiser runs when the field is first read, so the rest of a large class costs nothing. */
function initialise(machine: Machine, owner: Thing, maker: Maker, name: string, member: Member): Datum {
  const { scope, construct } = maker.definition;
  const first = member.definitions.find(({ fn }) => fn === scope || (fn.home && fn !== construct && !fn.name));
  owner.fields.set(name, undefined);
  const frame = first && (first.fn === scope ? maker.scope : lazyFrame(first.fn, maker.scope, owner));
  const value = first && frame && machine.evaluate(first.value, frame);
  writeMember(machine, owner, name, value);
  return value;
}

export function baseOf(machine: Machine, { definition, scope }: Maker): Maker | undefined {
  machine.step();
  const base = definition.base && machine.evaluate(definition.base, scope);
  return base instanceof Thing && base.isClass ? base.maker : undefined;
}

export function runConstructor(machine: Machine, maker: Maker | undefined, self: Datum, args: readonly Datum[]): void {
  if (!maker) return;
  const { construct } = maker.definition;
  if (construct) machine.call(machine.closure(construct, maker.scope), self, args);
  else runConstructor(machine, baseOf(machine, maker), self, args);
}
