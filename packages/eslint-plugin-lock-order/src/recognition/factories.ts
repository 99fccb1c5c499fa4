/* A function that returns a lock's methods and little else makes a lock, as a library's factory does. */
import { acquisitionOf, type LockType } from "../libraries/row.js";
import type { Expr, Fn } from "../lowering/ir.js";
import type { Owner } from "./owners.js";
import { callsIn, functionNamed, globalCalled, meaningOf, stepsOf } from "./syntax.js";

/** The row of the object that the owner's function returns, under the names that its users call. */
export function factoryRow(
  { maker, methods }: Owner,
  row: LockType,
  isIdle: (fn: Fn) => boolean,
): LockType | undefined {
  const [only, ...others] = maker?.returns ?? [];
  const offered = maker && only && others.length === 0 ? offeredBy(only, maker) : undefined;
  if (!offered) return undefined;
  const named = offered.map(([name, fn]) => ({ name, fn, own: methods.find((each) => each.fn === fn)?.name ?? "" }));
  const acquire = named.flatMap(({ name, own }) => {
    const form = acquisitionOf(row, own);
    return form ? [[name, form] as const] : [];
  });
  const release = named.filter(({ own }) => row.release?.includes(own)).map(({ name }) => name);
  // The flow cannot follow the methods of such an object, so any that are not in its row must leave the lock alone.
  const rest = named.filter(({ name, own }) => !release.includes(name) && !acquisitionOf(row, own));
  if (acquire.length === 0 || !rest.every(({ fn }) => isIdle(fn))) return undefined;
  return { ...row, acquire: Object.fromEntries(acquire), release };
}

function offeredBy(returned: Expr, maker: Fn): (readonly [string, Fn])[] | undefined {
  const value = meaningOf(returned);
  const [frozen] = value.kind === "call" && globalCalled(value) === "Object.freeze" ? value.args : [];
  if (frozen) return offeredBy(frozen, maker);
  if (value.kind === "function") return hasProperties(value.fn, maker) ? undefined : [["()", value.fn]];
  if (value.kind !== "record" || value.spreads.length > 0) return undefined;
  const offered = [...value.fields].flatMap(([name, field]) => {
    const fn = field.kind === "getter" ? field.fn : functionNamed(field);
    return fn ? [[name, fn] as const] : [];
  });
  const holdsObjects = [...value.fields.values()].some((field) => meaningOf(field).kind === "record");
  return holdsObjects ? undefined : offered;
}

function hasProperties(fn: Fn, maker: Fn): boolean {
  const steps = stepsOf(maker);
  const isIt = (expr: Expr) => functionNamed(expr) === fn;
  return (
    steps.some(
      (step) =>
        step.kind === "store" &&
        step.target.kind === "member" &&
        isIt(step.target.object) &&
        step.value.kind === "function" &&
        step.value.fn.isAsync,
    ) || callsIn(steps).some((call) => globalCalled(call) === "Object.assign" && call.args.some(isIt))
  );
}
