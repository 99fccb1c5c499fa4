// A simulated thread, as a graph of the points at which it touches shared memory.
//
// JavaScript cannot pause or copy a running function. So to see what a thread does next, its program is run again from
// the start, with the recorded result of each operation played back, until it asks for one that has no result yet.

const NEXT_OPERATION = Symbol("next operation");

/** More operations than this between two calls of `merge` mean that a loop never ends. */
const LONGEST_STRETCH = 400;

export class Thread {
  nodes = [];
  #byKey = new Map();
  #run;

  constructor(id, program, instantiate) {
    const ask = (operation) => this.#ask(operation);
    this.id = id;
    this.program = program;
    this.raw = instantiate({
      THREAD_ID: id,
      load: (_, index) => ask({ type: "load", index }),
      peek: (_, index) => ask({ type: "load", index }),
      store: (_, index, value) => ask({ type: "store", index, value }),
      add: (_, index, value) => ask({ type: "add", index, value }),
      compareAndSet: (_, index, expected, value) => ask({ type: "compareAndSet", index, expected, value }),
      // Its callers only ask whether it found what they expected.
      compareExchange: (_, index, expected, value) =>
        ask({ type: "compareAndSet", index, expected, value }) ? expected : ~expected,
      wake: (_, index) => ask({ type: "wake", index }),
      // Threads with lower ids have waited longer, and any period may or may not have passed.
      timestamp: () => id,
      hasPassed: () => !program.isCalm && ask({ type: "choose" }),
    });
    this.start = this.#replay([]);
  }

  /** The point that the thread reaches when the operation at `node` gives `result`. */
  after(node, result) {
    if (!node.next.has(result)) node.next.set(result, this.#replay([...node.results, result]));
    return node.next.get(result);
  }

  #ask(operation) {
    const run = this.#run;
    if (run.position === run.results.length) {
      run.operation = operation;
      throw NEXT_OPERATION;
    }
    const result = run.results[run.position++];
    run.stretch.push(result);
    return result;
  }

  #replay(results) {
    const run = (this.#run = { results, position: 0, base: "", stretch: [], operation: { type: "end" } });
    /** What the program says of itself, for the scenario's checks. */
    const facts = {};
    try {
      this.program.run({
        id: this.id,
        raw: this.raw,
        facts,
        ask: (operation) => this.#ask(operation),
        /** Declares that the thread's future depends only on its facts and on `state`, however it got here. */
        merge(...state) {
          run.base = JSON.stringify([facts, state]);
          run.stretch = [];
        },
      });
    } catch (error) {
      if (error !== NEXT_OPERATION) run.operation = { type: "fail", message: error.message };
    }
    if (run.stretch.length > LONGEST_STRETCH) run.operation = { type: "fail", message: "a loop never ends" };

    const key = run.operation.type === "end" ? `end ${JSON.stringify(facts)}` : `${run.base} ${run.stretch}`;
    if (!this.#byKey.has(key)) {
      const node = { number: this.nodes.length, operation: run.operation, facts, results, next: new Map() };
      this.nodes.push(node);
      this.#byKey.set(key, node);
    }
    return this.#byKey.get(key);
  }
}
