/* What a call of an acquiring method asks for, by its row and its arguments. */
import { keysOfForm, type Form, type Mode } from "../../../libraries/row.js";
import type { Use } from "../../../order/cycles.js";
import type { WatchedRow } from "../../protocol.js";
import { isFunction } from "../host.js";
import { currentFlow } from "../tracking/flow.js";
import { lockOf } from "../tracking/ledger.js";
import type { Lock, Wish } from "../tracking/model.js";
import { membersOf, type Handle } from "./handles.js";
import { applyRules, inputOf, keyText, type Args } from "./inputs.js";

/** The packages whose queries join the transaction around them, because the program has switched that on. */
export const joiningPackages = new Set<string | undefined>();

/** Only a transaction that runs a callback is ambient. */
function isInAmbientTransaction({ face, source }: Handle): boolean {
  if (!joiningPackages.has(face.package)) return false;
  return currentFlow().holds.some((hold) => hold.isScoped && hold.uses.some(({ lock }) => lock.source === source));
}

function keysOf(handle: Handle, form: Form, args: Args): (string | undefined)[] {
  // A key that can be left out gives its place to the callback.
  const given = keysOfForm(form).flatMap((position) => (isFunction(args[position]) ? [] : [args[position]]));
  const [first] = given;
  if (given.length === 0) return [handle.key];
  if (handle.face.keyList && Array.isArray(first)) return [...new Set(first.map(keyText))];
  return [given.map(keyText).join(" ")];
}

function usesOf(handle: Handle, form: Form, args: Args, mode: Mode): Use<Lock>[] {
  const members = handle.face.takesGroup === "whenCalled" ? membersOf(args) : handle.members;
  if (handle.face.takesGroup)
    return (members ?? []).map(({ source, key, name, face, mode: marked }) => ({
      lock: lockOf(source, key, name),
      // A lock that has no shared mode is exclusive even for reading.
      mode: face.writePreferring ? (marked ?? mode) : "write",
    }));
  return keysOf(handle, form, args).map((key) => ({ lock: lockOf(handle.source, key, handle.name), mode }));
}

function reenters(row: WatchedRow, form: Form, args: Args, mode: Mode): boolean {
  if (!row.isRuntime) return row.reentrant === true;
  // The runtime knows a holder by its thread, or by the guard that is passed as `after`.
  const isKnownHolder = form.sync === true || inputOf({ option: "after" }, args) !== undefined;
  return isKnownHolder && (row.reentrant === true || mode === "read");
}

/** Undefined if the call takes nothing. */
export function wishOf(handle: Handle, form: Form, args: Args): Wish | undefined {
  const { face, source } = handle;
  const effects = applyRules(applyRules(handle.effects, face.whenCalled, args), form.when, args);
  const isJoined = form.hold === "none" && !effects.leavesAmbient && isInAmbientTransaction(handle);
  // A semaphore that starts with no permits carries signals, and guards nothing.
  if (effects.skips || isJoined || (source.slots() ?? 1) < 1) return undefined;
  const mode = effects.mode ?? form.mode ?? "write";
  const uses = usesOf(handle, form, args, mode);
  if (uses.length === 0) return undefined;
  const weight = form.weight === undefined ? undefined : args[form.weight];
  return {
    uses,
    isTry: form.try === true || Boolean(effects.refuses),
    isBlocking: form.sync === true,
    reenters: uses.some((use) => reenters(face.takesGroup ? use.lock.source.row : face, form, args, use.mode)),
    drains: form.drains === true,
    isOpaque: form.hold === "none",
    weight: typeof weight === "number" ? weight : 1,
    whenFull: effects.whenFull ?? face.whenFull,
  };
}
