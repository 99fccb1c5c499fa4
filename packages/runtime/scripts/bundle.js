// Joins the modules that tsc has compiled into one file for each entry, as ESM and as CommonJS. Every worker loads the
// package anew, and loading costs far more for each file than for each line.

import { transformSync } from "esbuild";
import { mkdirSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { dirname, posix } from "node:path";
import { fileURLToPath } from "node:url";
import { rollup } from "rollup";
import { SHORT_NAMES } from "./short-names.js";

const ENTRIES = ["index", "postgres/index", "web-locks/index"];
const FORMATS = [
  { format: "es", code: "js", types: "d.ts" },
  { format: "cjs", code: "cjs", types: "d.cts" },
];

const at = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));

function write(path, text) {
  mkdirSync(dirname(at(path)), { recursive: true });
  writeFileSync(at(path), text);
}

/** Whether a bundler can see for itself that an expression has no effect. */
function isPlain(node) {
  if (node.type === "ArrayExpression") return node.elements.every(isPlain);
  if (node.type === "ObjectExpression")
    return node.properties.every((one) => one.computed === false && isPlain(one.value));
  return /^(Literal|Identifier|ArrowFunctionExpression)$/.test(node.type);
}

const pure = (expression) => `/* @__PURE__ */ (function () { return ${expression}; })()`;

/**
 * Marks each class and constant as free of side effects, so that a user's bundler drops those that are not used, as it
 * would drop their modules. What must run on import belongs in a constant that the code which depends on it uses.
 */
function markDeclarationsPure(code) {
  const text = ({ start, end }) => code.slice(start, end);
  const pureValue = (node) => {
    if (isPlain(node)) return text(node);
    return node.callee?.type === "Identifier" && node.arguments.every(isPlain)
      ? `/* @__PURE__ */ ${text(node)}`
      : pure(text(node));
  };
  const statements = this.parse(code).body.map((node) => {
    if (node.type === "ClassDeclaration") return `const ${node.id.name} = ${pure(text(node))};`;
    if (node.type !== "VariableDeclaration") return text(node);
    const declare = ({ id, init }) => text(id) + (init ? ` = ${pureValue(init)}` : "");
    return `${node.kind} ${node.declarations.map(declare).join(", ")};`;
  });
  return statements.join("\n");
}

/** Minifying the white space drops every comment, and the second pass lays the code out again. */
const shrink = (code) => transformSync(transformSync(code, { minifyWhitespace: true, ...SHORT_NAMES }).code).code;

for (const name of readdirSync(at("dist"))) {
  if (name !== "types" && name !== ".tsbuildinfo") rmSync(at(`dist/${name}`), { recursive: true });
}

for (const entry of ENTRIES) {
  const bundle = await rollup({
    input: at(`build/${entry}.js`),
    external: (path) => path === "../index.js",
    makeAbsoluteExternalsRelative: false,
    treeshake: { moduleSideEffects: false },
  });
  for (const { format, code, types } of FORMATS) {
    const { output } = await bundle.generate({
      format,
      paths: { "../index.js": `../index.${code}` },
      plugins: [{ renderChunk: shrink }, format === "es" && { renderChunk: markDeclarationsPure }],
    });
    write(`dist/${entry}.${code}`, output[0].code);
    const declarations = posix.relative(posix.dirname(entry), `types/${entry}.js`).replace(/^(?!\.)/, "./");
    write(`dist/${entry}.${types}`, `export * from "${declarations}";\n`);
  }
}

// ESM can import CommonJS but not the reverse, so this lets both formats use one set of types.
write("dist/types/package.json", '{ "type": "commonjs" }\n');
