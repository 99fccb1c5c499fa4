import { ensure } from "../../collections.js";
import { LIMITS } from "../../limits.js";
import type { Call, Expr, Fn, Module, Site, Statement } from "../../lowering/ir.js";
import type { Evaluator, Slots } from "../../values/model/evaluator.js";
import { UNDEFINED, type Env, type FunctionValue, type Value } from "../../values/model/value.js";
import { merge } from "./joining.js";
import type { Exit, Frame, State } from "./state.js";
import type { Context, Summary } from "./summary.js";
import { Recorder, type Event, type Task } from "./trace.js";

export interface Outcome {
  readonly state: State;
  readonly value: Value;
}

/** A call about to be followed. `call` is the code that makes it, also when a library calls back on its behalf. */
export interface Invocation {
  readonly frame: Frame;
  readonly call: Call;
  readonly state: State;
  readonly args: readonly Value[];
  readonly isAwaited: boolean;
  /** The callee is an argument of `call`, not its callee. */
  readonly isCallback?: boolean;
}

/** What a flow is told of the rest of the project. */
export interface Surroundings {
  /** It may be provisional, in recursion; the flow is then followed again. */
  summaryOf(fn: Fn, context: Context): Summary;
  /** Whether a call of this name may take, release or lend a lock. */
  isLockName(name: string, within: Module): boolean;
  /** Whether no function of the imported file can come to a lock, unless it is given one. */
  isLockFree(specifier: string, importer: Module): boolean;
}

/** What surrounds the statement being run. It changes only for the length of `Flow.within`. */
export interface Scope {
  /** Where ways out of the statement go. */
  readonly exits: Exit[];
  readonly task: Task | undefined;
  readonly recorder: Recorder;
  /** Inside a `try` or a task, and inside a `catch` or a `finally`. */
  readonly isGuarded: boolean;
  readonly isInHandler: boolean;
  /** The functions that are being run on trial, outermost first. */
  readonly trials: readonly Fn[];
}

export class LimitExceeded extends Error {}

/**
 * One function being followed. Statements make calls and calls run statements, so the files that do each step reach
 * one another through the abstract methods here, and `follow.ts` ties them together.
 */
export abstract class Flow {
  scope: Scope = {
    exits: [],
    task: undefined,
    recorder: new Recorder(),
    isGuarded: false,
    isInHandler: false,
    trials: [],
  };
  readonly tasks = new Map<string, Task>();
  readonly #frames: Frame[] = [];
  readonly #frameIndexes = new Map<string, number>();
  #view: { state: State; slots: Slots } | undefined;
  #steps = 0;

  constructor(
    readonly fn: Fn,
    readonly context: Context,
    readonly cx: Evaluator,
    readonly surroundings: Surroundings,
  ) {}

  /** Runs `body` from each of `states` and returns those that reach its end. Other ways out go to the scope's exits. */
  abstract runBlock(frame: Frame, body: readonly Statement[], states: readonly State[]): readonly State[];
  abstract invoke(invocation: Invocation, callee: Value): Outcome[];
  /** Follows `callee` as part of this flow, and returns its normal exits. */
  abstract runInline(invocation: Invocation, callee: FunctionValue): Exit[];
  abstract truth(state: State, value: Value): boolean | undefined;

  record(event: Event): void {
    this.scope.recorder.record(event);
  }

  get isOnTrial(): boolean {
    return this.scope.trials.length > 0;
  }

  within<T>(change: Partial<Scope>, body: () => T): T {
    const outer = this.scope;
    this.scope = { ...outer, ...change };
    const result = body();
    this.scope = outer;
    return result;
  }

  /** Runs `body`, and returns the exits that it took instead of passing them on. */
  catching<T>(body: () => T, change?: Partial<Scope>): [T, Exit[]] {
    const exits: Exit[] = [];
    return [this.within({ ...change, exits }, body), exits];
  }

  leave(exit: Exit): void {
    this.scope.exits.push(exit);
  }

  mayThrow(state: State, how: Exit["how"], site: Site): void {
    const { exits, isGuarded, isInHandler: isFromHandler } = this.scope;
    // With nothing held, one such exit says as much as a thousand, unless a handler is there to see the difference.
    const last = exits.at(-1);
    const isRepeat = last?.how === how && last.isFromHandler === isFromHandler;
    if (isRepeat && (last.state === state || (!isGuarded && state.holds.length === 0))) return;
    // A call that only might throw is no reason to say that a release after it is the second.
    const before = how === "call" && state.released.length > 0 ? { ...state, released: [] } : state;
    exits.push({ state: before, how, site, value: UNDEFINED, isFromHandler });
  }

  /** Frames of one scope share their slots, so that a loop reaches a fixed point. */
  frame({ fn, parent, scope, self, args }: Env, caller?: Frame, calledAt?: Site): Frame {
    const index = ensure(this.#frameIndexes, scope, () => this.#frameIndexes.size);
    const depth = caller ? caller.depth + 1 : 0;
    return (this.#frames[index] = { fn, parent, scope, self, args, flow: this, index, caller, calledAt, depth });
  }

  get frames(): readonly Frame[] {
    return this.#frames;
  }

  isLive(env: Env | undefined): env is Frame {
    return (env as Frame | undefined)?.flow === this;
  }

  step(): void {
    if (++this.#steps > LIMITS.steps) throw new LimitExceeded(`it takes more than ${LIMITS.steps} steps to follow`);
  }

  merge(states: readonly State[]): readonly State[] {
    const merged = merge(states);
    if (merged.length <= LIMITS.states) return merged;
    this.record({
      kind: "skip",
      what: `some of its paths, as they hold more than ${LIMITS.states} different sets of locks`,
    });
    return merged.slice(0, LIMITS.states);
  }

  slots(state: State): Slots {
    if (this.#view?.state !== state) {
      const slots: Slots = {
        read: (env, slot) => (this.isLive(env) ? state.slots[env.index]?.[slot] : undefined),
        truth: (value) => this.truth(state, value),
        touch: (guard, expr) => this.#touch(state, guard, expr),
      };
      this.#view = { state, slots };
    }
    return this.#view.slots;
  }

  evaluate(expr: Expr, frame: Frame, state: State): Value {
    return this.cx.evaluate(expr, frame, this.slots(state));
  }

  #touch(state: State, guard: Value, expr: Expr): void {
    if (guard.kind !== "handle" || expr.kind !== "member" || expr.name !== "value" || !guard.type.guardsValue) return;
    const hold = state.released.find(({ id }) => guard.holds.includes(id));
    if (hold)
      this.record({ kind: "misuse", defect: { kind: "use-after-release", site: expr, lock: hold.locks[0] }, hold });
  }
}
