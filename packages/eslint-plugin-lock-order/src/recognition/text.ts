/*
 * Which files are worth parsing for hand-written locks. A lock must keep a caller waiting, and there are four ways to:
 * keep its resolver, have it poll, have it await a stored promise, or block it. The patterns for them know the words of
 * the language. A name counts only for a small file, whose waiting may be done by what it imports.
 */
import { callThat, LOCK_TYPE_TEXT } from "../libraries/vocabulary.js";
import { LIMITS } from "../limits.js";

/** How far apart, in characters, the parts of one idiom may be. */
const NEAR = 500;
const FAR = 1500;

const MAKES_PROMISE = /new Promise\b(?:<[^\n]*?>)?\(\s*(?:async\s*)?(?:function\s*[\w$]*\s*)?\(?\s*([\w$]+)/g;
const AWAITS_DEFERRED = /withResolvers|(?:await|return|=) [\w$.#?!()]+\.promise\b(?!\()|\{ promise\b.*\} =/;
const GRANTS_TURN =
  /(?<!Promise\.)\bresolve(?:\?\.)?\(\)|\.(?:shift|dequeue)\(\)|Symbol\.dispose|, resolve\b.*\} =|\{ resolve\b.*\} =/;
const LOOPS = /\b(?:while ?\(|for ?\(;;|do \{)/g;
const AWAITED = /\bawait \(?([\w$.#?!]+)(?:\.get\(|\[|[;)\n]| \?\?)/g;
const CHAINED = /\.(?:then|catch|finally)\(/g;

const STORES = /\.(?:push|add|enqueue|unshift|set|splice)\(/;
const RETRIES = /if ?\([^]*= true\b[^]*setTimeout\([\w$]+,|setTimeout\([\w$]+,[^]*= true\b|setInterval[^]*= true\b/;
const LISTENS = new RegExp(String.raw`this\.[\w$#]+ ?= ?true\b[^]*${callThat("listen", "listenOnce")}`);
const EMITS = new RegExp(callThat("emit"));
const LINKS = /= \{[^}]*\}[^]{0,120}\.[\w$#]+ = /;
const KEEPS_WAKER = /^[^{]*\{?\s*\(?[\w$.#[\]]+ = \(\)(?:: \w+)? =>/;
const STARTS_CHAIN = /[\])] (?:\?\?|\|\|) Promise\.resolve\(\)/;
const WAKES = /\.(?:shift|pop|dequeue|splice|delete|resolve)\(|\.length = 0|= \[\];/;
const TAKES_NEXT = /\.(?:shift|dequeue)\(\)/;
const WORD = /[\w$]+/g;

// What may follow a name.
const IS_MARKED = / ?= ?(?![=>]|false|await)|\+\+|--| ?[+-]=|\.(?:push|add|set)\(|\[[^\]\n]*\] ?= /y;
const IS_WRITTEN =
  / ?(?:\?\?|\|\|)?=(?![=>]| (?:await |Promise\.resolve\(\);|(?:undefined|null|true|false)\b|[\d"'`[]))|\.set\(|\[[^\]\n]*\] ?=(?!=)/y;
const IS_DECLARED = /(?::[^=\n]*)? ?=\s*\(?([\w$.#?!]+)/y;

/** False only of a file in which no lock can be recognised. */
export function mayDefineLock(text: string): boolean {
  if (text.includes("Atomics.wait") || text.includes("Atomics.compareExchange")) return true;
  if (!text.includes("await") && !text.includes("Promise") && !text.includes(".then(")) return false;
  if (text.length <= LIMITS.helperSize && LOCK_TYPE_TEXT.test(text)) return true;
  return keepsResolver(text) || polls(text) || STARTS_CHAIN.test(text) || awaitsStoredPromise(text);
}

/** Where `name` stands as a whole word, no further than `reach` from `index`. */
function mentions(name: string, text: string, index: number, reach: number): number[] {
  const start = Math.max(0, index - reach);
  const nearby = text.slice(start, index + reach);
  const found: number[] = [];
  for (let at = nearby.indexOf(name); at >= 0; at = nearby.indexOf(name, at + name.length))
    if (!/[\w$]/.test(nearby.charAt(at - 1) + nearby.charAt(at + name.length))) found.push(start + at);
  return found;
}

function matchAt(pattern: RegExp, text: string, index: number): RegExpExecArray | null {
  pattern.lastIndex = index;
  return pattern.exec(text);
}

function endsWith(text: string, index: number, ending: RegExp): boolean {
  return ending.test(text.slice(Math.max(0, index - 8), index));
}

function isDeclaration(text: string, index: number): boolean {
  return endsWith(text, index, /\b(?:const|let|var) $/);
}

/** Whether `name` is changed near `index` in the way that `change` matches. */
function isChanged(name: string, change: RegExp, text: string, index: number, reach: number): boolean {
  return mentions(name, text, index, reach).some(
    (at) => !isDeclaration(text, at) && matchAt(change, text, at + name.length),
  );
}

function keepsResolver(text: string): boolean {
  for (const { index, 1: name = "" } of text.matchAll(MAKES_PROMISE)) {
    const executor = bracketed(text, index);
    const isWrittenElsewhere = !executor.includes("=>") && !executor.includes("function") && WAKES.test(text);
    const retries = RETRIES.test(executor) || (LISTENS.test(executor) && EMITS.test(text));
    const isAssigned = mentions(name, executor, 0, executor.length).some((at) => endsWith(executor, at, /[^=!]= ?$/));
    const isWrapped = KEEPS_WAKER.test(executor.slice(executor.indexOf("=>") + 2));
    const isQueued =
      (STORES.test(executor) && WAKES.test(text)) || executor.includes(`.push(${name})`) || LINKS.test(executor);
    const isNearQueue = TAKES_NEXT.test(text.slice(Math.max(0, index - FAR), index + FAR));
    if (isNearQueue || isWrittenElsewhere || retries || isAssigned || isWrapped || isQueued) return true;
  }
  return AWAITS_DEFERRED.test(text) && GRANTS_TURN.test(text);
}

/** From `start` to the bracket that closes the first one after it, not minding strings or comments. */
function bracketed(text: string, start: number): string {
  let depth = 0;
  const limit = Math.min(text.length, start + 2 * FAR);
  for (let index = start; index < limit; index++) {
    if (text[index] === "(") depth++;
    else if (text[index] === ")" && --depth === 0 && text[index + 2] !== "=") return text.slice(start, index + 1);
  }
  return text.slice(start, limit);
}

/** A loop that awaits, and a mark that is made near it on something that the loop tests. */
function polls(text: string): boolean {
  for (const { index } of text.matchAll(LOOPS)) {
    const loop = text.slice(index, index + NEAR);
    const tests = loop.slice(0, Math.max(0, loop.indexOf("await"))).match(/\b(?:while|if) ?\(.*/g) ?? [];
    const names = new Set(tests.join().match(WORD));
    for (const name of names)
      if (isChanged(name, IS_MARKED, text, index, 2 * NEAR) && outlivesCall(name, text, index)) return true;
  }
  return false;
}

/** Whether the name is a field, or a variable that is declared further out than the function around `index`. */
function outlivesCall(name: string, text: string, index: number): boolean {
  const declaredAt = mentions(name, text, index, 2 * FAR).findLast((at) => at < index && isDeclaration(text, at));
  if (declaredAt === undefined || text.startsWith(`this.${name}`, text.indexOf(name, index) - 5)) return true;
  return /\basync\b|\bfunction\b|=>/.test(text.slice(declaredAt, index));
}

/** Something is awaited or chained on, and it, or what it was copied from, is written again. */
function awaitsStoredPromise(text: string): boolean {
  const isStored = (path: string, index: number) =>
    namesBehind(path, text, index).some((name) => isChanged(name, IS_WRITTEN, text, index, FAR));
  for (const { index, 1: path = "" } of text.matchAll(AWAITED)) if (isStored(path, index)) return true;
  for (const { index } of text.matchAll(CHAINED)) if (isStored(pathBefore(text, index), index)) return true;
  return false;
}

/** What a `.then(` at `index` is called on. For `name = work().finally(`, it is the name. */
function pathBefore(text: string, index: number): string {
  const before = text.slice(Math.max(0, index - 120), index).trimEnd();
  const line = before.slice(before.lastIndexOf("\n") + 1);
  if (!before.endsWith(")") && !before.endsWith("]")) return /[\w$.#?!]*$/.exec(line)?.[0] ?? "";
  const looksUp = /([\w$.#]+)(?:\.get\(|\[| \?\? | \|\| )|Promise\.\w+\(\[?([\w$.#]+)/.exec(line);
  const assigned = text.startsWith(".finally", index) ? /([\w$]+) (?:\?\?)?= /.exec(line) : undefined;
  return looksUp?.[1] ?? looksUp?.[2] ?? assigned?.[1] ?? "";
}

function namesBehind(path: string, text: string, index: number): string[] {
  const [first, ...fields] = path.match(WORD) ?? [];
  if (first === undefined || first === "this") return fields;
  const declaredAt = mentions(first, text, index, FAR).findLast((at) => at < index && isDeclaration(text, at));
  const source = declaredAt === undefined ? undefined : matchAt(IS_DECLARED, text, declaredAt + first.length)?.[1];
  return [first, ...fields, ...(source?.match(WORD) ?? [])].filter((name) => name !== "this");
}
