/* Code whose name promises a lock that the analysis did not find, such as one that is kept in a database. */
import type { Codebase } from "../codebase/codebase.js";
import { uniqueBy } from "../collections.js";
import { isConnection } from "../libraries/row.js";
import { ACQUISITION_TEXT, namesAnAcquisition } from "../libraries/vocabulary.js";
import type { Class, Fn } from "../lowering/ir.js";
import type { Summaries } from "../passes/summaries.js";
import type { SourceFile } from "../project/source-file.js";
import { operationOf } from "../recognition/index.js";
import { functionsIn } from "../recognition/syntax.js";

export interface Unrecognised {
  readonly fn: Fn;
  readonly owner: Class | undefined;
}

/** One for each class, and one for all the other functions of the file. */
export function findUnrecognised(codebase: Codebase, summaries: Summaries, file: SourceFile): Unrecognised[] {
  const module = !file.isTest && ACQUISITION_TEXT.test(file.code) ? codebase.module(file) : undefined;
  const named = (module ? functionsIn(module.top) : []).flatMap((fn) => {
    const owner = fn.home?.kind === "record" ? undefined : fn.home?.owner;
    const isDescribed = owner !== undefined && codebase.libraries.classNamed(owner.name) !== undefined;
    const canWait = fn.isAsync || fn.returns.some(({ kind }) => kind === "call" || kind === "chain");
    return !isDescribed && canWait && namesAnAcquisition(fn.name ?? "", owner?.name) ? { fn, owner } : [];
  });
  const isSeen = ({ fn }: Unrecognised) =>
    operationOf(fn) !== undefined ||
    summaries.summaryOf(fn, { reach: "callee" }).waits.some(({ lock }) => !isConnection(lock.type));
  const seen = new Set(named.filter(isSeen).map(({ owner }) => owner));
  return uniqueBy(
    named.filter(({ owner }) => !seen.has(owner)),
    ({ owner }) => owner,
  );
}
