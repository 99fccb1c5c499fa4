/* Says what the analysis of a file left out. */
import type { Codebase } from "../codebase/codebase.js";
import { LIMITS } from "../limits.js";
import type { Fn, Site } from "../lowering/ir.js";
import type { SourceFile } from "../project/source-file.js";
import type { Holds } from "./holders.js";
import { siteOf, type SourceLeg } from "./legs.js";
import { functionName, locationOf, pathOf } from "./wording.js";

/** The legs whose search for a cycle reached its limit, and the first that was not searched at all. */
interface CutShort {
  readonly givenUp: readonly SourceLeg[];
  readonly unsearched: SourceLeg | undefined;
  /** The first function that was not followed. */
  readonly unfollowed: Fn | undefined;
}

export function notesOn(
  codebase: Codebase,
  file: SourceFile,
  { summaries }: Holds,
  { givenUp, unsearched, unfollowed }: CutShort,
  folder: string,
): string[] {
  const at = (site: Site, what: string) =>
    site.module.file === file ? [`${locationOf(site, folder)}: skipped ${what}.`] : [];
  const reason = codebase.whySkipped(file);
  const { isTruncated, scope } = codebase.project;
  const notes = [
    ...summaries.flatMap(({ fn, skipped }) =>
      skipped === undefined ? [] : at(fn, `in ${functionName(fn) ?? "this code"}, ${skipped}`),
    ),
    ...givenUp.flatMap(({ nesting }) =>
      at(siteOf(nesting), `part of the search for cycles, as the lock graph is too large`),
    ),
    ...(unfollowed
      ? at(unfollowed, `the functions from here on, as more than ${LIMITS.functions} in the file use a lock`)
      : []),
    ...(unsearched
      ? at(siteOf(unsearched.nesting), `the search for cycles from here on, after ${LIMITS.legs} nested acquisitions`)
      : []),
    ...(reason === undefined ? [] : [`${pathOf(file.path, folder)}: skipped, because ${reason}.`]),
    ...syntaxErrorIn(file, folder),
    ...(isTruncated
      ? [`${pathOf(scope.root, folder) || "."}: skipped the files after the first ${LIMITS.projectFiles}.`]
      : []),
  ];
  return [...new Set(notes)];
}

/** Known only of a file that was parsed, which one that cannot touch a lock is not. */
function syntaxErrorIn(file: SourceFile, folder: string): string[] {
  if (!file.syntaxError) return [];
  const { offset, message } = file.syntaxError;
  const place = `${pathOf(file.path, folder)}:${file.position(offset).line}`;
  return [`${place}: read as far as a syntax error allows, so findings may be missing (${message})`];
}
