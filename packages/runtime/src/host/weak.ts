// A `WeakRef` keeps its target until the running job ends, and the job of a worker that only blocks never does.

import { builtin, isNode } from "./node.js";

const MOST_KEPT = 2000;

let madeInThisJob = 0;
let emptyContext: object | undefined;

/** V8 lets the targets go whenever it has drained a microtask queue, and this context has an empty one of its own. */
function releaseKeptTargets(): void {
  const vm = builtin("vm")!;
  vm.runInContext("", (emptyContext ??= vm.createContext({}, { microtaskMode: "afterEvaluate" })));
}

export function weakly<T extends object>(target: T): WeakRef<T> {
  if (madeInThisJob++ === 0) void Promise.resolve().then(() => (madeInThisJob = 0));
  if (madeInThisJob % MOST_KEPT === 0 && isNode()) releaseKeptTargets();
  return new WeakRef(target);
}
