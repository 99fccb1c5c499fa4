/* The random programs that measure the linter, run one entry after another so that none hangs by chance. */
import fc from "fast-check";
import { expect, test } from "vitest";
import { canDeadlock } from "../support/interleavings.js";
import { lockProgram, sourceOf } from "../support/lock-programs.js";
import { watch } from "../support/watched.js";

const RUNS = Number(process.env.GROUND_TRUTH_RUNS ?? 300);

/** Node 20 has no `using`. The generator writes it as the first statement of a block. */
function withoutUsing(text) {
  const start = text.indexOf("{ using guard = ");
  if (start < 0) return text;
  const head = text.indexOf(";", start) + 1;
  let end = head;
  for (let depth = 1; depth > 0; end++) depth += { "{": 1, "}": -1 }[text[end]] ?? 0;
  const declaration = text.slice(start, head).replace("using", "const");
  return withoutUsing(
    `${text.slice(0, start)}${declaration} try {${text.slice(head, end)} finally { guard?.unlock(); } }${text.slice(end)}`,
  );
}

/** An entry that takes a lock under itself hangs even alone. What comes after it can then not be run. */
const MAIN = `import { configure } from "@lock-order/runtime";
import { readdirSync } from "node:fs";
import { setImmediate as tick, setTimeout as sleep } from "node:timers/promises";
configure({ violations: "off" });
let names = 0;
Object.assign(globalThis, { log() {}, someName: () => "lock " + names++ });
globalThis.navigator ??= { hardwareConcurrency: 1 };
for (const folder of readdirSync("programs")) {
  const entries = await import("./programs/" + folder + "/entries.js");
  program: for (const entry of Object.values(entries)) {
    for (const choices of [[0, 0, 0], [0, 0, 1], [0, 1, 0], [0, 1, 1], [1, 0, 0], [1, 0, 1], [1, 1, 0], [1, 1, 1]]) {
      let asked = 0, isDone = false;
      Math.random = () => choices[Math.min(asked++, 2)];
      entry().then(() => (isDone = true), () => (isDone = true));
      for (let turn = 0; turn < 20 && !isDone; turn++) await tick();
      if (!isDone) break program;
      if (asked === 0) break;
    }
  }
}
// Timers fire in order, so the watcher's own has by then examined each wait that hung.
for (let round = 0; round < 5; round++) await sleep(20);
process.exit();`;

function filesOf(program, folder) {
  const sources = sourceOf(program);
  const imported = Object.values(sources).join("\n");
  const entries = Object.keys(sources).filter((file) => file !== "locks.js" && !imported.includes(`"./${file}"`));
  sources["entries.js"] = entries.map((file) => `export * from "./${file}";`).join("\n");
  return Object.entries(sources).map(([file, text]) => [`programs/${folder}/${file}`, withoutUsing(text)]);
}

test("a program is reported exactly when some interleaving of it deadlocks", { timeout: RUNS * 1000 }, async () => {
  const programs = fc.sample(lockProgram, { seed: 20, numRuns: RUNS });
  const files = Object.fromEntries(programs.flatMap(filesOf));
  const { report, stderr } = await watch(
    { "main.js": MAIN, "package.json": '{ "type": "module" }', ...files },
    { flags: ["--wait", "40"] },
  );
  const reported = new Set(report.findings.map(({ sites }) => Number(sites[0].file.split("/")[1])));
  const truths = programs.map(canDeadlock);
  const wrong = programs.flatMap((program, index) =>
    reported.has(index) === truths[index] ? [] : { index, canDeadlock: truths[index], ...sourceOf(program) },
  );
  expect(wrong).toEqual([]);
  expect(stderr).not.toContain("lock-order: warning");
  const deadlocking = truths.filter(Boolean).length;
  console.log(`${RUNS} programs under run: ${deadlocking} can deadlock, ${RUNS - deadlocking} cannot`);
  expect(Math.min(deadlocking, RUNS - deadlocking)).toBeGreaterThan(RUNS / 5);
});
