/* Runs the rules' own analysis over the files that a command was given. */
import { groupBy } from "../collections.js";
import type { GraphEdge } from "../findings/deadlocks.js";
import { reportOn } from "../findings/projects.js";
import type { AcquisitionRecord } from "../flow/model/summary.js";
import { siteKey, type Site } from "../lowering/ir.js";
import { printable } from "../printable.js";
import { packageOf, readText } from "../project/disk.js";
import { SourceFile } from "../project/source-file.js";
import type { FileConfig } from "./config.js";
import type { Inputs } from "./inputs.js";
import { lockNodes } from "./lock-graph.js";
import type { Location } from "./problems.js";
import { plural, printNotes, shortPath } from "./text.js";

export interface SurveyedFile {
  readonly file: SourceFile;
  readonly config: FileConfig;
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
  /** Of the given files, each as its own project sees it. */
  readonly acquisitions: AcquisitionRecord[] = [];
  readonly edges: GraphEdge[] = [];
  #read = 0;

  constructor(private readonly inputs: Inputs) {}

  static of(inputs: Inputs): Survey {
    const survey = new Survey(inputs);
    Array.from(survey.files());
    return survey;
  }

  /** Takes the files package by package, so that each is analysed once. */
  *files(): Generator<SurveyedFile> {
    const { cwd, files } = this.inputs;
    const ordered = [...groupBy(files, ([path]) => packageOf(path)).values()].flat();
    const notes = new Set<string>();
    for (const [index, [path, config]] of ordered.entries()) {
      showProgress(`${index + 1}/${ordered.length} ${shortPath(path, cwd)}`);
      const text = readText(path)?.content;
      if (text === undefined) {
        notes.add(`${shortPath(path, cwd)}: skipped, because it cannot be read.`);
        continue;
      }
      const report = reportOn({ path, text }, config.settings, cwd);
      for (const acquisition of report.acquisitions) this.acquisitions.push(acquisition);
      for (const edge of report.edges) this.edges.push(edge);
      for (const note of report.notes) notes.add(note);
      this.#read++;
      const misnamed = config.rules.has("consistent-lock-name") ? report.misnamedLocks() : [];
      const findings = [...report.findings, ...misnamed].map(({ rule, site, related = [] }) => ({
        rule,
        at: locationOf(site),
        related: related.map(locationOf),
      }));
      yield { file: new SourceFile(path, text), config, findings };
    }
    showProgress("");
    printNotes(notes);
  }

  /** "12 files, 3 locks, 9 acquisitions". */
  get tally(): string {
    const locks = lockNodes(this.acquisitions.map(({ lock }) => lock)).nodes;
    const sites = new Set(this.acquisitions.map(({ site }) => siteKey(site)));
    return [plural(this.#read, "file"), plural(locks.length, "lock"), plural(sites.size, "acquisition")].join(", ");
  }

  /** What to add to the last line about what was not seen. */
  get caveat(): string {
    const skipped = this.inputs.files.size - this.#read;
    return skipped > 0 ? ` Skipped ${plural(skipped, "file")}.` : "";
  }
}
