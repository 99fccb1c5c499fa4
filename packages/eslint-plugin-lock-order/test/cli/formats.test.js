import { createRequire } from "node:module";
import Ajv from "ajv";
import { describe, expect, test } from "vitest";
import { LOCKS, nesting, run } from "../support/command.js";
import { createProject } from "../support/project.js";

const CYCLE = { "locks.js": LOCKS, "a, 100%.js": nesting("users", "orders"), "b.js": nesting("orders", "users") };

test("SARIF is valid, and relates the legs of a cycle", async () => {
  const schema = createRequire(import.meta.url)("@microsoft/jest-sarif/lib/schemas/sarif-2.1.0-rtm.5.json");
  const ajv = new Ajv({ schemaId: "auto", validateSchema: false, logger: false });
  const { status, stdout } = await run(createProject(CYCLE), "check", "--format", "sarif");
  const log = JSON.parse(stdout);
  ajv.validate(schema, log);
  expect(ajv.errors).toBeNull();
  expect(status).toBe(1);

  const [{ results, tool }] = log.runs;
  const place = ({ physicalLocation: { artifactLocation, region } }) => `${artifactLocation.uri}:${region.startLine}`;
  expect(results.map(({ locations }) => locations.map(place))).toEqual([["a%2C%20100%25.js:2"], ["b.js:2"]]);
  expect(results.map(({ relatedLocations }) => relatedLocations.map(place))).toEqual([
    ["b.js:2"],
    ["a%2C%20100%25.js:2"],
  ]);
  expect(tool.driver.rules[results[0].ruleIndex].id).toBe("lock-order/no-lock-cycle");
});

test("github gives one annotation a finding", async () => {
  const { stdout } = await run(createProject(CYCLE), "check", "--format", "github");
  expect(stdout.split("\n")).toEqual([
    expect.stringMatching(
      /^::error file=a%2C 100%25.js,line=2,col=\d+,.*title=lock-order\/no-lock-cycle::Takes 'orders'/,
    ),
    expect.stringMatching(/^::error file=b.js,.*a, 100%25.js:2/),
    "",
  ]);
});

test("ESLint's own formats get suggestions and the rules' descriptions", async () => {
  const leak = `${LOCKS}\nexport async function f() {\n  const release = await users.acquire();\n  await work();\n  release();\n}`;
  const root = createProject({ "a.js": leak });
  const { results, metadata } = JSON.parse((await run(root, "check", "-f", "json-with-metadata")).stdout);
  expect(results[0].messages[0].suggestions[0].fix.text).toContain("finally");
  expect(metadata.rulesMeta["lock-order/require-unlock"].docs.description).toContain("released");
  expect((await run(root, "check")).stdout).toContain("1 problem.");
});

describe("names and paths stay text", () => {
  const NAME = "x\n::error::y ##[error]\u001b[31m\u009b";
  const code = `import AsyncLock from "async-lock";
    const locks = new AsyncLock();
    class Jobs { ${JSON.stringify(NAME)}() { return locks.acquire(${JSON.stringify(NAME)}, work); } }
    export const f = () => locks.acquire(${JSON.stringify(NAME)}, () => new Jobs()[${JSON.stringify(NAME)}]());`;
  test.each([
    ...["stylish", "json", "sarif", "github", "html"].map((format) => ["check", format]),
    ...["text", "json"].map((format) => ["locks", format]),
    ...["text", "json", "dot", "mermaid", "html"].map((format) => ["graph", format]),
  ])("in %s --format %s", async (command, format) => {
    const { stdout, stderr } = await run(createProject({ [`${NAME}.js`]: code }), command, "-f", format);
    expect(stdout).toContain("31m");
    expect((stdout + stderr).replaceAll(/[\n\t]/g, "")).not.toMatch(/\p{Cc}|::error::|##\[/u);
  });
});

describe("the page", () => {
  const range = (count) => Array.from({ length: count }, (_, index) => index);
  const program = (count, pairs) =>
    [
      `import { Mutex } from "async-mutex";`,
      ...range(count).map((n) => `const l${n} = new Mutex();`),
      ...pairs.map(([a, b]) => `export const f${a}_${b} = () => l${a}.runExclusive(() => l${b}.runExclusive(work));`),
    ].join("\n");

  test("has cycles first, a loop for a self-deadlock, and each arrow's code", async () => {
    const root = createProject({
      "a.js": program(3, [
        [0, 1],
        [2, 2],
      ]),
    });
    const { stdout } = await run(root, "graph", "-f", "html");
    const [cycle, plain] = stdout.match(/<svg.*?<\/svg>/gs);
    expect(cycle.match(/>l\d</g)).toEqual([">l2<"]);
    expect(cycle).toMatch(/href="#edge-0".*<path [^>]*d="M[^"]*C/s);
    expect(plain.match(/>l\d</g)).toEqual([">l0<", ">l1<"]);
    expect(stdout).toMatch(/<section id="edge-0">.*l2 → l2.*<mark>.*f2_2/);
  });

  test("stays small for 60 locks nested both ways, and says what it leaves out", async () => {
    const pairs = range(60).flatMap((a) => range(60).flatMap((b) => (a === b ? [] : [[a, b]])));
    const { stdout, stderr } = await run(createProject({ "a.js": program(60, pairs) }), "graph", "-f", "html");
    const heights = Array.from(stdout.matchAll(/<svg [^>]*height="(\d+)pt"/g), ([, height]) => Number(height));
    expect(heights.reduce((sum, height) => sum + height)).toBeLessThan(3000);
    expect(stdout).toMatch(/l0 → l1<.*l1 → l0</s);
    expect(stderr).toMatch(/The page shows \d+ of \d+ arrows/);
  });
});
