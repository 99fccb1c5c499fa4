/* The kinds of source file, and how each becomes code that TypeScript's parser reads at the file's own offsets. */

const SOURCE_EXTENSIONS = ["js", "jsx", "mjs", "cjs", "ts", "tsx", "mts", "cts", "vue", "svelte"];

const SOURCE_FILE = new RegExp(`\\.(${SOURCE_EXTENSIONS.join("|")})$`, "i");
const NOT_WRITTEN_BY_HAND = /\.(d\.[cm]?ts|min\.js)$/i;

export function isSourcePath(path: string): boolean {
  return SOURCE_FILE.test(path) && !NOT_WRITTEN_BY_HAND.test(path);
}

/** A Vue or Svelte file: markup with scripts in it. */
export function isComponent(path: string): boolean {
  return /\.(vue|svelte)$/i.test(path);
}

/** `js` includes JSX. */
export type Dialect = "js" | "ts" | "tsx";

export interface Script {
  readonly code: string;
  readonly dialect: Dialect;
}

export function scriptOf(path: string, text: string): Script {
  if (isComponent(path) && /<script[\s>]/i.test(text)) return scriptsInMarkup(text);
  // A linter may hand over a component's script without the markup around it.
  if (isComponent(path)) return { code: /^\s*[<{]|<\/\w+>/.test(text) ? blank(text) : text, dialect: "ts" };
  if (/\.[cm]?jsx?$/i.test(path)) return { code: text, dialect: "js" };
  return { code: text, dialect: /\.[cm]?ts$/i.test(path) ? "ts" : "tsx" };
}

function blank(text: string): string {
  return text.replaceAll(/[^\r\n\u2028\u2029]/g, " ");
}

/** A quoted attribute may contain `>`, as in `generic="T extends Map<K, V>"`. */
const COMMENT_OR_SCRIPT = /<!--.*?-->|(<script(?:\s(?:"[^"]*"|'[^']*'|[^"'>])*)?(?<!\/)>)(.*?)<\/script\s*>/gis;
const HOLDS_DATA = /\stype\s*=\s*["']?(?!["']|module|text\/(java|type)script)/i;

function scriptsInMarkup(text: string): Script {
  let code = "";
  let dialect: Dialect = "js";
  for (const { 1: tag, 2: body = "", index } of text.matchAll(COMMENT_OR_SCRIPT)) {
    if (tag === undefined || HOLDS_DATA.test(tag)) continue;
    const language = /\slang\s*=\s*["']?(\w+)/i.exec(tag)?.[1];
    if (language === "ts" || language === "typescript") dialect = "ts";
    if (language === "tsx") dialect = "tsx";
    // The semicolon keeps this script from continuing the last statement of the one before.
    code += `${blank(text.slice(code.length, index + tag.length - 1))};${body}`;
  }
  return { code: code + blank(text.slice(code.length)), dialect };
}

/** What Flow writes and TypeScript's parser does not recover from. */
const FLOW_ONLY = [
  /(?<=(?:^|[{;,]|\bstatic|\bdeclare)[ \t]*)[+-](?=#?[\w$]+\??\s*:|\[\w+\s*:)/gm, // +field: T
  /(?<=[<,] ?)[+-](?=[A-Z]\w*\s*[,>:=])/g, // class Box<+T>
  /(?<=\{)\||\|(?=\})/g, // {| exact: T |}
  /(?<=\bimport\s+type)of\b/g,
  /\bopaque(?=\s+type\b)/g,
];

export function withoutFlowSyntax(code: string): string {
  return FLOW_ONLY.reduce((rest, pattern) => rest.replaceAll(pattern, blank), code);
}
