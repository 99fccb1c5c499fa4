/* The one analysis behind all rules and the command line. docs/architecture.md follows a program through it. */
import { isSameList } from "../collections.js";
import { Codebase } from "../codebase/codebase.js";
import { Discovery } from "../discovery/discovery.js";
import { mayMakeLock } from "../discovery/hints.js";
import type { AcquisitionRecord, BlindSpot } from "../flow/model/summary.js";
import type { Libraries } from "../libraries/libraries.js";
import { LIMITS } from "../limits.js";
import type { Project } from "../project/project.js";
import type { SourceFile } from "../project/source-file.js";
import type { DeclaredOrder } from "../settings.js";
import { Callers } from "./callers.js";
import { findDeadlocks, type GraphEdge } from "./deadlocks.js";
import { findDefects } from "./defects.js";
import type { Finding } from "./finding.js";
import { LockGraph } from "./graph.js";
import { holdsIn, type Holds } from "./holders.js";
import { judgeAll, type Judged, type SourceLeg } from "./legs.js";
import { findMisnamedLocks } from "./names.js";
import { notesOn } from "./notes.js";
import { findUnrecognised, type Unrecognised } from "./unrecognised.js";

/** What is known of one file. */
export interface FileReport {
  readonly findings: readonly Finding[];
  /** What was left out, and why, as sentences. */
  readonly notes: readonly string[];
  readonly acquisitions: readonly AcquisitionRecord[];
  readonly edges: readonly GraphEdge[];
  readonly blindSpots: readonly BlindSpot[];
}

export class Analysis {
  readonly codebase: Codebase;
  readonly discovery: Discovery;
  readonly #callers: Callers;

  constructor(project: Project, libraries: Libraries) {
    this.codebase = new Codebase(project, libraries);
    this.discovery = new Discovery(this.codebase);
    this.#callers = new Callers(this.codebase, this.discovery.summaries);
  }

  /** To be told whenever the project's sources have changed. */
  noteChange(): void {
    this.codebase.cache.advance();
    this.discovery.noteChange();
  }

  /** Each stage asks the cache, so it does only the work that this file needs and that an edit has undone. */
  reportOn(file: SourceFile, order: DeclaredOrder | undefined, folder: string): FileReport {
    // 1. What is a lock? The names of the project's locks, and of the functions that wrap them.
    this.discovery.prepare(file);

    // 2. What do this file's functions do with locks? Each is followed into a trace, and summarised by the passes.
    const holds = this.#holdsIn(file.path);

    // 3. What is wrong with each nesting by itself?
    const judged = this.#judgedIn(file.path, order);

    // 4. Which of the others are on a cycle? Only now are other files' nestings needed.
    const graph = new LockGraph(this.codebase, this.discovery, this.#callers, (path) =>
      legsOf(this.#judgedIn(path, order)),
    );
    const legs = legsOf(judged);
    const cycles = graph.cyclesThrough(legs.slice(0, LIMITS.legs));

    // 5. One finding for each defect, in words.
    const { findings, edges } = findDeadlocks(judged, cycles.found, folder);
    const defects = findDefects(holds, (lock) => this.discovery.releasesOf(lock, file), folder);
    const notes = notesOn(
      this.codebase,
      file,
      holds,
      { givenUp: cycles.givenUp, unsearched: legs[LIMITS.legs], unfollowed: this.discovery.firstSkippedIn(file.path) },
      folder,
    );
    return {
      findings: [...findings, ...defects],
      notes,
      edges,
      acquisitions: holds.acquisitions,
      blindSpots: holds.blindSpots,
    };
  }

  #holdsIn(path: string): Holds {
    const compute = () => holdsIn(this.discovery, this.#callers, path);
    return this.codebase.cache.derive(this, `holds ${path}`, compute, { isSame: Object.is });
  }

  #judgedIn(path: string, order: DeclaredOrder | undefined): readonly Judged[] {
    const compute = () => judgeAll(this.#holdsIn(path).nestings, this.#callers, order);
    return this.codebase.cache.derive(this, `judged ${JSON.stringify(order)} ${path}`, compute, { isSame: isSameList });
  }

  /** Only the command line asks, and after `reportOn`. */
  unrecognisedIn(file: SourceFile): Unrecognised[] {
    return findUnrecognised(this.codebase, this.discovery.summaries, file);
  }

  /** Needs no summaries, so it is worked out only for a file that asks. */
  misnamedLocksIn(file: SourceFile): Finding[] {
    const module = mayMakeLock(file, this.codebase.libraries) ? this.codebase.module(file) : undefined;
    return module ? findMisnamedLocks(this.codebase, module) : [];
  }
}

function legsOf(judged: readonly Judged[]): SourceLeg[] {
  return judged.flatMap(({ leg }) => leg ?? []);
}
