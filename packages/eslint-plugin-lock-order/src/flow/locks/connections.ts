/* Guards that are connections. Code uses one, and passes it to other code, without giving it up. */
import { UNKNOWN, type Handle, type Value } from "../../values/model/value.js";
import { escape } from "../holds/escapes.js";
import type { Flow, Invocation, Outcome } from "../model/flow.js";
import { awaitValue, promise } from "../tasks/tasks.js";

/** `connection.name(...)`, for a method that does not release it. */
export function useConnection(flow: Flow, invocation: Invocation, handle: Handle, name: string): Outcome[] {
  const { frame, call, args } = invocation;
  // The rest of a chain such as `commit().execute`.
  const rest = handle.type.guardRelease?.flatMap((chain) =>
    chain.startsWith(`${name}().`) ? chain.slice(name.length + 3) : [],
  );
  if (rest?.length)
    return [{ state: invocation.state, value: { ...handle, type: { ...handle.type, guardRelease: rest } } }];

  const state = escape(flow, frame, invocation.state, args, { isUse: true });
  const { pending, startsOn } = handle.deferred ?? {};
  const isSetUp = startsOn?.includes(name) === true;
  const value: Value = isSetUp ? promise([], UNKNOWN, false) : UNKNOWN;
  if (!pending || !(isSetUp || invocation.isAwaited) || hasStarted(flow, invocation, handle)) return [{ state, value }];
  return awaitValue(flow, frame, state, pending, call).map((outcome) => ({ ...outcome, value }));
}

/** Or it has gone to code that is not followed, which answers for it. */
function hasStarted(flow: Flow, { state }: Invocation, { holds }: Handle): boolean {
  return (
    [...state.holds, ...state.released].some(({ id }) => holds.includes(id)) ||
    flow.scope.recorder.events.some((event) => event.kind === "release handed on" && holds.includes(event.id))
  );
}
