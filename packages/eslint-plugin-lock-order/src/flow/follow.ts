/* Follows every path of one function, with the wrappers and callbacks that it runs, and writes down what happens. */
import { SELF, type Fn, type Statement } from "../lowering/ir.js";
import type { Evaluator } from "../values/model/evaluator.js";
import { parameterBehind, type FunctionValue, type Value } from "../values/model/value.js";
import { invoke } from "./calls/calls.js";
import { initialSlots, runFrame, runInline } from "./calls/inlining.js";
import { decide } from "./control/conditions.js";
import { runBlock } from "./control/statements.js";
import { escape } from "./holds/escapes.js";
import { Flow, type Invocation, type Outcome, type Surroundings } from "./model/flow.js";
import { START, withFrameSlots, type Exit, type Frame, type State } from "./model/state.js";
import type { Context } from "./model/summary.js";
import type { Trace } from "./model/trace.js";

class Interpreter extends Flow {
  runBlock(frame: Frame, body: readonly Statement[], states: readonly State[]): readonly State[] {
    return runBlock(this, frame, body, states);
  }

  invoke(invocation: Invocation, callee: Value): Outcome[] {
    return invoke(this, invocation, callee);
  }

  runInline(invocation: Invocation, callee: FunctionValue): Exit[] {
    return runInline(this, invocation, callee);
  }

  truth(state: State, value: Value): boolean | undefined {
    return decide(this, state, value);
  }
}

export function follow(fn: Fn, context: Context, cx: Evaluator, surroundings: Surroundings): Trace {
  const flow = new Interpreter(fn, context, cx, surroundings);
  cx.onUndecided = (value) => {
    const parameter = parameterBehind(value);
    if (parameter && parameter.parameter !== SELF) flow.record({ kind: "ask", question: "tested", parameter });
  };
  const frame = flow.frame({ fn, parent: context.given?.env, scope: "", self: undefined, args: undefined });
  const slots = initialSlots(flow, frame);
  for (const [parameter, value] of context.given?.known ?? []) slots[parameter.slot] = value;

  const { exits, returnsPromise } = runFrame(flow, frame, withFrameSlots(START, frame.index, slots));
  for (const { how, state, value } of exits)
    if (how === "return") escape(flow, frame, { ...state, holds: [] }, [value]);
  return { fn, events: flow.scope.recorder.events, exits, returnsPromise };
}
