/*
 * The machine runs lowered code on made-up inputs, to see whether callers take turns. It is a model: it has its own
 * clock, promises and globals, and nothing that it runs can reach the real ones.
 */
import type { Class, Expr, Fn, Primitive, Statement } from "../../lowering/ir.js";
import type { EventLoop, Future } from "./event-loop.js";

export type Datum = Primitive | Thing | StandIn | Routine | Future | Datum[] | Map<Datum, Datum> | Set<Datum>;

export type Routine = (this: Datum, ...args: Datum[]) => Datum;

/** A class as a value: its definition, and the variables that its methods see. */
export interface Maker {
  readonly definition: Class;
  readonly scope: Frame;
}

/** A literal, an instance of a class, or the class itself. */
export class Thing {
  readonly fields = new Map<Datum, Datum>();
  readonly getters = new Map<Datum, Routine>();

  constructor(
    readonly maker?: Maker,
    readonly isClass = false,
  ) {}
}

/** Something whose code is not seen: an import, a made-up argument, or whatever comes of one. */
export class StandIn {
  readonly fields = new Map<Datum, Datum>();
  /** What it holds when it is used as a queue, a map or a deferred promise. */
  queue: Datum[] | undefined;
  map: Map<Datum, Datum> | undefined;
  future: Future | undefined;
  /** Set on an argument that is there to be called. */
  onCall: Routine | undefined;
  /** It is known to be something, so a test of it is true. Tests of the others are guesses. */
  exists: boolean;

  constructor(
    readonly origin: "argument" | "made" | "result" | "other",
    /** What it stands for in a string. Equal computations give equal texts, so keys made from it still match. */
    readonly text: string,
    readonly from?: { readonly owner: Datum; readonly name: Datum },
  ) {
    this.exists = origin === "argument" || origin === "made";
  }
}

/** One run of a function. */
export interface Frame {
  readonly fn: Fn;
  readonly parent: Frame | undefined;
  readonly self: Datum;
  readonly args: readonly Datum[];
  readonly slots: Map<number, Datum>;
  /** It is not run: each variable gets its first value when it is first read. */
  readonly isLazy: boolean;
}

/** An exception of the code being run. */
export class Thrown extends Error {}

/** The thread would stop here until another thread acts. */
export class Blocked extends Error {}

/** The code ran too long, or grew too much, to be a lock. */
export class GaveUp extends Error {}

/** Made once, since taking a stack trace costs more than a whole trial. */
export const THROWN = new Thrown();
export const BLOCKED = new Blocked();
export const GAVE_UP = new GaveUp();

/** What the code did besides changing its state. */
export interface Traces {
  readonly functions: Set<Fn>;
  /** The stand-ins that it called. */
  readonly unseenCalls: StandIn[];
  /** The tests whose outcome had to be guessed. */
  guesses: number;
  /** A number in a field was changed. */
  counted: boolean;
  awaitedUnseen: boolean;
  comparedNumbers: boolean;
  usedUnseenNumber: boolean;
  usedAtomics: boolean;
}

/** The parts of the machine call one another without end, so they do it through this and never import each other. */
export interface Machine {
  readonly loop: EventLoop;
  readonly traces: Traces;
  /** Counts a step, and gives up after too many. */
  step(): void;
  isTruthy(value: Datum): boolean;
  toNumber(value: Datum): number;
  /** The one stand-in, class or global of this name. */
  shared(key: unknown, make: () => Datum): Datum;
  /** The properties of a function or a collection. */
  extrasOf(owner: object): Map<Datum, Datum>;

  /** Undefined unless the import is looked into. */
  imported(expr: Expr & { kind: "import" }): Datum;

  evaluate(expr: Expr, frame: Frame): Datum;
  closure(fn: Fn, parent: Frame | undefined): Routine;
  /** Runs `body` as an async function does. */
  spawn(body: readonly Statement[], frame: Frame, result?: Expr): Future;
  call(callee: Datum, self: Datum, args: readonly Datum[]): Datum;
  construct(callee: Datum, args: readonly Datum[]): Datum;
  read(owner: Datum, name: Datum): Datum;
  write(owner: Datum, name: Datum, value: Datum): void;
}

export function isNullish(value: Datum): value is null | undefined {
  return value === undefined || value === null;
}

export function isPrimitive(value: Datum): value is Primitive {
  return value === null || (typeof value !== "object" && typeof value !== "function");
}

export function textOf(value: Datum): string {
  if (value instanceof StandIn) return value.text;
  return isPrimitive(value) ? String(value) : "[object]";
}

/** What a loop or a spread finds in `value`. An argument may be a list of keys, and then stands for its one item too. */
export function itemsOf(value: Datum): Datum[] {
  if (Array.isArray(value) || value instanceof Set || value instanceof Map) return [...value];
  if (!(value instanceof StandIn)) return [];
  return value.origin === "argument" && !value.queue ? [value] : [...(value.queue ?? [])];
}

export function lazyFrame(fn: Fn, parent: Frame | undefined, self?: Datum, args: readonly Datum[] = []): Frame {
  return { fn, parent, self, args, slots: new Map(), isLazy: true };
}
