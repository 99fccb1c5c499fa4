import { performance } from "node:perf_hooks";

/** This many different files in a row, with no pause, are taken for one run over the project. */
const BATCH_AFTER = 12;
const PAUSE_MS = 20;
/** Within a batch, looking at the disk gets about a hundredth of the time. */
const WORK_PER_LOOK = 100;

/**
 * Decides when to look at the disk again. An editor needs a look before every lint, but in a run over the
 * whole project that would be quadratic, and ESLint does not tell a rule which of the two it is in.
 */
export class Pacer {
  readonly #batch = new Set<string>();
  #last: string | undefined;
  #idle = 0;
  #nextLook = 0;

  /** `isNewText` if the text is neither the one on the disk nor the one that was linted last. */
  lookIfDue(lintedPath: string, isNewText: boolean, look: () => void): void {
    const { idle } = performance.eventLoopUtilization();
    const paused = idle - this.#idle > PAUSE_MS;
    this.#idle = idle;
    // A run comes to a file once, but `--fix` lints it again straight away with other text.
    const isFixPass = lintedPath === this.#last && isNewText && !paused;
    this.#last = lintedPath;
    if (this.#batch.has(lintedPath) && !isFixPass) this.#batch.clear();
    this.#batch.add(lintedPath);

    const start = performance.now();
    if (!paused && this.#batch.size > BATCH_AFTER && start < this.#nextLook) return;
    look();
    const end = performance.now();
    this.#nextLook = end + (end - start) * WORK_PER_LOOK;
  }
}
