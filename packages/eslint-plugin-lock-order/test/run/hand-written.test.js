/* Locks that the project writes itself, and rows from its settings. */
import { transformSync } from "esbuild";
import { expect, test } from "vitest";
import { configWith } from "../support/command.js";
import { check, CLEAN, CYCLE, LEAK, NODE, SELF, STARVATION } from "../support/watched.js";

const CHAIN = `class Mutex {
  #tail = Promise.resolve();
  run(work) { const result = this.#tail.then(work); this.#tail = result.catch(() => {}); return result; }
}`;
const SEMAPHORE = `class Semaphore {
  constructor(permits = 1) { this.permits = permits; this.queue = []; }
  async acquire() { if (this.permits > 0) this.permits--; else await new Promise((resolve) => this.queue.push(resolve)); }
  release() { const next = this.queue.shift(); if (next) next(); else this.permits++; }
}`;
const KEYED = `const KeyedLock = class {
  tails = new Map();
  acquire = async (key) => {
    const before = this.tails.get(key);
    let release;
    this.tails.set(key, new Promise((resolve) => (release = resolve)));
    await before;
    return release;
  };
};`;
const SWAP = `const a = new Mutex(), b = new Mutex();
await a.run(() => b.run(() => {})); // !
await b.run(() => a.run(() => {})); // !`;

test.each(
  Object.entries({
    "a class that is used in the file that declares it": [CYCLE, `${CHAIN}\n${SWAP}`],
    "a subclass": [CYCLE, `${CHAIN.replace("Mutex", "BaseLock")}\nclass Mutex extends BaseLock {}\n${SWAP}`],
    "a semaphore": [
      STARVATION,
      `${SEMAPHORE}\nconst s = new Semaphore(3);\nawait s.acquire(); await s.acquire(); s.release(); s.release(); // !`,
    ],
    "a semaphore of one, by default": [
      SELF,
      `${SEMAPHORE}\nconst s = new Semaphore();\nawait s.acquire(); await s.acquire(); s.release(); // !`,
    ],
    "a leak": [
      LEAK,
      `${SEMAPHORE}\nconst s = new Semaphore(1);\nasync function leak() { await s.acquire(); } // !\nawait leak(); await leak();`,
    ],
    "keys, and a method that is a field": [
      CYCLE,
      `${KEYED}\nconst locks = new KeyedLock();
      for (const [x, y] of ["ab", "bc", "ca"]) { const release = await locks.acquire(x); (await locks.acquire(y))(); release(); } // !`,
    ],
    "a factory of objects": [
      CYCLE,
      `function createMutex() {
        let tail = Promise.resolve();
        return { run(work) { const result = tail.then(work); tail = result.catch(() => {}); return result; } };
      }\n${SWAP.replaceAll("new Mutex", "createMutex")}`,
    ],
    "a factory of functions": [
      CYCLE,
      `const createMutex = () => {
        let tail = Promise.resolve();
        return (work) => { const result = tail.then(work); tail = result.catch(() => {}); return result; };
      };\n${SWAP.replaceAll("new Mutex", "createMutex").replaceAll(".run(", "(")}`,
    ],
    "a constructor in the old style": [
      CYCLE,
      `function Mutex() { this.tail = Promise.resolve(); }
      Mutex.prototype.run = function (work) { const result = this.tail.then(work); this.tail = result.catch(() => {}); return result; };\n${SWAP}`,
    ],
    "a string that looks like the class": [
      CLEAN,
      `${CHAIN}\nawait new Mutex().run(() => {}); process.exitCode = "class Mutex { run() {} }".length - 24;`,
    ],
  }),
)("%s", (_, [rules, text]) => check(text, rules));

test("a class that is built from a helper in another file", () =>
  check(
    {
      "main.mjs": `import { signal } from "./signal.mjs";
      class Mutex {
        #last;
        async run(work) {
          const [before, [mine, end]] = [this.#last, signal()];
          this.#last = mine;
          await before;
          try { return await work(); } finally { end(); }
        }
      }
      ${SWAP}`,
      "signal.mjs": `export function signal() { let fire; return [new Promise((go) => { fire = go; }), fire]; }`,
    },
    CYCLE,
  ));

test("a class of the same name in another file is no lock", () =>
  check(
    {
      "main.mjs": `import { Mutex as Real } from "./real.mjs";
      class Mutex { async run(work) { return await work(); } }
      await new Real().run(() => {});
      ${SWAP.replaceAll(" // !", "")}`,
      "real.mjs": `export ${CHAIN}`,
    },
    CLEAN,
  ));

test.each(["external", "inline"])("built from TypeScript onto one line, with an %s source map", async (kind) => {
  const source = `type Work = () => unknown;\n\n${CHAIN.replace("(work)", "(work: Work)")}\n\n${SWAP}\nconsole.log(new Error().stack);`;
  const options = { loader: "ts", sourcefile: "../src/main.ts", minifyWhitespace: true, sourcemap: kind };
  const { code, map } = transformSync(source, options);
  const built = kind === "inline" ? code : `${code}//# sourceMappingURL=main.mjs.map`;
  const files = { "src/main.ts": source, "dist/main.mjs": built, "dist/main.mjs.map": map };
  const { stdout } = await check(files, CYCLE, { command: [NODE, "--enable-source-maps", "dist/main.mjs"] });
  // The program's own stack traces stay right too.
  expect(stdout).toContain("main.ts:11:");
});

test("rows from the settings, for a package and for a class", async () => {
  const gate = `class Gate { enter(work) { return this.delegate(work); } delegate(work) { return work(); } }`;
  const acquire = { enter: { hold: "callback" } };
  const locks = [
    { package: "gates", export: "Gate", acquire },
    { export: "Door", acquire },
  ];
  const swap = (name) => `{ const a = new ${name}(), b = new ${name}();
    for (const [x, y] of [[a, b], [b, a]]) await x.enter(async () => y.enter(async () => {})); } // !`;
  await check(
    {
      "main.mjs": `import { Gate } from "gates";\n${gate.replace("Gate", "Door")}\n${swap("Gate")}\n${swap("Door")}`,
      "node_modules/gates/package.json": '{ "name": "gates" }',
      "node_modules/gates/index.js": `${gate}\nexports.Gate = Gate;`,
      "eslint.config.mjs": configWith(`recommended, { settings: { "lock-order": ${JSON.stringify({ locks })} } }`),
    },
    [...CYCLE, ...CYCLE],
  );
});
