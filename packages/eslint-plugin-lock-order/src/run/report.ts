/* The file that `--report` writes, and `lock-order graph` reads. */
import { readFileSync, writeFileSync } from "node:fs";
import { printableJson } from "../cli/text.js";
import { UsageError } from "../cli/usage-error.js";
import type { Mode } from "../libraries/row.js";
import { labelOf, legId, placesOf, type Finding, type Leg, type RuleName } from "./findings.js";
import type { Tally } from "./protocol.js";
import { siteOf, type Site, type Taking } from "./takes.js";

export interface ReportedTake extends Site {
  /** What the source calls the lock. */
  readonly lock: string;
  readonly key?: string;
  readonly mode: Mode;
  /** Absent for a lock with one slot; null if their number is not known. */
  readonly slots?: number | null;
  readonly stack: readonly (Site & { readonly function?: string })[];
}

export interface ReportedOrder {
  readonly held: ReportedTake;
  readonly wanted: ReportedTake;
  /** The rule of the finding that it is a leg of. */
  readonly rule: RuleName | null;
}

export interface Report extends Tally {
  readonly version: 1;
  readonly findings: readonly {
    readonly rule: RuleName;
    readonly message: string;
    readonly sites: readonly Site[];
    readonly acquisitions: readonly ReportedTake[];
  }[];
  readonly orders: readonly ReportedOrder[];
}

function reportedTake(
  { name, lock: { key, slots }, mode, stack }: Taking,
  site: Site | undefined = stack[0],
): ReportedTake {
  return {
    lock: name,
    ...(key !== undefined && { key }),
    mode,
    ...(slots !== 1 && { slots }),
    ...siteOf(site ?? { file: "", line: 0 }),
    stack: stack.map((place) => ({ ...siteOf(place), ...(place.name !== undefined && { function: place.name }) })),
  };
}

export function reportOf(findings: readonly Finding[], orders: readonly Leg[], tally: Tally): Report {
  const reported = new Map<string, ReportedOrder>();
  const add = (leg: Leg, rule: RuleName | null) => {
    const places = placesOf(leg);
    const order = { held: reportedTake(leg.held, places.held), wanted: reportedTake(leg.wanted, places.wanted), rule };
    reported.set(JSON.stringify([legId(leg), labelOf(leg.held), labelOf(leg.wanted)]), order);
  };
  for (const leg of orders) add(leg, null);
  for (const { legs, rule } of findings) for (const leg of legs) add(leg, rule);
  return {
    version: 1,
    findings: findings.map(({ rule, message, sites, steps }) => ({
      rule,
      message,
      sites,
      acquisitions: steps.map(({ taking }) => reportedTake(taking)),
    })),
    orders: [...reported.values()],
    ...tally,
  };
}

const CAUSES: Partial<Record<string, string>> = {
  ENOENT: "its folder does not exist",
  ENOTDIR: "its folder does not exist",
  EISDIR: "it is a folder",
  EACCES: "permission is denied",
};

function writing(path: string, write: () => void): void {
  try {
    write();
  } catch (error) {
    const { code = "", message } = error as NodeJS.ErrnoException;
    throw new UsageError(`The report cannot be written to "${path}": ${CAUSES[code] ?? message}.`);
  }
}

/** Fails before the run rather than after it. An old report is emptied, so that it cannot pass for this run's. */
export function clearReport(path: string): void {
  writing(path, () => writeFileSync(path, ""));
}

export function writeReport(path: string, report: Report): void {
  writing(path, () => writeFileSync(path, printableJson(report)));
}

function isTake(value: Partial<ReportedTake> | null | undefined): boolean {
  const { lock, file, line, stack } = value ?? {};
  const hasStack = Array.isArray(stack) && stack.every((frame) => typeof frame === "object" && frame !== null);
  return typeof lock === "string" && typeof file === "string" && Number.isInteger(line) && hasStack;
}

export function readOrders(path: string): readonly ReportedOrder[] {
  let report: { version?: unknown; orders?: (Partial<ReportedOrder> | null)[] } | null;
  try {
    report = JSON.parse(readFileSync(path, "utf8")) as typeof report;
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    throw new UsageError(code === "ENOENT" ? `${path} does not exist.` : `${path} is not a report of run: ${message}.`);
  }
  const { version, orders } = report ?? {};
  if (version !== 1 || !Array.isArray(orders) || !orders.every((order) => isTake(order?.held) && isTake(order?.wanted)))
    throw new UsageError(`${path} is not a report of run: it needs "version": 1, and a list of "orders".`);
  return orders as ReportedOrder[];
}
