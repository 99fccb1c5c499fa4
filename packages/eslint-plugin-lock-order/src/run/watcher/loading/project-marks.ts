/* Marks the project's own lock classes and factories where they are declared, since they need not be exported. */
import type { Definition, Plan } from "../../protocol.js";
import { hookCall } from "./hook.js";
import { insert, type Insertion } from "./insertions.js";
import { isInstalled } from "./packages.js";
import { Tokens, type ClassText, type FunctionText } from "./tokens.js";

function argumentList({ parameters }: FunctionText, hasArguments: boolean): string {
  return `[${parameters.map((name, position) => name ?? (hasArguments ? `arguments[${position}]` : "void 0")).join()}]`;
}

function markClass({ body, construct }: ClassText, row: number): Insertion[] {
  const declared = { offset: body.start + 1, text: `static{${hookCall("declared", "this", row)}}` };
  // Last, so that methods which are fields or are bound in the constructor are there by then.
  return construct
    ? [
        declared,
        { offset: construct.body.end, text: `;${hookCall("made", "this", row, argumentList(construct, true))}` },
      ]
    : [declared, { offset: body.end, text: `;#lockOrder=${hookCall("made", "this", row, "[]")}` }];
}

/** A function makes what it returns, or, as a constructor in the old style, its `this`. */
function markFunction(text: FunctionText, row: number, isConstructor: boolean): Insertion[] {
  const { start, end } = text.body;
  if (isConstructor) return [{ offset: end, text: `;${hookCall("made", "this", row, argumentList(text, true))}` }];
  const [before = "", after = ""] = hookCall("made", "(()=>{\0})()", row, argumentList(text, false)).split("\0");
  return [
    { offset: start + 1, text: `return ${before}` },
    { offset: end, text: after },
  ];
}

export function markDefinitions(plan: Plan, file: string, text: string): string {
  // In a file that was built from the source, a definition is known by its name and its methods.
  const isBuilt = !isInstalled(file) && !plan.sources.includes(file);
  const mayBeHere = (definition: Definition) => definition.file === file || definition.file === undefined || isBuilt;
  const definitions = plan.definitions.filter(
    (definition) =>
      mayBeHere(definition) &&
      new RegExp(
        String.raw`\b(class|function|const|let|var)\s+${definition.name.replaceAll("$", "\\$")}(?![\w$])`,
      ).test(text),
  );
  if (definitions.length === 0) return text;
  const tokens = new Tokens(text);
  if (!tokens.isSound) throw new Error(`${file} could not be read, so its locks are not watched.`);

  const classes = [...tokens.classes()];
  const insertions = new Map<number, Insertion>();
  for (const { name, row, file: source } of definitions) {
    const methods = Object.keys(plan.rows[row]?.acquire ?? {}).filter((method) => method !== "()");
    const isSure = source === undefined || source === file;
    const isConstructor = text.includes(`${name}.prototype`);
    const found = [
      ...classes
        .filter((each) => each.name === name && (isSure || methods.every((method) => each.members.has(method))))
        .flatMap((each) => markClass(each, row)),
      ...(isSure || methods.every((method) => text.includes(method))
        ? [...tokens.functions(name)].flatMap((each) => markFunction(each, row, isConstructor))
        : []),
    ];
    if (!found.some(({ offset }) => insertions.has(offset)))
      for (const insertion of found) insertions.set(insertion.offset, insertion);
  }
  return insert(file, text, [...insertions.values()]);
}
