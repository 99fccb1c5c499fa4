import { describe, expect, onTestFinished, test, vi } from "vitest";
import { ASYNC_MUTEX, brief, checkPrograms, createProject, lint } from "./support/project.js";

const LOCKS = `import { Mutex } from "async-mutex";\nexport const größe = new Mutex(), 锁 = new Mutex();`;
const nesting = (outer, inner) =>
  `import { größe, 锁 } from "./my locks/锁.js";\n/* 😀 */ export const f = () => ${outer}.runExclusive(() =>\n\t${inner}.runExclusive(work));\n`;
const range = (count, write) => Array.from({ length: count }, (_, index) => write(index)).join("\n");

function watchWarnings() {
  const spy = vi.spyOn(process, "emitWarning").mockImplementation(() => {});
  onTestFinished(() => spy.mockRestore());
  return () => spy.mock.calls.map(([message]) => message);
}

describe("the same findings at the same positions", () => {
  const FORMS = {
    "a byte-order mark": [(text) => `\uFEFF${text}`, "js"],
    CRLF: [(text) => text.replaceAll("\n", "\r\n"), "js"],
    "bare CR": [(text) => text.replaceAll("\n", "\r"), "js"],
    ".mjs": [String, "mjs"],
    ".mts": [String, "mts"],
    JSX: [(text) => `${text}export const View = () => <a onClick={() => f()} b="c">it's {1 < 2}</a>;`, "jsx"],
    TSX: [(text) => `${text}export const View = <T,>(x: T) => <a {...x}>it's</a>;`, "tsx"],
    decorators: [
      (text) =>
        `${text}@sealed export class C { @logged() accessor x = 1; constructor(@inject(X) private y: number) {} }`,
      "ts",
    ],
  };
  test.each(Object.entries(FORMS))("with %s", async (_, [rewrite, extension]) => {
    const root = createProject({
      "my locks/锁.js": rewrite === FORMS.CRLF[0] ? rewrite(LOCKS) : LOCKS,
      [`a b.${extension}`]: rewrite(nesting("größe", "锁")),
      [`é.${extension}`]: rewrite(nesting("锁", "größe")),
    });
    const [first, second] = await lint(root);
    expect(first).toMatchObject({ messageId: "cycle", line: 3, column: 2, endLine: 3, endColumn: 22 });
    expect(first.message).toContain(`é.${extension}:3`);
    expect(second).toMatchObject({ messageId: "cycle", line: 3, column: 2, endColumn: 26 });
  });

  test("beside a file with a syntax error, a binary file and an unreadable configuration", async () => {
    const root = createProject({
      "my locks/锁.js": LOCKS,
      "a.js": nesting("größe", "锁"),
      "b.js": nesting("锁", "größe"),
      "broken.ts": `import { 锁 } from "./my locks/锁.js"; class { async f( { await 锁.acquire(; ]]] if (`,
      "binary.js": Buffer.from([0, 255, 254, ...Buffer.from("mutex.lock("), 128]),
      "tsconfig.json": `{ "extends": "./missing", "compilerOptions": { "paths": 3`,
    });
    expect(brief(await lint(root, {}, ["a.js", "b.js"]))).toEqual(["a.js:3 cycle", "b.js:3 cycle"]);
  });
});

describe("large and tangled code is followed to the end", () => {
  const HOLDER = (call) => `\nexport const top = () => a.runExclusive(() => ${call}); //! heldAlready`;
  checkPrograms(
    {
      "a chain of 5,000 calls": `${range(5000, (n) => `async function f${n}() { await f${n + 1}(); }`)}
      async function f5000() { await a.runExclusive(work); }${HOLDER("f0()")}`,
      "a ring of 2,000 calls that passes a flag": `${range(2000, (n) => `async function f${n}(x) { await f${(n + 1) % 2000}(x); ${n === 1999 ? "if (x) await a.runExclusive(work);" : ""} }`)}${HOLDER("f0(true)")}`,
      "calls that double at each of 60 levels": `${range(60, (n) => `async function f${n}(x) { await f${n + 1}(x.left); await f${n + 1}(x.right); }`)}
      async function f60(x) { await x.mutex.runExclusive(work); await a.runExclusive(work); }${HOLDER("f0(tree)")}`,
      "200 branches": `export async function f(x) {
      const release = await a.acquire(); //! leakByReturn
      ${range(200, (n) => `let v${n} = 0; if (x.c${n}) { v${n} = 1; const inner = await b.acquire(); inner(); } else if (x.d${n}) v${n} = 2;`)}
      if (x.last) return;
      release();
    }`,
      "loops and finally blocks nested 25 deep": `async function f(x) {
      ${range(25, (n) => `for (let i${n} = 0; i${n} < x; i${n}++) { try {`)} await a.runExclusive(work); ${range(25, () => "} finally { log(); } }")}
    }${HOLDER("f(3)")}`,
      "values that double at each of 60 steps": `const k0 = "k"; ${range(60, (n) => `const k${n + 1} = flag() ? k${n} + k${n} : g${n}(); function g${n}() { return flag() ? g${n + 1}() : g${n + 1}(); }`)}
      async function f() { await locks[k60].runExclusive(work); await a.runExclusive(work); }${HOLDER("f()")}`,
      "functions that all call each other and pass a callback on": `${range(14, (n) => `async function f${n}(hooks) { await hooks.visit(); ${range(14, (m) => `await f${m}({ ...hooks, from: () => ${n} });`)} }`)}
      export const top = () => a.runExclusive(() => f0({ visit: () => a.runExclusive(work) })); //! heldAlready`,
      "a minified bundle": `(()=>{${range(3000, (n) => `var v${n}=e=>e?v${(n + 1) % 3000}(e-1):${n};function m${n}(e,t){return e&&t||v${n}(e),e?t:m${(n + 7) % 3000}(t,e)}`).replaceAll("\n", "")}const s=new Mutex;globalThis.f=()=>s.runExclusive(()=>s.runExclusive(m0))})(); //! heldAlready`,
      "a ring of 300 locks": `${range(300, (n) => `const l${n} = new Mutex();`)}
      ${range(300, (n) => `export const f${n} = () => l${n}.runExclusive(() => l${(n + 1) % 300}.runExclusive(work)); //! cycle`)}`,
      "60 locks that are all nested in one order": `${range(60, (n) => `const l${n} = new Mutex();`)}
      ${range(59, (n) => `export const f${n} = () => l${n}.runExclusive(() => f${n + 1}());`)}`,
      "an import cycle": {
        "a.js": `export * from "./b.js"; import { B, g } from "./b.js"; export class A extends B {} export const f = () => g();`,
        "b.js": `export * from "./a.js"; import { A, f, missing } from "./a.js"; export class B extends A {}
        ${ASYNC_MUTEX} export const g = () => a.runExclusive(async () => { await new B().x(missing); await f(); }); //! heldAlready`,
      },
    },
    { prelude: ASYNC_MUTEX },
  );
});

describe("past a limit, a warning says what was skipped", () => {
  test.each([
    [10, /some of its paths.* 64 /],
    [200, /all of it, because it holds more than 40 locks/],
  ])("%i locks that are each held or not", async (count, what) => {
    const warnings = watchWarnings();
    const code = `${ASYNC_MUTEX}${range(count, (n) => `const l${n} = new Mutex();`)}
      export async function many(x) { ${range(count, (n) => `const r${n} = x.c${n} ? await l${n}.acquire() : null;`)} ${range(count, (n) => `r${n}?.();`)} }`;
    expect(await lint(createProject({ "app.js": code }))).toEqual([]);
    expect(warnings()).toEqual([expect.stringMatching(what)]);
    expect(warnings()[0]).toContain(`app.js:${count + 3}: skipped in many`);
  });

  test("a file with more nestings than can be searched still gets its first findings", async () => {
    const warnings = watchWarnings();
    const pairs = range(50, (x) =>
      range(50, (y) =>
        x === y ? "" : `export const f${x}_${y} = () => l${x}.runExclusive(() => l${y}.runExclusive(work));`,
      ),
    );
    const messages = await lint(
      createProject({ "app.js": `${ASYNC_MUTEX}${range(50, (n) => `const l${n} = new Mutex();`)}\n${pairs}` }),
    );
    expect(messages.length).toBeGreaterThan(100);
    expect(new Set(messages.map(({ messageId }) => messageId))).toEqual(new Set(["cycle"]));
    expect(warnings()).toContainEqual(expect.stringMatching(/skipped the functions from here on, as more than 3000/));
  });

  test("a file that is too long", async () => {
    const warnings = watchWarnings();
    expect(await lint(createProject({ "long.js": `${ASYNC_MUTEX}/*${" ".repeat(2_000_000)}*/` }))).toEqual([]);
    expect(warnings()).toEqual(["long.js: skipped, because it is longer than 2000000 characters."]);
  });
});

describe("wrong settings are named", () => {
  test.each([
    [{ order: "alphabetical" }, /settings\["lock-order"\]\.order must be "lexicographic" or an array/],
    [{ order: ["a", 1] }, /\.order\[1\] must be a non-empty string, but is 1/],
    [{ order: ["a", "a"] }, /\.order lists "a" twice/],
    [{ ordre: [] }, /\.ordre is not a setting; the settings here are order, locks, root/],
    [{ root: "missing" }, /\.root must be a folder/],
    [{ locks: {} }, /\.locks must be an array/],
    [{ locks: [{ export: "X" }] }, /\.locks\[0\]\.acquire is missing/],
    [
      { locks: [{ export: "X", acquire: { take: { hold: "forever" } } }] },
      /\.locks\[0\]\.acquire\.take\.hold must be one of "releaser"/,
    ],
    ["strict", /settings\["lock-order"\] must be an object/],
  ])("%j", async (settings, message) => {
    await expect(lint(createProject({ "app.js": "" }), { settings })).rejects.toThrow(message);
  });
});
