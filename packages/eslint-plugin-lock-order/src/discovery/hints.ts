/* What a file's text says of locks, so that a file which makes none need not be parsed to find that out. */
import { ensure } from "../collections.js";
import type { Libraries } from "../libraries/libraries.js";
import { isConnection, type LockType } from "../libraries/row.js";
import { LOCK_TEXT } from "../libraries/vocabulary.js";
import type { SourceFile } from "../project/source-file.js";
import { mayDefineLock } from "../recognition/text.js";

export interface Hints {
  /** The rows of the libraries that it imports or uses. */
  readonly types: readonly LockType[];
  /** It makes, takes or releases a lock, going by its words. */
  readonly showsLock: boolean;
  /** Only a look at its code can tell. */
  readonly mayDefineLock: boolean;
}

const known = new WeakMap<Libraries, WeakMap<SourceFile, Hints>>();

export function hintsIn(file: SourceFile, libraries: Libraries): Hints {
  const ofFiles = ensure(known, libraries, () => new WeakMap<SourceFile, Hints>());
  return ensure(ofFiles, file, () => {
    const { code, specifiers } = file;
    const types = libraries.knownByUse.filter(({ knownBy }) => knownBy?.some((method) => code.includes(method)));
    for (const specifier of specifiers) {
      const name = libraries.packageOf(specifier);
      if (name !== undefined) types.push(...libraries.typesOf(name));
    }
    // Models and migrations import a pool's library by the hundred. Its holders are found by what they call.
    const releases = ({ release = [], guardRelease = [] }: LockType) =>
      [...release, ...guardRelease].some((method) => code.includes(`.${method}`));
    const showsLock = types.some((type) => !isConnection(type) || releases(type)) || LOCK_TEXT.test(code);
    return { types, showsLock, mayDefineLock: !showsLock && mayDefineLock(code) };
  });
}

export function mayMakeLock(file: SourceFile, libraries: Libraries): boolean {
  const hints = hintsIn(file, libraries);
  return hints.showsLock || hints.mayDefineLock || hints.types.length > 0;
}
