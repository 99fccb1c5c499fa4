/* Runs the rules' own analysis over the files that a command was given. */
import { groupBy, uniqueBy } from "../collections.js";
import type { GraphEdge } from "../findings/deadlocks.js";
import { projectOf, reportOn, type Report } from "../findings/projects.js";
import { fileOf, lineOf } from "../findings/wording.js";
import type { Site } from "../lowering/ir.js";
import { printable } from "../printable.js";
import { packageOf, readText } from "../project/disk.js";
import { SourceFile } from "../project/source-file.js";
import type { Lock } from "../values/model/value.js";
import type { FileConfig } from "./config.js";
import { explain, explainUnrecognised, recognitionOf, type Explanation } from "./explanations.js";
import type { Inputs } from "./inputs.js";
import { LockNames, type Capacity } from "./lock-names.js";
import type { Location } from "./problems.js";
import { plural, printNotes, shortPath } from "./text.js";

/** More would make no readable list or picture, and can take minutes. */
const MAX_NESTINGS = 5000;

interface Sighting {
  readonly file: string;
  readonly line: number;
  readonly lock: string;
}

export interface Acquisition extends Sighting {
  /** Set for the call of a function that does the acquiring. */
  readonly wrapper?: true;
}

export type BlindSpot = Sighting & Explanation;

export interface SurveyedFile {
  readonly file: SourceFile;
  readonly config: FileConfig;
  readonly nestings: number;
  readonly findings: readonly { rule: string; at: Location; related: readonly Location[] }[];
}

/** One line on a terminal, rewritten in place; nothing in a log. */
function showProgress(text: string): void {
  if (process.stderr.isTTY)
    process.stderr.write(`\r\x1b[K${printable(text).slice(0, (process.stderr.columns || 80) - 1)}`);
}

function locationOf({ module: { file }, start, end }: Site): Location {
  const [from, to] = [file.position(start), file.position(end)];
  return { path: file.path, line: from.line, column: from.column + 1, endLine: to.line, endColumn: to.column + 1 };
}

export class Survey {
  readonly notes = new Set<string>();
  /** Of the files that were read, each as its own project sees it. */
  readonly #reports: Report[] = [];
  readonly unrecognised: BlindSpot[] = [];
  #names: LockNames | undefined;
  #limitReached: string | undefined;

  constructor(readonly inputs: Inputs) {}

  static of(inputs: Inputs): Survey {
    const survey = new Survey(inputs);
    let nestings = 0;
    for (const surveyed of survey.files()) {
      nestings += surveyed.nestings;
      if (nestings >= MAX_NESTINGS) survey.stopAfter(`${MAX_NESTINGS} nested acquisitions`);
    }
    return survey;
  }

  /** Takes the files package by package, so that each is analysed once. The other methods wait until it has ended. */
  *files(): Generator<SurveyedFile> {
    const { cwd, files } = this.inputs;
    const ordered = [...groupBy(files, ([path]) => packageOf(path)).values()].flat();
    for (const [index, [path, config]] of ordered.entries()) {
      if (this.#limitReached !== undefined) {
        this.notes.add(
          `Stopped after ${this.#limitReached}, before ${shortPath(path, cwd)}. Give fewer paths to see the rest.`,
        );
        break;
      }
      showProgress(`${index + 1}/${ordered.length} ${shortPath(path, cwd)}`);
      try {
        const surveyed = this.#read(path, config);
        if (surveyed) yield surveyed;
      } catch (error) {
        this.notes.add(`${shortPath(path, cwd)}: skipped, because of an internal error (${String(error)}).`);
      }
    }
    showProgress("");
    printNotes(this.notes);
  }

  /** Has `files` leave the remaining ones unread. */
  stopAfter(limit: string): void {
    this.#limitReached = limit;
  }

  #read(path: string, config: FileConfig): SurveyedFile | undefined {
    const { cwd } = this.inputs;
    const text = readText(path)?.content;
    if (text === undefined) {
      this.notes.add(`${shortPath(path, cwd)}: skipped, because it cannot be read.`);
      return undefined;
    }
    const report = reportOn({ path, text }, config.settings, cwd);
    const { project, analysis } = projectOf(path, config.settings, cwd);
    const file = project.fileAt(path) ?? new SourceFile(path, text);
    // The rules mention imports only in a project with locks, but a dead alias may be why it seems to have none.
    for (const note of [...project.resolver.notesOn(file, cwd), ...report.notes]) this.notes.add(note);
    if (analysis.codebase.whySkipped(file) !== undefined) return undefined;

    this.#reports.push(report);
    for (const found of analysis.unrecognisedIn(file))
      this.unrecognised.push({ file: fileOf(found.fn, cwd), line: lineOf(found.fn), ...explainUnrecognised(found) });
    const misnamed = config.rules.has("consistent-lock-name") ? report.misnamedLocks() : [];
    const findings = [...report.findings, ...misnamed].map(({ rule, site, related = [] }) => ({
      rule,
      at: locationOf(site),
      related: related.map(locationOf),
    }));
    return { file, config, findings, nestings: report.edges.length };
  }

  get edges(): GraphEdge[] {
    return this.#reports.flatMap(({ edges }) => edges);
  }

  get names(): LockNames {
    const nested = () => this.edges.flatMap(({ nesting }) => [nesting.held.lock, nesting.wait.lock]);
    return (this.#names ??= new LockNames(this.#locksMet(), nested()));
  }

  #locksMet(): Lock[] {
    return this.#reports.flatMap(({ acquisitions, findings, blindSpots, edges }) => [
      ...[...acquisitions, ...findings, ...blindSpots].map(({ lock }) => lock),
      ...edges.flatMap(({ nesting }) => [nesting.held.lock, nesting.wait.lock]),
    ]);
  }

  #nameOf(lock: Lock): string {
    return this.names.of(lock)?.name ?? `${lock.place.label} (a parameter)`;
  }

  /** With the parameters that stand for other locks, which `tally` does not count. */
  locks(): { name: string; recognised: string; capacity: Capacity | undefined }[] {
    const configured = [...new Set([...this.inputs.files.values()].flatMap(({ settings }) => settings.locks ?? []))];
    return uniqueBy(this.#locksMet(), (lock) => this.#nameOf(lock)).map((lock) => ({
      name: this.#nameOf(lock),
      recognised: recognitionOf(lock.type, configured),
      capacity: this.names.of(lock)?.capacity,
    }));
  }

  acquisitions(): Acquisition[] {
    const records = this.#reports.flatMap(({ acquisitions }) => acquisitions);
    // A lock whose key comes from a caller can be known only from what is nested with it.
    const listed = new Set(records.map(({ lock }) => this.#nameOf(lock)));
    const others = this.edges
      .flatMap(({ nesting: { held, wait } }) => [held, { site: wait.trail.site, lock: wait.lock }])
      .flatMap(({ site, lock }) => (listed.has(this.#nameOf(lock)) ? [] : { site, lock, isWrapped: true }));
    return this.#sightings([...records, ...others], ({ isWrapped }) => (isWrapped ? { wrapper: true as const } : {}));
  }

  blindSpots(): BlindSpot[] {
    return this.#sightings(
      this.#reports.flatMap(({ blindSpots }) => blindSpots),
      explain,
    );
  }

  /** One for each place and lock, in the order of the code. */
  #sightings<T extends { site: Site; lock: Lock }, More>(records: T[], more: (record: T) => More): (Sighting & More)[] {
    const distinct = uniqueBy(records, ({ site, lock }) => `${placeOf(site)} ${this.#nameOf(lock)}`);
    return [...groupBy(distinct, ({ site }) => site.module.file.path).values()]
      .flatMap((inFile) => inFile.sort((a, b) => a.site.start - b.site.start))
      .map((record) => ({
        file: fileOf(record.site, this.inputs.cwd),
        line: lineOf(record.site),
        lock: this.#nameOf(record.lock),
        ...more(record),
      }));
  }

  #countPlaces(kind: "acquisitions" | "blindSpots"): number {
    return new Set(this.#reports.flatMap((report) => report[kind].map(({ site }) => placeOf(site)))).size;
  }

  /** "12 files, 3 locks, 9 acquisitions". */
  tally(): string {
    return [
      plural(this.#reports.length, "file"),
      plural(this.names.all.length, "lock"),
      plural(this.#countPlaces("acquisitions"), "acquisition"),
    ].join(", ");
  }

  /** What the last line adds about what was not seen. */
  caveat({ pointsToLocks } = { pointsToLocks: true }): string {
    const skipped = this.inputs.files.size - this.#reports.length;
    const blind = this.#countPlaces("blindSpots") + this.unrecognised.length;
    return [
      skipped > 0 ? ` Skipped ${plural(skipped, "file")}.` : "",
      blind > 0 ? ` ${plural(blind, "blind spot")}${pointsToLocks ? ': see "lock-order locks"' : ""}.` : "",
    ].join("");
  }
}

function placeOf({ module, start, end }: Site): string {
  return `${module.file.path}:${start}-${end}`;
}
