/* Findings that one flow shows by itself: leaks, early releases, blocking calls. */
import { uniqueBy } from "../collections.js";
import type { Defect, Departure, Release } from "../flow/model/summary.js";
import { siteKey } from "../lowering/ir.js";
import type { Lock } from "../values/model/value.js";
import type { Finding, MessageIds } from "./finding.js";
import type { Holds } from "./holders.js";
import { harmOfLeak } from "./slots.js";
import { nameOf, nearby } from "./wording.js";

/** In the order in which they are preferred when one acquisition leaks in several ways. */
const LEAK_MESSAGES = new Map<Departure, MessageIds["require-unlock"]>([
  ["race", "leakByRace"],
  ["return", "leakByReturn"],
  ["jump", "leakByJump"],
  ["end", "leakAtEnd"],
  ["loop", "leakInLoop"],
  ["throw", "leakByThrow"],
  ["await", "leakByAwait"],
  ["call", "leakByCall"],
]);
const PREFERENCE = [...LEAK_MESSAGES.keys()];

/** `releasesOf` gives the releases of a lock by functions that did not take it. */
export function findDefects(
  { defects: all, acquisitions }: Holds,
  releasesOf: (lock: Lock) => readonly Release[],
  root: string,
): Finding[] {
  const defects = all.filter(({ kind, lock, unlessReleasedElsewhere, unlessCallerReleases }) => {
    // If `commit()` fails, its caller may still have a `rollback()` that is sure to release.
    if (kind === "skipped-release") return releasesOf(lock).every(({ skippedAt }) => skippedAt);
    if (unlessCallerReleases) return !releasesOf(lock).some(({ isAfterFailure }) => isAfterFailure);
    return !unlessReleasedElsewhere || releasesOf(lock).length === 0;
  });
  const rank = (defect: Defect) =>
    defect.kind === "leak" ? PREFERENCE.indexOf(defect.how) * 1e9 + defect.at.start : 0;
  const distinct = uniqueBy(
    defects.toSorted((a, b) => rank(a) - rank(b)),
    ({ site, kind }) => siteKey(site) + kind,
  );

  const blocking = uniqueBy(
    acquisitions.filter(({ isBlocking, isWrapped, lock }) => isBlocking && !isWrapped && !lock.type.spins),
    ({ site }) => siteKey(site),
  );
  return [
    ...distinct.map((defect) => findingOf(defect, root)),
    ...blocking.map(({ site, lock, method }): Finding => ({
      rule: "no-blocking-lock",
      messageId: "blocking",
      site,
      lock,
      data: { lock: nameOf(lock), method },
    })),
  ];
}

function findingOf(defect: Defect, root: string): Finding {
  const { site, lock, blockingAt: heldAt } = defect;
  const common = { site, lock, heldAt, data: { lock: nameOf(lock), harm: harmOfLeak(lock) } };
  switch (defect.kind) {
    case "leak":
      return {
        ...common,
        rule: "require-unlock",
        messageId: LEAK_MESSAGES.get(defect.how) ?? "leakAtEnd",
        related: [defect.at],
        data: { ...common.data, at: nearby(defect.at, site, root) },
      };
    case "second-release":
      return {
        ...common,
        rule: "require-unlock",
        messageId: lock.type.secondReleaseThrows ? "secondReleaseThrows" : "secondRelease",
      };
    case "callback-without-promise":
      return { ...common, rule: "require-unlock", messageId: "needsPromise" };
    case "release-without-turn":
      return { ...common, rule: "require-unlock", messageId: "releaseWithoutTurn" };
    case "skipped-release":
      return { ...common, rule: "require-unlock", messageId: "skippedRelease" };
    case "duplicate":
      return { ...common, rule: "no-self-deadlock", messageId: "duplicate" };
    case "condvar-wait":
      return {
        ...common,
        rule: "no-unordered-locks",
        messageId: "condvarWait",
        data: { wanted: nameOf(lock), held: nameOf(defect.other) },
      };
    case "unawaited-return":
      return { ...common, rule: "no-early-unlock", messageId: "unawaitedReturn" };
    case "async-callback":
      return { ...common, rule: "no-early-unlock", messageId: "asyncCallback" };
    case "use-after-release":
      return { ...common, rule: "no-early-unlock", messageId: "useAfterRelease" };
    case "never-awaited":
      return { ...common, rule: "no-early-unlock", messageId: "neverAwaited" };
    case "await-while-blocking":
      return { ...common, rule: "no-await-in-blocking-lock", messageId: "awaitWhileBlocking" };
    case "yield-while-blocking":
      return { ...common, rule: "no-await-in-blocking-lock", messageId: "yieldWhileBlocking" };
  }
}
