/* Follows one call of an acquiring method, from the request to the result. */
import type { Form } from "../../../libraries/row.js";
import { isFunction, isPlainPromise, isThenable, type Callable } from "../host.js";
import { safely } from "../outbox.js";
import { NEVER } from "../tracking/awaiters.js";
import { carry, currentFlow, extended, handingOn, inFlow, INSIDE, markResult, NO_FLOW } from "../tracking/flow.js";
import * as ledger from "../tracking/ledger.js";
import type { Hold } from "../tracking/model.js";
import { Trace } from "../tracking/traces.js";
import type { Call } from "./call.js";
import { asHolder } from "./callbacks.js";
import { dropIfUnseen, watchMeans } from "./guards.js";
import { beginTracking, handleOf, type Handle } from "./handles.js";
import { functionAt } from "./inputs.js";
import { intercept, type Trap } from "./patching.js";
import { wishOf } from "./wishes.js";

function takesCallback({ hold }: Form): boolean {
  return hold.startsWith("callback");
}

/** Opens the request, and replaces the functions among `args` that are run under the lock or after it. */
function open(receiver: Handle, given: Form, args: unknown[]): Call | undefined {
  // A worker's job may itself be a function.
  const extras = given.callback === "worker" ? args.slice(1) : args;
  const form = given.withCallback && extras.some(isFunction) ? given.withCallback : given;
  const handle = form.on === undefined ? receiver : handleOf(args[form.on]);
  const worker = form.callback === "worker" ? handle?.worker : undefined;
  const position = worker ? -1 : functionAt(form.callback === "worker" ? undefined : form.callback, args);
  if (!handle || (takesCallback(form) && !worker && position < 0)) return undefined;
  const wish = wishOf(handle, form, args);
  if (!wish) return undefined;

  beginTracking();
  const flow = currentFlow();
  const request = ledger.openRequest(wish);
  const call: Call = { request, form, row: handle.face, flow, hold: undefined, withdraw: undefined };
  if (handle.face.keyList === "in-order") ledger.recordListOrder(request);
  if (worker) worker.expect(args[0], call);
  else if (takesCallback(form)) args[position] = asHolder(call, args[position]);

  const mayReport = form.givesNoPromise && (worker !== undefined || !takesCallback(form));
  const at = form.completion ?? (mayReport ? args.findLastIndex(isFunction) : -1);
  const completion = args[at];
  if (isFunction(completion)) {
    args[at] = intercept(completion, (original, self, outcome) => {
      safely(() => close(call, outcome[0] ? "failed" : "served"));
      return inFlow(flowAfter(call), () => Reflect.apply(original, self, outcome));
    });
  }
  return call;
}

/** The flow of code that has waited for the call. */
function flowAfter({ flow, request }: Call) {
  return request.above.length + flow.causes.length > 0 ? extended(flow, [], [request]) : flow;
}

function close(call: Call, outcome: "served" | "failed"): void {
  ledger.endWait(call.request, outcome);
  call.request.resolve = undefined;
  call.withdraw?.();
  if (call.hold?.isLive && (call.hold.isScoped || call.form.hold === "callback")) ledger.dropHold(call.hold);
}

/** The call has given `value`. Returns what the program gets in its place, and the hold if one has begun. */
function receive(call: Call, value: unknown): { value: unknown; hold?: Hold } {
  const { form, request, row } = call;
  if (takesCallback(form) || form.hold === "none") {
    close(call, "served");
    return { value };
  }
  if (value === false || value === null || (form.try && !value)) {
    close(call, "failed");
    return { value };
  }
  const hold = ledger.grant(request, false);
  request.resolve = undefined;
  const isReleaser = form.hold === "releaser";
  if (form.handleAt && Array.isArray(value)) {
    for (const at of form.handleAt) value[at] = watchMeans(hold, row, value[at], isReleaser);
  } else if (form.hold !== "manual") value = watchMeans(hold, row, value, isReleaser);
  dropIfUnseen(hold, row);
  return { value, hold };
}

/** A promise that settles as `result` does, one microtask later, and whose awaiters can be probed. */
function follow(call: Call, result: Promise<unknown>): Promise<unknown> {
  const { request } = call;
  let resolve!: (value: unknown) => void;
  let reject!: (reason: unknown) => void;
  // A test runner's sandbox has a Promise of its own.
  const promise = new (result.constructor as PromiseConstructor)((...settlers) => ([resolve, reject] = settlers));
  request.resolve = resolve;
  markResult(promise, request);

  let isProbed = false;
  // The awaiters of a promise that a function returned are linked to it only after some microtasks.
  const lookAgain = () => {
    if (!isProbed || request.above.length === 0) return;
    request.awaiters = new Trace();
    ledger.readAwaiters(request);
  };
  const onValue = (value: unknown) => {
    safely(lookAgain);
    const received = safely(() => receive(call, value)) ?? { value };
    inFlow(flowAfter(call), () => handingOn(received.hold ? [received.hold] : [], () => resolve(received.value)));
    return isProbed ? NEVER : undefined;
  };
  const onError = (error: unknown) => {
    safely(lookAgain);
    safely(() => close(call, "failed"));
    inFlow(flowAfter(call), () => reject(error));
    return isProbed ? NEVER : undefined;
  };
  const reaction = inFlow(NO_FLOW, () => result.then(onValue, onError));
  if (request.above.length > 0 && ledger.isWorthProbing(request)) {
    isProbed = true;
    // This puts the request's awaiters on the stack of `lookAgain`.
    void inFlow(NO_FLOW, () => reaction.then(resolve));
    ledger.probeWithOuter(request);
  }
  return Object.assign(promise, Object.fromEntries(Object.entries(result)));
}

/** Another kind of promise is kept, for its methods. V8 does not see what is chained to it, so its `then` must. */
function followForeign(call: Call, result: PromiseLike<unknown>): unknown {
  let granted: Hold[] = [];
  const promise = result.then(
    (value) => {
      const received = safely(() => receive(call, value)) ?? { value };
      if (received.hold) granted = [received.hold];
      return received.value;
    },
    (error: unknown) => {
      safely(() => close(call, "failed"));
      throw error;
    },
  );
  const resumed: Trap = (...handler) =>
    inFlow(extended(flowAfter(call), granted, []), () => handingOn(granted, () => Reflect.apply(...handler)));
  const then = intercept(Reflect.get(promise, "then") as Callable, (original, receiver, handlers) => {
    call.request.subscribers++;
    return Reflect.apply(
      original,
      receiver,
      handlers.map((handler) => (isFunction(handler) ? intercept(handler, resumed) : handler)),
    );
  });
  Reflect.defineProperty(promise, "then", { value: then, configurable: true, writable: true });
  return promise;
}

function followResult(call: Call, result: unknown): unknown {
  const { form } = call;
  if (!form.sync && !form.givesNoPromise) {
    if (isPlainPromise(result)) return follow(call, result);
    if (isThenable(result)) return followForeign(call, result);
  }
  // The outcome will come through a callback.
  if (!form.sync && (takesCallback(form) || form.givesNoPromise)) return result;
  if (!form.sync && !isFunction(result) && form.hold !== "manual") {
    close(call, "served");
    return result;
  }
  const { value, hold } = receive(call, result);
  if (hold) carry(hold);
  return value;
}

/** Calls `invoke` with `args`, or with watched stand-ins for them, as an acquisition of the given form. */
export function watchCall(handle: Handle, form: Form, args: unknown[], invoke: (args: unknown[]) => unknown): unknown {
  const call = currentFlow().isInside ? undefined : safely(() => open(handle, form, args));
  if (!call) return invoke(args);
  let result: unknown;
  try {
    result = inFlow(INSIDE, () => invoke(args));
  } catch (error) {
    safely(() => close(call, "failed"));
    throw error;
  }
  return (safely(() => ({ result: followResult(call, result) })) ?? { result }).result;
}
