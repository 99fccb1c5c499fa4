import { ORDERING_CALL } from "../lowering/calls.js";
import { lastName, type Call } from "../lowering/ir.js";
import { rootsOf, rootsOfValue } from "../values/model/place.js";
import type { Place, Root, Value } from "../values/model/value.js";
import type { Run } from "./run.js";

/** Notes a sort, a comparison by a helper, or an asserted comparison. `operands` are the receiver and the arguments. */
export function noteOrderingCall(run: Run, { callee, args, isDiscarded }: Call, operands: () => Value[]): void {
  const name = lastName(callee) ?? "";
  const isPredicate = args.length === 2 && !isDiscarded && /before|less|precedes|lower|first/i.test(name);
  if (isPredicate || ORDERING_CALL.test(name))
    run.comparisons.push({ values: operands(), isSort: /sort|order/i.test(name) });
  else if (/^(assert|invariant|ok)$/.test(name)) for (const operand of operands()) run.noteComparisons(operand);
}

/** Whether the flow has compared or sorted the things that decide which locks `a` and `b` are. */
export function wereOrdered(run: Run, a: Place, b: Place): boolean {
  if (isSorted(a) && isSorted(b)) return true;
  if (run.comparisons.length === 0) return false;
  const [ofA, ofB] = [rootsOf(a), rootsOf(b)];
  const only = (roots: Root[], others: Root[]) => roots.filter(({ id }) => !others.some((other) => other.id === id));
  const [onlyA, onlyB] = [only(ofA, ofB), only(ofB, ofA)];
  // Objects that a call looked up keep no trace of the keys that were compared.
  const isLookedUp = ({ kind, variable }: Root) => kind === "variable" && variable?.fn.parent !== undefined;
  const areLookedUp = a.family === b.family && onlyA.some(isLookedUp) && onlyB.some(isLookedUp);

  return run.comparisons.some(({ values, isSort }) => {
    const sides = values.map((value) => rootsIn(run, value));
    const touches = (roots: Root[]) => roots.some(({ id }) => sides.flat().some((root) => root.id === id));
    if (touches(onlyA) && touches(onlyB)) return true;
    if (isSort && a.family === b.family && touches(ofA) && touches(ofB)) return true;
    return areLookedUp && (isSort || areAlike(values));
  });
}

/** `fromId < toId`, but not `balance < amount` or `i < 10`. */
function areAlike(values: readonly Value[]): boolean {
  const [first, second] = values
    .slice(-2)
    .map((value) =>
      value.kind === "lazy" ? `${value.source} ${value.source === "field" ? value.name : value.input}` : "",
    );
  return first !== "" && first === second;
}

function isSorted(place: Place): boolean {
  const isSortedKey = (key: Value): boolean =>
    key.kind === "object" ? isSorted(key.place) : key.kind === "operation" && key.operands.some(isSortedKey);
  return place.isSorted || place.steps.some((step) => typeof step === "object" && isSortedKey(step.key));
}

function rootsIn(run: Run, value: Value): Root[] {
  const settled = run.cx.key(value);
  const owner = value.kind === "lazy" && value.source === "field" && value.owner ? rootsIn(run, value.owner) : [];
  const items =
    settled.kind === "object" ? (settled.items ?? []).flatMap((item) => rootsOfValue(run.cx.key(item))) : [];
  return [...rootsOfValue(settled), ...owner, ...items];
}
