import { ensure } from "../../collections.js";
import type { Expr, Fn, Statement } from "../../lowering/ir.js";
import {
  GAVE_UP,
  isPrimitive,
  StandIn,
  Thing,
  Thrown,
  THROWN,
  type Datum,
  type Frame,
  type Machine,
  type Routine,
  type Traces,
} from "./data.js";
import { EventLoop, type Future } from "./event-loop.js";
import { evaluate } from "./expressions.js";
import { Imports, type Helpers } from "./imports.js";
import { readMember, runConstructor, writeMember } from "./objects.js";
import { callStandIn } from "./stand-ins.js";
import { run } from "./statements.js";

const MAX_STEPS = 10_000;
const MAX_DEPTH = 40;

/** What a number is taken to be when it comes from unseen code, as a limit that is imported does. */
const UNSEEN_NUMBER = 2;

function noTraces(): Traces {
  return {
    functions: new Set(),
    unseenCalls: [],
    guesses: 0,
    counted: false,
    awaitedUnseen: false,
    comparedNumbers: false,
    usedUnseenNumber: false,
    usedAtomics: false,
  };
}

export class Model implements Machine {
  readonly loop = new EventLoop();
  traces = noTraces();
  /** A test of something unseen is guessed to be false, except for the guess with this number. */
  contraryGuess = -1;
  readonly #shared = new Map<unknown, Datum>();
  readonly #extras = new Map<object, Map<Datum, Datum>>();
  #steps = 0;
  #depth = 0;
  readonly #imports: Imports | undefined;

  constructor(helpers?: Helpers) {
    this.#imports = helpers && new Imports(this, helpers);
  }

  /** What happens from here on is traced afresh. */
  retrace(): Traces {
    return (this.traces = noTraces());
  }

  step(): void {
    if (++this.#steps > MAX_STEPS) throw GAVE_UP;
  }

  isTruthy(value: Datum): boolean {
    if (!(value instanceof StandIn)) return Boolean(value);
    return (value.exists ||= this.traces.guesses++ === this.contraryGuess);
  }

  toNumber(value: Datum): number {
    if (!(value instanceof StandIn)) return isPrimitive(value) ? Number(value) : NaN;
    this.traces.usedUnseenNumber = true;
    // An argument that is a number is a weight, and takes one slot.
    return value.origin === "argument" ? 1 : UNSEEN_NUMBER;
  }

  shared(key: unknown, make: () => Datum): Datum {
    return ensure(this.#shared, key, make);
  }

  extrasOf(owner: object): Map<Datum, Datum> {
    return ensure(this.#extras, owner, () => new Map<Datum, Datum>());
  }

  imported({ specifier, module, name }: Expr & { kind: "import" }): Datum {
    return this.#imports?.valueOf(specifier, module, name);
  }

  evaluate(expr: Expr, frame: Frame): Datum {
    return evaluate(this, expr, frame);
  }

  read(owner: Datum, name: Datum): Datum {
    return readMember(this, owner, name);
  }

  write(owner: Datum, name: Datum, value: Datum): void {
    writeMember(this, owner, name, value);
  }

  closure(fn: Fn, parent: Frame | undefined): Routine {
    const enter = (self: Datum, args: Datum[]) =>
      this.#enter({ fn, parent, self, args, slots: new Map(), isLazy: false });
    return function (...args) {
      return enter(this, args);
    };
  }

  #enter(frame: Frame): Datum {
    const { fn } = frame;
    if (fn.isGenerator) return new StandIn("made", "generator");
    if (this.#depth >= MAX_DEPTH) throw GAVE_UP;
    this.traces.functions.add(fn);
    this.#depth++;
    try {
      if (fn.isAsync) return this.spawn(fn.body, frame);
      const step = run(this, fn.body, frame).next();
      return step.done ? step.value?.value : undefined;
    } finally {
      this.#depth--;
    }
  }

  spawn(body: readonly Statement[], frame: Frame, result?: Expr): Future {
    const future = this.loop.future();
    const steps = run(this, body, frame);
    const resume = (awaited?: Future): void => {
      try {
        const step = awaited?.state === "rejected" ? steps.throw(THROWN) : steps.next(awaited?.value as Datum);
        if (step.done) future.resolve(result ? evaluate(this, result, frame) : step.value?.value);
        else {
          const next = step.value;
          next.whenSettled(() => resume(next));
        }
      } catch (error) {
        if (!(error instanceof Thrown)) throw error;
        future.reject();
      }
    };
    resume();
    return future;
  }

  /** As with `?.()`, a call of nothing does nothing. */
  call(callee: Datum, self: Datum, args: readonly Datum[]): Datum {
    this.step();
    if (typeof callee === "function") return callee.call(self, ...args);
    return callee instanceof StandIn ? callStandIn(this, callee, args) : undefined;
  }

  construct(callee: Datum, args: readonly Datum[]): Datum {
    if (callee instanceof StandIn) return new StandIn("made", `${callee.text}#${this.#steps}`);
    const instance = new Thing(callee instanceof Thing ? callee.maker : undefined);
    runConstructor(this, instance.maker, instance, args);
    const returned = this.call(callee, instance, args);
    return isPrimitive(returned) ? instance : returned;
  }
}
