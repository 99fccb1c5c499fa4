import { ensure } from "../collections.js";
import { LIMITS } from "../limits.js";
import type { Call, Expr, Fn, Label, Site, Variable } from "../lowering/ir.js";
import type { Evaluator, Slots } from "../values/model/evaluator.js";
import { truthOf } from "../values/model/truth.js";
import { UNDEFINED, type Env, type Value } from "../values/model/value.js";
import { merge, type Fact, type Hold, type State } from "./state.js";
import type { Context, Defect, Gated, Nesting, Summaries, Summary, Wait } from "./summary.js";

/** One activation of a function: the one being summarised, or a wrapper or callback that is followed as part of it. */
export interface Frame extends Env {
  readonly flow: Run;
  readonly index: number;
  readonly caller: Frame | undefined;
  /** Where the caller called it. */
  readonly calledAt: Site | undefined;
  readonly depth: number;
}

/** A way out of the statements being run. */
export interface Exit {
  readonly state: State;
  /** `call` is a synchronous call that may throw; `chain` is a rejection between two links of a promise chain. */
  readonly how: "end" | "return" | "jump" | "throw" | "await" | "call" | "chain";
  readonly site: Site;
  readonly value: Value;
  readonly label?: Label | undefined;
  /** It comes from a `catch` or `finally`, whose own calls are trusted not to throw. */
  readonly isFromHandler?: boolean;
}

export function isThrow({ how }: Exit): boolean {
  return how !== "end" && how !== "return" && how !== "jump";
}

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

/** A wait as the flow meets it: `wait.trail` starts in `frame`. */
export interface LiveWait {
  readonly wait: Wait;
  readonly frame: Frame;
  /** Holds that were given up before it. */
  readonly without: readonly string[];
  /** The tests that led to it. They may be forgotten by the time its task is awaited. */
  readonly facts: readonly Fact[];
}

/** Work that has been started but not awaited. Its waits hold up only those who await it. */
export interface Task {
  readonly id: string;
  readonly parent: Task | undefined;
  /** Held by its starter when it began. */
  readonly outer: readonly Hold[];
  readonly starterHadAwaited: boolean;
  readonly waits: Map<string, LiveWait>;
  readonly gated: Gated[];
  site: Site;
  /** An acquisition that nobody awaits is a defect; `work` can outlive a lock. */
  kind: "acquisition" | "work" | "generator" | "other";
  holds: readonly Hold[];
  /** Nobody can ever await it, and it was started with nothing held. */
  isDetached: boolean;
  /** Awaited, or put where it may be. */
  isTakenUp: boolean;
}

export class LimitExceeded extends Error {}

/** The making of one summary. */
export class Run {
  exits: Exit[] = [];
  task: Task | undefined;
  /** Enclosing `try` statements and tasks, and enclosing `catch` and `finally` blocks. */
  guards = 0;
  handlers = 0;
  helpersFollowed = 0;
  /** In a `trial` nothing is recorded; for an `offer`, only nestings. */
  mode: "real" | "trial" | "offer" = "real";
  readonly trials: Fn[] = [];

  readonly tasks = new Map<string, Task>();
  /** Every hold that was made, by id. */
  readonly holds = new Map<string, Hold>();
  /** The ids and origins of holds that some path released. */
  readonly released = new Set<string>();
  /** Holds that left the flow in a callback or a task. */
  readonly handedOn = new Map<string, Hold>();
  /** What is reported only if nothing else releases the hold of this id, and only if the flow does. */
  readonly unlessReleased = new Map<string, (Defect | Nesting)[]>();
  readonly ifReleased = new Map<Nesting, string>();
  readonly withdrawn = new Set<Defect | Nesting>();
  /** The origin of the hold that a record is about, and the origins whose holds can no longer be told apart. */
  readonly origins = new Map<Defect | Nesting, string>();
  readonly blurred = new Set<string>();
  /** Fields and outer variables that the flow has written, by name and by id. */
  readonly written = new Set<string>();
  /** The operands of each comparison and sort. */
  readonly comparisons: { values: readonly Value[]; isSort: boolean }[] = [];
  readonly loopHeads = new Map<string, State>();
  readonly variables = new Map<string, Variable>();
  readonly nestingKeys = new Map<string, Nesting>();

  readonly #frameIndexes = new Map<string, number>();
  #view: { state: State; slots: Slots } | undefined;
  #steps = 0;

  constructor(
    readonly cx: Evaluator,
    readonly summary: Summary,
    readonly summaries: Summaries,
    readonly context: Context,
  ) {}

  /** Frames of one scope share their slots, so that a loop reaches a fixed point. */
  frame(env: Env, caller?: Frame, calledAt?: Site): Frame {
    const index = ensure(this.#frameIndexes, env.scope, () => this.#frameIndexes.size);
    const { fn, parent, scope, self, args } = env;
    return { fn, parent, scope, self, args, flow: this, index, caller, calledAt, depth: caller ? caller.depth + 1 : 0 };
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
    this.summary.skipped = `some of its paths, as they hold more than ${LIMITS.states} different sets of locks`;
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

  truth(state: State, value: Value): boolean | undefined {
    this.noteComparisons(value);
    return truthOf(this.cx, value, (each) => {
      const fact = state.facts.get(each.id);
      return this.#isLocked(state, each) ?? (fact?.isFirm ? fact.truth : undefined);
    });
  }

  /** What `mutex.isLocked()` says of a lock that this flow holds, or has just released. */
  #isLocked({ holds, released }: State, test: Value): boolean | undefined {
    if (
      holds.length + released.length === 0 ||
      test.kind !== "lazy" ||
      !test.owner ||
      !/^(isLocked|locked|acquired|isHeld\w*)$/.test(test.name)
    )
      return undefined;
    const { id } = this.cx.settle(test.owner);
    const isOfLock = ({ locks }: Hold) => locks.some(({ place }) => place.id === id);
    return holds.some(isOfLock) || (released.some(isOfLock) ? false : undefined);
  }

  noteComparisons(value: Value): void {
    if (value.kind !== "operation") return;
    if (/^[<>]=?$/.test(value.operator)) this.comparisons.push({ values: value.operands, isSort: false });
    for (const operand of value.operands) this.noteComparisons(operand);
  }

  /** Runs `body`, and returns the exits that it took instead of passing them on. */
  catching<T>(body: () => T): [T, Exit[]] {
    const outer = this.exits;
    const exits = (this.exits = []);
    const result = body();
    this.exits = outer;
    return [result, exits];
  }

  mayThrow(state: State, how: Exit["how"], site: Site): void {
    const isFromHandler = this.handlers > 0;
    // Outside every `try` and with nothing held, one such exit says as much as a thousand.
    const last = this.exits.at(-1);
    if (this.guards === 0 && state.holds.length === 0 && last?.how === how && last.isFromHandler === isFromHandler)
      return;
    // A call that only might throw is no reason to say that a release after it is the second.
    this.exits.push({
      state: how === "call" && state.released.length > 0 ? { ...state, released: [] } : state,
      how,
      site,
      value: UNDEFINED,
      isFromHandler,
    });
  }

  report(defect: Defect, hold?: Hold): void {
    if (this.mode !== "real") return;
    this.summary.defects.push(defect);
    if (hold) this.origins.set(defect, hold.origin);
  }

  #touch(state: State, guard: Value, expr: Expr): void {
    if (guard.kind !== "handle" || expr.kind !== "member" || expr.name !== "value" || !guard.type.guardsValue) return;
    const hold = state.released.find(({ id }) => guard.holds.includes(id));
    if (hold) this.report({ kind: "use-after-release", site: expr, lock: hold.locks[0] }, hold);
  }
}

/** The frames from the summarised function down to `frame`. */
export function stackOf(frame: Frame): Frame[] {
  const stack: Frame[] = [];
  for (let current: Frame | undefined = frame; current; current = current.caller) stack.push(current);
  return stack.reverse();
}
