// `Atomics.waitAsync` cannot be cancelled, and its timeout stays queued even after a wake-up. So there is at most one
// for each word, with no timeout. Successive sleeps on that word share it, and the last to leave ends it by a wake-up.

/** How often a host without `Atomics.waitAsync` looks at a word. */
const POLL_MS = 4;

interface Watch {
  readonly words: Int32Array;
  readonly index: number;
  readonly sleepers: Set<AsyncSleeper>;
  isEnding: boolean;
}

const watches = new WeakMap<Int32Array, Map<number, Watch>>();

/** Gives undefined if the word has changed already. */
function watchWord(words: Int32Array, index: number, expected: number): Watch | undefined {
  const byIndex = watches.get(words) ?? new Map<number, Watch>();
  const known = byIndex.get(index);
  if (known) return Atomics.load(words, index) === expected ? known : undefined;

  const wait = Atomics.waitAsync(words, index, expected);
  if (!wait.async) return undefined;
  const watch: Watch = { words, index, sleepers: new Set(), isEnding: false };
  watches.set(words, byIndex.set(index, watch));
  void wait.value.then(() => {
    watch.isEnding = true;
    byIndex.delete(index);
    for (const sleeper of [...watch.sleepers]) sleeper.wake(true);
  });
  return watch;
}

/** Sleeps on words of shared memory from the event loop, one at a time. */
export class AsyncSleeper {
  private watch: Watch | undefined = undefined;
  private timer: ReturnType<typeof setTimeout> | undefined = undefined;

  constructor(private readonly onWake: (hasChanged: boolean) => void) {}

  /** Calls `onWake` once the word no longer holds `expected`, which may be at once, or after `ms`. */
  sleep(words: Int32Array, index: number, expected: number, ms: number): void {
    if (typeof Atomics.waitAsync !== "function") {
      this.timer = setTimeout(() => this.wake(Atomics.load(words, index) !== expected), Math.min(ms, POLL_MS));
      return;
    }
    const watch = watchWord(words, index, expected);
    if (!watch) return this.onWake(true);
    if (watch !== this.watch) this.stop();
    (this.watch = watch).sleepers.add(this);
    this.timer = setTimeout(() => this.wake(false), ms);
  }

  wake(hasChanged: boolean): void {
    if (this.interrupt()) this.onWake(hasChanged);
  }

  /** Ends a sleep without calling `onWake`. Returns whether there was one. */
  interrupt(): boolean {
    const { timer } = this;
    clearTimeout(timer);
    this.timer = undefined;
    return timer !== undefined;
  }

  /** Must be called when no more sleeps will follow. */
  stop(): void {
    const { watch } = this;
    this.interrupt();
    this.watch = undefined;
    if (!watch?.sleepers.delete(this) || watch.sleepers.size > 0 || watch.isEnding) return;
    watch.isEnding = true;
    // Other threads that sleep on the word wake for nothing, which every algorithm allows for.
    Atomics.notify(watch.words, watch.index);
  }
}
