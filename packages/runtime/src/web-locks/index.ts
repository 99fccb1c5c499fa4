/// <reference lib="esnext.disposable" preserve="true" />

import { checkName } from "../arguments.js";
import { ExternalLock, type ExternalLockOptions } from "../index.js";
import { requestWebLock } from "./request.js";

/**
 * A lock of `navigator.locks`, exclusive or shared, under the order. Every tab and worker of an origin that uses the same
 * name has the same lock, with no need for cross-origin isolation.
 */
export class WebLock<const Level extends number = number> extends ExternalLock<Level> {
  constructor(name: string, options?: ExternalLockOptions<Level>) {
    if (checkName(name).startsWith("-")) {
      throw new RangeError(`A WebLock cannot be named "${name}": browsers reserve the names that start with "-".`);
    }
    super(
      name,
      {
        id: `web-locks:${name}`,
        hasSharedMode: true,
        ignoresOtherHolds: true,
        acquire: (request) => requestWebLock(name, request),
      },
      options,
    );
  }
}
