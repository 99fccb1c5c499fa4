/* Finds classes and functions in source text. It reads only tokens, so JavaScript and TypeScript are alike to it. */
import { createRequire } from "node:module";

interface Token {
  readonly text: string;
  readonly start: number;
  readonly isName: boolean;
  /** For an opening bracket, the position of its partner among the tokens. */
  partner: number;
}

/** The offsets of its two braces. */
export interface Body {
  readonly start: number;
  readonly end: number;
}

export interface FunctionText {
  readonly body: Body;
  /** The name of each parameter, or undefined for a pattern. */
  readonly parameters: readonly (string | undefined)[];
}

export interface ClassText {
  readonly name: string;
  readonly body: Body;
  readonly members: ReadonlySet<string>;
  readonly construct: FunctionText | undefined;
}

type Tokenize = (text: string) => Iterable<{ type: string; value: string }>;

const SKIPPED = /Comment|WhiteSpace|LineTerminator/;
const MODIFIERS = new Set(["public", "private", "protected", "readonly", "override"]);

export class Tokens {
  readonly #tokens: Token[] = [];
  /** False if the brackets do not match, as in JSX. No position can then be trusted. */
  readonly isSound: boolean;

  constructor(text: string) {
    const tokenize = createRequire(__filename)("js-tokens") as Tokenize;
    const open: Token[] = [];
    let start = 0;
    let isSound = true;
    for (const { type, value } of tokenize(text)) {
      const token = { text: value, start, isName: type === "IdentifierName", partner: -1 };
      start += value.length;
      if (SKIPPED.test(type)) continue;
      if (type === "Punctuator" && ")]}".includes(value)) {
        const opener = open.pop();
        if (opener) opener.partner = this.#tokens.length;
        if (!["()", "[]", "{}"].includes(`${opener?.text}${value}`)) isSound = false;
      }
      this.#tokens.push(token);
      if (type === "Punctuator" && "([{".includes(value)) open.push(token);
    }
    this.isSound = isSound && open.length === 0;
  }

  #text(at: number): string {
    return this.#tokens[at]?.text ?? "";
  }

  /** The position after the token at `at`, and after all that it encloses. */
  #after(at: number): number {
    return Math.max(this.#tokens[at]?.partner ?? at, at) + 1;
  }

  #body(at: number): Body {
    return { start: this.#tokens[at]?.start ?? 0, end: this.#tokens[this.#after(at) - 1]?.start ?? 0 };
  }

  /** The first `wanted` from `at` on that is outside type arguments and is no type itself; -1 if the statement ends first. */
  #find(wanted: string, at: number): number {
    for (let angles = 0; at < this.#tokens.length; at = this.#after(at)) {
      const text = this.#text(at);
      if (angles === 0 && text === wanted && !(text === "{" && ":|&".includes(this.#text(at - 1)))) return at;
      if (text === "<") angles++;
      else if (/^>+$/.test(text)) angles -= text.length;
      else if (";)]}".includes(text)) break;
    }
    return -1;
  }

  #parameters(open: number): (string | undefined)[] {
    const names: (string | undefined)[] = [];
    for (let at = open + 1; at > 0 && at < this.#after(open) - 1; at = this.#find(",", at) + 1) {
      while (MODIFIERS.has(this.#text(at)) && this.#tokens[at + 1]?.isName) at++;
      names.push(this.#tokens[at]?.isName ? this.#text(at) : undefined);
    }
    return names;
  }

  /** The function whose parameters are the next brackets from `at` on. An overload has no body, and is none. */
  #function(at: number): FunctionText | undefined {
    const open = this.#find("(", at);
    const brace = open < 0 ? -1 : this.#find("{", this.#after(open));
    return brace < 0 ? undefined : { body: this.#body(brace), parameters: this.#parameters(open) };
  }

  /** Each class, under its own name or that of the variable that it is assigned to. */
  *classes(): Generator<ClassText> {
    for (const [at, { text }] of this.#tokens.entries()) {
      const next = this.#tokens[at + 1];
      if (text !== "class" || this.#text(at - 1).endsWith(".") || !(next?.isName || next?.text === "{")) continue;
      const brace = this.#find("{", at + 1);
      if (brace < 0) continue;
      const members = new Set<string>();
      let construct: FunctionText | undefined;
      for (let member = brace + 1; member < this.#after(brace) - 1; member = this.#after(member)) {
        if (this.#tokens[member]?.isName && !this.#text(member - 1).endsWith(".")) members.add(this.#text(member));
        if (this.#text(member) === "constructor" && this.#text(member + 1) === "(")
          construct ??= this.#function(member);
      }
      const name = this.#text(at - 1) === "=" ? this.#text(at - 2) : next.text;
      yield { name, body: this.#body(brace), members, construct };
    }
  }

  /** Each plain function with a block for its body that is declared as `name`, or assigned to it. */
  *functions(name: string): Generator<FunctionText> {
    for (const [at, { text }] of this.#tokens.entries()) {
      if (text !== name) continue;
      const isDeclared = this.#text(at - 1) === "function" && this.#text(at - 2) !== "async";
      const isAssigned = ["const", "let", "var"].includes(this.#text(at - 1)) && this.#text(at + 1) === "=";
      if (isAssigned && this.#text(at + 2) === "(") {
        const arrow = this.#find("=>", this.#after(at + 2));
        const isArrow = ["=>", ":"].includes(this.#text(this.#after(at + 2))) && this.#text(arrow + 1) === "{";
        if (isArrow) yield { body: this.#body(arrow + 1), parameters: this.#parameters(at + 2) };
      } else if (isDeclared || (isAssigned && this.#text(at + 2) === "function" && this.#text(at + 3) === "(")) {
        const found = this.#function(at);
        if (found) yield found;
      }
    }
  }
}
