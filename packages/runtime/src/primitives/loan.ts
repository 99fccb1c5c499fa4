import { PLAIN_REQUEST, readChain } from "../acquire/request.js";
import { checkHealth, take, takeInTurn } from "../acquire/take.js";
import { checkFlag, checkFunction, checkNotThenable, checkWaitOptions, wrongType } from "../arguments.js";
import { Access, modeOf } from "../core/core.js";
import { holdsOf, publish, released, SUSPENDED, type Hold } from "../guards/guard.js";
import { label } from "../order/rank.js";
import { Mode } from "../raw/modes.js";
import { bringUpToDate, keepDraft, type KeptDraft } from "../values/refresh.js";
import { readLimits, type Limits } from "../waiting/limits.js";

/** The lock must come back whatever has happened to it. */
const RETAKE = { ...PLAIN_REQUEST, ignorePoison: true };

/** One wait on a `Condvar`: lends the guard's lock out, and puts it back in the same guard. */
export class Loan {
  readonly hold: Hold;
  readonly limits: Limits;
  readonly isChecked: boolean;
  /** What the caller says that it holds. */
  readonly chain: readonly Hold[];
  private readonly until: ((value: unknown) => unknown) | undefined;
  private readonly access: number;
  private wasPoisoned = false;
  private draft: KeptDraft | undefined = undefined;

  constructor(guard: unknown, given: unknown, isAsync: boolean) {
    const hold = holdsOf(guard)?.[0];
    if (!hold || hold !== guard) throw wrongType("The first argument", "a guard", guard);
    const core = hold.liveCore();
    const isExclusive = modeOf(hold.access) === Mode.Write || modeOf(core.kind.readAccess) !== Mode.Read;
    if (!isExclusive || core.holds > 1 || core.kind.isExternal || "part" in hold) {
      throw new TypeError(`A Condvar needs the only hold on ${label(core)}: exclusive, not mapped and not re-entered.`);
    }
    const options = checkWaitOptions(given);
    if (options.until !== undefined) checkFunction("until", options.until);
    this.until = options.until as typeof this.until;
    this.isChecked = !checkFlag("unchecked", options.unchecked);
    this.chain = readChain(options.after);
    this.limits = readLimits(options, isAsync);
    this.hold = hold;
    this.access = hold.access & ~Access.Try;
  }

  /** The result of the wait, or undefined if it must go on. */
  outcome(wasNotified: boolean, isLate: boolean): boolean | undefined {
    const isDone = this.until ? this.until(this.hold.value) : wasNotified;
    checkNotThenable(
      isDone,
      () => "until returned a promise. It must answer at once, from the value that it is given.",
    );
    if (isDone) return true;
    return isLate ? false : undefined;
  }

  lend(): void {
    const core = this.hold.liveCore();
    const value = core.hasDraft ? core.draft : core.value;
    const isCopy = !(this.access & Access.ReadOnly) && (core.hasDraft || !core.shared);
    this.draft = isCopy ? keepDraft(value, core.shared?.store?.draftParts) : undefined;
    if (core.hasDraft) publish(core);
    this.wasPoisoned = core.isPoisoned();
    this.hold.epoch = SUSPENDED;
    core.leave(this.access);
  }

  retake(): void {
    this.resume(take(this.hold.core, this.access, RETAKE, undefined));
  }

  async retakeAsync(): Promise<void> {
    if (this.hold.access === 0) throw released(this.hold.core);
    this.resume(await takeInTurn(this.hold.core, this.access, RETAKE, undefined));
  }

  private resume(fresh: Hold): void {
    if (this.hold.access === 0) {
      // The guard was released while the lock was lent out, so nobody would ever release this hold.
      fresh.unlock();
      throw released(fresh.core);
    }
    this.hold.epoch = fresh.epoch;
    const store = fresh.core.shared?.store;
    if (store && this.draft) {
      const { value, parts } = bringUpToDate(this.draft, store.read());
      fresh.core.setDraft(value);
      store.draftParts = parts;
    }
    checkHealth(fresh.core, this.wasPoisoned);
  }
}
