/* What the passes share: which holds can be told apart, and where a report about one belongs. */
import { isInArguments, stackOf, trailFrom, type Frame, type Hold } from "../flow/model/state.js";
import type { Trail } from "../flow/model/summary.js";
import { eventsOf, type Trace } from "../flow/model/trace.js";
import { isWithin, type Fn } from "../lowering/ir.js";

export function blurredIn(trace: Trace): Set<string> {
  return new Set(eventsOf(trace, "blur").map(({ origin }) => origin));
}

/**
 * The part of the way to `inner` that starts in the function that holds the lock. Under a wrapper, that is
 * the callback that the wrapper was given, not the wrapper, which all its users share.
 */
export function holderTrail(hold: Hold, frame: Frame, inner: Trail): Trail {
  const stack = stackOf(frame);
  const taken = stackOf(hold.takenIn);
  const common = stack.findLastIndex((each, index) => each.index === taken[index]?.index);
  const isWrittenAbove = ({ fn, parent, caller, calledAt }: Frame) => {
    if (fn.decoration && fn.decoration.entry === stack[0]?.fn) return true;
    let around = parent;
    while (around?.fn.isCallback && !stack.slice(0, common + 1).some(({ scope }) => scope === around?.scope))
      around = around.parent;
    // A function that is offered to a callback has no call of its own to point at.
    const isOffered = calledAt?.module === fn.module && calledAt.start === fn.start && calledAt.end === fn.end;
    const isPassedDown =
      isInArguments(frame, fn) && fn.parent !== undefined && caller !== undefined && !isWithin(caller.fn, fn.parent);
    return (
      (fn.isCallback || isOffered || isPassedDown) &&
      stack.slice(0, common + 1).some(({ scope }) => scope === around?.scope)
    );
  };
  const holder = Math.max(common, stack.findLastIndex(isWrittenAbove));
  // A function that was passed by name has no such place; the call that passed it stands for it.
  const next = stack[holder + 1]?.fn ?? inner.next?.fn;
  const passedTo = stack.findIndex((each, index) => index > 0 && index <= holder && receives(each, next));
  return trailFrom(stack, passedTo > 0 ? passedTo - 1 : holder, inner);
}

function receives({ args = [] }: Frame, fn: Fn | undefined): boolean {
  const options = args.flatMap((arg) => (arg.kind === "object" ? [...(arg.fields?.values() ?? [])] : []));
  return [...args, ...options].some((arg) => {
    const value = arg.kind === "lazy" ? arg.value : arg.kind === "bound" ? arg.callee : arg;
    return value.kind === "function" && value.fn === fn;
  });
}
