import { checkName, show } from "../arguments.js";
import { builtin } from "../host/node.js";
import { LockError } from "../index.js";

/**
 * The first eight bytes of the SHA-256 of the name in UTF-8, as a signed big-endian integer. Processes of different
 * versions must agree on this, so it can never change.
 */
export function keyOf(name: string): bigint {
  // UTF-8 has no form for these, so two such names would get one key.
  if (/\p{Surrogate}/u.test(checkName(name))) {
    throw new RangeError(`An AdvisoryLock cannot be named ${show(name)}, which has a lone surrogate.`);
  }
  const hash = builtin("crypto")?.createHash("sha256");
  if (!hash) throw new LockError("AdvisoryLock needs node:crypto. Use it in Node, Bun or Deno.");
  return BigInt.asIntN(64, BigInt(`0x${hash.update(name).digest("hex").slice(0, 16)}`));
}
