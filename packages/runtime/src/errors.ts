import { brand } from "./host/brand.js";

/** The name is on the prototype, so that it heads the stack trace, and is spelt out, so that it survives minifying. */
function nameError(Class: { prototype: Error }, name: string): void {
  Class.prototype.name = name;
  brand(Class, name);
}

/** The base of every error that is specific to locks. */
export class LockError extends Error {
  static {
    nameError(this, "LockError");
  }
}

/** An acquisition that does not come after every lock already held. */
export class LockOrderError extends LockError {
  static {
    nameError(this, "LockOrderError");
  }
}

/** A wait that can never end, such as for a lock that the caller holds. */
export class DeadlockError extends LockError {
  static {
    nameError(this, "DeadlockError");
  }
}

/** One lock given twice to a call or a set. */
export class DuplicateLockError extends LockError {
  static {
    nameError(this, "DuplicateLockError");
  }
}

/** A `timeout` or `deadline` passed. */
export class LockTimeoutError extends LockError {
  static {
    nameError(this, "LockTimeoutError");
  }
}

/** An earlier holder failed while writing, so the value may be inconsistent. */
export class PoisonError extends LockError {
  static {
    nameError(this, "PoisonError");
  }
}

/** A guard was used after its release. */
export class GuardReleasedError extends LockError {
  static {
    nameError(this, "GuardReleasedError");
  }
}

/** A value cannot cross threads or does not fit, or `attach` was given something it cannot read. */
export class ShareError extends LockError {
  static {
    nameError(this, "ShareError");
  }
}
