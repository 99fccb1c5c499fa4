/* Runs a callback as the holder of a lock. */
import { append } from "../../../collections.js";
import type { Form } from "../../../libraries/row.js";
import { isFunction, isPlainPromise, isThenable, type Callable } from "../host.js";
import { safely } from "../outbox.js";
import { awaitMarked } from "../tracking/awaiters.js";
import { currentFlow, extended, followCallbacks, inFlow } from "../tracking/flow.js";
import { dropHold, endWait, grant, release } from "../tracking/ledger.js";
import type { Hold } from "../tracking/model.js";
import type { Call, JobList } from "./call.js";
import { watchMeans } from "./guards.js";
import { intercept } from "./patching.js";

/** The positions of the parameters through which the callback must release, if it does not do so by settling. */
function releasingParameters({ hold, handleAt, doneIfDeclares }: Form, callback: Callable): readonly number[] {
  if (hold !== "callback") return handleAt ?? [0];
  return callback.length === doneIfDeclares ? [doneIfDeclares - 1] : [];
}

function begin(call: Call, callback: Callable, args: unknown[]): Hold | undefined {
  const { form, row, request } = call;
  const positions = releasingParameters(form, callback);
  const isRefused = positions.length > 0 ? !positions.some((at) => args[at]) : request.isTry && args[0] === null;
  if (isRefused) {
    endWait(request, "failed");
    return undefined;
  }
  const hold = grant(request, positions.length === 0);
  if (positions.length > 0) followCallbacks();
  for (const at of positions)
    args[at] = watchMeans(hold, row, args[at], form.hold !== "callback-guard" || at !== positions[0]);
  // A callback may be able to release early. A function that a package passes it is no releaser unless its row says so.
  if (hold.isScoped && args.length > 0 && (row.guardRelease?.length ?? row.package === undefined))
    args[0] = watchMeans(hold, row, args[0], row.package === undefined);
  return (call.hold = hold);
}

function runAsHolder(call: Call, callback: Callable, receiver: unknown, args: unknown[]): unknown {
  const hold = safely(() => begin(call, callback, args));
  const end = () =>
    safely(() => {
      if (!hold) return;
      call.flow = extended(call.flow, [], currentFlow().causes);
      release(hold);
    });
  // The library may call from any flow at all, such as the last holder's.
  return inFlow(extended(call.flow, hold ? [hold] : [], [call.request]), () => {
    let result: unknown;
    try {
      result = Reflect.apply(callback, receiver, args);
    } catch (error) {
      if (hold?.isScoped) end();
      else if (hold && call.form.hold === "callback") safely(() => dropHold(hold));
      throw error;
    }
    if (!hold?.isLive) return result;
    // The library would do the same, but unseen.
    if (call.form.awaitsList && Array.isArray(result)) result = Promise.all(result);
    if (isPlainPromise(result)) return awaitMarked(hold, result, hold.isScoped ? end : () => undefined);
    // Another kind of thenable may start work each time it is asked. Its hold ends with the call.
    if (hold.isScoped && !(isThenable(result) && call.request.resolve)) end();
    return result;
  });
}

/** What to give the library in place of a callback, or of a list of them. */
export function asHolder(call: Call, callback: unknown): unknown {
  if (Array.isArray(callback)) return callback.map((each) => asHolder(call, each));
  if (!isFunction(callback)) return callback;
  if (releasingParameters(call.form, callback).length > 0) call.request.subscribers++;
  return intercept(callback, (...given) => runAsHolder(call, ...given));
}

/** A function that is given once and run for each job. A job is known by its first argument. */
export class Worker implements JobList {
  readonly #calls = new Map<unknown, Call[]>();
  readonly watched: Callable;

  constructor(work: Callable) {
    this.watched = intercept(work, (original, receiver, args) => {
      const call = this.#calls.get(args[0])?.[0];
      if (!call) return Reflect.apply(original, receiver, args);
      this.#remove(args[0], call);
      return runAsHolder(call, original, receiver, args);
    });
  }

  /** An array may be one job, or a list of them. */
  expect(job: unknown, call: Call): void {
    const jobs: unknown[] = Array.isArray(job) ? [job, ...(job as unknown[])] : [job];
    for (const each of jobs) append(this.#calls, each, call);
    call.withdraw = () => jobs.forEach((each) => this.#remove(each, call));
  }

  #remove(job: unknown, call: Call): void {
    const calls = this.#calls.get(job) ?? [];
    const position = calls.indexOf(call);
    if (position >= 0) calls.splice(position, 1);
    if (calls.length === 0) this.#calls.delete(job);
  }
}
