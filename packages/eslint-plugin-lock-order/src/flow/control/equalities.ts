/* Under `if (id === wanted)`, a lock that is taken for `id` is the one for `wanted`. */
import { EQUALITY_METHODS } from "../../libraries/standard.js";
import type { Expr } from "../../lowering/ir.js";
import type { Flow } from "../model/flow.js";
import { withSlot, type Frame, type State } from "../model/state.js";

/** If `test` equates a loop's variable with a parameter, the state in which it has become that parameter. */
export function whereEqual(flow: Flow, frame: Frame, state: State, test: Expr): State | undefined {
  const variables = equatedBy(test).flatMap((side) => (side.kind === "variable" ? side : []));
  const given = variables.find(({ variable }) => variable.parameter !== undefined);
  const local = variables.find(({ variable }) => variable.parameter === undefined && variable.fn === frame.fn);
  if (!given || !local?.variable.isInLoop) return undefined;
  return withSlot(state, frame.index, local.variable.slot, flow.evaluate(given, frame, state));
}

function equatedBy(test: Expr): readonly Expr[] {
  if (test.kind === "operation") return test.operator === "===" || test.operator === "==" ? test.operands : [];
  if (test.kind !== "call" || test.callee.kind !== "member" || test.args.length !== 1) return [];
  return EQUALITY_METHODS.has(test.callee.name) ? [test.callee.object, ...test.args] : [];
}
