/* The one analysis behind all rules and the command line. */
import { dirname, relative } from "node:path";
import { Codebase } from "../codebase/codebase.js";
import { append, compareText, ensure, groupBy, uniqueBy } from "../collections.js";
import { Libraries } from "../libraries/libraries.js";
import { LIMITS } from "../limits.js";
import { SELF, siteKey, type Site } from "../lowering/ir.js";
import { ancestors, packageOf } from "../project/disk.js";
import { Project } from "../project/project.js";
import type { SourceFile } from "../project/source-file.js";
import type { Settings } from "../settings.js";
import { concernsCallers, Roots } from "../summaries/roots.js";
import { SummaryStore } from "../summaries/store.js";
import type { AcquisitionRecord, Nesting, Summary } from "../summaries/summary.js";
import { Callers } from "./callers.js";
import { DeadlockFinder, type GraphEdge } from "./deadlocks.js";
import { findDefects } from "./defects.js";
import type { Finding } from "./finding.js";
import { findMisnamedLocks } from "./names.js";
import type { DeclaredOrder } from "./order.js";
import { functionName, locationOf } from "./wording.js";

/** Projects kept in memory at once. An editor moves between a few, and a run takes them one after another. */
const MAX_PROJECTS = 8;

/** Everything known of a project as it stands. The maps are by absolute path. */
export interface ProjectReport {
  readonly root: string;
  readonly findings: ReadonlyMap<string, Finding[]>;
  /** What was left out because of a limit, as sentences. */
  readonly skipped: ReadonlyMap<string, string[]>;
  readonly acquisitions: readonly AcquisitionRecord[];
  readonly edges: readonly GraphEdge[];
}

export class Analysis {
  readonly project: Project;
  readonly #codebase: Codebase;
  readonly #store: SummaryStore;
  readonly #reports = new Map<string, ProjectReport>();

  /** The files that have changed since the whole project was analysed; undefined if it never was, as it now stands. */
  #edited: Set<string> | undefined;

  constructor(root: string, entersPackages: boolean, libraries: Libraries) {
    this.project = new Project({
      root,
      entersPackages,
      isLibrary: (specifier) => libraries.packageOf(specifier) !== undefined,
      peers: () => [...analyses.values()].map(({ project }) => project),
    });
    this.#codebase = new Codebase(this.project, libraries);
    this.#store = new SummaryStore(this.#codebase);
  }

  /** The project with `text` in place of the file at `path`. */
  report(path: string, text: string, order: DeclaredOrder | undefined): ProjectReport {
    this.#update(path, text);
    return this.#wholeReport(order);
  }

  /** What the rules need: the part of `report` that is about the file at `path`. */
  reportOn(path: string, text: string, order: DeclaredOrder | undefined): Pick<ProjectReport, "findings" | "skipped"> {
    this.#update(path, text);
    const file = this.#edited?.size === 1 && this.#edited.has(path) ? this.project.files.get(path) : undefined;
    return (file && this.#reportAlone(file)) ?? this.#wholeReport(order);
  }

  #update(path: string, text: string): void {
    this.project.update(path, text);
    const changes = this.project.takeChanges();
    if (changes !== "all" && changes.paths.size === 0) return;
    this.#codebase.forget(changes);
    this.#store.forget(changes);
    this.#reports.clear();
    this.#edited = changes === "all" || !this.#edited ? undefined : new Set([...this.#edited, ...changes.paths]);
  }

  #wholeReport(order: DeclaredOrder | undefined): ProjectReport {
    this.#edited = new Set();
    return ensure(this.#reports, JSON.stringify(order ?? null), () => this.#analyse(order));
  }

  /** While someone types in a file whose findings no caller can change, its callers need not be looked at again. */
  #reportAlone(file: SourceFile): Pick<ProjectReport, "findings" | "skipped"> | undefined {
    const roots = new Roots(this.#codebase, this.#store);
    if (roots.bringsNewNames(file)) return undefined;
    const summaries = roots.summariseFile(file);
    if (!summaries.every(standsAlone) || this.#codebase.whySkipped(file) !== undefined) return undefined;
    return {
      findings: groupBy(findDefects(summaries, this.project.scope.root), ({ site }) => site.module.file.path),
      skipped: new Map(),
    };
  }

  /** Needs no summaries, so it is worked out only for a file that asks. */
  misnamedLocks(path: string): Finding[] {
    const file = this.project.files.get(path);
    const module = file && /Mutex|Lock|ordered|lock-order/.test(file.text) ? this.#codebase.module(file) : undefined;
    return module ? findMisnamedLocks(this.#codebase, module) : [];
  }

  #analyse(order: DeclaredOrder | undefined): ProjectReport {
    const { root } = this.project.scope;
    const roots = new Roots(this.#codebase, this.#store);
    roots.addLockUsers();
    const summaries = this.#store.reachableFrom(roots.functions);
    const nestings = summaries.flatMap((summary) => summary.nestings).sort(compareNestings);
    const deadlocks = new DeadlockFinder(new Callers(roots, this.#store), order, root).find(nestings);
    this.#store.keepOnly(roots.functions);

    const skipped = new Map<string, string[]>();
    const note = (site: Site, what: string) =>
      append(skipped, site.module.file.path, `${locationOf(site, root)}: skipped ${what}.`);
    for (const { fn, skipped: what } of summaries)
      if (what !== undefined) note(fn, `in ${functionName(fn) ?? "this code"}, ${what}`);
    for (const site of deadlocks.givenUp) note(site, `the search for a cycle, after ${LIMITS.cycleSearch} paths`);
    for (const file of this.project.files.values()) {
      const reason = this.#codebase.whySkipped(file);
      if (reason !== undefined) append(skipped, file.path, `${relative(root, file.path)}: skipped, because ${reason}.`);
      if (this.project.isTruncated)
        append(skipped, file.path, `${root}: skipped the files after the first ${LIMITS.projectFiles}.`);
    }
    return {
      root,
      findings: groupBy([...deadlocks.findings, ...findDefects(summaries, root)], ({ site }) => site.module.file.path),
      skipped: new Map([...skipped].map(([path, notes]) => [path, [...new Set(notes)]])),
      acquisitions: uniqueBy(
        summaries.flatMap((summary) => summary.acquisitions),
        ({ site, lock }) => siteKey(site) + lock.place.lineage,
      ),
      edges: deadlocks.edges,
    };
  }
}

function standsAlone(summary: Summary): boolean {
  const { nestings, defects, invoked, dispatched, acquisitions, storesIn, skipped } = summary;
  const mayBeGivenLocks =
    [...dispatched].some(({ parameter }) => parameter !== SELF) || (invoked.size > 0 && acquisitions.length > 0);
  const needsOtherFiles =
    nestings.length + storesIn.size > 0 ||
    defects.some((defect) => "unlessReleasedElsewhere" in defect && defect.unlessReleasedElsewhere);
  return !mayBeGivenLocks && !needsOtherFiles && !concernsCallers(summary) && skipped === undefined;
}

/** The first nesting at a spot words its report, so the plainest comes first, whatever was summarised first. */
function compareNestings(a: Nesting, b: Nesting): number {
  const [x, y] = [a.wait.trail, b.wait.trail];
  return (
    compareText(x.site.module.file.path, y.site.module.file.path) ||
    x.site.start - y.site.start ||
    Number(a.boundAt !== undefined) - Number(b.boundAt !== undefined) ||
    x.length - y.length ||
    b.held.site.start - a.held.site.start ||
    compareText(a.wait.lock.place.label, b.wait.lock.place.label) ||
    compareText(a.held.lock.place.label, b.held.lock.place.label)
  );
}

const analyses = new Map<string, Analysis>();

/** The analysis of the project that the file at `path` belongs to. */
export function analysisFor(path: string, settings: Settings, cwd: string): Analysis {
  const contains = (folder: string | undefined): folder is string =>
    folder !== undefined && [...ancestors(dirname(path))].includes(folder);
  const isWidened = contains(settings.root);
  const at = (root: string) => {
    const key = JSON.stringify([root, isWidened, settings.locks, settings.helpers]);
    const analysis =
      analyses.get(key) ?? new Analysis(root, isWidened, new Libraries(settings.locks ?? [], settings.helpers));
    analyses.delete(key);
    analyses.set(key, analysis);
    for (const [oldest] of analyses) if (analyses.size > MAX_PROJECTS) analyses.delete(oldest);
    return analysis;
  };
  let analysis = at(
    contains(settings.root)
      ? settings.root
      : (packageOf(path) ?? (contains(cwd) && dirname(cwd) !== cwd ? cwd : dirname(path))),
  );
  // Build output and ignored folders are not part of their package, but whoever lints one gets it as a project of its own.
  for (let folder; (folder = analysis.project.skippedFolderOf(path)) !== undefined;) analysis = at(folder);
  return analysis;
}
