/* The first question: if enough callers are in, does the next one wait? */
import type { Capacity } from "../../libraries/row.js";
import type { Fn, Variable } from "../../lowering/ir.js";
import { footprintOf, ownFootprint } from "../footprint.js";
import type { Method, Owner } from "../owners.js";
import { functionNamed, functionsIn, meaningOf, operandsOf, stepsOf, visitParts } from "../syntax.js";
import {
  trial,
  withArgument,
  type Argument,
  type Caller,
  type Setting,
  type Setup,
  type Stage,
  type Way,
} from "./stage.js";

/** Something that lets in more callers than this is taken to have no limit. */
const MAX_SLOTS = 32;
const MAX_PARAMETERS = 5;
const MAX_SETTINGS = 8;
/** A lock may log and measure, but no more than this. */
const MAX_UNSEEN_CALLS = 12;
const MAX_OPENERS = 4;
const MAX_WORDS = 4;

export const OMITTED: Argument = { value: undefined };

/** A way to call a method that lets `slots` callers in, and makes the next one wait. */
export interface Exclusion {
  readonly setup: Setup;
  readonly way: Way;
  readonly slots: number;
}

/** Lets callers in until the lock is full, and gives the first. */
export function fill(stage: Stage, { way, slots }: Exclusion): Caller {
  const first = stage.enter(way);
  for (let count = 1; count < slots; count++) stage.enter(way);
  return first;
}

/** Whether `way` waits while the lock is full. */
export function isKeptOut(exclusion: Exclusion, way: Way): boolean {
  return trial(exclusion.setup, (stage) => fill(stage, exclusion).isIn && stage.enter(way).isWaiting) === true;
}

/** Whether `way` gets in while the lock is full. One that is not kept out may also have given up. */
export function letsIn(exclusion: Exclusion, way: Way): boolean {
  return trial(exclusion.setup, (stage) => fill(stage, exclusion).isIn && stage.enter(way).isIn) === true;
}

interface Count {
  /** `Infinity` if all got in, and 0 if none did or one was turned away. */
  readonly slots: number;
  readonly comparedNumbers: boolean;
  readonly usedUnseenNumber: boolean;
}

function countSlots(setup: Setup, way: Way, most = MAX_SLOTS): Count {
  const count = trial(setup, (stage): Count => {
    let { comparedNumbers, usedUnseenNumber } = stage.machine.traces;
    for (let slots = 0; slots <= most; slots++) {
      const caller = stage.enter(way);
      comparedNumbers ||= caller.traces.comparedNumbers;
      usedUnseenNumber ||= caller.traces.usedUnseenNumber;
      if (!caller.isIn) return { slots: caller.isWaiting ? slots : 0, comparedNumbers, usedUnseenNumber };
      // Only something that counts can let two in and stop a later one.
      if (slots > 0 && !comparedNumbers && !setup.number) break;
    }
    return { slots: Infinity, comparedNumbers, usedUnseenNumber };
  });
  return count ?? { slots: 0, comparedNumbers: false, usedUnseenNumber: false };
}

export function findExclusion(owner: Owner, method: Method): Exclusion | undefined {
  const plain: Setup = { owner, ...callThatMakes(owner) };
  const ways = waysToCall(plain, method);
  if (ways[0] && doesOtherWork(plain, ways[0])) return undefined;
  const counts: Count[] = [];
  for (const way of ways) {
    const count = countSlots(plain, way, way === ways[0] ? MAX_SLOTS : 1);
    if (count.slots > 0 && count.slots < Infinity) return { setup: plain, way, slots: count.slots };
    counts.push(count);
  }
  const admitsNobody = counts.every(({ slots }) => slots === 0);
  const mayHaveLimit = admitsNobody || counts.some(({ comparedNumbers }) => comparedNumbers);
  const setups: Setup[] = [
    ...(mayHaveLimit ? settingsOf(owner) : []).map((at) => ({ owner, number: { at, value: 1 } })),
    ...(admitsNobody ? openersOf(owner, method) : []).map((opener) => ({ ...plain, opener })),
  ];
  for (const setup of setups) {
    const way = waysToCall(setup, method)
      .slice(0, 3)
      .find((each) => countSlots(setup, each, 1).slots === 1);
    if (way) return { setup, way, slots: 1 };
  }
  return undefined;
}

/** Most candidates turn out to be ordinary methods at the first call, which spares them the other trials. */
function doesOtherWork(setup: Setup, way: Way): boolean {
  const isBusy = trial(setup, (stage) => {
    const { traces, job } = stage.enter(way);
    return (
      (!job && traces.awaitedUnseen && !footprintOf(way.method.fn).polls) ||
      traces.unseenCalls.length > MAX_UNSEEN_CALLS
    );
  });
  return isBusy ?? true;
}

/** The methods that set something which `method` only tests. One that touches its own state would be a signal. */
function openersOf({ methods }: Owner, method: Method): Method[] {
  const { tested, written } = footprintOf(method.fn);
  const opens = ({ fn }: Method) => {
    const sets = [...ownFootprint(fn).written];
    return sets.some((state) => tested.has(state)) && ![...footprintOf(fn).written].some((state) => written.has(state));
  };
  return methods.filter(opens).slice(0, MAX_OPENERS);
}

/** Where the number of slots comes from; undefined if there is always one. */
export function findCapacity({ setup, way }: Exclusion): Capacity[] | undefined {
  const { owner } = setup;
  // A queue may run several jobs at once, but only one for each key.
  const apart: Way = { ...way, args: way.args.map((argument) => (argument === "same" ? "own" : argument)) };
  const givesSlots = (at: Setting) =>
    [way, apart].some((each) => countSlots({ owner, number: { at, value: 3 } }, each, 3).slots === 3);
  const takesOne = (at: Setting) => countSlots({ owner, number: { at, value: 1 } }, way, 1).slots === 1;
  const inputs = settingsOf(owner).filter((at) => givesSlots(at) && takesOne(at));
  const { slots, usedUnseenNumber } = countSlots(setup.number ? { owner } : setup, way);
  if (inputs.length === 0 && slots === 1) return undefined;
  const isKnown = slots === 1 || (slots > 0 && !usedUnseenNumber);
  return isKnown ? [...inputs, { slots: slots === Infinity ? "unbounded" : slots }] : inputs;
}

/** A factory that is given functions can only be tried with the ones that the file gives it. */
function callThatMakes({ kind, maker }: Owner): Pick<Setup, "like"> {
  const like =
    kind === "scope" &&
    maker?.module.creations.find(({ callee, args }) => functionNamed(callee) === maker && args.some(functionNamed));
  return like ? { like } : {};
}

/** The parameters of the constructor or factory, and the properties that it reads from them. */
function settingsOf({ maker }: Owner): Setting[] {
  if (!maker) return [];
  const options = new Map<string, Setting>();
  for (const operand of functionsIn(maker).flatMap(stepsOf).flatMap(operandsOf))
    visitParts(operand, (part) => {
      if (part.kind !== "member") return;
      const object = meaningOf(part.object);
      const given = object.kind === "default" ? object.operand : object;
      const argument = given.kind === "variable" ? maker.parameters.indexOf(given.variable) : -1;
      if (argument >= 0) options.set(`${argument}.${part.name}`, { argument, option: part.name });
    });
  return [...maker.parameters.map((_, argument) => ({ argument })), ...options.values()].slice(0, MAX_SETTINGS);
}

/** The ordinary way first: every parameter that has no default is given something. */
export function ordinaryWay(setup: Setup, method: Method): Way {
  const { fn } = method;
  const args = fn.parameters
    .slice(0, MAX_PARAMETERS)
    .map((parameter): Argument => (parameter.isRest || hasDefault(fn, parameter) ? OMITTED : "same"));
  const way = { method, args };
  if (!args.includes("same")) return way;
  const job = trial(setup, (stage) => {
    const caller = stage.enter(way);
    return caller.args.findIndex((arg) => caller.traces.unseenCalls.some((callee) => callee === arg));
  });
  return job === undefined || job < 0 ? way : withArgument(way, job, "job");
}

function waysToCall(setup: Setup, method: Method): Way[] {
  const ordinary = ordinaryWay(setup, method);
  const given = ordinary.args.flatMap((argument, position) => (argument === "same" ? [position] : []));
  const replacing = (from: number, other: Argument): Way => ({
    method,
    args: ordinary.args.map((argument, position) => (argument === "same" && position >= from ? other : argument)),
  });
  const withWords = ordinary.args.flatMap((argument, position) =>
    argument === "job" ? [] : wordsOf(method.fn).map((word) => withArgument(ordinary, position, word)),
  );
  return [
    ordinary,
    // Trailing options, then an owner's token, then a weight, then a mode.
    ...given.toReversed().map((position) => replacing(position, OMITTED)),
    ...(given.length > 0 ? [replacing(0, "own"), replacing(0, { value: 1 })] : []),
    ...withWords,
  ];
}

export function wordsOf(fn: Fn): Argument[] {
  const { words } = footprintOf(fn);
  return words.size > MAX_WORDS ? [] : [...words].map((value) => ({ value }));
}

function hasDefault(fn: Fn, parameter: Variable): boolean {
  return fn.body.some(
    (statement) =>
      statement.kind === "assign" &&
      statement.value.kind === "default" &&
      statement.value.operand.kind === "variable" &&
      statement.value.operand.variable === parameter,
  );
}
