import type { Site } from "../lowering/ir.js";
import type { Lock } from "../values/model/value.js";

/** The messages of each rule. The analysis chooses among them; the rule words them. */
export interface MessageIds {
  "no-unordered-locks": "againstOrder" | "upgradeAgainstOrder" | "tie" | "swappable" | "unsortedLoop" | "condvarWait";
  "no-lock-cycle": "cycle";
  "no-self-deadlock": "heldAlready" | "writeUnderRead" | "secondRead" | "duplicate" | "onlySlot" | "drainsItself";
  "no-pool-starvation": "starves" | "starvesIfOnePool";
  "require-unlock":
    | "leakByReturn"
    | "leakByThrow"
    | "leakByAwait"
    | "leakByCall"
    | "leakByJump"
    | "leakAtEnd"
    | "leakInLoop"
    | "leakByRace"
    | "skippedRelease"
    | "releaseWithoutTurn"
    | "needsPromise"
    | "secondReleaseThrows"
    | "secondRelease";
  "no-early-unlock": "unawaitedReturn" | "asyncCallback" | "useAfterRelease" | "neverAwaited";
  "no-await-in-blocking-lock": "awaitWhileBlocking" | "yieldWhileBlocking";
  "no-nested-locks": "nested";
  "consistent-lock-name": "differentName";
  "no-blocking-lock": "blocking";
}

export type RuleName = keyof MessageIds;

export interface FindingOf<Rule extends RuleName> {
  readonly rule: Rule;
  readonly messageId: MessageIds[Rule];
  readonly site: Site;
  readonly data: Readonly<Record<string, string>>;
  /** The lock that it is about. */
  readonly lock: Lock;
  /** The other places that the message names, such as the other legs of a cycle. */
  readonly related?: readonly Site[];
  /** For a rewrite: where the hold in question was taken. */
  readonly heldAt?: Site | undefined;
  /** `site` is the acquisition itself, and no call that leads to it. */
  readonly isDirect?: boolean;
  /** Both locks are the runtime's, so they can be taken together. */
  readonly isAllRuntime?: boolean | undefined;
  /** Rules that report this spot better. It stands only where they are switched off. */
  readonly yieldsTo?: readonly RuleName[];
}

export type Finding = { [Rule in RuleName]: FindingOf<Rule> }[RuleName];
