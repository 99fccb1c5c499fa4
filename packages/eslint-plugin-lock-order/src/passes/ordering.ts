/* Whether a flow has put two locks in order before taking them. */
import type { EventOf } from "../flow/model/trace.js";
import type { Evaluator } from "../values/model/evaluator.js";
import { rootsOf, rootsOfValue } from "../values/model/place.js";
import type { Place, Root, Value } from "../values/model/value.js";

export type Comparison = Pick<EventOf<"compare">, "values" | "isSort">;

/** Whether the flow has compared or sorted the things that decide which locks `a` and `b` are. */
export function wereOrdered(cx: Evaluator, comparisons: readonly Comparison[], a: Place, b: Place): boolean {
  if (isSorted(a) && isSorted(b)) return true;
  if (comparisons.length === 0) return false;
  const [ofA, ofB] = [rootsOf(a), rootsOf(b)];
  const only = (roots: Root[], others: Root[]) => roots.filter(({ id }) => !others.some((other) => other.id === id));
  const [onlyA, onlyB] = [only(ofA, ofB), only(ofB, ofA)];
  // Objects that a call looked up keep no trace of the keys that were compared.
  const isLookedUp = ({ kind, variable }: Root) => kind === "variable" && variable?.fn.parent !== undefined;
  const areLookedUp = a.family === b.family && onlyA.some(isLookedUp) && onlyB.some(isLookedUp);

  return comparisons.some(({ values, isSort }) => {
    const sides = values.map((value) => rootsIn(cx, value));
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

function rootsIn(cx: Evaluator, value: Value): Root[] {
  const settled = cx.key(value);
  const owner = value.kind === "lazy" && value.source === "field" && value.owner ? rootsIn(cx, value.owner) : [];
  const items = settled.kind === "object" ? (settled.items ?? []).flatMap((item) => rootsOfValue(cx.key(item))) : [];
  return [...rootsOfValue(settled), ...owner, ...items];
}
