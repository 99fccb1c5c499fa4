import { isConnection } from "../../libraries/row.js";
import type { FunctionValue, Handle, Value } from "../../values/model/value.js";
import type { Flow } from "../model/flow.js";
import type { State } from "../model/state.js";

export interface Carried {
  readonly holds: Set<string>;
  readonly handles: Handle[];
  readonly tasks: Set<string>;
  readonly functions: FunctionValue[];
  /** Methods of locks, such as `mutex.release.bind(mutex)`. */
  readonly methods: Value[];
  hasSettler: boolean;
}

function nothingCarried(): Carried {
  return { holds: new Set(), handles: [], tasks: new Set(), functions: [], methods: [], hasSettler: false };
}

const NOTHING = nothingCarried();

function isPlain(value: Value | undefined): boolean {
  return (
    !value ||
    value.kind === "lazy" ||
    value.kind === "constant" ||
    value.kind === "unknown" ||
    value.kind === "operation"
  );
}

/** What can be reached from `values`; with `throughClosures`, also through the variables that functions capture. */
export function carriedBy(
  flow: Flow,
  state: State,
  values: readonly (Value | undefined)[],
  throughClosures = false,
): Readonly<Carried> {
  if (values.every(isPlain)) return NOTHING;
  const carried = nothingCarried();
  const pending = new Set(values);
  for (const value of pending) {
    switch (value?.kind) {
      case "handle":
        carried.handles.push(value);
        for (const id of value.holds) carried.holds.add(id);
        break;
      case "promise":
        for (const id of value.tasks) carried.tasks.add(id);
        pending.add(value.result);
        break;
      case "either":
        for (const option of value.options) pending.add(option);
        break;
      case "object":
        for (const part of [...(value.fields?.values() ?? []), ...(value.items ?? [])]) pending.add(part);
        // A guard object carries the releaser that it was made with.
        for (const part of value.constructorArgs ?? [])
          if (state.holds.length > 0 && carriedBy(flow, state, [part], true).holds.size > 0) pending.add(part);
        break;
      case "bound":
        for (const part of [value.callee, ...value.args]) pending.add(part);
        break;
      case "method":
        if (!throughClosures && isDetailOfConnection(value)) break;
        carried.methods.push(value);
        pending.add(value.receiver);
        break;
      case "settler":
        carried.hasSettler = true;
        break;
      case "function":
        carried.functions.push(value);
        if (!throughClosures) break;
        pending.add(value.self?.kind === "object" && value.self.constructorArgs ? value.self : undefined);
        for (const variable of value.fn.captures) {
          const home = flow.cx.runOf(variable.fn, value.env);
          pending.add(flow.slots(state).read(home, variable.slot) ?? home.args?.[variable.parameter ?? -1]);
        }
    }
  }
  return carried;
}

/** `client.options.host`, but not `client.release` or `client.release.bind`. */
function isDetailOfConnection(value: Value): boolean {
  if (value.kind !== "method") return false;
  const { receiver, name } = value;
  if (receiver.kind !== "handle") return isDetailOfConnection(receiver);
  return isConnection(receiver.type) && !receiver.type.guardRelease?.includes(name);
}
