/* Words a problem as a finding. The rules and, where they fit, the sentences are the linter's. */
import { plural } from "../cli/text.js";
import { groupBy, uniqueBy } from "../collections.js";
import type { Problem, SelfWait, Take } from "./protocol.js";
import { partingDepth, siteOf, siteText, type Site, type Taking } from "./takes.js";

export type RuleName = "no-lock-cycle" | "no-self-deadlock" | "no-pool-starvation" | "require-unlock";

export interface Leg {
  readonly held: Taking;
  readonly wanted: Taking;
}

export interface Finding {
  readonly rule: RuleName;
  readonly message: string;
  /** Every acquisition involved, the one that the message starts from first. */
  readonly sites: readonly Site[];
  /** Each acquisition, under a heading that says what part it plays. */
  readonly steps: readonly { readonly title: string; readonly taking: Taking }[];
  readonly legs: readonly Leg[];
  /** Equal for two findings that one change of the code would mend. */
  readonly id: string;
}

export function labelOf({ name, lock: { key } }: Taking): string {
  return key === undefined ? name : `${name}[${JSON.stringify(key)}]`;
}

/** Two locks that the source calls alike, such as one field of two objects, are numbered. */
export function labeller(takings: readonly Taking[]): (taking: Taking) => string {
  const labels = new Map<string, string>();
  const firsts = uniqueBy(takings, ({ lock }) => lock.id);
  for (const [label, alike] of groupBy(firsts, labelOf))
    alike.forEach(({ lock }, index) => labels.set(lock.id, alike.length > 1 ? `${label} (${index + 1})` : label));
  return (taking) => labels.get(taking.lock.id) ?? labelOf(taking);
}

export function modeText({ mode }: Taking): string {
  return mode === "write" ? "" : " for reading";
}

/** Where the take is written, or for two takes through one wrapper, where the wrapper is called. */
export function placesOf(leg: Leg): { held: Site | undefined; wanted: Site | undefined } {
  const depth = partingDepth(leg.held, leg.wanted);
  return { held: leg.held.stack[depth], wanted: leg.wanted.stack[depth] };
}

export function legId(leg: Leg): string {
  const { held, wanted } = placesOf(leg);
  return `${siteText(held)} > ${siteText(wanted)}`;
}

function distinctSites(sites: readonly (Site | undefined)[]): Site[] {
  return uniqueBy(
    sites.flatMap((site) => (site ? siteOf(site) : [])),
    siteText,
  );
}

function fromLegs(rule: RuleName, message: string, legs: readonly Leg[], label: (taking: Taking) => string): Finding {
  return {
    rule,
    message,
    sites: distinctSites(
      legs.flatMap((leg) => [placesOf(leg).wanted, placesOf(leg).held, leg.wanted.stack[0], leg.held.stack[0]]),
    ),
    steps: legs.flatMap(({ held, wanted }) => [
      { title: `holds ${label(held)}${modeText(held)}`, taking: held },
      { title: `and waits for ${label(wanted)}${modeText(wanted)}`, taking: wanted },
    ]),
    legs,
    id: `${rule} ${[...new Set(legs.map(legId))].sort().join()}`,
  };
}

function cycle(legs: readonly Leg[]): Finding {
  const label = labeller(legs.flatMap(({ held, wanted }) => [held, wanted]));
  const [first, ...others] = legs.map((leg) => ({
    at: siteText(placesOf(leg).wanted),
    text: `${label(leg.wanted)} while holding ${label(leg.held)}`,
  }));
  const rest = others.map(({ at, text }) => `${at} takes ${text}`).join(", and ");
  const message = `Takes ${first?.text}, but ${rest}. These can deadlock; take the locks in one order everywhere.`;
  return fromLegs("no-lock-cycle", message, legs, label);
}

function selfWait(kind: SelfWait, leg: Leg, whenFull: string | undefined): Finding {
  const name = labelOf(leg.held);
  const { slots } = leg.held.lock;
  const outcome = whenFull === undefined ? "waits for itself for ever" : `waits for itself, and ${whenFull}`;
  const messages: Record<SelfWait, string> = {
    heldAlready: `Takes ${name} while already holding it, so it ${outcome}. Release it first, or call code that does not lock.`,
    writeUnderRead: `Takes ${name} for writing while holding it for reading, so it ${outcome}. Take it for writing from the start.`,
    secondRead: `Takes ${name} for reading while already reading it. A writer that queues in between stops both for ever. Use the first hold.`,
    drain: `Waits for ${name} to drain while holding one of its slots, so it ${outcome}. Wait outside the slot.`,
    starvation:
      `Waits for a slot of ${name} while holding one. Once ${slots === null ? "every slot has" : `all ${plural(slots, "slot")} have`} such a holder, ` +
      `each ${whenFull ?? "waits for ever"}. Pass down what the slot gave, or move the inner call out of the slot.`,
  };
  return fromLegs(kind === "starvation" ? "no-pool-starvation" : "no-self-deadlock", messages[kind], [leg], () => name);
}

function leak(kind: "collected" | "ranDry", allHolders: readonly Taking[], waiter: Taking): Finding {
  const holders = uniqueBy(allHolders, ({ stack }) => siteText(stack[0]));
  const name = labelOf(holders[0] ?? waiter);
  const cause =
    kind === "collected" ? "what could release it has been garbage-collected" : "the event loop has run dry";
  return {
    rule: "require-unlock",
    message: `${name} is still held and ${cause}, so ${siteText(waiter.stack[0])} waits for ever. Release it in a finally block, or hold it through a callback that settles.`,
    sites: distinctSites([...holders, waiter].map(({ stack }) => stack[0])),
    steps: [
      ...holders.map((taking) => ({ title: `took ${name}${modeText(taking)}, and did not release it`, taking })),
      { title: `waits for ${name}${modeText(waiter)}`, taking: waiter },
    ],
    legs: [],
    id: `require-unlock ${holders
      .map(({ stack }) => siteText(stack[0]))
      .sort()
      .join()}`,
  };
}

export function findingOf(problem: Problem, resolve: (take: Take) => Taking): Finding {
  if (!("legs" in problem)) return leak(problem.kind, problem.holders.map(resolve), resolve(problem.waiter));
  const legOf = ({ held, wanted }: { held: Take; wanted: Take }) => ({ held: resolve(held), wanted: resolve(wanted) });
  return problem.kind === "cycle"
    ? cycle(problem.legs.map(legOf))
    : selfWait(problem.kind, legOf(problem.legs[0]), problem.whenFull);
}
