/* What unseen code is taken to do: nothing, unless it is used as a queue, a map, an emitter or a deferred promise. */
import { ensure } from "../../collections.js";
import { UNSEEN_METHODS } from "../../libraries/vocabulary.js";
import { methodOf } from "./collections.js";
import { isPrimitive, itemsOf, StandIn, textOf, type Datum, type Machine } from "./data.js";
import { globalNamed } from "./globals.js";

export function readStandIn(machine: Machine, owner: StandIn, name: Datum): Datum {
  if (owner.fields.has(name)) return owner.fields.get(name);
  if (typeof name === "number" && owner.queue) return owner.queue[name];
  switch (typeof name === "string" ? UNSEEN_METHODS.get(name) : undefined) {
    case "promise":
      return (owner.future ??= machine.loop.future());
    case "resolve":
      return (value) => void (owner.future ??= machine.loop.future()).resolve(value);
    case "size":
      return owner.queue?.length ?? owner.map?.size ?? 0;
    case "enqueue":
      return methodOf(machine, (owner.queue ??= []), "push");
    case "dequeue":
      return methodOf(machine, (owner.queue ??= []), "shift");
    case "peek":
      return () => owner.queue?.[0];
    case "copy":
      return owner.origin === "argument" && !owner.queue
        ? () => itemsOf(owner)
        : unseenMember(owner, owner.fields, name);
    case "isEmpty":
      return () => !owner.queue?.length;
    case "map":
      return methodOf(machine, (owner.map ??= new Map()), textOf(name));
    default:
      return unseenMember(owner, owner.fields, name);
  }
}

export function unseenMember(owner: Datum, fields: Map<Datum, Datum>, name: Datum): Datum {
  return ensure(fields, name, () => new StandIn("other", `${textOf(owner)}.${textOf(name)}`, { owner, name }));
}

export function callStandIn(machine: Machine, callee: StandIn, args: readonly Datum[]): Datum {
  if (callee.onCall) return callee.onCall(...args);
  const { owner, name } = callee.from ?? {};
  const [first, second] = args;
  if (name === "call" || name === "apply") {
    const given = name === "call" ? args.slice(1) : Array.isArray(second) ? second : [];
    return machine.call(owner, first, given);
  }
  if (name === "bind") return (...rest) => machine.call(owner, first, [...args.slice(1), ...rest]);
  const does = typeof name === "string" ? UNSEEN_METHODS.get(name) : undefined;
  if (does === "runInContext" && second !== undefined) return machine.call(second, undefined, args.slice(2));
  if (does === "runSoon") return machine.call(globalNamed(machine, "setImmediate"), undefined, args);
  if (!isPrimitive(owner) && actAsEmitter(machine, owner, does, args)) return owner;

  machine.traces.unseenCalls.push(callee);
  const text = `${callee.text}(${args.map(textOf).join()})`.slice(-200);
  const argument = [owner, ...args].find((each) => each instanceof StandIn && each.origin === "argument");
  // `normalise(path)` is the same key each time that it is worked out.
  return argument ? machine.shared(text, () => new StandIn("result", text)) : new StandIn("result", text);
}

/** Gives whether the call was all about listeners that the machine knows. Others may well hear an event too. */
function actAsEmitter(machine: Machine, emitter: object, does: string | undefined, args: readonly Datum[]): boolean {
  const [event, given] = args;
  const key = `listeners of ${textOf(event)}`;
  const extras = machine.extrasOf(emitter);
  const listeners = (extras.get(key) ?? []) as [listener: Datum, isOnce: boolean][];
  switch (does) {
    case "listen":
    case "listenOnce":
      extras.set(key, [...listeners, [given, does === "listenOnce"]]);
      return typeof given === "function";
    case "stopListening":
      extras.set(key, given === undefined ? [] : listeners.filter(([listener]) => listener !== given));
      return true;
    case "emit":
      extras.set(
        key,
        listeners.filter(([, isOnce]) => !isOnce),
      );
      for (const [listener] of listeners) machine.call(listener, undefined, args.slice(1));
      return listeners.length > 0;
    default:
      return false;
  }
}
