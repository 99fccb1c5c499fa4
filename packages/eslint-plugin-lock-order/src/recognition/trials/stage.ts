/* One trial: a fresh owner on a fresh machine, and callers that are watched as they try to get in. */
import type { Call, Class, Fn, Primitive } from "../../lowering/ir.js";
import { Blocked, GaveUp, lazyFrame, StandIn, Thing, Thrown, type Datum, type Frame } from "../machine/data.js";
import type { Traces } from "../machine/data.js";
import { Future } from "../machine/event-loop.js";
import { Model } from "../machine/machine.js";
import { runConstructor } from "../machine/objects.js";
import type { Method, Owner } from "../owners.js";

/** An argument of the constructor or factory, or a property of one. */
export interface Setting {
  readonly argument: number;
  readonly option?: string;
}

/** How the owner is made: from nothing, with one number, or as a call in the file makes it. */
export interface Setup {
  readonly owner: Owner;
  readonly number?: { readonly at: Setting; readonly value: number };
  readonly like?: Call;
  /** A method that must have run first, as `open()` must. */
  readonly opener?: Method;
}

/** The job to run, something made up (the same for every caller, or each one's own), or a constant. */
export type Argument = "job" | "same" | "own" | { readonly value: Primitive };

/** One way to call a method. */
export interface Way {
  readonly method: Method;
  readonly args: readonly Argument[];
}

export function withArgument(way: Way, position: number, argument: Argument): Way {
  return { ...way, args: way.args.with(position, argument) };
}

export class Caller {
  args: Datum[] = [];
  result: Datum;
  outcome: "returned" | "threw" | "blocked" = "returned";
  /** It had not been answered before the clock moved. */
  hadToWait = false;
  /** Its job, once that has started. The job goes on until the trial ends it. */
  job: { readonly end: Future; readonly args: Datum[] } | undefined;

  constructor(
    readonly way: Way,
    readonly traces: Traces,
  ) {}

  get isIn(): boolean {
    return this.way.args.includes("job") ? this.job !== undefined : this.state === "fulfilled";
  }

  get isWaiting(): boolean {
    return this.hadToWait && !this.isIn;
  }

  get state(): Future["state"] {
    if (this.outcome !== "returned") return this.outcome === "threw" ? "rejected" : "pending";
    return this.result instanceof Future ? this.result.state : "fulfilled";
  }

  /** What `await` would give it. */
  get value(): Datum {
    return this.result instanceof Future ? (this.result.value as Datum) : this.result;
  }
}

export class Stage {
  readonly machine: Model;
  readonly #owner: Owner;
  readonly #frame: Frame;
  readonly #self: Thing | undefined;
  #callers = 0;

  constructor(setup: Setup) {
    const { definition, scope, kind, helpers } = (this.#owner = setup.owner);
    this.machine = new Model(helpers);
    const outer = scope.parent && framesAround(scope.parent);
    const args = this.#argumentsFor(setup, outer);
    this.#frame = lazyFrame(scope, outer, new StandIn("made", "this"), definition ? [] : args);
    if (definition) this.#self = this.#make(definition, kind, args);
    const { opener } = setup;
    if (opener) this.act(() => this.invoke(opener, []));
  }

  #make(definition: Class, kind: Owner["kind"], args: readonly Datum[]): Thing {
    const type = this.machine.evaluate({ kind: "class", definition }, this.#frame);
    const maker = type instanceof Thing ? type.maker : undefined;
    const self = kind === "static" && type instanceof Thing ? type : new Thing(maker);
    if (kind === "instance") this.act(() => runConstructor(this.machine, maker, self, args));
    return self;
  }

  #argumentsFor({ number, like }: Setup, outer: Frame | undefined): Datum[] {
    if (like && outer) return like.args.map((arg) => this.machine.evaluate(arg, outer));
    if (!number) return [];
    const { argument, option } = number.at;
    const options = new Thing();
    options.fields.set(option, number.value);
    return [...Array<Datum>(argument), option === undefined ? number.value : options];
  }

  /** Does something, and lets its effects play out. Gives whether it ran to its end. */
  act(action: () => unknown): boolean {
    try {
      action();
      this.machine.loop.settle();
      return true;
    } catch (error) {
      if (error instanceof Thrown || error instanceof Blocked) return false;
      throw error;
    }
  }

  invoke({ name, fn }: Method, args: readonly Datum[]): Datum {
    const { machine } = this;
    if (this.#owner.definition) return machine.call(machine.read(this.#self, name), this.#self, args);
    return machine.call(machine.closure(fn, this.#frame), this.#recordOf(fn), args);
  }

  /** What the owner's method or property of this name says, of the keys that `way` is given. */
  ask(name: string, way: Way): Datum {
    const method = this.#owner.methods.find((each) => each.name === name);
    if (!method) return this.machine.read(this.#self, name);
    return this.invoke(method, this.#madeUp(new Caller(way, this.machine.traces)));
  }

  /** The literal that `fn` is a method of. */
  #recordOf({ home }: Fn): Datum {
    if (home?.kind !== "record") return undefined;
    const { record } = home;
    const { variable } = record;
    const made = () => this.machine.evaluate(variable ? { kind: "variable", variable } : record, this.#frame);
    return this.machine.shared(record, made);
  }

  /** A new caller arrives. */
  enter(way: Way): Caller {
    const { machine } = this;
    const caller = new Caller(way, machine.retrace());
    caller.args = this.#madeUp(caller);
    try {
      caller.result = this.invoke(way.method, caller.args);
      machine.loop.runTicks();
      caller.hadToWait = caller.state === "pending";
      machine.loop.settle();
    } catch (error) {
      if (!(error instanceof Thrown || error instanceof Blocked)) throw error;
      caller.outcome = error instanceof Blocked ? "blocked" : "threw";
      caller.hadToWait = error instanceof Blocked;
    }
    machine.retrace();
    return caller;
  }

  /** The keys of two methods match even if only one of the methods takes a job before them. */
  #madeUp(caller: Caller): Datum[] {
    const number = ++this.#callers;
    let position = 0;
    return caller.way.args.map((argument) => {
      if (argument === "job") return this.#jobFor(caller);
      const text = `argument ${position++}`;
      if (argument === "own") return new StandIn("argument", `${text} of ${number}`);
      return argument === "same" ? this.machine.shared(text, () => new StandIn("argument", text)) : argument.value;
    });
  }

  #jobFor(caller: Caller): StandIn {
    const job = new StandIn("argument", "job");
    job.onCall = (...args) => (caller.job ??= { end: this.machine.loop.future(), args }).end;
    return job;
  }
}

function framesAround(fn: Fn): Frame {
  return lazyFrame(fn, fn.parent && framesAround(fn.parent), new StandIn("made", "this"));
}

/** Runs a trial on a new stage. Undefined if the code would not come to an end. */
export function trial<T>(setup: Setup, run: (stage: Stage) => T): T | undefined {
  try {
    return run(new Stage(setup));
  } catch (error) {
    const isOfTheCode = [GaveUp, Thrown, Blocked, RangeError].some((type) => error instanceof type);
    if (isOfTheCode) return undefined;
    throw error;
  }
}
