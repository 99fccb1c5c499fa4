/* Finds the row that says what a function of another package does. */
import type { Helper } from "../../libraries/helpers.js";
import type { Evaluator } from "../model/evaluator.js";
import type { Value } from "../model/value.js";
import { receiverOf } from "./lock-operations.js";

/** For a callee whose code is not known: an import, a global, or a method of something from another package. */
export function helperOf(cx: Evaluator, callee: Value): Helper | undefined {
  const { libraries } = cx.codebase;
  const settled = cx.settle(callee);
  if (settled.kind === "external") return libraries.helperFunction(settled.package, settled.path);
  const method = receiverOf(settled);
  return (
    method &&
    libraries.helperMethod(method.receiver.kind === "object" ? method.receiver.origin : undefined, method.name)
  );
}
