import { describe, expect, test } from "vitest";
import { run } from "./support/command.js";
import { createProject, lint } from "./support/project.js";

const LOCKS = `import { Mutex } from "async-mutex";\nexport const users = new Mutex(), orders = new Mutex(), mail = new Mutex();\nexport const send = () => mail.runExclusive(work);`;
const nesting = (outer, inner, comment = "") =>
  `import { users, orders, send } from "./locks.js";\nexport const save = () => ${outer}.runExclusive(() => ${inner}); ${comment}`;
const CLEAN = {
  "src/locks.js": LOCKS,
  "src/a.ts": nesting("users", "orders.runExclusive(work)"),
  "src/c.js": nesting("orders", "send()"),
};
const CYCLIC = { ...CLEAN, "src/b.js": nesting("orders", "users.runExclusive(work)") };

describe("check", () => {
  test("says how much it saw when all is well", async () => {
    expect(await run(createProject(CLEAN), "check")).toEqual({
      status: 0,
      stdout: "Checked 3 files, 3 locks, 4 acquisitions: no problems.\n",
      stderr: "",
    });
  });

  test("gives the rules' own findings, in ESLint's formats, and needs no config that loads", async () => {
    const root = createProject({ ...CYCLIC, "eslint.config.js": "throw new Error();" });
    const { status, stdout, stderr } = await run(root, "check", "src", "--format", "json");
    expect(status).toBe(1);
    expect(JSON.parse(stdout).flatMap(({ messages }) => messages.map(({ message }) => message))).toEqual(
      (await lint(root)).map(({ message }) => message),
    );
    expect(stderr).toMatch(
      /^note: eslint.config.js cannot be loaded.*\nChecked 4 files, 3 locks, 6 acquisitions: 2 problems.\n$/,
    );
  });

  test("honours disable comments and .gitignore, and minds no other plugin's rules", async () => {
    const root = createProject({
      ...CYCLIC,
      ".gitignore": "*.generated.js",
      "src/b.js": nesting(
        "orders",
        "users.runExclusive(work)",
        "// eslint-disable-line lock-order/no-lock-cycle, react/no-danger",
      ),
      "src/d.generated.js": nesting("users", "users.runExclusive(work)"),
    });
    const { stdout } = await run(root, "check", "src/**/*.{js,ts}");
    expect(stdout).toMatch(/^\s*\S.*a\.ts\n.*no-lock-cycle\n\n✖ 1 problem.*\nChecked 4 files.*1 problem\.\n$/);
  });

  test("takes a folder outside the current one", async () => {
    expect(await run(createProject({}), "check", createProject(CYCLIC))).toMatchObject({
      status: 1,
      stdout: expect.stringContaining("2 problems"),
    });
  });
});

test.each([
  [[], /Give a command/],
  [["chekc"], /"chekc" is not a command/],
  [["check", "src", "missing"], /missing does not exist/],
  [["check", "**/*.tsx"], /matches no JavaScript or TypeScript/],
  [["check", "package.json"], /matches no JavaScript or TypeScript/],
  [["check", "--fix"], /Unknown option '--fix'/],
  [["check", "--format", "mermaid"], /"mermaid" is not a formatter/],
  [["graph", "--format", "svg"], /Use one of text, mermaid, dot, json, html/],
  [["graph", "--root", "nowhere"], /--root must be a folder/],
])("misuse ends with status 2: %j", async (args, message) => {
  expect(await run(createProject(CLEAN), ...args)).toEqual({
    status: 2,
    stdout: "",
    stderr: expect.stringMatching(message),
  });
});

describe("graph", () => {
  test("prints each edge with its place and calls, and an order that the code keeps", async () => {
    const root = createProject(CLEAN);
    const { stdout } = await run(root, "graph");
    expect(stdout).toContain("orders → mail\n    src/c.js:2 save() → send()\nusers → orders\n    src/a.ts:2 save()\n");
    const order = JSON.parse(/^order: (.*)/m.exec(stdout)[1]);
    expect(order).toEqual(["users", "orders", "mail"]);
    expect(await lint(root, { settings: { order } })).toEqual([]);
    expect(await lint(root, { settings: { order: order.toReversed() } })).toHaveLength(2);
  });

  test("marks the edges of a cycle, and only those", async () => {
    const root = createProject(CYCLIC);
    const [json, dot, mermaid] = await Promise.all(
      ["json", "dot", "mermaid"].map(async (format) => (await run(root, "graph", "-f", format)).stdout),
    );
    const { edges, order } = JSON.parse(json);
    expect(edges.map(({ from, to, cycle }) => [from, to, cycle])).toEqual([
      ["orders", "mail", false],
      ["orders", "users", true],
      ["users", "orders", true],
    ]);
    expect(edges[0].sites).toEqual([
      {
        file: "src/c.js",
        line: 2,
        chain: ["save", "send"],
        acquisition: { file: "src/locks.js", line: 3 },
        rule: null,
      },
    ]);
    expect(order).toBeNull();
    expect(dot.match(/ color=red/g)).toHaveLength(2);
    expect(mermaid.match(/linkStyle \d/g)).toEqual(["linkStyle 1", "linkStyle 2"]);
  });

  test("names, paths and code stay text in every format", async () => {
    const name = '</text><b>"]; \\ %%{x}%% \u001b[31m\n';
    const root = createProject({
      'a"<i>&.js': `import { Mutex } from "@lock-order/runtime";\nconst x = new Mutex(${JSON.stringify(name)}), y = new Mutex("y");\nx.withLock(() => y.get()); // </pre><b>`,
    });
    const [text, json, dot, mermaid, html] = await Promise.all(
      ["text", "json", "dot", "mermaid", "html"].map(async (format) => (await run(root, "graph", "-f", format)).stdout),
    );
    expect(JSON.parse(json).locks).toEqual([name, "y"]);
    for (const output of [text, dot, mermaid]) expect(output).not.toContain("\u001b");
    expect(dot).toContain(String.raw`n0 [label="</text><b>\"]; \\ %%{x}%% \\u001b[31m\\u000a"];`);
    expect(mermaid).not.toMatch(/<[bi]>|%%\{/);
    expect(mermaid.split("\n")[1]).toMatch(/^ {2}n0\["[^"]*"\]$/);
    expect(html).not.toMatch(/<b>|<i>&\.js|<script/);
  });
});
