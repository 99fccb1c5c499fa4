/* An acquisition as the user would speak of it: by a name and a line in their own source. */
import type { Mode } from "../libraries/row.js";
import type { Place, Places } from "./places.js";
import type { LockFacts, Take } from "./protocol.js";

export interface Site {
  readonly file: string;
  readonly line: number;
}

export interface Taking {
  readonly lock: LockFacts;
  /** What the source calls the lock, without its key. */
  readonly name: string;
  readonly mode: Mode;
  /** The user's frames, innermost first. A library's, if there is none. */
  readonly stack: readonly Place[];
  /** Where a dependency took the lock on the user's behalf. */
  readonly inside: Place | undefined;
}

/** `const name = `, `this.name = `, `name: Type = ` or `name: `, and what may come before the constructor's name. */
const BOUND_TO = /([\w$#]+)\s*(?:[!?]?:[^=,;(){}]+=|\?\?=|\|\|=|[=:])\s*(?:await\s+)?(?:new\s+)?\(?[\w$.]*$/;
const RECEIVER = /([\w$#]+(?:\??\.[\w$#]+|\[[^\]]*\]|\([^()]*\))*)[!?]?\.$/;
const CALLEE = /^(?:await\s+)?([\w$#.]+?)(?:\.[\w$]+)?[(`]/;

function nameAt({ code, column }: Place, pattern: RegExp): string | undefined {
  // A minified line is long, and only what comes just before the call matters.
  return pattern.exec(code.slice(Math.max(column - 200, 0), column - 1))?.[1];
}

export function takingOf({ lock, mode, stack: frames }: Take, sender: string, places: Places): Taking {
  const all = frames.map((frame) => places.of(sender, frame));
  const users = all.filter(({ isLibrary }) => !isLibrary);
  const [innermost] = all;
  const made = lock.madeAt && nameAt(places.of(sender, lock.madeAt), BOUND_TO);
  const used =
    innermost &&
    (nameAt(innermost, RECEIVER) ??
      CALLEE.exec(innermost.code.slice(innermost.column - 1, innermost.column + 200))?.[1]);
  return {
    lock,
    name: lock.name ?? made ?? (innermost?.isLibrary ? undefined : used) ?? lock.type,
    mode,
    stack: users.length > 0 ? users : all,
    inside: users.length > 0 && innermost?.isLibrary ? innermost : undefined,
  };
}

export function siteOf({ file, line }: Site): Site {
  return { file, line };
}

export function siteText(site: Site | undefined): string {
  return site ? `${site.file}:${site.line}` : "an unknown place";
}

/** Where two takes through one wrapper part: the depth of the first frames that differ. Otherwise 0. */
export function partingDepth(a: Taking, b: Taking): number {
  const [first, second] = [a.stack, b.stack].map((stack) => stack.map((place) => `${siteText(place)}:${place.column}`));
  const depth = first?.findIndex((place, index) => place !== second?.[index]) ?? 0;
  return depth > 0 && second?.[depth] !== undefined ? depth : 0;
}
