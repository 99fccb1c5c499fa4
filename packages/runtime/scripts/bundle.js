// Joins the modules that tsc has compiled into one file for each entry, as ESM and as CommonJS. Every worker loads the
// package anew, and loading costs far more for each file than for each line.

import { transformSync } from "esbuild";
import { mkdirSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { dirname, posix } from "node:path";
import { fileURLToPath } from "node:url";
import { rollup } from "rollup";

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

const isPlain = (node) => /^(Literal|Identifier|ArrowFunctionExpression)$/.test(node.type);
const pure = (expression) => `/* @__PURE__ */ (function () { return ${expression}; })()`;

/**
 * Marks each class and constant as free of side effects, so that a user's bundler drops those that are not used, as it
 * would drop their modules. What must run on import belongs in a constant that the code which depends on it uses.
 */
function markDeclarationsPure(code) {
  const text = ({ start, end }) => code.slice(start, end);
  const statements = this.parse(code).body.map((node) => {
    if (node.type === "ClassDeclaration") return `const ${node.id.name} = ${pure(text(node))};`;
    if (node.type !== "VariableDeclaration") return text(node);
    const declare = ({ id, init }) => text(id) + (init ? ` = ${isPlain(init) ? text(init) : pure(text(init))}` : "");
    return `${node.kind} ${node.declarations.map(declare).join(", ")};`;
  });
  return statements.join("\n");
}

const dropComments = (code) => transformSync(code, { target: "es2022" }).code;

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
      plugins: [format === "es" && { renderChunk: markDeclarationsPure }, { renderChunk: dropComments }],
    });
    write(`dist/${entry}.${code}`, output[0].code);
    const declarations = posix.relative(posix.dirname(entry), `types/${entry}.js`).replace(/^(?!\.)/, "./");
    write(`dist/${entry}.${types}`, `export * from "${declarations}";\n`);
  }
}

// ESM can import CommonJS but not the reverse, so this lets both formats use one set of types.
write("dist/types/package.json", '{ "type": "commonjs" }\n');
