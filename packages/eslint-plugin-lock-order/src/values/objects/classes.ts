/* How classes relate: bases, heirs, implementers, and where each is constructed. */
import { namesALock } from "../../libraries/vocabulary.js";
import {
  aliasesOf,
  lastName,
  type Call,
  type Class,
  type Expr,
  type Fn,
  type Module,
  type Type,
  type TypeDeclaration,
} from "../../lowering/ir.js";
import { fileWord } from "../../lowering/imports.js";
import { typeOfClass } from "../../recognition/index.js";
import type { SourceFile } from "../../project/source-file.js";
import type { Evaluator } from "../model/evaluator.js";
import type { ObjectValue, Value } from "../model/value.js";

const MAX_DEPTH = 20;
const EXTENDS = String.raw`extends\s+(?:\w+\.)?`;
const HEIR = /class\s+([\w$]+)\s*(?:<[^]*?>)?\s*extends\s+(?:\w+\.)?([\w$]+)/g;

/** Worked out once for all summaries, so with an evaluator that has nothing cached. */
export function shared<T>(cx: Evaluator, key: string, compute: (fresh: Evaluator) => T[], meanwhile: T[] = []): T[] {
  return cx.codebase.memo(key, () => compute(cx.fresh())) ?? meanwhile;
}

export function baseValue(cx: Evaluator, definition: Class): Value | undefined {
  const { base } = definition;
  return base && cx.unlessCircular(base, () => cx.evaluate(base, cx.anyRunOf(definition.scope)));
}

/** The class and its bases, nearest first. */
export function lineOf(cx: Evaluator, definition: Class): Class[] {
  if (!definition.base) return [definition];
  return shared(
    cx,
    `line ${definition.id}`,
    (fresh) => {
      fresh.codebase.dependOn(definition.module.file.path);
      const line = [definition];
      for (
        let base = baseValue(fresh, definition);
        base?.kind === "class" && line.length < MAX_DEPTH;
        base = baseValue(fresh, base.definition)
      ) {
        if (line.includes(base.definition)) break;
        line.push(base.definition);
      }
      return line;
    },
    [definition],
  );
}

/** A regular expression that matches `text`. */
export function literally(text: string): string {
  return text.replaceAll(/\W/g, (character) => (character < "\x80" ? `\\${character}` : character));
}

/** The names under which other files can get what `home` calls `name`. A default export goes by the word of its file. */
export function exportedWords(name: string, home: Module): string[] {
  const word = fileWord(home.file.path);
  if (name === "default" || name === "exports") return [word];
  const aliases = aliasesOf(home, name).filter((alias) => alias === word || home.exports.has(alias));
  return [...new Set([name, ...aliases])];
}

/** A pattern for text that has `word`, or the name that an import gives it, between `before` and `after`. */
export function usePattern(word: string, before: string, after: string): string {
  const text = literally(word);
  const local = String.raw`([\w$]+)`;
  const path = String.raw`["'][^"'\n]*\b${text}(?:/index)?(?:\.\w+)?["']`;
  const imports = [
    String.raw`\b${text} as ${local}`,
    String.raw`import ${local}[^;"']*${path}`,
    String.raw`(?:const|let|var) ${local} = require\(${path}`,
  ];
  const renamed = imports.map((each, index) => `${each}[^]*${before}\\${index + 1}${after}`);
  return [`${before}${text}${after}`, ...renamed].join("|");
}

/** The files that may refer to `name`, declared in `home`, right after `keyword`. */
function modulesUsing(cx: Evaluator, name: string, home: Module, keyword: string): Module[] {
  const found = exportedWords(name, home).flatMap((word) =>
    cx.codebase.modulesWith(word, home, usePattern(word, keyword, String.raw`\b`)),
  );
  return [...new Set([home, ...found])];
}

/** Every class that extends it, however far down. */
export function heirsOf(cx: Evaluator, definition: Class): Class[] {
  return shared(cx, `heirs ${definition.id}`, (fresh) => {
    const family = new Set([definition]);
    for (const parent of family) {
      for (const { classes } of modulesUsing(fresh, parent.name, parent.module, EXTENDS)) {
        for (const candidate of classes) if (lineOf(fresh, candidate)[1] === parent) family.add(candidate);
      }
    }
    return [...family].slice(1);
  });
}

/** The heirs that define `name`. Only their files are parsed: the rest of the family is found by its text. */
export function overridersOf(cx: Evaluator, definition: Class, name: string): Class[] {
  return shared(cx, `overriders ${definition.id} ${name}`, (fresh) => {
    const defines = new RegExp(String.raw`(?:^|[\s;{}*]|this\.)${literally(name)}\s*[(<=:?!]`);
    const files = filesOfHeirs(fresh, definition).filter(({ code }) => defines.test(code));
    const modules = new Set([definition.module, ...files.flatMap((file) => fresh.codebase.module(file) ?? [])]);
    return [...modules]
      .flatMap(({ classes }) => classes)
      .filter((heir) => heir !== definition && heir.members.has(name) && lineOf(fresh, heir).includes(definition));
  });
}

function filesOfHeirs(cx: Evaluator, { id, name, module }: Class): SourceFile[] {
  return shared(cx, `files of heirs ${id}`, ({ codebase }) => {
    const files = new Set<SourceFile>();
    const words = new Set(exportedWords(name, module));
    codebase.dependOn(module.file.path);
    for (const word of words) {
      for (const file of codebase.filesWith(word, module.file, usePattern(word, EXTENDS, String.raw`\b`))) {
        files.add(file);
        const heirs = [...file.code.matchAll(HEIR)];
        const named = heirs.filter(([, , base]) => base === word);
        // With none, the file has given the base another name.
        for (const [, heir = ""] of named.length > 0 ? named : heirs) words.add(heir);
        if (/export default|module\.exports =/.test(file.code)) words.add(fileWord(file.path));
      }
    }
    return [...files];
  });
}

export function implementersOf(cx: Evaluator, declaration: TypeDeclaration): Class[] {
  return shared(cx, `implementers ${declaration.module.id} ${declaration.name}`, (fresh) =>
    modulesUsing(fresh, declaration.name, declaration.module, String.raw`implements\s[^{]*?`).flatMap(({ classes }) =>
      classes.filter(({ interfaces }) =>
        interfaces.some((type) => {
          const target = type.kind === "named" ? targetOf(fresh, type) : undefined;
          return target?.kind === "type" && target.declaration === declaration;
        }),
      ),
    ),
  );
}

/** The functions that return a literal, and are annotated as returning this type. */
export function factoriesOf(cx: Evaluator, declaration: TypeDeclaration): Fn[] {
  const { name, module } = declaration;
  return shared(cx, `factories ${module.id} ${name}`, (fresh) => {
    const isThatType = (type: Type | undefined): boolean => {
      if (type?.kind !== "named") return false;
      if (type.name === "Promise") return isThatType(type.args[0]);
      const target = targetOf(fresh, type);
      return target.kind === "type" && target.declaration === declaration;
    };
    // One that is also given such an object only wraps it, so the real ones are made somewhere else.
    const makesOne = ({ returns, returnType, parameters }: Fn) =>
      returns.some(isLiteral) && isThatType(returnType) && !parameters.some(({ type }) => isThatType(type));
    const users = modulesUsing(fresh, name, module, String.raw`\):\s(?:Promise<)?`);
    return users.flatMap(({ top }) => top.children.filter(makesOne));
  });
}

function isLiteral(expr: Expr): boolean {
  return (expr.kind === "variable" ? expr.variable.definitions[0] : expr)?.kind === "record";
}

/** Each `new` of exactly this class. */
export function constructionsOf(cx: Evaluator, definition: Class): Call[] {
  return shared(cx, `constructions ${definition.id}`, (fresh) =>
    modulesUsing(fresh, definition.name, definition.module, String.raw`new\s+(?:\w+\.)?`).flatMap((user) => {
      const words = [definition.name, fileWord(definition.module.file.path)];
      const names = [definition.name, "this", ...words.flatMap((word) => aliasesOf(user, word))];
      return user.creations.filter((call) => {
        if (!call.isNew || !names.includes(lastName(call.callee) ?? "")) return false;
        const callee = fresh.settle(fresh.evaluate(call.callee, fresh.anyRunOf(call.fn)));
        return callee.kind === "class" && callee.definition === definition;
      });
    }),
  );
}

/** The arguments that reach the constructor of `base` when `line[0]` is constructed with `args`. */
export function argumentsReaching(
  cx: Evaluator,
  base: Class | undefined,
  line: readonly Class[],
  args: readonly Value[],
  self: Value,
): readonly Value[] {
  let current = args;
  for (const definition of line) {
    if (definition === base) break;
    const { construct, baseArguments } = definition;
    if (construct)
      current = cx.arguments(baseArguments ?? [], {
        fn: construct,
        parent: undefined,
        scope: `${self.id}/`,
        self,
        args: current,
      });
  }
  return current;
}

export function targetOf(cx: Evaluator, { target, module }: Type & { kind: "named" | "typeof" }): Value {
  return cx.settle(cx.evaluate(target, cx.anyRunOf(module.top)));
}

export function isLockClass(cx: Evaluator, definition: Class): boolean {
  return namesALock(definition.name) || lineOf(cx, definition).some((each) => typeOfClass(each) !== undefined);
}

export function isLockObject(cx: Evaluator, { lock, classes = [] }: ObjectValue): boolean {
  return lock !== undefined || classes.some((each) => isLockClass(cx, each));
}
