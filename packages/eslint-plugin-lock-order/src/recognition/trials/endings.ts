/* The second question: what does a holder do to let the next caller in? With no answer, it is not a lock. */
import type { Form } from "../../libraries/row.js";
import { isPrimitive, Thing, type Datum, type Traces } from "../machine/data.js";
import { Future } from "../machine/event-loop.js";
import type { Method } from "../owners.js";
import { fill, type Exclusion } from "./exclusion.js";
import { trial, type Caller, type Stage, type Way } from "./stage.js";

/** Something that a holder may do. It gives what that returns. */
type Action = (stage: Stage, holder: Caller) => Datum;

/** A holder that keeps `waiter` out. */
export interface Standoff {
  readonly holder: Exclusion;
  readonly waiter: Way;
}

export interface Release {
  readonly method: Method;
  readonly takesGuard: boolean;
  readonly traces: Traces;
}

export interface Ending {
  readonly hold: Form["hold"];
  readonly guardRelease: readonly string[];
  readonly releases: readonly Release[];
  /** What a second release does. */
  readonly again: readonly { through: "result" | "lock"; effect: "hurts" | "throws" }[];
  /** A job that fails leaves the lock held. */
  readonly leaks: boolean;
  /** A job can let go of the lock before it ends. */
  readonly letsGoEarly: boolean;
}

const NO_ENDING = { guardRelease: [], releases: [], again: [], leaks: false, letsGoEarly: false };

const endJob: Action = (_, { job }) => void job?.end.resolve();
const failJob: Action = (_, { job }) => void job?.end.reject();
const callJobArgument: Action = ({ machine }, { job }) => machine.call(job?.args.find(isFunction), undefined, []);
const callResult: Action = ({ machine }, { value }) => machine.call(value, undefined, []);

function callOnResult(name: string): Action {
  return ({ machine }, { value }) => machine.call(machine.read(value, name), value, []);
}

function callOnLock(method: Method, takesGuard: boolean): Action {
  return (stage, { args, value }) => stage.invoke(method, takesGuard ? [value] : args);
}

function isFunction(value: Datum): boolean {
  return typeof value === "function";
}

/** What the action did, if it lets exactly one more in. A latch that opens for everyone lets in more. */
function frees(standoff: Standoff, action: Action): Traces | undefined {
  const effect = effectOf(standoff, action);
  return effect?.givesBack === false ? effect.traces : undefined;
}

function effectOf({ holder, waiter }: Standoff, action: Action): { traces: Traces; givesBack: boolean } | undefined {
  return trial(holder.setup, (stage) => {
    const first = fill(stage, holder);
    const next = stage.enter(waiter);
    // The same time passes with nothing done, so that time alone gets no credit.
    stage.machine.loop.settle();
    if (!first.isIn || next.isIn) return undefined;
    const traces = stage.machine.retrace();
    let given: Datum;
    stage.act(() => (given = action(stage, first)));
    stage.machine.retrace();
    const value: unknown = given instanceof Future ? given.value : given;
    const givesBack = first.args.some((arg) => !isPrimitive(arg) && carries(value, arg));
    const hasLeft = next.outcome === "blocked" || next.state !== "pending";
    const gotIn = next.isIn || (hasLeft && stage.enter(waiter).isIn);
    return gotIn && stage.enter(waiter).isWaiting ? { traces, givesBack } : undefined;
  });
}

function carries(value: unknown, item: Datum): boolean {
  const parts: unknown[] = value instanceof Thing ? [...value.fields.values()] : Array.isArray(value) ? value : [value];
  return parts.includes(item);
}

function secondTime({ holder, waiter }: Standoff, action: Action, through: "result" | "lock"): Ending["again"] {
  const effect = trial(holder.setup, (stage) => {
    const first = fill(stage, holder);
    stage.act(() => action(stage, first));
    stage.enter(waiter);
    const traces = stage.machine.retrace();
    if (!stage.act(() => action(stage, first))) return "throws";
    return traces.counted || stage.enter(waiter).isIn ? "hurts" : undefined;
  });
  return effect ? [{ through, effect }] : [];
}

/** `siblings` are the methods that may release it. */
export function findEnding(standoff: Standoff, siblings: readonly Method[]): Ending | undefined {
  return standoff.holder.way.args.includes("job") ? endingOfJob(standoff) : endingOfHold(standoff, siblings);
}

function endingOfJob(standoff: Standoff): Ending | undefined {
  const takesReleaser = frees(standoff, callJobArgument) !== undefined;
  if (!frees(standoff, endJob)) return takesReleaser ? { ...NO_ENDING, hold: "callback-releaser" } : undefined;
  const leaks = trial(standoff.holder.setup, (stage) => {
    const first = fill(stage, standoff.holder);
    stage.act(() => failJob(stage, first));
    return stage.enter(standoff.waiter).isWaiting;
  });
  return { ...NO_ENDING, hold: "callback", leaks: leaks === true, letsGoEarly: takesReleaser };
}

function endingOfHold(standoff: Standoff, siblings: readonly Method[]): Ending | undefined {
  const result = trial(standoff.holder.setup, (stage) => stage.enter(standoff.holder.way).value);
  const isReleaser = isFunction(result) && frees(standoff, callResult) !== undefined;
  const guardRelease = methodsOf(result).filter(
    (name) => frees(standoff, callOnResult(name)) ?? leavesItToUnseenCode(standoff, name),
  );
  const effects = siblings.flatMap((method) => {
    for (const takesGuard of result !== undefined && method.fn.parameters.length > 0 ? [false, true] : [false]) {
      const effect = effectOf(standoff, callOnLock(method, takesGuard));
      if (effect) return [{ method, takesGuard, ...effect }];
    }
    return [];
  });
  // A channel's `receive` makes room too, but it gives back what was put in.
  const releases = effects.some(({ givesBack }) => givesBack) ? [] : effects;
  const [guardMethod] = guardRelease;
  const [release] = releases;
  const throughResult = isReleaser ? callResult : guardMethod === undefined ? undefined : callOnResult(guardMethod);
  if (!throughResult && !release) return undefined;

  const again = [
    ...(throughResult ? secondTime(standoff, throughResult, "result") : []),
    ...(release ? secondTime(standoff, callOnLock(release.method, release.takesGuard), "lock") : []),
  ];
  const hold = result === undefined ? "manual" : guardMethod === undefined || isReleaser ? "releaser" : "guard";
  return { ...NO_ENDING, hold, guardRelease, releases, again };
}

function methodsOf(guard: Datum): string[] {
  if (!(guard instanceof Thing)) return [];
  const declared = [...(guard.maker?.definition.members ?? [])].filter(
    ([, { method, definitions }]) => method ?? definitions[0]?.value.kind === "function",
  );
  const own = [...guard.fields].filter(([, value]) => isFunction(value));
  return [...new Set([...declared, ...own].flatMap(([name]) => (typeof name === "string" ? [name] : [])))];
}

/** A guard whose method calls one that the lock inherits from another file is trusted to release. */
function leavesItToUnseenCode({ holder }: Standoff, name: string): boolean {
  const calls = trial(holder.setup, (stage) => {
    const first = fill(stage, holder);
    const traces = stage.machine.retrace();
    stage.act(() => callOnResult(name)(stage, first));
    return traces.unseenCalls;
  });
  const inherited = calls?.map(({ from }) => from?.owner).filter((owner) => owner instanceof Thing);
  return inherited?.some(({ maker }) => maker && maker.definition === holder.setup.owner.definition) === true;
}
