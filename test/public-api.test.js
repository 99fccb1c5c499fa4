// Whatever is in public-api/ is promised to users. After a deliberate change: `npm run api:update`.
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { posix } from "node:path";
import { fileURLToPath } from "node:url";
import lockOrder from "eslint-plugin-lock-order";
import { describe, expect, test } from "vitest";
import { reportDeclarations } from "./support/declarations.js";

const RUNTIME = "packages/runtime";
const PLUGIN = "packages/eslint-plugin-lock-order";

const at = (...parts) => fileURLToPath(new URL(posix.join("..", ...parts), import.meta.url));
const manifestOf = (folder) => JSON.parse(readFileSync(at(folder, "package.json"), "utf8"));
const mapValues = (record, map) => Object.fromEntries(Object.entries(record).map(([key, value]) => [key, map(value)]));
const expectSnapshot = (name, text) => expect(text).toMatchFileSnapshot(`public-api/${name}`);
const asJson = (value) => `${JSON.stringify(value, null, 2)}\n`;

/** Each subpath that is code, with its file from the root of the repository. */
function entriesOf(folder) {
  return Object.entries(manifestOf(folder).exports)
    .map(([subpath, target]) => [subpath, target.import ?? target])
    .filter(([, target]) => target.endsWith(".js"))
    .map(([subpath, target]) => ({ subpath, file: `./${posix.join(folder, target)}` }));
}

describe.each([RUNTIME, PLUGIN])("%s", (folder) => {
  const name = posix.basename(folder);

  test("keeps its subpaths, exported values, commands and requirements", async () => {
    const { exports, bin = {}, engines, peerDependencies } = manifestOf(folder);
    const values = {};
    for (const { subpath, file } of entriesOf(folder)) values[subpath] = Object.keys(await import(at(file))).sort();
    const surface = { subpaths: Object.keys(exports), values, commands: Object.keys(bin), engines, peerDependencies };
    await expectSnapshot(`${name}.json`, asJson(surface));
  });

  test.each(entriesOf(folder))("keeps the types of $subpath", async ({ subpath, file }) => {
    const report = reportDeclarations(at(folder), at(file.replace(/\.js$/, ".d.ts")));
    await expectSnapshot(`${posix.join(name, subpath).replace("/", "-")}.api.md`, report);
  });
});

test("the rules keep their names and options, and the configs their contents", async () => {
  const rules = mapValues(lockOrder.rules, ({ meta: { type, fixable, hasSuggestions, schema, defaultOptions } }) => ({
    type,
    fixable,
    hasSuggestions,
    schema,
    defaultOptions,
  }));
  const configs = mapValues(lockOrder.configs, (config) => ({
    ...config,
    plugins: Array.isArray(config.plugins) ? config.plugins : Object.keys(config.plugins),
  }));
  await expectSnapshot("rules.json", asJson({ rules, configs }));
});

test("the command keeps its subcommands, flags and formats", async () => {
  const helpWith = (args) =>
    execFileSync(process.execPath, [at(PLUGIN, "bin.js"), "--help", ...args], { encoding: "utf8" });
  const help = helpWith([]);
  await expectSnapshot("command.txt", help);
  // An unknown flag is misuse even beside --help, so this shows that each one listed is real.
  const flags = help.match(/(?<= )--?[a-z][a-z-]*/g);
  expect(helpWith(flags.flatMap((flag) => [flag, "value"]))).toBe(help);
});

// A git URL installs the root package alone, so it must stand in for both.
test("the root package offers and needs what the two packages do", () => {
  const [root, runtime, plugin] = [".", RUNTIME, PLUGIN].map(manifestOf);
  const pluginEntries = entriesOf(PLUGIN).map(({ subpath, file }) => ({
    subpath: subpath.replace(".", "./eslint-plugin"),
    file,
  }));
  expect(entriesOf(".")).toEqual([...entriesOf(RUNTIME), ...pluginEntries]);
  expect(root.bin).toEqual(mapValues(plugin.bin, (target) => `./${posix.join(PLUGIN, target)}`));
  expect(root.dependencies).toEqual({ ...runtime.dependencies, ...plugin.dependencies });
  expect(root.peerDependencies).toEqual({ ...runtime.peerDependencies, ...plugin.peerDependencies });
});
