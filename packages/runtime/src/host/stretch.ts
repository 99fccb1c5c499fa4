// A stretch is the code that runs from now until it next awaits or returns to the event loop. It is all one task's.

import { builtin, isNode } from "./node.js";

export interface Stretch {
  isOver: boolean;
  /** Otherwise it lasts until the microtasks run, and so may include the first steps of several async functions. */
  readonly endsAtAwait: boolean;
}

let current: Stretch | undefined;

/** `mayHook` allows a promise hook, which leaves every later promise in the process a little dearer. */
export function currentStretch(mayHook: boolean): Stretch {
  if (current && !current.isOver) return current;
  const stretch: Stretch = { isOver: false, endsAtAwait: mayHook && isNode() };
  const end = (): void => {
    if (!stretch.isOver) unhook?.();
    stretch.isOver = true;
  };
  void Promise.resolve().then(end);
  // Every `await` makes a promise.
  const unhook = stretch.endsAtAwait ? builtin("v8")!.promiseHooks.createHook({ init: end, before: end }) : undefined;
  return (current = stretch);
}
