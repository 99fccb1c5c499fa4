import fc from "fast-check";
import { expect, test } from "vitest";
import { KINDS } from "./reference/model.js";
import { Run } from "./reference/run.js";
import { spawn } from "./support/node.js";

const WEIGHTS = {
  wait: 5,
  waitBriefly: 1,
  attempt: 3,
  block: 2,
  release: 7,
  abort: 1,
  write: 2,
  share: 1,
  sleep: 2,
  notify: 2,
  useWorker: 1,
};

const locks = (maxLength) => fc.shuffledSubarray(Object.keys(KINDS), { minLength: 1, maxLength });
const step = fc.record({
  action: fc.oneof(...Object.entries(WEIGHTS).map(([action, weight]) => ({ arbitrary: fc.constant(action), weight }))),
  names: fc.oneof(locks(1), locks(3)),
  mode: fc.constantFrom("write", "read", "read", "upgradable"),
  isNested: fc.boolean(),
  pick: fc.nat(11),
});

test("any sequence of calls by the tasks of a thread, and by a worker, does what a plain model does", async () => {
  const [worker, outcomes] = [spawn(), new Set()];
  const property = fc.asyncProperty(fc.array(step, { maxLength: 60, size: "max" }), async (steps) => {
    const run = new Run(worker, outcomes);
    try {
      for (const step of steps) await run.perform(step);
    } finally {
      await run.finish();
    }
    expect(Object.values(run.locks).filter((lock) => lock.isLocked)).toEqual([]);
  });
  await fc.assert(property, { seed: Number(process.env.SEED ?? 14), numRuns: 400, endOnFailure: true });

  const waits = ["held", "DeadlockError", "LockOrderError", "LockTimeoutError", "asleep"];
  const expected = {
    async: [...waits, "waiting", "AbortError"],
    blocking: waits,
    try: ["held", "null"],
    worker: ["held", "null"],
  };
  const all = Object.entries(expected).flatMap(([form, states]) => states.map((state) => `${form} ${state}`));
  expect([...outcomes]).toEqual(expect.arrayContaining(all));
});
