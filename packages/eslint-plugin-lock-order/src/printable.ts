/** Control characters, those that reorder a line, and the start of a command to a CI runner. */
const ACTIVE =
  /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]|#(?=#(vso)?\[)|:(?=:(error|warning|notice|debug|(end)?group|echo|(add|set|save|stop|remove)-\w+)\b)/giu;

/** Names and paths come from other people's code, and must not drive a terminal or a CI log. */
export function printable(text: string): string {
  return text.replaceAll(ACTIVE, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`);
}
