/* Gives every identifier that a program declares a meaningless name, and keeps each on its line. */
import parser from "@typescript-eslint/parser";
import * as catalog from "../../dist/libraries/catalog.js";
import * as databases from "../../dist/libraries/databases.js";
import * as dispatchers from "../../dist/libraries/dispatchers.js";
import * as helpers from "../../dist/libraries/helpers.js";
import * as limiters from "../../dist/libraries/limiters.js";
import * as orms from "../../dist/libraries/orms.js";
import * as pools from "../../dist/libraries/pools.js";
import * as runtime from "../../dist/libraries/runtime.js";

const ROWS = [catalog, databases, dispatchers, helpers, limiters, orms, pools, runtime];

const DECLARES = {
  VariableDeclarator: "id",
  FunctionDeclaration: "id",
  FunctionExpression: "id",
  ClassDeclaration: "id",
  TSTypeAliasDeclaration: "id",
  TSInterfaceDeclaration: "id",
  MethodDefinition: "key",
  PropertyDefinition: "key",
  TSAbstractMethodDefinition: "key",
  ImportDefaultSpecifier: "local",
};

function* walk(node) {
  yield node;
  for (const [key, value] of Object.entries(node)) {
    if (key === "parent" || key === "tokens") continue;
    for (const child of [value].flat()) if (child?.type) yield* walk(child);
  }
}

const isName = ({ type }) => type === "Identifier" || type === "PrivateIdentifier";

/** A name that a library or the language also uses cannot be told from theirs, so it stays. */
function reservedWords(trees, text) {
  const builtIns = [Object, Array, Map, Set, Promise, String, Function, Math, JSON, Symbol, Error];
  const words = builtIns.flatMap((each) => [each, each.prototype ?? {}].flatMap(Object.getOwnPropertyNames));
  const imported = trees.flatMap((tree) =>
    tree.body
      .filter(({ type, source }) => type === "ImportDeclaration" && !/^[.#]|^@demo/.test(source.value))
      .flatMap(({ specifiers }) => specifiers.flatMap((specifier) => specifier.imported?.name ?? [])),
  );
  // Only the rows of the packages that it imports: elsewhere `lock` and `release` are the program's own words.
  const rows = ROWS.flatMap(Object.values).flat();
  const isUsed = (row) =>
    row.package === undefined
      ? (row.method ?? row.dispatch)
      : text.includes(`"${row.package}`) || row.package === "globalThis";
  const ofRows = JSON.stringify(rows.filter((row) => typeof row === "object" && isUsed(row))).match(/[\w$]+/g);
  return new Set([...words, ...imported, ...ofRows, "this", "promise"]);
}

/** `pick(n)` gives the new name of the nth old one. */
export function renameAll(files, pick) {
  const sources = Object.entries(files).filter(([name]) => /\.[cm]?[jt]s$/.test(name));
  const trees = sources.map(([filePath, text]) => parser.parseForESLint(text, { filePath, range: true }).ast);
  const reserved = reservedWords(trees, sources.flat().join());
  const declared = new Set();
  for (const node of trees.flatMap((tree) => [...walk(tree)])) {
    const parameters = (node.params ?? []).map((each) => each.parameter ?? each.left ?? each);
    const assigned =
      node.type === "AssignmentExpression" && node.left.object?.type === "ThisExpression"
        ? node.left.property
        : undefined;
    for (const name of [node[DECLARES[node.type]], assigned, ...parameters])
      if (name && isName(name) && !reserved.has(name.name)) declared.add(name.name);
  }
  const names = new Map([...declared].map((name, index) => [name, pick(index)]));

  const renamed = sources.map(([file, text], index) => {
    const starts = new Map();
    for (const node of walk(trees[index]))
      if (isName(node) && names.has(node.name)) starts.set(text.indexOf(node.name, node.range[0]), node.name);
    let result = text;
    for (const [start, name] of [...starts].sort(([a], [b]) => b - a))
      result = result.slice(0, start) + names.get(name) + result.slice(start + name.length);
    // JSDoc names types and parameters too.
    return [
      file,
      result.replaceAll(/\/\*\*.*?\*\//gs, (comment) =>
        comment.replaceAll(/(?<![@/\w])\w+/g, (word) => names.get(word) ?? word),
      ),
    ];
  });
  return { files: { ...files, ...Object.fromEntries(renamed) }, count: names.size };
}
