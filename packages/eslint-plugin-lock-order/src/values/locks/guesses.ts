/* A lock whose source is missing is judged by how the calling file uses it. */
import { acquisitionOf, type LockType } from "../../libraries/row.js";
import { withoutKeys } from "../../libraries/vocabulary.js";
import { lastName, type Call, type Expr } from "../../lowering/ir.js";
import { callsIn, statementsOf } from "../../lowering/walk.js";
import { operandsOf, visitParts } from "../../recognition/syntax.js";
import type { Lock } from "../model/value.js";

/** The guessed lock as this call bears it out; undefined if nothing shows that the call takes a lock. */
export function guessBorneOut(lock: Lock, method: string, call: Call): Lock | undefined {
  const { type } = lock;
  const receiver = receiverName(call);
  const form = acquisitionOf(type, method);
  const onReceiver = (name: string) =>
    (callsIn(call.module).get(name) ?? []).filter((each) => receiverName(each) === receiver);
  if (form?.hold === "releaser" && call.args.every(({ kind }) => kind !== "function")) {
    const isReleasedByName = type.release?.some((name) => onReceiver(name).length > 0) === true;
    const isEnded = call.isDiscarded
      ? isReleasedByName && !mayEndUnknownWay(type, call)
      : usesResultAsHandle(type, call);
    if (!isEnded) return undefined;
  }
  // A lock that can be taken with no argument has no keys: an argument is then a label.
  const isTakenBare = Object.keys(type.acquire).some((name) => onReceiver(name).some(({ args }) => args.length === 0));
  return isTakenBare && receiver !== undefined ? { ...lock, type: withoutKeys(type) } : lock;
}

function receiverName({ callee }: Call): string | undefined {
  return callee.kind === "member" ? lastName(callee.object) : undefined;
}

/** The function goes on to tell the lock something that the row has no word for, as in `finally { queue.shift() }`. */
function mayEndUnknownWay(type: LockType, acquisition: Call): boolean {
  return statementsOf(acquisition.fn).some((statement) => {
    if (statement.kind !== "call" || statement.call.start <= acquisition.start) return false;
    const { call } = statement;
    const name = lastName(call.callee) ?? "";
    const isKnown = acquisitionOf(type, name) !== undefined || type.release?.includes(name) === true;
    return call.isDiscarded && !isKnown && receiverName(call) === receiverName(acquisition);
  });
}

/** A result that is only read from, as a receipt is, releases nothing. */
function usesResultAsHandle({ guardRelease }: LockType, call: Call): boolean {
  if (call.isDisposed) return true;
  const statements = statementsOf(call.fn);
  const isResult = (value: Expr) => (value.kind === "await" ? value.operand : value) === call;
  const kept = statements.find((statement) => statement.kind === "assign" && isResult(statement.value));
  if (kept?.kind !== "assign" || kept.variable.fn !== call.fn) return true;

  const { variable } = kept;
  const isIt = (expr: Expr) => expr.kind === "variable" && expr.variable === variable;
  let [mentions, reads] = [0, 0];
  for (const operand of statements.flatMap(operandsOf))
    visitParts(operand, (part) => {
      if (isIt(part)) mentions++;
      if (part.kind === "member" && isIt(part.object) && !guardRelease?.includes(part.name)) reads++;
    });
  return reads === 0 || mentions > reads;
}
