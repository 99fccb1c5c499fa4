/* How two locks of one class stand to each other. */
import { areNamedAsPeers, directionOf } from "../libraries/vocabulary.js";
import { SELF } from "../lowering/ir.js";
import { isUndeclared, mayBeSame, rootsOf, rootsOfValue } from "../values/model/place.js";
import type { Lock, Place, Root } from "../values/model/value.js";
import { areSwappableKeys, keyOfPlace, stepKey } from "./keys.js";

/**
 * `swappable`: another call can take them the other way round. Otherwise they get names of their own in the lock
 * graph, as parent and child do, so that only a path the other way makes a cycle.
 */
export type Kinship = "swappable" | "unrelated" | { readonly held: string; readonly wanted: string };

function isArgument({ kind, variable }: Root): boolean {
  return kind === "parameter" && variable?.parameter !== SELF;
}

/** Not settled by the program's text: an argument, something looked up, or an element. */
function isChosen(root: Root): boolean {
  return (
    root.kind === "parameter" ||
    root.kind === "item" ||
    (root.kind === "variable" && root.variable?.fn.parent !== undefined) ||
    root.kind === "fresh"
  );
}

export function areBareParameters(a: Lock, b: Lock): boolean {
  return [a, b].every(({ place }) => place.steps.length === 0 && isArgument(place.root)) && a.type === b.type;
}

export function kinshipOf(a: Place, b: Place): Kinship {
  const goesByName = isUndeclared(a) || isUndeclared(b);
  if (
    goesByName
      ? a.name !== b.name || !areNamedAsPeers(a.parent?.name ?? "", b.parent?.name ?? "")
      : a.family !== b.family || !mayBeSame(a, b)
  )
    return "unrelated";
  const [ofA, ofB] = [a.steps.map(stepKey), b.steps.map(stepKey)];
  if (a.root.id !== b.root.id) return acrossRoots(a, b, ofA.join() === ofB.join());

  const fork = ofA.findIndex((key, index) => key !== ofB[index]);
  const [stepA, stepB] = [a.steps[fork], b.steps[fork]];
  const isParallel = ofA.slice(fork + 1).join() === ofB.slice(fork + 1).join();
  if (typeof stepA === "object" && typeof stepB === "object" && isParallel) {
    const areConstant = stepA.key.kind === "constant" && stepB.key.kind === "constant";
    const isKeyedLock = !stepA.isIndex && fork === ofA.length - 1;
    const isNextUp =
      stepB.key.kind === "operation" &&
      stepB.key.operator === "+" &&
      stepB.key.operands[0]?.id === stepA.key.id &&
      stepB.key.operands[1]?.kind === "constant";
    if (isKeyedLock) return areSwappableKeys(stepA.key, stepB.key) ? "swappable" : "unrelated";
    if (isNextUp) return { held: "", wanted: "" };
    if (areConstant ? isArgument(a.root) : stepA.key.kind !== "constant" && stepB.key.kind !== "constant")
      return "swappable";
  }
  const [restA, restB] = [ofA.slice(fork, -1).join("."), ofB.slice(fork, -1).join(".")];
  if (restA === "" || restB === "") return lineOfDescent(a.family, restA || restB, restA === "");
  // `{ from, to }` in one argument is as easily swapped as two arguments.
  const isKin = [restA, restB].some((rest) => directionOf(rest) !== undefined);
  if (isParallel && isArgument(a.root) && fork === 0 && !isKin && (a.lineage === b.lineage || goesByName))
    return "swappable";
  return sideBySide(a.family, restA, restB);
}

function acrossRoots(a: Place, b: Place, isParallel: boolean): Kinship {
  const [towardA, towardB] = [a, b].map(({ root }) => directionOf(root.variable?.name ?? ""));
  if (isParallel && towardA !== towardB)
    return lineOfDescent(a.family, "parent", towardB === "up" || towardA === "down");
  // What `this` looks up or makes for itself is more likely its part than its peer.
  const isOwnFind =
    [a, b].some(({ root }) => root.variable?.parameter === SELF) && ![a, b].some(({ root }) => isArgument(root));
  // An object made right here has a longer lineage, and nobody else can have it yet.
  const areAlike = a.lineage === b.lineage || isUndeclared(a) || isUndeclared(b);
  const isWalk = [a, b].some(({ root }) => root.kind === "item" && root.variable);
  if (isParallel && isChosen(a.root) && isChosen(b.root) && areAlike && !isOwnFind && !isWalk) return "swappable";
  return sideBySide(a.family, a.label, b.label);
}

/** `link` leads from one to the other. A link upward may be the reverse of any link downward. */
function lineOfDescent(family: string, link: string, startsAtHeld: boolean): Kinship {
  const isUpward = directionOf(link) === "up";
  const upper = `/${family}@upper`;
  const lower = `${isUpward ? "" : `/${link.replace(/\[.*\]/, "[]").replaceAll("/", "")}`}/${family}@lower`;
  return startsAtHeld !== isUpward ? { held: upper, wanted: lower } : { held: lower, wanted: upper };
}

function sideBySide(family: string, held: string, wanted: string): Kinship {
  const node = (name: string) => `/${family}@${name.replaceAll("/", "")}`;
  return { held: node(held), wanted: node(wanted) };
}

/** Whether a loop takes the locks of a collection in an order that its caller chooses. */
export function followsCallersOrder(place: Place): boolean {
  const key = keyOfPlace(place);
  const roots = key ? rootsOfValue(key) : rootsOf(place);
  return (
    place.steps.some((step) => typeof step === "object") &&
    roots.some(isArgument) &&
    (!key || roots.some(({ kind }) => kind === "item"))
  );
}
