/* Puts into words how a lock was recognised, and why sight of it was lost. */
import type { BlindSpot } from "../flow/model/summary.js";
import type { Unrecognised } from "../findings/unrecognised.js";
import { rowOf } from "../libraries/parts.js";
import type { LockRow, LockType } from "../libraries/row.js";
import type { Settings } from "../settings.js";

export function recognitionOf(type: LockType, configured: readonly LockRow[]): string {
  const row = rowOf(type);
  const named = row.export === "default" ? row.package : [row.export, row.package].filter(Boolean).join(" of ");
  if (row.recognisedAs !== undefined) return `hand-written, recognised as ${row.recognisedAs}`;
  if (row.isGuessed) return "guessed from its name and its use, since its source is not seen";
  const isConfigured = configured.some((other) => other.export === row.export && other.package === row.package);
  return isConfigured ? `${named}, described in the settings` : (named ?? row.export);
}

export interface Explanation {
  readonly reason: string;
  readonly remedy: string;
  /** What to add to `settings["lock-order"]`; null if no setting would help. */
  readonly setting: Settings | null;
}

export function explain({ what, helper, site }: BlindSpot): Explanation {
  const callee = /^(?:await\s+)?([\w$#?!.]+)\s*[(<]/.exec(site.module.file.text.slice(site.start, site.end))?.[1];
  const called = callee === undefined ? "code that is not seen" : `${callee}()`;
  if (what === "hold") {
    const reason = `the means to release it is given to ${called}, so a leak from here on is missed.`;
    return {
      reason,
      remedy: "No setting covers this. Release it in this function, or check with lock-order run.",
      setting: null,
    };
  }
  if (what === "function") {
    const reason = `${called} is awaited under it, and the function behind it is not seen.`;
    const remedy =
      'If another package of yours supplies it, set "root" to a folder that has both. Otherwise check with lock-order run.';
    return { reason, remedy, setting: null };
  }
  const reason = `a callback is given to ${called}, which may run it under the lock.`;
  const method = callee?.includes(".") ? callee.split(".").at(-1) : undefined;
  const target = helper ? { package: helper.package, export: helper.name } : method && { method };
  if (!target)
    return {
      reason,
      remedy: "No setting covers a function of unknown origin. Check with lock-order run.",
      setting: null,
    };
  const setting = { helpers: [{ ...target, callback: "last" as const }] };
  return { reason, remedy: `If it does, add to settings["lock-order"]: ${JSON.stringify(setting)}`, setting };
}

export function explainUnrecognised({ fn, owner }: Unrecognised): Explanation & { lock: string } {
  const lock = owner ? `${owner.name}.${fn.name}()` : `${fn.name}()`;
  const reason = `${lock} is named as if it took a lock, but was not seen to keep a caller waiting, so its calls are not checked.`;
  const remedy = owner
    ? `If it does, add a row for "${owner.name}" to settings["lock-order"].locks.`
    : 'If it does, make it the method of a class, and add a row for that to settings["lock-order"].locks.';
  return { lock, reason, remedy, setting: null };
}
