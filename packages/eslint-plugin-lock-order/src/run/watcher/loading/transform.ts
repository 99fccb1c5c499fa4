/* What is done to each file that the program loads. Nearly all are left as they are. */
import { isAbsolute } from "node:path";
import type { Plan } from "../../protocol.js";
import { safely } from "../outbox.js";
import { rememberMap } from "../tracking/telling.js";
import { pathOf } from "../tracking/traces.js";
import { HOOK_NAME } from "./hook.js";
import { LibraryMarker } from "./library-marks.js";
import type { Transform } from "./loaders.js";
import { isInstalled } from "./packages.js";
import { markDefinitions } from "./project-marks.js";

const MAP_START = "//# sourceMappingURL=";
/** The last line of a module that a test runner has wrapped in a function. */
const WRAPPER_END = /\n\}[});]+\s*$/;

export function createTransform(plan: Plan): Transform {
  const libraries = new LibraryMarker(plan);

  function mark(file: string, original: string, isRewritten: boolean): string {
    if (original.includes(HOOK_NAME)) return original;
    const text = markDefinitions(plan, file, original);
    const marks = libraries.mark(file, text, isRewritten);
    if (!marks) return text;
    const isWrapped = isRewritten && /^(['"]use strict['"];)?(async )?\(.{0,400}?(function ?\(|=>)/.test(text);
    const end = (isWrapped ? WRAPPER_END.exec(marks.text)?.index : undefined) ?? marks.text.length;
    return `${marks.text.slice(0, end)}\n;${marks.footer}${marks.text.slice(end)}`;
  }

  function transform(name: string, original: string, isRewritten: boolean): string {
    const file = pathOf(name);
    if (!isAbsolute(file) || file.endsWith(".json")) return original;
    const text = mark(file, original, isRewritten);
    const start = isInstalled(file) ? -1 : text.lastIndexOf(`${MAP_START}data:`);
    if (start >= 0) rememberMap(file, /^\S*/.exec(text.slice(start + MAP_START.length))?.[0] ?? "");
    return text;
  }

  return (name, text, isRewritten) => safely(() => transform(name, text, isRewritten)) ?? text;
}
