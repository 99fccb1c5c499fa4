// A stretch is the code that runs from now until it next awaits or returns to the event loop. It is all one task's.

import { builtin, isNode } from "./node.js";

export interface Stretch {
  isOver: boolean;
  /** Otherwise it lasts until the microtasks run, and so may include the first steps of several async functions. */
  readonly endsAtAwait: boolean;
  readonly callback: number;
}

let current: Stretch | undefined;

/** Node runs the callbacks of `nextTick` and `queueMicrotask` back to back, and only this tells them apart. */
function currentCallback(): number {
  return isNode() ? builtin("async_hooks")!.executionAsyncId() : 0;
}

export function isRunning(stretch: Stretch | undefined): stretch is Stretch {
  return stretch !== undefined && !stretch.isOver && stretch.callback === currentCallback();
}

/** `mayHook` allows a promise hook, which leaves every later promise in the process a little dearer. */
export function currentStretch(mayHook: boolean): Stretch {
  if (isRunning(current)) return current;
  const stretch: Stretch = { isOver: false, endsAtAwait: mayHook && isNode(), callback: currentCallback() };
  const end = (): void => {
    if (!stretch.isOver) unhook?.();
    stretch.isOver = true;
  };
  void Promise.resolve().then(end);
  // Every `await` makes a promise.
  const unhook = stretch.endsAtAwait ? builtin("v8")!.promiseHooks.createHook({ init: end, before: end }) : undefined;
  return (current = stretch);
}
