/* Words the judged nestings of a file. One spot gets one finding: self-deadlock first, then starvation, unordered, cycle, nested. */
import { ensure, groupBy, uniqueBy } from "../collections.js";
import { lastStep, type Nesting } from "../flow/model/summary.js";
import { siteKey } from "../lowering/ir.js";
import type { Finding, RuleName } from "./finding.js";
import { acquisitionKey, compareLegs } from "./graph.js";
import { isSelfDeadlock, siteOf, type Judged, type SourceLeg } from "./legs.js";
import { slotWords, whenFull } from "./slots.js";
import { spellingOf, functionName, locationOf, nameOf, nearby, through } from "./wording.js";

const MAX_LEGS_SHOWN = 12;

/** One lock taken under another, and the rule that objects, if any. */
export interface GraphEdge {
  readonly nesting: Nesting;
  readonly problem: RuleName | undefined;
}

/** `folder` is what paths in messages are relative to. */
export function findDeadlocks(
  judged: readonly Judged[],
  cycles: ReadonlyMap<SourceLeg, SourceLeg[]>,
  folder: string,
): { findings: Finding[]; edges: GraphEdge[] } {
  const swapSites = new Set(
    judged.filter(({ isSwapSite }) => isSwapSite).map(({ nesting }) => siteKey(siteOf(nesting))),
  );
  const sharers = groupBy([...cycles.keys()].sort(compareLegs), acquisitionKey);
  // An acquisition in the holder's own callback is reported there, however else the holder comes to run it.
  const pairOf = ({ held, wait }: Nesting) => siteKey(held.site) + siteKey(lastStep(wait.trail).site);
  const direct = new Set(
    judged.flatMap(({ nesting, verdict }) =>
      isSelfDeadlock(verdict) && !nesting.wait.trail.next ? pairOf(nesting) : [],
    ),
  );
  const findingFor = ({ nesting, verdict, leg }: Judged): Finding | undefined => {
    if (isSelfDeadlock(verdict) && nesting.wait.trail.next && direct.has(pairOf(nesting))) return undefined;
    if (isSelfDeadlock(verdict)) return { rule: "no-self-deadlock", messageId: verdict, ...reentry(nesting, folder) };
    if (verdict === "starves" || verdict === "starvesIfOnePool")
      return { rule: "no-pool-starvation", messageId: verdict, ...reentry(nesting, folder) };
    if (verdict !== "open") return unordered(nesting, verdict, folder);
    const others = leg && cycles.get(leg);
    if (!others) return undefined;
    return swapSites.has(siteKey(siteOf(nesting)))
      ? unordered(nesting, "swappable", folder)
      : cycle(nesting, others, folder);
  };
  // A leg that many holders share is reported at the first of them.
  const isShown = ({ leg, nesting }: Judged) => {
    const first = leg && sharers.get(acquisitionKey(leg))?.[0];
    return !first || siteKey(siteOf(first.nesting)) === siteKey(siteOf(nesting));
  };

  // What rests on a guess comes last, and so gives way at a spot that has anything else.
  const isGuess = ({ verdict }: Judged) => verdict === "starvesIfOnePool";
  const found = judged
    .toSorted((a, b) => Number(isGuess(a)) - Number(isGuess(b)))
    .map((each) => ({ ...each, finding: findingFor(each) }));
  const bySite = new Map<string, Finding>();
  for (const rule of ["no-self-deadlock", "no-pool-starvation", "no-unordered-locks", "no-lock-cycle"]) {
    for (const each of found) {
      const { finding } = each;
      if (finding?.rule === rule && (rule !== "no-lock-cycle" || isShown(each)))
        ensure(bySite, siteKey(finding.site), () => finding);
    }
  }
  const isNested = ({ nesting: { held, wait, isOffered, isRepeat } }: Judged) =>
    !isOffered && (held.lock.place.id !== wait.lock.place.id || isRepeat);
  const nested = uniqueBy(
    judged.filter((each) => isNested(each) && !isGuess(each)),
    ({ nesting }) => siteKey(siteOf(nesting)),
  ).map(({ nesting }): Finding => {
    const better = bySite.get(siteKey(siteOf(nesting)));
    return {
      rule: "no-nested-locks",
      messageId: "nested",
      ...details(nesting, folder),
      yieldsTo: better ? [better.rule] : [],
    };
  });
  return {
    findings: [...bySite.values(), ...nested],
    edges: found
      .filter((each) => !isGuess(each) && (each.finding ?? !each.isLeftToCallers))
      .map(({ nesting, finding }) => ({ nesting, problem: finding?.rule })),
  };
}

function details(nesting: Nesting, folder: string, name = nameOf) {
  const { held, wait, boundAt } = nesting;
  const site = siteOf(nesting);
  const acquisition = lastStep(wait.trail).site;
  const calls = through(wait.trail);
  const where = calls === "" ? "" : ` (${nearby(acquisition, site, folder)})`;
  const caller = boundAt ? `, when called from ${nearby(boundAt, site, folder)},` : "";
  return {
    site,
    lock: wait.lock,
    heldAt: held.site,
    related: calls === "" ? [] : [acquisition],
    isAllRuntime: [held.lock, wait.lock].every(
      ({ type, isInGroup }) => type.isRuntime && type.guardsValue && !isInGroup,
    ),
    data: { held: name(held.lock), wanted: name(wait.lock), via: calls + where + caller },
  };
}

function reentry(nesting: Nesting, folder: string) {
  const common = details(nesting, folder);
  const { lock, trail } = nesting.wait;
  const fate = whenFull(lock) ?? "waits for itself for ever";
  return { ...common, isDirect: !trail.next, data: { ...common.data, ...slotWords(nesting), fate } };
}

function unordered(nesting: Nesting, verdict: "againstOrder" | "tie" | "swappable", folder: string): Finding {
  const { wait, isRepeat } = nesting;
  const common = details(nesting, folder, verdict === "againstOrder" ? nameOf : spellingOf);
  const remedy = wait.lock.type.isRuntime
    ? `Take them together with ${wait.isBlocking ? "lock" : "lockAsync"}(${isRepeat ? "list" : "a, b"}).`
    : verdict === "againstOrder"
      ? `Take ${common.data.wanted} first.`
      : "Sort them by a stable key first.";
  const messageId =
    verdict === "againstOrder" && wait.isUpgrade ? "upgradeAgainstOrder" : isRepeat ? "unsortedLoop" : verdict;
  return {
    rule: "no-unordered-locks",
    messageId,
    ...common,
    data: { ...common.data, name: nameOf(wait.lock), remedy },
  };
}

function cycle(nesting: Nesting, others: readonly SourceLeg[], folder: string): Finding {
  const legs = others.slice(0, MAX_LEGS_SHOWN).map(({ nesting: { held, wait } }) => {
    const holder = functionName(wait.trail.fn);
    const where = `${locationOf(wait.trail.site, folder)}${holder === undefined ? "" : ` in ${holder}()`}`;
    return `${where} takes ${nameOf(wait.lock)}${through(wait.trail)} while holding ${nameOf(held.lock)}`;
  });
  if (others.length > legs.length) legs.push(`${others.length - legs.length} more legs`);
  const common = details(nesting, folder);
  const related = others.map((leg) => siteOf(leg.nesting));
  return {
    rule: "no-lock-cycle",
    messageId: "cycle",
    ...common,
    related,
    data: { ...common.data, legs: legs.join("; ") },
  };
}
