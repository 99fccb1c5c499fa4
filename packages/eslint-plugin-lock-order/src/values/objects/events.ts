/* Emitters and message buses: which of the project's functions a call runs and waits for. */
import { uniqueBy } from "../../collections.js";
import { DISPATCHERS, type Dispatcher } from "../../libraries/dispatchers.js";
import { LIMITS } from "../../limits.js";
import { isSelf, lastName, type Call, type Module } from "../../lowering/ir.js";
import { callsIn } from "../../lowering/walk.js";
import type { Evaluator } from "../model/evaluator.js";
import { mayBeSame } from "../model/place.js";
import type { ObjectValue, Value } from "../model/value.js";
import { callsBack, isThatObject, subjectOf, viewOf } from "../origins/views.js";
import { argumentsReaching, lineOf, literally } from "./classes.js";

const BY_METHOD = new Map(DISPATCHERS.flatMap((row) => row.dispatch.map((name) => [name, row] as const)));

export function mayDispatch(name: string): boolean {
  return BY_METHOD.has(name);
}

/** The functions that `receiver.method(...args)` runs, with what it gives them; undefined if none is known. */
export function handlersOf(
  cx: Evaluator,
  call: Call,
  receiver: Value,
  args: readonly Value[],
): { handlers: Value[]; args: readonly Value[] } | undefined {
  const row = BY_METHOD.get(lastName(call.callee) ?? "");
  const [first] = call.args;
  // `method.call(this)` is no message.
  if (!row || (first && isSelf(first) && !row.isOneEvent)) return undefined;
  if (row.packages && !row.packages.some((name) => isInUse(cx, name, call, receiver))) return undefined;
  const subject = subjectOf(call);
  const event = row.isOneEvent ? subject && lastName(subject) : cx.primitive(args[0]);
  if (typeof event !== "string") return undefined;

  const settled = cx.settle(receiver);
  const bus = settled.kind === "object" ? settled : undefined;
  if (!bus && !row.sharesNames) return undefined;
  const handlers = subscriptionsNear(cx, row, call, event).flatMap((each) => handlersFrom(cx, row, each, event, bus));
  if (handlers.length === 0) return undefined;
  return {
    handlers: uniqueBy(handlers, ({ id }) => id).slice(0, LIMITS.alternatives - 1),
    args: row.isOneEvent ? args : args.slice(1),
  };
}

function isInUse(cx: Evaluator, packageName: string, call: Call, receiver: Value): boolean {
  const imports = ({ file }: Module) => file.specifiers.includes(packageName);
  if (imports(call.module)) return true;
  const value = cx.settle(receiver);
  if (value.kind !== "object") return false;
  const homes = (value.classes ?? []).flatMap((definition) => lineOf(cx, definition).map(({ module }) => module));
  return [...homes, value.place.root.variable?.fn.module].some((module) => module && imports(module));
}

/** The subscribing calls in the files that spell the event's name, or the constant that holds it. */
function subscriptionsNear(cx: Evaluator, row: Dispatcher, call: Call, event: string): Call[] {
  const methods = [...row.subscribe, ...(row.subscribeMethods ? [row.subscribeMethods] : [])];
  const subscribing = String.raw`(?=[^]*\.(${methods.join("|")})[(<])`;
  const constant = call.args[0] && !row.isOneEvent ? lastName(call.args[0]) : undefined;
  const words = [event.match(/[\p{ID_Start}$_][\p{ID_Continue}$]*/gu)?.at(-1), constant];
  const modules = words.flatMap((word) => {
    if (word === undefined) return [];
    const spelling = word === constant || row.isOneEvent ? "" : `(?=[^]*${literally(word)}\\W?["'\`])`;
    return cx.codebase.modulesWith(word, call.module, `^${subscribing}${spelling}`);
  });
  return [...new Set(modules)].flatMap((module) => methods.flatMap((method) => callsIn(module).get(method) ?? []));
}

function handlersFrom(
  cx: Evaluator,
  row: Dispatcher,
  call: Call,
  event: string,
  bus: ObjectValue | undefined,
): Value[] {
  const [name, handler] = call.args;
  const subject = subjectOf(call);
  if (!name || !handler || !subject) return [];
  const anyRun = cx.anyRunOf(call.fn);
  const view = () => viewOf(cx, call.fn, `${call.fn.id}${call.slot}`, subject, bus);
  if (lastName(call.callee) === row.subscribeMethods) {
    const [prefix, method = ""] = event.split(":");
    const listed = cx.settle(cx.evaluate(handler, anyRun));
    if (listed.kind !== "object" || !listed.items?.some((item) => cx.primitive(item) === method)) return [];
    const owner = cx.settle(cx.evaluate(name, view()));
    return owner.kind === "object" && namesOf(cx, owner).includes(prefix) ? [cx.member(owner, method)] : [];
  }

  if (!row.isOneEvent && cx.primitive(cx.evaluate(name, anyRun)) !== event) return [];
  const verdict = row.sharesNames || (bus && isThatBus(cx, bus, cx.settle(cx.evaluate(subject, anyRun))));
  if (verdict === false) return [];
  const value = cx.settle(cx.evaluate(handler, view()));
  const isSure = verdict === true || isSelf(subject) || (bus !== undefined && callsBack(value, bus, subject));
  return isSure ? [value] : [];
}

function isThatBus(cx: Evaluator, bus: ObjectValue, other: Value): boolean | undefined {
  if (bus.classes) return isThatObject(cx, bus, other);
  return other.kind === "object" && mayBeSame(bus.place, other.place);
}

/** What an object may be called on a bus: its `name`, the `name` that it gives its base class, or its class's. */
function namesOf(cx: Evaluator, owner: ObjectValue): unknown[] {
  const [definition] = owner.classes ?? [];
  const [options] = definition ? argumentsReaching(cx, undefined, [definition], [], owner) : [];
  const given = options && cx.primitive(cx.member(options, "name"));
  return [definition?.name, given ?? cx.primitive(cx.member(owner, "name"))];
}
