/* All that trials can tell of one way to take a lock. */
import type { Form, Rule } from "../../libraries/row.js";
import type { Traces } from "../machine/data.js";
import { Future } from "../machine/event-loop.js";
import type { Method } from "../owners.js";
import { findEnding, type Ending, type Standoff } from "./endings.js";
import { fill, isKeptOut, letsIn, OMITTED, ordinaryWay, wordsOf, type Exclusion } from "./exclusion.js";
import { trial, withArgument, type Argument, type Way } from "./stage.js";

/** Guesses beyond these are not tried the other way. */
const MAX_GUESSES = 6;

export interface Acquirer {
  readonly method: Method;
  readonly form: Form;
  readonly ending: Ending | undefined;
  /** Of a call that did not have to wait. */
  readonly traces: Traces;
  /** Some callers get in although the lock is full. */
  readonly hasWayAround: boolean;
  readonly expires: boolean;
}

/** `exclusion.way` as an acquisition, or undefined if nothing that its caller does ends the wait. */
export function asExclusive(exclusion: Exclusion, siblings: readonly Method[]): Acquirer | undefined {
  const acquirer = describe({ holder: exclusion, waiter: exclusion.way }, exclusion, siblings);
  if (!acquirer) return undefined;
  const when = modesOf(exclusion);
  const isReadByDefault = when.some(({ is }) => is === undefined);
  const written = exclusion.way.args.flatMap((argument, position): Rule[] =>
    isReadByDefault && typeof argument === "object" && argument.value !== undefined
      ? [{ argument: position, is: [argument.value], mode: "write" }]
      : [],
  );
  const form: Form = isReadByDefault
    ? { ...acquirer.form, mode: "read", when: written }
    : { ...acquirer.form, ...(when.length > 0 && { when }) };
  return { ...acquirer, form, hasWayAround: acquirer.hasWayAround || hasWayAround(exclusion, form) };
}

/** What another method of the same owner does to the lock: shares it, waits for it, or tries it. */
export function asCompanion(lock: Exclusion, method: Method, siblings: readonly Method[]): Acquirer | undefined {
  const way = ordinaryWay(lock.setup, method);
  const holder = { ...lock, way };
  const keepsOthersOut = isKeptOut(holder, lock.way);
  if (!isKeptOut(lock, way)) return keepsOthersOut ? asTry(holder, lock, siblings) : undefined;
  if (keepsOthersOut) {
    const reader = describe({ holder, waiter: lock.way }, lock, siblings);
    return reader && { ...reader, form: { ...reader.form, mode: "read" } };
  }
  const traces = trial(lock.setup, (stage) => {
    const caller = stage.enter(way);
    return caller.isIn && !caller.job ? caller.traces : undefined;
  });
  if (!traces || traces.unseenCalls.length > 0) return undefined;
  const sync = trial(lock.setup, (stage) => fill(stage, lock).isIn && stage.enter(way).outcome === "blocked") === true;
  const form: Form = { hold: "none", sync, keys: keysOf(lock, way), drains: waitsForAll(lock, way) };
  return { method, form, ending: undefined, traces, hasWayAround: false, expires: false };
}

function asTry(holder: Exclusion, lock: Exclusion, siblings: readonly Method[]): Acquirer | undefined {
  const { way } = holder;
  const refusal = trial(lock.setup, (stage): "throws" | "falsy" | undefined => {
    fill(stage, lock);
    const { state, value, job } = stage.enter(way);
    return job ? undefined : state === "rejected" ? "throws" : state === "fulfilled" && !value ? "falsy" : undefined;
  });
  const acquirer = refusal && describe({ holder, waiter: lock.way }, lock, siblings);
  // A function that gives nothing either way does not tell its caller which it was.
  if (!acquirer || (refusal === "falsy" && acquirer.form.hold === "manual") || way.args.includes("job"))
    return undefined;
  const sync = trial(lock.setup, (stage) => !(stage.enter(way).result instanceof Future)) === true;
  const refuses: Partial<Form> = refusal === "falsy" ? { try: true } : { try: true, when: [{ refuses: refusal }] };
  return { ...acquirer, form: { ...acquirer.form, ...refuses, sync, keys: keysOf(holder, lock.way) } };
}

function describe(standoff: Standoff, lock: Exclusion, siblings: readonly Method[]): Acquirer | undefined {
  const { holder } = standoff;
  const { way, setup } = holder;
  const ending = findEnding(
    standoff,
    siblings.filter((sibling) => sibling !== way.method),
  );
  const seen = trial(setup, (stage) => {
    const first = fill(stage, holder);
    const late = stage.enter(standoff.waiter);
    stage.act(() => stage.machine.loop.waitForHours());
    return { first, late };
  });
  if (!ending || !seen) return undefined;
  const { first, late } = seen;
  // What awaits other work on its way in is more than a lock, and may only have been slow.
  if (!first.job && first.traces.awaitedUnseen) return undefined;
  const givesUpQuietly = late.isIn && !late.job && Boolean(first.value) && !late.value;
  const expires = late.isIn && !givesUpQuietly;
  // Slots that come back with time are a rate limiter's.
  if (expires && ending.releases.length > 0) return undefined;

  const job = way.args.indexOf("job");
  const weight = way.args.findIndex((argument, position) => argument !== "job" && isWeight(holder, position));
  const form: Form = {
    hold: ending.hold,
    keys: keysOf(lock, way),
    ...(job >= 0 && { callback: job }),
    ...(late.outcome === "blocked" && { sync: true }),
    ...(givesUpQuietly && { try: true }),
    ...(weight >= 0 && { weight }),
  };
  const isByToken = way.args.includes("own");
  const { method } = way;
  return { method, form, ending, traces: first.traces, hasWayAround: isByToken || ending.letsGoEarly, expires };
}

/** The arguments that say which lock is meant: a caller with another value there does not wait. */
function keysOf(lock: Exclusion, way: Way): number[] {
  return way.args.flatMap((argument, position) => {
    if (argument === "job" || argument === "own") return [];
    const shared = withArgument(way, position, "same");
    const isKey =
      !isKeptOut(lock, withArgument(way, position, "own")) &&
      (argument === "same" || isKeptOut({ ...lock, way: shared }, shared));
    return isKey ? [position] : [];
  });
}

/** The constants that make an acquisition a reader's, as in `lock("read")`. Leaving one out is a rule with no `is`. */
function modesOf(lock: Exclusion): Rule[] {
  const { way } = lock;
  const choices: Argument[] = [...wordsOf(way.method.fn), { value: true }, { value: false }, OMITTED];
  return way.args.flatMap((argument, position) =>
    (argument === "job" || argument === "own" ? [] : choices).flatMap((choice): Rule[] => {
      const other = { ...lock, way: withArgument(way, position, choice) };
      if (typeof choice !== "object" || !letsIn(other, other.way) || !isKeptOut(other, way)) return [];
      return [{ argument: position, mode: "read", ...(choice.value !== undefined && { is: [choice.value] }) }];
    }),
  );
}

/** Whether a flag, an option or a test of something unseen, such as an async context, lets a caller past a full lock. */
function hasWayAround(lock: Exclusion, { keys = [], when }: Form): boolean {
  const { way, setup } = lock;
  const getsPast = (other: Way, guess: number) =>
    trial(setup, (stage) => {
      stage.machine.contraryGuess = guess;
      const first = fill(stage, { ...lock, way: other });
      const second = stage.enter(other);
      return first.isIn && second.isIn && Boolean(second.value) === Boolean(first.value);
    }) === true;
  const guessesIn = (other: Way) =>
    trial(setup, (stage) => Math.max(fill(stage, lock).traces.guesses, stage.enter(other).traces.guesses)) ?? 0;
  const isGuessedWrong = (other: Way) =>
    Array.from({ length: Math.min(guessesIn(other), MAX_GUESSES) }).some((_, guess) => getsPast(other, guess));

  const varied = way.args.flatMap((argument, position) =>
    argument === "job" || keys.includes(position) ? [] : [withArgument(way, position, "own")],
  );
  const flagged = way.args.flatMap((argument, position) =>
    typeof argument === "object" ? [withArgument(way, position, "same")] : [],
  );

  const isSkipped = (other: Way) => getsPast(other, -1) && !isKeptOut(lock, other);
  return flagged.some(isSkipped) || (!when && [way, ...varied].some(isGuessedWrong));
}

function isWeight({ setup, way }: Exclusion, position: number): boolean {
  const asking = (value: number) => withArgument(way, position, { value });
  const roomy = setup.number ? { ...setup, number: { ...setup.number, value: 2 } } : setup;
  const fillsAlone = (value: number) => isKeptOut({ setup: roomy, way: asking(value), slots: 1 }, asking(value));
  return fillsAlone(2) && !fillsAlone(1);
}

function waitsForAll(lock: Exclusion, way: Way): boolean {
  const { setup } = lock;
  const roomy = setup.number ? { ...setup, number: { ...setup.number, value: 3 } } : setup;
  return (setup.number !== undefined || lock.slots > 1) && isKeptOut({ ...lock, setup: roomy, slots: 1 }, way);
}

/** Whether a writer that waits keeps new readers out. */
export function prefersWriters(lock: Exclusion, reader: Way): boolean {
  const isKept = trial(lock.setup, (stage) => {
    stage.enter(reader);
    stage.enter(lock.way);
    return stage.enter(reader).isWaiting;
  });
  return isKept === true;
}

/** The methods and properties, among `names`, that are true just while the lock is taken. */
export function heldQueries(lock: Exclusion, names: readonly string[]): string[] {
  return names.filter((name) => {
    const tells = trial(lock.setup, (stage) => {
      const whenFree = stage.ask(name, lock.way);
      fill(stage, lock);
      return whenFree === false && stage.ask(name, lock.way) === true;
    });
    return tells === true;
  });
}
