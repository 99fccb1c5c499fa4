/* The one global through which marked source text hands its locks to the watcher. */
import type { WatchedRow } from "../../protocol.js";
import { isFunction, isObject } from "../host.js";
import { exportPaths, watchClass, watchExport, watchExportAt, watchMade } from "../locks/makers.js";
import { safely } from "../outbox.js";

export const HOOK_NAME = "__lockOrder";

export interface Hook {
  /** The value of `module.exports`. */
  readonly module: (exports: unknown, ...rows: number[]) => unknown;
  /** A variable that is exported as `name`. */
  readonly exported: (value: unknown, name: string, row: number) => unknown;
  /** A class in a bundle, which has all the methods of these rows. */
  readonly bundled: (value: unknown, ...rows: number[]) => unknown;
  /** A class of the project's own. */
  readonly declared: (value: unknown, row: number) => unknown;
  /** What a constructor or a factory of the project's own has made. */
  readonly made: (value: unknown, row: number, args: unknown[]) => unknown;
}

function watchModule(row: WatchedRow, exports: unknown): unknown {
  let result = exports;
  for (const path of exportPaths(row)) {
    result = watchExportAt(row, result, path);
    // CommonJS has no default export, but the module itself.
    if (path[0] === "default" && (isFunction(result) || row.instance !== undefined))
      result = watchExport([row], result);
    // A class that is both the module and its default export has its statics on either.
    else if (isObject(result) && isFunction(result.default)) watchExportAt(row, result.default, path);
  }
  return result;
}

export function createHook(allRows: readonly WatchedRow[]): Hook {
  const rowsAt = (positions: number[]) => positions.flatMap((position) => allRows[position] ?? []);
  /** Gives what `watch` makes of `value` with each row in turn, and the value itself if that fails. */
  const through = (value: unknown, positions: number[], watch: (row: WatchedRow, value: unknown) => unknown) =>
    rowsAt(positions).reduce((current, row) => safely(() => watch(row, current)) ?? current, value);
  return {
    module: (exports, ...rows) => through(exports, rows, watchModule),
    exported: (value, name, position) =>
      through(value, [position], (row) =>
        exportPaths(row).reduce(
          (current, [first, ...rest]) => (first === name ? watchExportAt(row, current, rest) : current),
          value,
        ),
      ),
    bundled: (value, ...rows) =>
      through(value, rows.slice(0, 1), (row) => watchExport([row, ...rowsAt(rows.slice(1))], value)),
    declared: (value, position) =>
      through(value, [position], (row) => {
        if (!isObject(value)) return;
        // A class with static methods is itself the lock.
        if (Object.keys(row.acquire).some((name) => isFunction(value[name]))) watchMade(row, value, []);
        watchClass(row, value.prototype);
      }),
    made: (value, position, args) => through(value, [position], (row) => watchMade(row, value, args)),
  };
}

export function installHook(global: object, hook: Hook): void {
  Reflect.defineProperty(global, HOOK_NAME, { value: hook, configurable: true, writable: true });
}

/** Source text for a call of the hook. Where the code runs unwatched, as in a browser, it gives `value` back. */
export function hookCall(method: keyof Hook, value: string, ...rest: (string | number)[]): string {
  return `(globalThis.${HOOK_NAME}?.${method}??(v=>v))(${[value, ...rest].join()})`;
}
